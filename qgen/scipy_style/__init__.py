"""`curve_fit`, with SciPy's signature, results, exceptions and warnings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..errors import InputError
from ..runtime.errors import FitWarning
from ..runtime.status import Status
from ..tracing import argument_names
from .arguments import UNBOUNDED, Limits, read_bounds, read_data, read_numbers, read_options, read_start
from .compiled import NOT_COMPILED
from .fallback import OnlyInSciPy, by_scipy
from .problem import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NOT_FOUND = (Status.ITERATION_LIMIT, Status.NON_FINITE, Status.RUNAWAY)  # where SciPy raises too


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = UNBOUNDED,
    method: Literal["lm", "trf", "dogbox"] | None = None,
    jac: Callable[..., Any] | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: Literal["raise", "omit"] | None = None,
    **kwargs: Any,
) -> Any:
    """Fits `f(xdata, *params)` to `ydata`, as `scipy.optimize.curve_fit` does.

    `f` is traced and compiled. If that cannot be done, SciPy makes the fit, and a `FallbackWarning` says why.

    Args:
        f: The model, a function of xdata and then of each parameter.
        xdata: The first argument of f: an array, or any object.
        ydata: The observations, which are paired with f's values by position. One number stands for them all.
        p0: The start. By default it is SciPy's, and a search follows if the fit from there is poor.
        sigma: The errors of ydata: one number, one for each point, or a covariance matrix.
        absolute_sigma: Whether sigma has the true size of the errors. If not, the residuals scale pcov.
        check_finite: Whether to refuse NaN and infinity in the data. By default, with no nan_policy.
        bounds: (lower, upper), each one number or one for each parameter, or a `scipy.optimize.Bounds`.
        method: Checked as SciPy checks it, and used only if SciPy makes the fit.
        jac: Used only if SciPy makes the fit, since the compiled derivatives are exact.
        full_output: Whether to return SciPy's infodict, mesg and ier too.
        nan_policy: "omit" leaves out the points that have NaN, and "raise" refuses them.
        **kwargs: SciPy's options. maxfev or max_nfev limits the iterations, and loss and f_scale choose a
            robust loss. Those that steer SciPy's own iteration, such as ftol, are not needed.

    Returns:
        (popt, pcov): the parameters and their covariance matrix.

    Raises:
        RuntimeError: If no minimum was found.
        ValueError: If an argument is not valid.

    Example:
        popt, pcov = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y, p0=[100, 1])
    """
    try:
        start = None if p0 is None else read_numbers(p0)
        count = len(argument_names(f)) - 1 if start is None else len(start)
        if count < 1:
            raise InputError("Unable to determine number of fit parameters.")
        limits = read_bounds(bounds, count)
        if method not in (None, "lm", "trf", "dogbox") or (method == "lm" and limits):
            raise InputError(
                "`method` must be 'trf', 'dogbox' or 'lm', and 'lm' only works for unconstrained problems."
            )
        is_lm = method in (None, "lm") and not limits
        data = read_data(
            xdata, ydata, sigma, nan_policy is None if check_finite is None else check_finite, nan_policy
        )
        guess = read_start(start, limits, count)
        options = read_options(kwargs) if kwargs else {}
        if absolute_sigma:
            options["absolute_sigma"] = True
        problem = Problem(f, *data, guess, is_lm)
        return _solved(problem, options, limits, start is None, full_output)
    except (*NOT_COMPILED, OnlyInSciPy) as error:
        reason = error
    given = (xdata, ydata, p0, sigma, absolute_sigma, check_finite, bounds, method, jac)
    return by_scipy(reason, f, *given, full_output=full_output, nan_policy=nan_policy, **kwargs)


def _solved(
    problem: Problem, options: dict[str, Any], limits: Limits | None, guessed: bool, full_output: bool
) -> Any:
    fit = free = problem.fit(options | {"bounds": problem.by_name(limits)} if limits else options, guessed)
    popt, count = problem.all_params(fit), len(problem.guess)
    residuals = problem.checked_residuals(fit, popt)
    if fit.status in _NOT_FOUND:
        raise RuntimeError(f"Optimal parameters not found: {fit.message}")
    if limits and fit.on_bound:  # SciPy's covariance takes no notice of bounds
        free = problem.run(fit.values, options | {"max_iterations": 0, "rescue": False})
    pcov, reason = free.covariance, ""
    if len(problem.used) < count:
        unused = ", ".join(name for j, name in enumerate(problem.names) if j not in problem.used)
        pcov, reason = np.full((count, count), np.inf), f"The function does not use {unused}."
        if not problem.is_lm:  # MINPACK gives up on the whole matrix
            pcov[np.ix_(problem.used, problem.used)] = free.covariance
    if not all(map(math.isfinite, pcov.ravel().tolist())):
        unknown = ~np.isfinite(pcov)
        pcov[unknown] = np.inf if unknown.all() else np.diag(np.full(count, np.inf))[unknown]
        _warn(f"Covariance of the parameters could not be estimated. {reason or fit.message}")
    if not full_output:
        return popt, pcov
    return popt, pcov, problem.information(fit, residuals), fit.message, 1


def _warn(message: str) -> None:
    try:
        from scipy.optimize import OptimizeWarning as category
    except ImportError:
        category = FitWarning
    warnings.warn(message, category, stacklevel=4)
