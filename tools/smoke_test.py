"""Builds a solver from nothing and uses each driver, an export and the command. It needs no extras."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import qgen

# Windows cannot delete the libraries that are still loaded.
with tempfile.TemporaryDirectory(prefix="Zoë ", ignore_cleanup_errors=True) as folder:
    os.environ["QGEN_CACHE_DIR"] = folder
    t, true, start = np.linspace(0, 5, 40), [100, 1, 10], [50, 2, 0]
    y = 100 * np.exp(-t) + 10
    solver = qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]))
    found = [
        solver.fit(t, y).values,
        solver.fit_many(t, [y, y], start).values[1],
        np.hstack(list(solver.fit_grouped(t, y, start, groups={"a": 0 * t}).params.values())),
        qgen.load(qgen.export(solver, Path(folder, "decay"))).fit(t, y, start).values,
    ]
    np.testing.assert_allclose(found, [true] * len(found), rtol=1e-6)
    assert len(list(Path(folder).glob("qgen_*"))) >= len(found), "the cache did not fill"
    data = Path(__file__).parent.parent / "examples/decay.csv"
    subprocess.run([sys.executable, "-m", "qgen", "fit", "y = a*exp(-k*t) + c", data], check=True)
