"""Fits of differential equations, against odeint in least_squares, and numbalsoda if it is installed.

Each contender's time is that of its fastest setting that ends inside the bounds, and within 1e-6 of the
lowest sum of squares. If none does, it is that of its closest.
"""

import math
import time
from functools import partial

import numpy as np

import qgen

from . import ode_peers, ode_problems
from .common import seconds, table

REACHED = 1e-6
TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-10, 1e-12)
FITS = 400  # in a batch


def race(path):
    problems = ode_problems.from_file(path) if path else ode_problems.simulated()
    header = ["problem", "qgen, µs", "times odeint", "times numbalsoda", "batch, µs a fit", "times a loop"]
    table("Differential equations (in brackets: qgen at its default tolerance)", header, map(_row, problems))


def _row(problem):
    solver, judge = qgen.compile(problem.model), ode_peers.Odeint(problem)
    default = partial(solver.fit, problem.x, problem.response, problem.start, **problem.options)
    fit = default()
    assert fit.success
    lowest, ratios = judge.ssr(fit.values), []
    ladder = [lambda tolerance=tolerance: default(tolerance=tolerance).values for tolerance in TOLERANCES]
    own_miss, _, ours = _best_setting(problem, ladder, judge, lowest)
    assert own_miss <= REACHED
    for settings in (judge.settings(), ode_peers.numbalsoda_settings(problem)):
        if found := _best_setting(problem, settings, judge, lowest):
            miss, took, run = found
            own, usual, peer = seconds(ours, default, run, rounds=max(1, min(200, int(1 / took))))
            own, usual = np.minimum((own, usual), seconds(ours, default))
            higher = f", ends {miss:.0e} higher" if miss > REACHED else ""
            ratios.append(f"{_figure(peer / own)} ({_figure(peer / usual)}){higher}")
        else:
            ratios.append("")
    own, usual = seconds(ours, default)
    return [problem.name, f"{own * 1e6:.0f} ({usual * 1e6:.0f})", *ratios, *_batch(problem, solver, fit)]


def _figure(ratio):
    return f"{ratio:.1f}" if ratio < 10 else f"{ratio:.0f}"


def _best_setting(problem, settings, judge, lowest):
    tried = []
    for run in settings:
        try:
            values = run()  # which may compile
            began = time.perf_counter()
            run()
            took = time.perf_counter() - began
            took = seconds(run, rounds=20)[0] if took < 0.01 else took
        except (ArithmeticError, ValueError):
            continue
        bounds = [problem.bounds[name] for name in problem.model.params]
        if all(low <= v <= (high or math.inf) for v, (low, high) in zip(values, bounds, strict=True)):
            miss = judge.ssr(values) / lowest - 1
            assert miss > -REACHED, f"a peer ends lower than qgen on {problem.name}"
            tried.append((max(miss, REACHED), took, run))
    return min(tried, key=lambda each: each[:2], default=None)


def _batch(problem, solver, fit):
    """Replicates of the fitted curve with fresh noise, on one thread, from the same start."""
    noise = math.sqrt(fit.reduced_chi2) * problem.options.get("sigma", 1)
    y = np.where(np.isnan(problem.response), np.nan, fit.predict())
    y = y + noise * np.random.default_rng(0).normal(size=(FITS, *y.shape))

    def many():
        return solver.fit_many(problem.x, y, problem.start, threads=1, **problem.options)

    def loop(options=problem.options):
        return [solver.fit(problem.x, each, problem.start, **options).ssr for each in y]

    higher = np.mean(many().ssr > np.array(loop()) * (1 + REACHED))
    batch, single = seconds(many, loop, rounds=2)
    share = "under 1%" if higher < 0.01 else f"{higher:.0%}"
    remark = f" ({share} end higher)" if higher else ""
    return f"{batch / FITS * 1e6:.0f}", f"{single / batch:.2g}{remark}"
