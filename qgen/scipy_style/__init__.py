"""`curve_fit`, with SciPy's signature, results, exceptions and warnings."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.errors import FitWarning
from ..runtime.status import Status
from ..tracing import argument_names
from .arguments import UNBOUNDED, feasible_start, read_bounds, read_data, read_options
from .problem import Problem


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = UNBOUNDED,
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> Any:
    """Fits `f(xdata, *params)` to `ydata`, as `scipy.optimize.curve_fit` does. Returns (popt, pcov).

    `f` is traced anew in each call, so it must be written with NumPy's elementwise operations.
    """
    start = None if p0 is None else np.asarray(p0, float).ravel()
    count = len(argument_names(f)) - 1 if start is None else len(start)
    if count < 1:
        raise InputError("Unable to determine number of fit parameters.")
    lower, upper = read_bounds(bounds, count)
    bounded = max(lower) > -np.inf or min(upper) < np.inf
    if method not in (None, "lm", "trf", "dogbox") or (method == "lm" and bounded):
        raise InputError(
            "`method` must be 'trf', 'dogbox' or 'lm', and 'lm' only works for unconstrained problems."
        )
    xdata, y, sigma = read_data(
        xdata, ydata, sigma, nan_policy is None if check_finite is None else check_finite, nan_policy
    )
    if 1 < y.size < count and method in (None, "lm") and not bounded:
        raise TypeError(
            f"The number of func parameters={count} must not exceed the number of data points={y.size}"
        )
    guess = feasible_start(lower, upper) if start is None else start.tolist()
    if bounded and not all(
        low <= value <= high for low, value, high in zip(lower, guess, upper, strict=True)
    ):
        raise InputError("Initial guess is outside of provided bounds")

    options = read_options(kwargs) | ({"absolute_sigma": True} if absolute_sigma else {})
    problem = Problem(f, xdata, y, sigma, guess)
    limits = {"bounds": problem.by_name(list(zip(lower, upper, strict=True)))} if bounded else {}
    fit = free = problem.fit(options | limits, guessed=start is None)
    if fit.status in (Status.ITERATION_LIMIT, Status.NON_FINITE):
        raise RuntimeError(f"Optimal parameters not found: {fit.message}")
    if bounded and fit.on_bound:  # SciPy's covariance takes no notice of bounds
        free = problem.run(fit.values, options | {"max_iterations": 0, "rescue": False})
    popt, pcov = problem.all_params(fit), free.covariance
    residuals = problem.checked_residuals(fit, popt)
    if len(problem.used) < count:
        pcov = np.full((count, count), np.inf)
        pcov[np.ix_(problem.used, problem.used)] = free.covariance
    if not np.isfinite(pcov).all():
        unknown = ~np.isfinite(pcov)
        pcov[unknown] = np.inf if unknown.all() else np.diag(np.full(count, np.inf))[unknown]
        _warn(f"Covariance of the parameters could not be estimated. {fit.message}")
    elif not fit.success:
        _warn(fit.message)
    if not full_output:
        return popt, pcov
    return (
        popt,
        pcov,
        problem.information(fit, residuals, with_factors=method in (None, "lm") and not bounded),
        fit.message,
        1,
    )


def _warn(message: str) -> None:
    try:
        from scipy.optimize import OptimizeWarning as category
    except ImportError:
        category = FitWarning
    warnings.warn(message, category, stacklevel=3)
