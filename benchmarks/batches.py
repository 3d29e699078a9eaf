"""`fit_many` against its peers, with options, and at scale."""

import dataclasses
import os
import tracemalloc
from functools import partial

import numpy as np
from scipy.optimize import least_squares

import qgen

from . import peers, workloads
from .common import seconds, table

NAMES = ("spot", "decay", "hill")
FITS = 8000
SCIPY_FITS = 1000


def solver_for(work, dtype="float64"):
    return qgen.compile(qgen.Model(work.formula, work.params), dtype)


def by_qgen(solver, work, tolerance, threads=1, **options):
    return solver.fit_many(
        work.inputs, work.y, work.start, threads=threads, tolerance=tolerance, **options
    ).values


def by_scipy(work, tolerance):
    """MINPACK with an exact Jacobian that SymPy has simplified."""
    import sympy

    model = qgen.Model(work.formula, work.params)
    names = sympy.symbols([*work.params, *work.inputs])
    columns = sympy.lambdify(names, list(model.q_jacobian(1)), cse=True)
    inputs = list(work.inputs.values())

    def jacobian(p, y):
        return np.column_stack(np.broadcast_arrays(*columns(*p, *inputs)))

    def residuals(p, y):
        return work.predict(p[None])[0] - y

    stops = {"ftol": tolerance, "xtol": tolerance, "gtol": 1e-15}
    pairs = zip(work.start, work.y, strict=True)
    return np.array(
        [least_squares(residuals, p, jacobian, method="lm", args=(y,), **stops).x for p, y in pairs]
    )


def race():
    rows, chart = [], {}
    for dtype in peers.SSR_RTOL:
        ratios = []
        for name in NAMES:
            work = getattr(workloads, name)(FITS)
            best, solver = peers.best_ssr(name, work), solver_for(work, dtype)
            runs = {peer: peers.peer(peer, name, work) for peer in peers.PEERS}
            runs |= {
                "qgen": partial(by_qgen, solver, work),
                "default": lambda _, s=solver, w=work: by_qgen(s, w, None),
            }
            rates = peers.race(runs, work, best, dtype)
            if dtype == "float64":
                few = dataclasses.replace(work, y=work.y[:SCIPY_FITS], start=work.start[:SCIPY_FITS])
                rates |= peers.race({"scipy": partial(by_scipy, few)}, few, best[:SCIPY_FITS], dtype)
            fastest = max(rates[peer] for peer in peers.PEERS)
            ratios.append(rates["qgen"] / fastest)
            shown = [
                f"{rates[key] / 1e3:,.{int(key == 'scipy')}f}" if key in rates else ""
                for key in ("scipy", "gsl", "minpack", "tiny", "qgen")
            ]
            rows.append(
                [f"`{name}`", dtype, *shown, f"{ratios[-1]:.1f}", f"{rates['default'] / fastest:.1f}"]
            )
            chart[name, dtype] = rates
        rows.append(["geometric mean", dtype, *[""] * 5, f"**{np.prod(ratios) ** (1 / 3):.1f}**", ""])
    header = [
        "work",
        "type",
        "SciPy",
        "GSL",
        "cminpack",
        "TinySolver",
        "qgen",
        "ratio",
        "ratio at the default tolerance",
    ]
    table("Thousands of fits a second, on one thread", header, rows)
    if path := os.environ.get("CHART"):
        draw(chart, path)


def draw(rates, path):
    from matplotlib.figure import Figure

    titles = {
        "scipy": "SciPy",
        "gsl": "GSL",
        "minpack": "cminpack",
        "tiny": "Ceres TinySolver",
        "qgen": "qgen, float64",
    }
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    for axes, name in zip(figure.subplots(1, 3, sharey=True), NAMES, strict=True):
        values = [rates[name, "float64"][key] / 1e3 for key in titles] + [
            rates[name, "float32"]["qgen"] / 1e3
        ]
        bars = axes.barh(
            [*titles.values(), "qgen, float32"], values, color=["0.6"] * 4 + ["#33608c", "#8fb4d6"]
        )
        axes.bar_label(bars, [f"{v:,.0f}" for v in values], padding=2, fontsize=8)
        axes.set(title=name, xlabel="thousands of fits a second", xlim=(0, 1.25 * max(values)))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def other_models():
    """Models that the generator was not tuned on."""
    x, rng, rows = np.linspace(0.1, 10, 100), np.random.default_rng(2), []
    cases = {
        "two Gaussian peaks": (
            "a*exp(-(x-m)^2/(2*s^2)) + b*exp(-(x-n)^2/(2*w^2)) + c",
            {"a": 9, "m": 3, "s": 0.7, "b": 6, "n": 7, "w": 1, "c": 1},
        ),
        "damped sine": ("a*exp(-k*x)*sin(w*x + p) + c", {"a": 9, "k": 0.3, "w": 2, "p": 1, "c": 1}),
        "rational function": (
            "(a + b*x + c*x^2)/(1 + d*x + e*x^2)",
            {"a": 2, "b": 9, "c": 0.5, "d": -0.4, "e": 0.1},
        ),
        "erf step": ("a*erf((x - m)/s) + c", {"a": 5, "m": 5, "s": 1.5, "c": 1}),
        "tanh step": ("a*tanh((x - m)/s) + c", {"a": 5, "m": 5, "s": 1.5, "c": 1}),
    }
    for title, (formula, centre) in cases.items():
        import sympy

        model = qgen.Model(formula, list(centre))
        function = sympy.lambdify(sympy.symbols([*centre, "x"]), model.expressions()[0], "scipy")

        def predict(p, function=function):
            return function(*p.T[:, :, None], x)

        truth = np.array(list(centre.values())) * rng.uniform(0.95, 1.05, (FITS, len(centre)))
        y = predict(truth) + rng.normal(0, 0.2, (FITS, len(x)))
        work = workloads.Workload(
            formula, list(centre), {"x": x}, y, truth * rng.uniform(0.95, 1.05, truth.shape), predict
        )
        few = dataclasses.replace(work, y=y[:200], start=work.start[:200])
        run, best = partial(by_qgen, qgen.compile(model)), few.ssr(by_scipy(few, 1e-14))
        theirs = peers.race({"scipy": partial(by_scipy, few)}, few, best, "float64")["scipy"]
        assert few.share_solved(run(few, 1e-9), best, 1e-8) == 1
        ours = FITS / seconds(partial(run, work, 1e-9))[0]
        rows.append([title, len(centre), f"{theirs / 1e3:.1f}", f"{ours / 1e3:,.0f}", f"{ours / theirs:.0f}"])
    table(
        "Other models, 100 points: thousands of fits a second",
        ["model", "parameters", "SciPy", "qgen", "ratio"],
        rows,
    )


def extra_megabytes(run):
    """The most that NumPy and Python held during a run, beyond its result."""
    tracemalloc.start()
    result = run()
    held, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return (most - held) / 1e6


def scale():
    usual, more = workloads.decay(50_000), workloads.decay(500_000)
    solver, t = solver_for(usual), np.linspace(0, 5, 640)
    a, k, c = by_qgen(solver, usual, 1e-8).T[:, :, None]
    y = a * np.exp(-k * t) + c + np.random.default_rng(3).normal(0, 2, (len(a), len(t)))
    runs = [
        partial(solver.fit_many, w.inputs, w.y, w.start, threads=1, tolerance=1e-8)
        for w in (usual, more, dataclasses.replace(usual, inputs={"t": t}, y=y))
    ]
    times = seconds(*runs, partial(runs[1], threads=2), rounds=30)
    memory = [f"{extra_megabytes(run):.2f}" for run in runs]
    rows = [
        ["50,000 fits of 64 points", "1", memory[0]],
        ["ten times the fits", f"{times[1] / times[0]:.1f}", memory[1]],
        ["ten times the points", f"{times[2] / times[0]:.1f}", memory[2]],
        [
            "ten times the fits, on two threads",
            f"{times[3] / times[0]:.1f} ({times[1] / times[3]:.2f} times as fast as one)",
            "",
        ],
    ]
    table("Scale, on `decay`", ["", "time", "MB beyond inputs and results"], rows)
