"""Inverse prediction: the input at which a fitted curve gives a response, and its confidence interval.

The interval is the inversion interval: the stretch of inputs around the estimate whose prediction band
holds the response. For a straight line that is Fieller's interval.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec

_GRID_POINTS = 500  # across the range, once evenly and once in equal ratios
_OUTWARD = np.geomspace(1e-3, 1e6, 120)  # steps beyond the range, in units of its length
_BISECTIONS = 64
_BLOCK = 2000  # responses that are compared with the whole grid at once
_SLOPE_STEP = {"float64": 1e-3, "float32": 0.5}  # of the length of five cells of the grid
_JUMP = 1e-3  # a crossing that leaves this share of its cell's rise unexplained is a step or a pole

INSIDE, EXTRAPOLATED = "ok", "extrapolated"
AMBIGUOUS, UNREACHED, MISSING = "ambiguous", "unreached", "missing"


class Inverse(NamedTuple):
    """The inputs at which a fitted curve gives some responses. Each member has the responses' shape.

    Attributes:
        value: The input, or NaN if there is none or more than one.
        stderr: Its standard error, to first order.
        lower: The lower limit of its confidence interval, which is -inf if the data set none.
        upper: The upper limit, likewise.
        status: "ok"; "extrapolated" outside the fitted inputs; "ambiguous" if the curve gives the response
            more than once; "unreached" if it never does; or "missing" for a response that is NaN.
    """

    value: Array
    stderr: Array
    lower: Array
    upper: Array
    status: Array


class StandardCurve(NamedTuple):
    """A fitted curve along one input."""

    evaluate: Callable[[Array], tuple[Array, Array]]  # rising inputs -> the curve and its standard error
    span: tuple[float, float]  # of the fitted inputs
    quantile: float  # the multiple of a standard error that the interval's level asks for
    dtype: str

    def at(self, x: Array) -> tuple[Array, Array]:
        distinct, places = np.unique(x, return_inverse=True)
        curve, error = self.evaluate(distinct) if x.size else (x, x)
        return curve[places].astype(float), error[places].astype(float)


def check_is_curve(spec: Spec) -> None:
    if spec.rows != 1 or not spec.inputs:
        raise InputError("only a curve with one real output can be inverted")


def unknown_input(spec: Spec, given: Any) -> str:
    """The one input that is not among the `given` names."""
    check_is_curve(spec)
    if strangers := [name for name in given if name not in spec.inputs]:
        raise InputError(f"{strangers[0]!r} is not an input; the inputs are {', '.join(spec.inputs)}")
    left = [name for name in spec.inputs if name not in given]
    if len(left) != 1:
        raise InputError(f"give a value to all but one of the inputs ({', '.join(spec.inputs)})")
    return left[0]


def invert(
    curve: StandardCurve, y: Array, noise: Array, is_count: bool, within: tuple[Any, Any] | None = None
) -> Inverse:
    """`noise` is each response's standard deviation, in units of the curve's square root if `is_count`."""
    y, noise = np.broadcast_arrays(np.asarray(y, float), np.asarray(noise, float))
    with np.errstate(all="ignore"):
        search = _Search(curve, is_count, within)
        ys, noises = y.ravel(), noise.ravel()
        blocks = [
            search.solve(ys[i : i + _BLOCK], noises[i : i + _BLOCK]) for i in range(0, ys.size or 1, _BLOCK)
        ]
    return Inverse(*(np.concatenate(parts).reshape(y.shape)[()] for parts in zip(*blocks, strict=True)))


def doubts(status: Any, how_to_choose: str) -> str:
    """A sentence for each kind of response that has no ordinary answer. It is empty if all have one."""
    endings = {
        EXTRAPOLATED: "beyond the fitted range, where the curve is extrapolated.",
        AMBIGUOUS: f"met more than once by the curve; choose a branch with {how_to_choose}.",
        UNREACHED: "never met by the curve.",
    }
    counts = {kind: np.count_nonzero(np.asarray(status) == kind) for kind in endings}
    return " ".join(
        f"{count} of {np.size(status)} responses {'is' if count == 1 else 'are'} {endings[kind]}"
        for kind, count in counts.items()
        if count
    )


def _limits(within: tuple[Any, Any] | None) -> tuple[float, float]:
    try:
        low, high = (None, None) if within is None else within
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InputError(f"within must be a lower and a higher limit, not {within!r}")
    return low, high


def _spread(low: float, high: float) -> Array:
    """Points that resolve a curve on a linear axis and on a logarithmic one."""
    parts = [np.linspace(low, high, _GRID_POINTS)]
    if low >= 0 and high > 0:
        parts.append(np.geomspace(low or high * 1e-12, high, _GRID_POINTS))
    return np.concatenate(parts)


def _bisected(holds: Callable[[Array], Array], good: Array, bad: Array) -> Array:
    """The last point, on the way from each `good` to its `bad`, at which a test holds."""
    for _ in range(_BISECTIONS):
        middle = 0.5 * good + 0.5 * bad
        if np.all((middle == good) | (middle == bad)):
            break
        found = holds(middle)
        good, bad = np.where(found, middle, good), np.where(found, bad, middle)
    return good


class _Search:
    """The curve on a grid, which brackets each crossing and each limit for bisection."""

    def __init__(self, curve: StandardCurve, is_count: bool, within: tuple[Any, Any] | None) -> None:
        self.curve, self.is_count = curve, is_count
        (low, high), limits = curve.span, _limits(within)
        named = [limit for limit in limits if np.isfinite(limit)]
        steps = ((high - low) or abs(high) or 1.0) * _OUTWARD
        parts = [_spread(low, high), low - steps, high + steps, np.array([0.0, *named])]
        parts += [low / (1 + _OUTWARD)] if low > 0 else []
        parts += [_spread(*limits)] if len(named) == 2 else []
        x = np.unique(np.concatenate(parts))
        self.x, (self.f, self.error) = x, curve.at(x)
        # Crossings are sought in the fitted range, or the named one, and onward while the curve keeps its
        # direction. So none is found beyond a pole, or in another period.
        ends = np.searchsorted(x, limits if len(named) == 2 else np.clip([low, high], *limits))
        first, last = ends[0] - _run(self.f, ends[0], -1), ends[1] + _run(self.f, ends[1], 1)
        cells = np.arange(first, last)
        self.cells = cells[(x[cells] >= limits[0]) & (x[cells + 1] <= limits[1])]

    def solve(self, y: Array, noise: Array) -> tuple[Array, ...]:
        rows, cells, roots = self._crossings(y)
        counts = np.bincount(rows, minlength=len(y))
        single = counts[rows] == 1
        rows, cells, roots = rows[single], cells[single], roots[single]
        results = np.full((4, len(y)), np.nan)
        results[:2, rows] = roots, self._stderr(roots, cells, noise[rows])
        results[2:, rows] = [self._limit(roots, cells, y[rows], noise[rows], way) for way in (-1, 1)]
        results[2:, np.isnan(results[1])] = np.nan
        low, high = self.curve.span
        slack = 1e-9 * (high - low)
        kinds = [
            np.isnan(y),
            counts == 0,
            counts > 1,
            np.abs(results[0] - results[0].clip(low, high)) > slack,
        ]
        return (*results, np.select(kinds, [MISSING, UNREACHED, AMBIGUOUS, EXTRAPOLATED], INSIDE))

    def _crossings(self, y: Array) -> tuple[Array, Array, Array]:
        """For each place where the curve meets a response: the response's index, the cell and the input."""
        left, right = self.f[self.cells] - y[:, None], self.f[self.cells + 1] - y[:, None]
        meets = (np.sign(left) * np.sign(right) < 0) | ((left == 0) & (right != 0))
        meets[:, -1:] |= (right[:, -1:] == 0) & (left[:, -1:] != 0)
        rows, columns = np.nonzero(meets & np.isfinite(left + right))
        cells, before, after = self.cells[columns], left[rows, columns], right[rows, columns]
        roots = _bisected(
            lambda x: np.sign(self.curve.at(x)[0] - y[rows]) == np.sign(before),
            self.x[cells],
            self.x[cells + 1],
        )
        miss = np.abs(self.curve.at(roots)[0] - y[rows])
        is_met = miss <= _JUMP * np.abs(after - before) + 1e-6 * np.abs(y[rows])
        # A curve that has the response's value over a whole cell meets it without end.
        level = np.flatnonzero(((left == 0) & (right == 0)).any(axis=1)).repeat(2)
        filler = np.zeros(len(level), int)
        return np.r_[rows[is_met], level], np.r_[cells[is_met], filler], np.r_[roots[is_met], filler]

    def _deviation(self, f: Array, error: Array, noise: Array) -> Array:
        """The standard deviation of a new response less the curve."""
        return np.asarray(np.hypot(error, noise * np.sqrt(np.maximum(f, 0)) if self.is_count else noise))

    def _stderr(self, roots: Array, cells: Array, noise: Array) -> Array:
        """By the delta method. The slope is a difference quotient, one-sided at the edge of the domain."""
        f, error = self.curve.at(roots)
        reach = np.diff(self.x[np.clip([cells - 2, cells + 3], 0, len(self.x) - 1)], axis=0)[0]
        step = reach * _SLOPE_STEP[self.curve.dtype]
        back, forth = (f - self.curve.at(roots - step)[0]) / step, (self.curve.at(roots + step)[0] - f) / step
        slope = np.where(np.isnan(back), forth, np.where(np.isnan(forth), back, (back + forth) / 2))
        return np.asarray(self._deviation(f, error, noise) / np.abs(slope))

    def _limit(self, roots: Array, cells: Array, y: Array, noise: Array, way: int) -> Array:
        """Where the band first lets go of the response, or the curve's domain ends, going one `way`."""

        def holds(f: Array, error: Array, y: Array, noise: Array) -> Array:
            return np.asarray(np.abs(f - y) <= self.curve.quantile * self._deviation(f, error, noise))

        places = np.arange(len(self.x))
        ahead = places > cells[:, None] if way > 0 else places <= cells[:, None]
        outside = (ahead & ~holds(self.f, self.error, y[:, None], noise[:, None]))[:, ::way]
        bad = places[::way][outside.argmax(axis=1)]
        previous = self.x[np.clip(bad - way, 0, len(self.x) - 1)]
        good = np.where(way * (previous - roots) > 0, previous, roots)
        found = _bisected(lambda x: holds(*self.curve.at(x), y, noise), good, self.x[bad])
        return np.where(outside.any(axis=1), found, way * np.inf)


def _run(f: Array, start: int, way: int) -> int:
    """The number of steps from `start`, going one `way`, over which f keeps rising or keeps falling."""
    steps = np.sign(np.diff(f[start::way]))
    moves = np.flatnonzero(steps)  # the grid may be finer than the rounding of f
    onward = moves[np.cumprod(steps[moves] == steps[moves[:1]], dtype=bool)]
    return int(onward[-1]) + 1 if len(onward) else 0
