"""Reasons to doubt a fit that has converged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..spec import ILL_CONDITIONED, Array
from .solution import Solution

_AS_GOOD = 3.84  # a rise in the cost, in variances, that is not significant at 95%
_SAME_CURVE = 0.03  # a distance between two curves, as a share of the norm of the residuals
_STREAKY = 0.5  # a correlation between neighbouring residuals that is worth a word,
_SIGNIFICANT = 3  # if it is also this many standard errors from 0
_ABOVE_ROUNDING = 1e3  # residuals that are fewer rounding errors than this have no pattern to speak of


class Minimum(NamedTuple):
    """Another minimum that a search found.

    Attributes:
        params: Its parameters, by name.
        cost: What was minimised, there.
    """

    params: dict[str, float]
    cost: float


def leaves_a_pattern(fit: Solution) -> bool:
    """Whether neighbouring residuals along the one input are far more alike than noise would be.

    Each output is tested, and each part of a complex one.
    """
    n, spec = fit.numbers, fit.spec
    rounding = np.finfo(spec.dtype).eps * (np.abs(n["values"]) @ n["norms"])
    if (
        len(spec.inputs) - (len(spec.errors_in) + 2 * spec.rows) * bool(spec.errors_in) != 1
        or fit.options.loss != "linear"
        or math.sqrt(n["ssr"]) <= _ABOVE_ROUNDING * rounding
    ):
        return False
    data = fit.data
    if data.cholesky is not None:
        return False
    rows = _weighted(fit, fit.residuals()).reshape(data.points, -1)
    for column in rows[np.argsort(data.x[0], axis=None, kind="stable")].T:
        r = column[~np.isnan(column)]
        if len(r) < 2 or math.sqrt(r @ r) <= _ABOVE_ROUNDING * rounding:
            continue
        if r[1:] @ r[:-1] > max(_SIGNIFICANT / math.sqrt(len(r)), _STREAKY) * (r @ r):
            return True
    return False


def is_linear(fit: Solution) -> bool:
    """Whether the model is linear in its free parameters, so that it has only one minimum."""
    lower, upper = np.transpose(fit.options.limits(fit.spec))
    uneven = 1 / np.sqrt(np.arange(len(lower)) + 2.0)  # so that no two moves cancel
    step = np.where(lower < upper, uneven * (np.abs(fit.values) + uneven), 0)
    with np.errstate(all="ignore"):
        before, here, after = (fit.curve(fit.values + k * step) for k in (-1, 0, 1))
        used = ~np.isnan(here)
        bend, slope = np.abs(before - 2 * here + after)[used], np.abs(after - before)[used]
        return bool(bend.max() < math.sqrt(np.finfo(fit.spec.dtype).eps) * slope.max())


def runaways(fit: Solution) -> list[str]:
    """Parameters that nearly cancel each other and have lost all meaning, as on the way to infinity."""
    n, inflation = fit.numbers, np.linalg.norm(fit.scaled_root(), axis=1)
    lost = (inflation > 0.1 * ILL_CONDITIONED[fit.spec.dtype]) & (n["errors"] > 10 * np.abs(n["values"]))
    return [name for name, flag in zip(fit.spec.params, lost, strict=True) if flag]


def free_signs(fit: Solution) -> list[str]:
    """After a search, the parameters whose sign makes no difference to the curve."""
    spec, names = fit.spec, []
    if not (fit.numbers["minima"] and spec.inputs):
        return []
    curve, bounds = fit.curve(fit.values), fit.options.bounds
    for j, name in enumerate(spec.params):
        mirrored = fit.values
        mirrored[j] *= -1
        allowed = bounds is None or bounds[j][0] <= mirrored[j] <= bounds[j][1]
        matters = abs(mirrored[j]) * fit.numbers["norms"][j] > math.sqrt(fit.cost / max(fit.dof, 1))
        if allowed and matters and np.array_equal(fit.curve(mirrored), curve, equal_nan=True):
            names.append(name)
    return names


def alternatives(fit: Solution) -> list[Minimum]:
    """Other minima that a search found, and that fit about as well with another curve."""
    n = fit.numbers
    if not n["minima"]:
        return []
    size = float(np.abs(n["values"]) @ n["norms"])
    rounding = math.sqrt(np.finfo(fit.spec.dtype).eps) * size
    ceiling = fit.cost + _AS_GOOD * np.nan_to_num(n["variance"]) + rounding**2
    apart = _SAME_CURVE * math.sqrt(fit.cost) + 100 * rounding
    found, seen = [], [n["values"]]
    for values, cost in n["minima"]:
        if cost <= ceiling and not any(_same_minimum(fit, values, other, apart) for other in seen):
            seen.append(values)
            found.append(Minimum(fit.by_name(values), float(cost)))
    return found


def _same_minimum(fit: Solution, a: Array, b: Array, apart: float) -> bool:
    """Whether a and b give one curve, or the cost stays level from one to the other, as it does in a valley.

    A system of residuals has no curve: each of its roots is a solution of its own.
    """
    if np.max(np.abs(a - b) * fit.numbers["norms"]) <= apart:
        return True
    used = ~np.isnan(_weighted(fit, fit.residuals()))
    with np.errstate(all="ignore"):
        first, second = fit.curve(a), fit.curve(b)
        gaps = [fit.curve((a + b) / 2) - (first + second) / 2, *[first - second] * bool(fit.spec.inputs)]
        return any(np.linalg.norm(_weighted(fit, gap)[used]) <= apart for gap in gaps)


def _weighted(fit: Solution, change: Array) -> Array:
    """A change in the curve, in units of sigma: a real number for each residual."""
    data, parts = fit.data, np.ascontiguousarray(change).ravel().view(fit.spec.dtype).astype(float)
    if data.cholesky is not None:
        return np.asarray(parts / np.linalg.norm(data.cholesky, axis=1))
    return parts if data.sigma is None else np.asarray(parts / data.sigma.ravel().view(fit.spec.dtype))
