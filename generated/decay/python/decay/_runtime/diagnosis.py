"""Reasons to doubt a fit that has converged."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .spec import ILL_CONDITIONED, Array

if TYPE_CHECKING:
    from .result import Fit

_AS_GOOD = 3.84  # a rise in the cost, in variances, that is not significant at 95%


class Minimum(NamedTuple):
    params: dict[str, float]
    cost: float


def leaves_a_pattern(fit: Fit) -> bool:
    """Whether neighbouring residuals of one curve are far more alike than noise would be."""
    data, n = fit._given, fit._numbers
    rounding = np.finfo(data.y.dtype).eps * (np.abs(n["values"]) @ n["norms"])
    one_curve = len(data.x) == 1 and fit._solver._spec.rows == 1 and data.cholesky is None
    if not one_curve or fit._options.loss != "linear" or math.sqrt(fit.ssr) <= 1e3 * rounding:
        return False
    r = _weighted(fit, fit.residuals)[np.argsort(data.x[0], axis=None, kind="stable")].astype(float)
    r = r[~np.isnan(r)]
    return bool(r[1:] @ r[:-1] > max(3 / math.sqrt(len(r)), 0.5) * (r @ r))


def runaways(fit: Fit) -> list[str]:
    """Parameters that nearly cancel each other and have lost all meaning, as on the way to infinity."""
    n = fit._numbers
    inflation = np.linalg.norm(n["root"] * n["norms"][:, None], axis=1)
    lost = (inflation > 0.1 * ILL_CONDITIONED[fit._solver._spec.dtype]) & (
        n["errors"] > 10 * np.abs(n["values"])
    )
    return [name for name, flag in zip(fit._solver._spec.params, lost, strict=True) if flag]


def free_signs(fit: Fit) -> list[str]:
    """After a search, the parameters whose mirror image is a second minimum with the same curve."""
    spec, names = fit._solver._spec, []
    if not (fit._numbers["minima"] and spec.inputs):
        return []
    curve, bounds = fit._curve(fit.values), fit._options.bounds
    for j, name in enumerate(spec.params):
        mirrored = fit.values
        mirrored[j] *= -1
        allowed = bounds is None or bounds[j][0] <= mirrored[j] <= bounds[j][1]
        matters = abs(mirrored[j]) * fit._numbers["norms"][j] > math.sqrt(fit.cost / max(fit.dof, 1))
        if allowed and matters and np.array_equal(fit._curve(mirrored), curve, equal_nan=True):
            names.append(name)
    return names


def alternatives(fit: Fit) -> list[Minimum]:
    """Other minima that a search found, and that fit about as well."""
    n = fit._numbers
    if not n["minima"]:
        return []
    size = float(np.abs(n["values"]) @ n["norms"])
    rounding = math.sqrt(np.finfo(fit._solver._spec.dtype).eps) * size
    ceiling = fit.cost + _AS_GOOD * np.nan_to_num(n["variance"]) + rounding**2
    apart = 0.03 * math.sqrt(fit.cost) + 100 * rounding
    found, seen = [], [n["values"]]
    for values, cost in n["minima"]:
        if cost <= ceiling and not any(_same_minimum(fit, values, other, apart) for other in seen):
            seen.append(values)
            found.append(Minimum(fit._by_name(values), float(cost)))
    return found


def _same_minimum(fit: Fit, a: Array, b: Array, apart: float) -> bool:
    """Whether the cost stays level on the way from a to b, as it does in one valley."""
    if np.max(np.abs(a - b) * fit._numbers["norms"]) <= apart:
        return True
    with np.errstate(all="ignore"):
        rise = _weighted(fit, fit._curve((a + b) / 2) - (fit._curve(a) + fit._curve(b)) / 2)
    return bool(np.linalg.norm(rise[~np.isnan(fit.residuals).ravel()]) <= apart)


def _weighted(fit: Fit, change: Array) -> Array:
    data = fit._data
    sigma = (
        data.sigma
        if data.cholesky is None
        else np.linalg.norm(data.cholesky, axis=1)[:: 1 + (change.dtype.kind == "c")]
    )
    return change.ravel() if sigma is None else np.asarray(change.ravel() / sigma.real.ravel())
