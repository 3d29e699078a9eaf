"""SciPy's arguments, checked as SciPy checks them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.spec import Array
from ..tracing.writing import HUGE
from .fallback import OnlyInSciPy

Limits = list[tuple[float, float]]  # the bounds of each parameter
FLOAT64 = np.dtype("float64")
_PLAIN_NUMBERS = frozenset({int, float, np.float64})
UNBOUNDED = (-np.inf, np.inf)
# They steer SciPy's own iteration. Here derivatives are exact, scaling is automatic and precision is full.
_NO_LONGER_NEEDED = {
    *("col_deriv", "ftol", "xtol", "gtol", "epsfcn", "factor", "diag", "x_scale", "diff_step", "tr_solver"),
    *("tr_options", "jac_sparsity", "verbose", "workers", "callback", "Dfun"),
}


def is_finite(array: Array) -> bool:
    """A finite sum of squares, which is quick to find, settles it."""
    return math.isfinite(np.vdot(array, array)) or bool(np.isfinite(array).all())


def read_numbers(p0: Any) -> list[float]:
    if type(p0) in (list, tuple) and _PLAIN_NUMBERS.issuperset(map(type, p0)):
        return list(map(float, p0))
    numbers: list[float] = np.asarray(p0, float).ravel().tolist()
    return numbers


def read_bounds(bounds: Any, count: int) -> Limits | None:
    """None if nothing is bounded."""
    if bounds is UNBOUNDED:
        return None
    pair = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else tuple(bounds)
    if len(pair) != 2:
        raise InputError("`bounds` must contain 2 elements.")
    lower, upper = (np.asarray(side, float).ravel().tolist() for side in pair)
    lower, upper = (side * count if len(side) == 1 else side for side in (lower, upper))
    if not len(lower) == len(upper) == count:
        raise InputError("Inconsistent shapes between bounds and `x0`.")
    if not all(low < high for low, high in zip(lower, upper, strict=True)):
        raise InputError("Each lower bound must be strictly less than each upper bound.")
    return list(zip(lower, upper, strict=True)) if max(lower) > -np.inf or min(upper) < np.inf else None


def read_start(start: list[float] | None, limits: Limits | None, count: int) -> list[float]:
    """The start that was given, or else SciPy's."""

    def inside(low: float, high: float) -> float:
        if low == -np.inf:
            return 1.0 if high == np.inf else high - 1
        return low + 1 if high == np.inf else (low + high) / 2

    if start is None:
        return [inside(*pair) for pair in limits] if limits else [1.0] * count
    if limits and not all(low <= value <= high for (low, high), value in zip(limits, start, strict=True)):
        raise InputError("Initial guess is outside of provided bounds")
    return start


def read_data(
    x: Any, ydata: Any, sigma: Any, check_finite: bool, nan_policy: str | None
) -> tuple[Any, Array, Array | None]:
    is_plain = type(x) is type(ydata) is np.ndarray and x.dtype is ydata.dtype is FLOAT64
    is_usual = is_plain and sigma is nan_policy is None and x.ndim == ydata.ndim == 1 and len(x) == len(ydata)
    if is_usual and len(x) and math.isfinite(x.dot(ydata)):  # then so is each number, as 0*inf is NaN
        return x, ydata, None
    y = np.asarray(ydata)
    if y.dtype.kind == "c":
        raise OnlyInSciPy("`ydata` is complex; fit complex data with qgen.Model, whose formula may use 1j")
    y = np.asarray(y, float)
    is_array = isinstance(x, (np.ndarray, list, tuple))
    x = np.asarray(x, float) if is_array else x
    if check_finite and not (is_finite(y) and (not is_array or is_finite(x))):
        raise InputError("array must not contain infs or NaNs")
    if y.size == 0:
        raise InputError("`ydata` must not be empty!")
    sigma = None if sigma is None else np.asarray(sigma, float)
    if not check_finite and nan_policy is not None:
        if nan_policy == "propagate":
            raise InputError("`nan_policy='propagate'` is not supported by this function.")
        if nan_policy not in ("raise", "omit"):
            raise InputError(f"nan_policy must be one of {{None, 'raise', 'omit'}}, not {nan_policy!r}")
        gaps = np.isnan(np.asarray(x, float))
        keep = ~(gaps.any(axis=tuple(range(gaps.ndim - 1))) | np.isnan(y))
        if not keep.all():
            if nan_policy == "raise":
                raise InputError("The input contains nan values")
            x, y = np.asarray(x, float)[..., keep], y[keep]
            sigma = sigma if sigma is None or sigma.size == 1 else sigma[np.ix_(*[keep] * sigma.ndim)]
    if sigma is not None and sigma.size != 1 and sigma.shape not in ((y.size,), (y.size, y.size)):
        raise InputError("`sigma` has incorrect shape.")
    if sigma is not None and (sigma.ndim < 2 or sigma.size == 1):
        sigma = np.where(np.isinf(sigma), HUGE, np.abs(sigma)).reshape(-1 if sigma.size > 1 else ())
    return x, y.ravel(), sigma


def read_options(kwargs: dict[str, Any]) -> dict[str, Any]:
    if "args" in kwargs:
        raise InputError("'args' is not a supported keyword argument.")
    if callable(kwargs.get("loss")) or kwargs.get("callback"):
        raise OnlyInSciPy(
            "a compiled fit calls no Python function; name the loss, and leave out the callback"
        )
    renamed = {
        "maxfev": "max_iterations",
        "max_nfev": "max_iterations",
        "f_scale": "loss_scale",
        "loss": "loss",
    }
    for name in kwargs.keys() - renamed.keys() - _NO_LONGER_NEEDED:
        raise TypeError(f"curve_fit() got an unexpected keyword argument {name!r}")
    options = {
        renamed[name]: value for name, value in kwargs.items() if name in renamed and value is not None
    }
    if "max_iterations" in options:
        options["max_iterations"] = min(int(options["max_iterations"]), 10**9) or None
    return options
