"""SciPy's arguments, checked as SciPy checks them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.spec import Array

HUGE = 1e100  # stands for infinity
UNBOUNDED = (-np.inf, np.inf)
# They steer SciPy's own iteration. Here derivatives are exact, scaling is automatic and precision is full.
_NO_LONGER_NEEDED = {
    *("col_deriv", "ftol", "xtol", "gtol", "epsfcn", "factor", "diag", "x_scale", "diff_step", "tr_solver"),
    *("tr_options", "jac_sparsity", "verbose", "workers"),
}


def read_bounds(bounds: Any, count: int) -> tuple[list[float], list[float]]:
    if bounds is UNBOUNDED:
        return [-np.inf] * count, [np.inf] * count
    pair = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else tuple(bounds)
    if len(pair) != 2:
        raise InputError("`bounds` must contain 2 elements.")
    lower, upper = (np.asarray(side, float).ravel().tolist() for side in pair)
    lower, upper = (side * count if len(side) == 1 else side for side in (lower, upper))
    if not len(lower) == len(upper) == count:
        raise InputError("Inconsistent shapes between bounds and `x0`.")
    if not all(low < high for low, high in zip(lower, upper, strict=True)):
        raise InputError("Each lower bound must be strictly less than each upper bound.")
    return lower, upper


def feasible_start(lower: list[float], upper: list[float]) -> list[float]:
    """SciPy's start when there is none."""

    def inside(low: float, high: float) -> float:
        if low == -np.inf:
            return 1.0 if high == np.inf else high - 1
        return low + 1 if high == np.inf else (low + high) / 2

    return list(map(inside, lower, upper))


def read_data(
    x: Any, ydata: Any, sigma: Any, check_finite: bool, nan_policy: str | None
) -> tuple[Any, Array, Array | None]:
    if np.iscomplexobj(ydata):
        raise InputError("`ydata` is complex; fit complex data with qgen.Model, whose formula may use 1j")
    y = np.asarray(ydata, float)
    is_array = isinstance(x, list | tuple | np.ndarray)
    x = np.asarray(x, float) if is_array else x
    if check_finite and not (np.isfinite(y).all() and (not is_array or np.isfinite(x).all())):
        raise InputError("array must not contain infs or NaNs")
    if y.size == 0:
        raise InputError("`ydata` must not be empty!")
    sigma = None if sigma is None else np.asarray(sigma, float)
    if not check_finite and nan_policy is not None:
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
