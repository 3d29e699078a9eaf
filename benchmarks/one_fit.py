"""One fit from Python, small and large, and the time from a cold start."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from scipy import optimize

import qgen

from .common import ROOT, seconds, table

GAUSS1 = "b1*exp(-b2*x) + b3*exp(-(x-b4)**2/b5**2) + b6*exp(-(x-b7)**2/b8**2)"  # the model of NIST's Gauss1
GAUSS1_PARAMS = "b1 b2 b3 b4 b5 b6 b7 b8"
DATA = "import numpy as np; t = np.linspace(0, 5, 64); y = 100*np.exp(-t) + 10 + np.cos(99*t)\n"
MEMORY = """
import numpy as np, qgen, resource, sys
solver = qgen.compile(qgen.Model(sys.argv[1], sys.argv[2]))
x, y, start = (np.load(f"{sys.argv[3]}/{name}.npy") for name in ("x", "y", "start"))
def status(key):
    return int(next(line for line in open("/proc/self/status") if line.startswith(key)).split()[1]) / 1e3
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
solver.fit(x, y, start)
print(status("VmHWM") - before)
"""


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def gauss1(b, x):
    """NIST's Gauss1 and its exact Jacobian."""
    fall, columns = np.exp(-b[1] * x), []
    total = b[0] * fall
    for height, centre, width in (b[2:5], b[5:8]):
        z = (x - centre) / width
        peak = np.exp(-z * z)
        total += height * peak
        columns.append((z, peak, 2 * height / width))

    def jacobian():
        rows = [fall, -b[0] * x * fall]
        for z, peak, factor in columns:
            slope = factor * z * peak
            rows += [peak, slope, slope * z]
        return np.array(rows).T

    return total, jacobian


def calls():
    rng, t, start = np.random.default_rng(0), np.linspace(0, 5, 64), [90.0, 1.2, 8.0]
    y, solver = decay(t, 100, 1, 10) + rng.normal(0, 2, 64), qgen.compile(qgen.Model.from_function(decay))
    sigma = np.full(64, 2.0)
    runs = {
        "`solver.fit` of `decay`": lambda: solver.fit(t, y, start).values,
        "the same with `sigma`": lambda: solver.fit(t, y, start, sigma=sigma).values,
        "the same with bounds": lambda: solver.fit(t, y, start, bounds={"k": (0, None)}).values,
        "`qgen.curve_fit`": lambda: qgen.curve_fit(decay, t, y, start),
    }
    theirs, *ours = seconds(
        lambda: optimize.curve_fit(decay, t, y, start), *runs.values(), rounds=25, calls=200
    )
    rows = [
        [name, f"{1e6 * theirs:.0f} µs", f"{1e6 * each:.1f} µs", f"{theirs / each:.1f}"]
        for name, each in zip(runs, ours, strict=True)
    ]

    x, start = np.linspace(1, 250, 10**6), [97, 0.009, 100, 65, 20, 70, 178, 16.5]
    y = gauss1([98.8, 0.0105, 100.5, 67.5, 23.1, 72, 179, 18.4], x)[0] + rng.normal(0, 2.5, x.size)
    large = partial(qgen.compile(qgen.Model(GAUSS1, GAUSS1_PARAMS)).fit, x, y, start)
    scipy = partial(
        optimize.least_squares, lambda b: gauss1(b, x)[0] - y, start, lambda b: gauss1(b, x)[1](), method="lm"
    )
    assert large().ssr <= 2 * scipy().cost * (1 + 1e-12)
    theirs, each = seconds(scipy, large, rounds=4)
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"x": x, "y": y, "start": start}.items():
            np.save(f"{folder}/{name}.npy", array)
        extra = float(python(MEMORY, GAUSS1, GAUSS1_PARAMS, folder))
    rows.append(
        [
            f"Gauss1, a million points ({extra:.1f} MB beyond the data)",
            f"{theirs:.2f} s",
            f"{each:.3f} s",
            f"{theirs / each:.1f}",
        ]
    )
    table("One fit, with default options", ["", "SciPy", "qgen", "ratio"], rows)


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(
        command, check=True, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE
    ).stdout


def start_up():
    cached = (
        DATA
        + "import qgen; qgen.compile(qgen.Model('a*exp(-k*t) + c', ['a', 'k', 'c'])).fit(t, y, [90, 1, 8])"
    )
    scipy = (
        DATA + "from scipy.optimize import curve_fit; curve_fit(lambda t, "
        "a, k, c: a*np.exp(-k*t) + c, t, y, [90, 1, 8])"
    )
    nine = DATA + (
        "import qgen; model = qgen.Model('a*exp(-k*t) + b*exp(-(t-m)^2/(2*s^2)) "
        "+ c/(1 + ((t-n)/w)^2) + d', 'a k b m s c n w d')\n"
        "solver = qgen.compile(model); p = [9, 1, 4, 2, .3, 3, 4, .2, 1]\n"
        "assert solver.fit(t, solver.predict(t, p) + 0.01*np.cos(99*t), p).success"
    )

    def new_model():
        with tempfile.TemporaryDirectory() as folder:
            python(nine, QGEN_CACHE_DIR=folder)

    times = seconds(partial(python, scipy), partial(python, cached), new_model, rounds=5)
    names = (
        "SciPy's `curve_fit`",
        "qgen, with the model in its cache",
        "qgen, with a new nine-parameter model to compile and validate",
    )
    table(
        "A new process that imports, fits once and exits",
        ["", "seconds"],
        [[n, f"{s:.2f}"] for n, s in zip(names, times, strict=True)],
    )
