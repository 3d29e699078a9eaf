"""Fits with errors in x against the odrpack package, which gets exact derivatives.

Each peer's run has the loosest tolerance that brings its sum of squares within 1e-8 of the least.
"""

import time
from collections import namedtuple
from functools import partial

import numpy as np
import sympy

import qgen

from .common import table

POINTS = 10_000
Workload = namedtuple("Workload", "formula truth start span sigma_x sigma")
WORKLOADS = {
    "line": Workload("a + b*x", {"a": 1, "b": 2}, [0.5, 1.5], (0, 10), 0.1, 0.2),
    "decay": Workload("a*exp(-k*x) + c", {"a": 100, "k": 1, "c": 10}, [80, 1.3, 8], (0, 5), 0.03, 1),
    "peak": Workload(
        "a*exp(-((x - m)/w)**2/2) + c",
        {"a": 10, "m": 0, "w": 1, "c": 1},
        [8, 0.2, 1.2, 0.8],
        (-5, 5),
        0.05,
        0.2,
    ),
    "two inputs": Workload("a*x**b*exp(-c/z)", {"a": 5, "b": 1.5, "c": 2}, [4, 1.3, 1.6], (1, 4), 0.02, 0.1),
    "circle": Workload(
        "(x - a)**2 + (z - b)**2 - r**2", {"a": 1, "b": 2, "r": 3}, [0.7, 2.3, 2.5], None, 0.05, 0
    ),
    # In these two, sigma_x is as large as the bends of the curve.
    "blurred wave": Workload(
        "a*sin(w*x) + c", {"a": 1, "w": 2, "c": 0.5}, [0.9, 2.02, 0.4], (0, 10), 0.15, 0.05
    ),
    "kink": Workload("a*Abs(x - m) + c", {"a": 2, "m": 1, "c": 0.5}, [1.7, 1.2, 0.7], (-2, 4), 0.2, 0.1),
}


def cpu_seconds(*runs, rounds=3):
    best = [np.inf] * len(runs)
    for _ in range(rounds):
        for i, run in enumerate(runs):
            began = time.process_time()
            run()
            best[i] = min(best[i], time.process_time() - began)
    return best


class Problem:
    def __init__(self, work, points):
        rng, self.work = np.random.default_rng(0), work
        self.solver = qgen.compile(qgen.Model(work.formula, list(work.truth)))
        self.names = self.solver.model.inputs
        if work.span is None:
            angle = rng.uniform(0, 2 * np.pi, points)
            a, b, r = work.truth.values()
            exact, self.y = {"x": a + r * np.cos(angle), "z": b + r * np.sin(angle)}, None
        else:
            exact = {name: rng.uniform(*work.span, points) for name in self.names}
            self.y = self.solver.predict(exact, work.truth) + rng.normal(0, work.sigma, points)
        self.x = {name: exact[name] + rng.normal(0, work.sigma_x, points) for name in self.names}

    def by_qgen(self, start=None, **options):
        work = self.work
        start = work.start if start is None else start
        return self.solver.fit(
            self.x, self.y, start, sigma=work.sigma or None, sigma_x=work.sigma_x, **options
        )

    def ssr(self, params):
        return self.by_qgen(params, max_iterations=0).ssr

    def peer(self):
        """odr_fit with NumPy functions that share their common terms, waiting for its tolerances."""
        import odrpack

        work = self.work
        inputs, params = (sympy.symbols(list(names), real=True) for names in (self.names, work.truth))
        (formula,) = self.solver.model.expressions()
        formula = formula.subs({sympy.Symbol(each.name): each for each in inputs + params})

        def function(expressions):
            made = sympy.lambdify([inputs, params], expressions, cse=True)

            def call(x, beta):
                rows = np.empty((len(expressions), x.shape[-1]))
                for row, values in zip(rows, made(np.atleast_2d(x), beta), strict=True):
                    row[:] = values
                return rows.squeeze()

            return call

        x = np.array(list(self.x.values())).squeeze()
        return partial(
            odrpack.odr_fit,
            function([formula]),
            x,
            np.zeros(x.shape[-1]) if self.y is None else self.y,
            np.array(work.start, float),
            weight_x=work.sigma_x**-2,
            weight_y=work.sigma**-2 if work.sigma else None,
            task="implicit-ODR" if self.y is None else "explicit-ODR",
            jac_beta=function([formula.diff(p) for p in params]),
            jac_x=function([formula.diff(x) for x in inputs]),
            maxit=200,
        )


def race():
    rows = []
    for name, work in WORKLOADS.items():
        problem, larger = Problem(work, POINTS), Problem(work, 10 * POINTS)
        fit, peer = problem.by_qgen(), problem.peer()
        for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10):
            run = partial(peer, sstol=tolerance, partol=tolerance)
            if (excess := problem.ssr(run().beta) / fit.ssr - 1) <= 1e-8:
                break
        else:
            run = peer  # no tolerance gets there, so it has its own
        theirs, ours, longer = cpu_seconds(run, problem.by_qgen, larger.by_qgen)
        figures = [f"{1e3 * theirs:.1f}", f"{1e3 * ours:.2f}", f"{theirs / ours:.1f}", f"{longer / ours:.1f}"]
        rows.append([name, *figures, f"{excess:.0e}", fit.status])
    header = ["", "odrpack", "qgen", "ratio", "growth at ten times the points", "odrpack's excess", "status"]
    table(f"Errors in x on {POINTS:,} points, in milliseconds", header, rows)
