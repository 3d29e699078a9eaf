"""Families of problems with many local minima: how often a fitter ends at the lowest one."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy
from scipy import optimize

import qgen

from .common import table

DRAWS = 200


class Family(NamedTuple):
    formula: str
    params: str
    noise: float
    draw: object  # (rng) -> (x, true values, start)


def _peak(rng):
    height, centre, width = rng.uniform(5, 15), rng.uniform(-1, 1), rng.uniform(0.5, 1.5)
    off = rng.choice([-1, 1]) * rng.uniform(1, 3) * width
    return np.linspace(-8, 8, 100), [height, centre, width, 2], [10, centre + off, width, 2]


def _sinusoid(rng):
    truth = [rng.uniform(2, 6), rng.uniform(0.8, 1.2), rng.uniform(-1.5, 1.5), 20]
    return np.linspace(0, 20, 80), truth, [4, 1, 0, 20]


def _rational(rng):
    truth = np.array([2, 9, 0.5, 0.4, 0.1]) * rng.uniform(0.7, 1.3, 5)
    return np.linspace(0.1, 10, 60), truth, truth * 3 ** rng.uniform(-1, 1, 5)


def _hill(rng):
    truth = [rng.uniform(0, 10), rng.uniform(80, 120), 10 ** rng.uniform(-1.5, 1.5), rng.uniform(0.7, 2.5)]
    return np.logspace(-3, 3, 14), truth, [1, 1, 1, 1]


def _peaks(count, started=True):
    def draw(rng):
        centres = 10 + 10 * np.arange(count) + rng.uniform(-2, 2, count)
        truth = np.column_stack([rng.uniform(0.5, 1, count), centres, rng.uniform(1.7, 3.5, count)])
        start = np.column_stack(
            [np.full(count, 0.7), centres + rng.uniform(-4, 4, count), np.full(count, 2.5)]
        )
        x = np.linspace(0, 10 * count + 15, 200)
        return x, [*truth.ravel(), 0.1], [*start.ravel(), 0] if started else None

    formula = " + ".join(f"h{i}*exp(-0.5*((x - c{i})/s{i})**2)" for i in range(count)) + " + b"
    return Family(formula, " ".join(f"h{i} c{i} s{i}" for i in range(count)) + " b", 0.01, draw)


def _wave(even):
    def draw(rng):
        x = np.linspace(0, 100, 300) if even else np.sort(rng.uniform(0, 100, 300))
        return x, [1, rng.uniform(0.02, 0.98) * np.pi * 2.99, rng.uniform(-3, 3), 0], None

    return Family("a*sin(w*x + p) + c", "a w p c", 0.1, draw)


STARTED = {
    "a peak, started 1 to 3 widths off": Family("h*exp(-(x - m)**2/(2*s**2)) + c", "h m s c", 0.2, _peak),
    "a sinusoid, with its frequency up to a fifth off": Family(
        "a*sin(w*x + p) + c", "a w p c", 0.3, _sinusoid
    ),
    "a rational function, within a factor of 3": Family(
        "(a + b*x + c*x**2)/(1 + d*x + e*x**2)", "a b c d e", 0.02, _rational
    ),
    "a Hill curve, from ones": Family("lo + (hi - lo)/(1 + (k/x)**n)", "lo hi k n", 2, _hill),
    "eight overlapping peaks, up to 4 off": _peaks(8),
}
UNSTARTED = {
    "a sinusoid up to the Nyquist limit": _wave(even=True),
    "the same on uneven inputs": _wave(even=False),
    "eight overlapping peaks": _peaks(8, started=False),
}


def share_solved(family, fitters, draws=DRAWS):
    """A fitter maps (solver, function, x, y, start) to values. The goal is SciPy's, from the truth."""
    model, rng = qgen.Model(family.formula, family.params), np.random.default_rng(0)
    solver = qgen.compile(model)
    function = sympy.lambdify(sympy.symbols(["x", *model.params]), model.expressions()[0], "scipy")
    solved = np.zeros(len(fitters))
    for _ in range(draws):
        x, truth, start = family.draw(rng)
        y = function(x, *truth) + rng.normal(0, family.noise, len(x))
        goal = 2 * optimize.least_squares(lambda p, x=x, y=y: function(x, *p) - y, truth, method="lm").cost
        for i, fitter in enumerate(fitters):
            with suppress(RuntimeError, ValueError):
                values = fitter(solver, function, x, y, start)
                solved[i] += np.sum((function(x, *values) - y) ** 2) <= goal * (1 + 1e-4)
    return solved / draws


def by_qgen(**options):
    return lambda solver, _, x, y, start: solver.fit(x, y, start, **options).values


def in_a_batch(solver, _, x, y, start):
    return solver.fit_many(x, y, start).values


def from_rough_starts():
    fitters = {
        "SciPy": lambda _, function, x, y, start: optimize.curve_fit(function, x, y, start)[0],
        "plain descent": by_qgen(eliminate=False, rescue=False),
        "eliminated descent": by_qgen(rescue=False),
        "`fit`": by_qgen(),
        "`fit_many`": in_a_batch,
    }
    rows = [[title, *map("{:.1%}".format, share_solved(f, fitters.values()))] for title, f in STARTED.items()]
    table("From rough starts", ["", *fitters], rows)


def with_no_start():
    rows = [
        [title, *map("{:.0%}".format, share_solved(family, [by_qgen(), in_a_batch], 50))]
        for title, family in UNSTARTED.items()
    ]
    table("With no start", ["", "`fit`", "`fit_many`"], rows)
