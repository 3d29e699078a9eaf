"""Reading a large file, against pandas: `python -m benchmarks.reading`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .common import ROOT, table

ROWS = 10**6
ROUNDS = 3

# Each reading has a process of its own, so that its peak of memory can be seen.
SCRIPT = """
import json, sys, time
import numpy as np

def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1000

reader, path, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
if reader == "qgen":
    from qgen import read_table as read
    options = {}
else:
    from pandas import read_csv as read
before, began = peak(), time.process_time()
data = read(path, **options)
t, y = np.asarray(data["t"]), np.asarray(data["y"])
print(json.dumps([time.process_time() - began, peak() - before, peak(), len(y), float(np.nansum(y))]))
"""


def files():
    """The name and text of each file, and the options that pandas needs for it."""
    rng, t = np.random.default_rng(0), np.linspace(0, 5, ROWS)
    y = 100 * np.exp(-t) + rng.normal(0, 2, ROWS)

    def text(head, row, *columns):
        return head + "".join(row % cells for cells in zip(*(c.tolist() for c in columns), strict=True))

    clean = text("t,y\n", "%.6f,%.6f\n", t, y)
    yield "6 decimals", clean, {}
    yield "17 digits", text("t,y\n", "%r,%r\n", t, y), {}
    yield "`np.savetxt`", text("t y\n", "%.18e %.18e\n", t, y), {"sep": " "}
    european = clean.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    yield "decimal commas, CRLF", european, {"sep": ";", "decimal": ","}
    gaps = np.where(rng.random(ROWS) < 0.01, np.nan, y)
    yield "1% missing", text("t,y\n", "%.6f,%.6f\n", t, gaps), {}
    yield "a column of labels", text("id,t,y\n", "well %d,%.6f,%.6f\n", np.arange(ROWS) // 1000, t, y), {}
    yield "every cell in quotes", text("t,y\n", '"%.6f","%.6f"\n', t, y), {}
    yield "an empty line after each row", clean.replace("\n", "\n\n"), {}


def measure(reader, path, options):
    command = [sys.executable, "-c", SCRIPT, reader, str(path), json.dumps(options)]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


def against_pandas():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, text, options in files():
            path.write_bytes(text.encode())
            runs = [[measure(reader, path, options) for reader in ("qgen", "pandas")] for _ in range(ROUNDS)]
            ours, theirs = np.min(runs, axis=0)
            np.testing.assert_allclose(ours[3:], theirs[3:], rtol=1e-12)
            cells = [
                f"{a:{digits}} / {b:{digits}} = {a / b:.1f}"
                for a, b, digits in zip(ours, theirs, (".2f", ".0f", ".0f"), strict=False)
            ]
            rows.append([name, f"{len(text) / 1e6:.0f}", *cells])
    header = ["file", "MB", "CPU seconds", "MB added", "MB of the process"]
    table("A million rows: qgen.read_table / pandas.read_csv", header, rows)


if __name__ == "__main__":
    against_pandas()
