"""How near the lanes' inner loop comes to the core's peak rate of multiplications."""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import qgen

from .common import seconds, table

# For one point of `decay`: 17 in exp, 3 more in the model, and 6 for the sums of products.
MULTIPLICATIONS = 26
CHAINS, STEPS = 12, 2_000_000
PEAK = f"""
typedef double vec __attribute__((vector_size(BYTES)));
double spin(double a)
{{
    vec sums[{CHAINS}], total = {{0}};
    for (int i = 0; i < {CHAINS}; i++) sums[i] = total + a * i;
    for (long n = 0; n < {STEPS}; n++) {{
        _Pragma("GCC unroll 16")
        for (int i = 0; i < {CHAINS}; i++) sums[i] = sums[i] * a + a;
    }}
    for (int i = 0; i < {CHAINS}; i++) total += sums[i];
    return total[0];
}}
"""


def inner_loop():
    """The loop's time is the difference between passes over many points and over few."""
    features = Path("/proc/cpuinfo").read_text()
    lanes = 8 if "avx512dq" in features else 4 if "avx2" in features else 2
    with tempfile.TemporaryDirectory() as folder:
        command = [
            "cc",
            "-O2",
            "-march=native",
            "-ffp-contract=fast",
            f"-DBYTES={8 * lanes}",
            "-shared",
            "-fPIC",
        ]
        subprocess.run([*command, "-xc", "-", "-o", f"{folder}/peak.so"], input=PEAK.encode(), check=True)
        spin = partial(ctypes.CDLL(f"{folder}/peak.so").spin, ctypes.c_double(0.5))
    solver, runs, work = qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])), [], []
    for points in (32, 128):
        t = np.linspace(0, 5, points)
        y = 100 * np.exp(-t) + 10 + np.random.default_rng(0).normal(0, 2, (2000, points))
        for tolerance in (2.0, 1e-14):  # one pass, and several; the difference leaves out loading the data
            runs.append(partial(solver.fit_many, t, y, [60, 2, 0], threads=1, tolerance=tolerance))
            work.append(np.sum(runs[-1]().iterations + 1))
    spun, *times = seconds(spin, *runs, rounds=40)
    few, many = ((times[i + 1] - times[i]) / (work[i + 1] - work[i]) for i in (0, 2))
    peak, reached = CHAINS * STEPS * lanes / spun, MULTIPLICATIONS * (128 - 32) / (many - few)
    rows = [[f"{peak / 1e9:.1f}", f"{reached / 1e9:.1f}", f"{reached / peak:.0%}"]]
    table(
        "Billions of float64 multiplications or multiply-adds a second",
        ["the core's peak", "the loop of `decay`", "share"],
        rows,
    )
