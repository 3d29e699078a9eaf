"""Global fits against SciPy, and bundle adjustment against Ceres."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

import qgen
from examples import bundle_adjustment as example

from .common import seconds, table

POINTS = 64


def curves(count):
    rng = np.random.default_rng(0)
    t, sample = np.tile(np.linspace(0, 5, POINTS), count), np.repeat(np.arange(count), POINTS)
    a, c = rng.uniform(70, 130, count), rng.uniform(7, 13, count)
    return t, a[sample] * np.exp(-t) + c[sample] + rng.normal(0, 2, t.size), sample


def by_scipy(t, y, sample, tolerance):
    count = sample.max() + 1
    columns = np.column_stack([np.zeros_like(sample), 1 + sample, 1 + count + sample]).ravel()
    offsets = np.arange(0, columns.size + 1, 3)

    def jacobian(p):
        decay = np.exp(-p[0] * t)
        entries = np.column_stack([-t * p[1 + sample] * decay, decay, np.ones_like(t)]).ravel()
        return sparse.csr_matrix((entries, columns, offsets))

    def residuals(p):
        return p[1 + sample] * np.exp(-p[0] * t) + p[1 + count + sample] - y

    start = np.repeat([1.3, 90.0, 8.0], [1, count, count])
    return 2 * optimize.least_squares(residuals, start, jacobian, x_scale="jac", ftol=tolerance).cost


def global_fits():
    solver = qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]))

    def by_qgen(t, y, sample, tolerance=None):
        return solver.fit_grouped(t, y, [90, 1.3, 8], groups={("a", "c"): sample}, tolerance=tolerance).ssr

    small, large = curves(10_000), curves(100_000)
    goal = by_qgen(*small) * (1 + 1e-8)
    ours, theirs = (
        next(t for t in 10.0 ** -np.arange(1, 15) if f(*small, t) <= goal) for f in (by_qgen, by_scipy)
    )
    runs = {
        "SciPy, 10,000 curves": lambda: by_scipy(*small, theirs),
        "qgen, 10,000 curves": lambda: by_qgen(*small, ours),
        "qgen at its default tolerance, 10,000 curves": lambda: by_qgen(*small),
        "qgen at its default tolerance, 100,000 curves": lambda: by_qgen(*large),
    }
    times = seconds(*runs.values(), rounds=12)
    ratios = [
        "",
        *(f"{times[0] / each:.1f} times as fast" for each in times[1:3]),
        f"{times[3] / times[2]:.1f} times the time",
    ]
    rows = [[name, f"{each:.3f}", ratio] for name, each, ratio in zip(runs, times, ratios, strict=True)]
    table("A shared rate, to 1e-8 of the sum of squares", ["", "seconds", ""], rows)


def ceres():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("ceres_bal.cpp"), f"{folder}/bal.so"
        flags = [
            "-O3",
            "-march=native",
            "-DNDEBUG",
            "-DEIGEN_MAX_ALIGN_BYTES=16",
            "-std=c++17",
            "-I/usr/include/eigen3",
        ]
        subprocess.run(
            ["g++", *flags, "-shared", "-fPIC", source, "-o", built, "-lceres", "-lglog"], check=True
        )
        function = ctypes.CDLL(built).adjust
    function.restype = ctypes.c_double

    def adjust(solver, scene):
        blocks = [
            np.column_stack([scene.start[n] for n in names]) for names in (example.CAMERA, example.POINT)
        ]
        arrays = [scene.camera, scene.point, np.ascontiguousarray(scene.uv), *blocks, np.zeros(1)]
        cost = function(
            solver, ctypes.c_long(len(scene.uv)), *(a.ctypes.data_as(ctypes.c_void_p) for a in arrays)
        )
        return arrays[-1][0], cost

    return adjust


def bundle_adjustment(paths):
    if not paths:
        print("\nBundle adjustment needs --bal, with files of Bundle Adjustment in the Large.")
        return
    solver, by_ceres, rows = qgen.compile(example.camera_model()), ceres(), []
    for path in paths:
        scene = example.read(path)
        kinds = enumerate(("dense", "sparse", "iterative"))
        results = [(*by_ceres(i, scene), kind) for i, kind in kinds for _ in range(2)]
        lowest = min(cost for _, cost, _ in results)
        theirs, cost, kind = min(result for result in results if result[1] <= 1.001 * lowest)
        fit = example.adjust(solver, scene)
        (ours,) = seconds(lambda scene=scene: example.adjust(solver, scene), rounds=3)
        name = path.name.split("-pre")[0]
        rows.append(
            [
                name,
                f"{cost:.6e}",
                f"{fit.ssr / 2:.6e}",
                f"{theirs:.2f} ({kind})",
                f"{ours:.2f}",
                f"{theirs / ours:.1f}",
            ]
        )
    table("Bundle adjustment", ["", "Ceres's cost", "qgen's cost", "Ceres, s", "qgen, s", "ratio"], rows)
