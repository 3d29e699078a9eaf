"""`curve_fit`, with SciPy's signature, results, exceptions and warnings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .errors import FormulaError, InputError
from .formula import parse
from .result import Fit
from .runtime.errors import FitWarning
from .runtime.spec import Array
from .runtime.status import Status
from .solver import Solver, shared_solver
from .tracing import argument_names, trace_on_data

_UNBOUNDED = (-np.inf, np.inf)
# They steer SciPy's own iteration. Here derivatives are exact, scaling is automatic and precision is full.
_NO_LONGER_NEEDED = {
    *("col_deriv", "ftol", "xtol", "gtol", "epsfcn", "factor", "diag", "x_scale", "diff_step", "tr_solver"),
    *("tr_options", "jac_sparsity", "verbose", "workers"),
}


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = _UNBOUNDED,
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
    lower, upper = _bounds(bounds, count)
    bounded = max(lower) > -np.inf or min(upper) < np.inf
    if method not in (None, "lm", "trf", "dogbox") or (method == "lm" and bounded):
        raise InputError(
            "`method` must be 'trf', 'dogbox' or 'lm', and 'lm' only works for unconstrained problems."
        )
    xdata, y, sigma = _data(
        xdata, ydata, sigma, nan_policy is None if check_finite is None else check_finite, nan_policy
    )
    if 1 < y.size < count and method in (None, "lm") and not bounded:
        raise TypeError(
            f"The number of func parameters={count} must not exceed the number of data points={y.size}"
        )
    guess = _feasible(lower, upper) if start is None else start.tolist()
    if bounded and not all(
        low <= value <= high for low, value, high in zip(lower, guess, upper, strict=True)
    ):
        raise InputError("Initial guess is outside of provided bounds")

    options = _options(kwargs) | ({"sigma": sigma} if sigma is not None else {})
    options |= {"absolute_sigma": True} if absolute_sigma else {}
    problem = _Problem(f, xdata, y, guess)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        limits = {"bounds": problem.by_name(list(zip(lower, upper, strict=True)))} if bounded else {}
        fit = problem.fit(options | limits, guessed=start is None)
        if fit.status in (Status.ITERATION_LIMIT, Status.NON_FINITE):
            raise RuntimeError(f"Optimal parameters not found: {fit.message}")
        # SciPy's covariance takes no notice of bounds.
        free = (
            problem.solver.fit(problem.x, y, fit.values, **options | {"max_iterations": 0, "rescue": False})
            if bounded and fit.on_bound
            else fit
        )
    popt, pcov = np.array(guess), np.full((count, count), np.inf)
    popt[problem.used] = fit.values
    residuals = problem.checked_residuals(fit, popt, plain=not options)
    if len(problem.used) == count:
        pcov = free.covariance
    else:
        pcov[np.ix_(problem.used, problem.used)] = free.covariance
    if not np.isfinite(pcov).all():
        pcov[np.isnan(pcov)] = np.inf
        _warn(f"Covariance of the parameters could not be estimated. {fit.message}")
    elif not fit.success:
        _warn(fit.message)
    if not full_output:
        return popt, pcov
    return (
        popt,
        pcov,
        problem.information(fit, residuals, sigma, with_factors=method in (None, "lm") and not bounded),
        fit.message,
        1,
    )


def _warn(message: str) -> None:
    try:
        from scipy.optimize import OptimizeWarning as category
    except ImportError:
        category = FitWarning
    warnings.warn(message, category, stacklevel=3)


def _bounds(bounds: Any, count: int) -> tuple[list[float], list[float]]:
    if bounds is _UNBOUNDED:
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


def _feasible(lower: list[float], upper: list[float]) -> list[float]:
    """SciPy's start when there is none."""

    def inside(low: float, high: float) -> float:
        if low == -np.inf:
            return 1.0 if high == np.inf else high - 1
        return low + 1 if high == np.inf else (low + high) / 2

    return list(map(inside, lower, upper))


def _data(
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
        sigma = np.abs(sigma).reshape(-1 if sigma.size > 1 else ())
    return x, y.ravel(), sigma


def _options(kwargs: dict[str, Any]) -> dict[str, Any]:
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


@lru_cache(maxsize=256)
def _solver(formula: str, names: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[Solver, list[int]]:
    """A solver in the parameters that the formula uses, and their places among all."""
    present = parse([formula], names).names
    used = [j for j, name in enumerate(names) if name in present]
    if not used:
        raise FormulaError("the function's result does not depend on any of its parameters")
    return shared_solver((formula,), tuple(names[j] for j in used), inputs, "float64"), used


def _names(f: Callable[..., Any], count: int) -> tuple[str, ...]:
    """For messages, the function's own names where it has them."""
    code = getattr(f, "__code__", None)
    own = code.co_varnames[1 + hasattr(f, "__self__") : code.co_argcount][:count] if code else ()
    return (*own, *(f"p[{j}]" for j in range(len(own), count)))


class _Problem:
    def __init__(self, f: Callable[..., Any], xdata: Any, y: Array, guess: list[float]) -> None:
        self.f, self.xdata, self.y, self.guess, self.names = f, xdata, y, guess, _names(f, len(guess))
        try:
            formula, inputs, shape = trace_on_data(f, xdata, self.names)
        except FormulaError:
            f(xdata, *guess)  # a function that fails on plain numbers too raises its own error
            raise
        if math.prod(shape) not in (1, y.size):
            raise InputError(f"the function returns the shape {shape}, but `ydata` has {y.size} values")
        self.x = {
            name: v if np.shape(v) == y.shape else np.broadcast_to(np.broadcast_to(v, shape).ravel(), y.shape)
            for name, v in inputs.items()
        }
        self.x = self.x or {"x_0_": np.zeros(y.size)}
        self.solver, self.used = _solver(formula, self.names, tuple(self.x))

    def by_name(self, items: list[Any]) -> dict[str, Any]:
        return {self.names[j]: items[j] for j in self.used}

    def fit(self, options: dict[str, Any], guessed: bool) -> Fit:
        """Searches where the model is undefined at the start, or where no p0 was given and the fit
        looks poor.
        """
        start = [self.guess[j] for j in self.used]
        try:
            fit = self.solver.fit(self.x, self.y, start, **options)
        except InputError:
            return self.solver.fit(self.x, self.y, start, search=True, **options)
        out_of_budget = fit.status == Status.ITERATION_LIMIT and options.get("max_iterations")
        if guessed and not out_of_budget and not (fit.success and self._leaves_noise(fit)):
            return self.solver.fit(self.x, self.y, start, search=True, **options)
        return fit

    def _leaves_noise(self, fit: Fit) -> bool:
        """Whether the model explains most of the data, and neighbouring residuals are unrelated."""
        r, centred = fit.residuals, self.y - self.y.sum() / self.y.size
        ssr, total = r @ r, centred @ centred
        return bool(ssr <= 1e-20 * total or (ssr < 0.3 * total and r[1:] @ r[:-1] < 0.3 * ssr))

    def checked_residuals(self, fit: Fit, popt: Array, plain: bool) -> Array:
        """f's own residuals at the result. They must be the traced model's, or the trace missed something."""
        with np.errstate(all="ignore"):
            residuals: Array = np.asarray(self.f(self.xdata, *popt), float).ravel() - self.y
        if plain and abs(residuals @ residuals - fit.ssr) <= 1e-9 * fit.ssr:
            return residuals
        size = np.abs(self.y).max() + np.abs(fit.values) @ np.abs(
            self.solver.q_jacobian(self.x, fit.values)
        ).max(axis=0)
        if np.any(np.abs(residuals + fit.residuals) > 1e-6 * size):
            raise FormulaError(
                "the function and its trace disagree at the fitted parameters, "
                "so it depends on something that "
                "tracing cannot see, such as its own state, "
                "a type check or an array changed in place. Write it "
                "as a pure function, or use scipy.optimize.curve_fit for it."
            )
        return residuals

    def information(
        self, fit: Fit, residuals: Array, sigma: Array | None, with_factors: bool
    ) -> dict[str, Any]:
        """SciPy's infodict. The QR factors are MINPACK's R, without pivoting."""
        rows: Array = np.zeros((self.y.size, len(self.names) + 1))
        rows[:, self.used], rows[:, -1] = self.solver.q_jacobian(self.x, fit.values), residuals
        if sigma is not None:
            rows = (
                np.linalg.solve(np.linalg.cholesky(sigma), rows)
                if sigma.ndim == 2
                else rows / sigma[..., None]
            )
        found = {"nfev": fit.iterations + 1, "fvec": rows[:, -1].copy()}
        if with_factors:
            count, triangle = len(self.names), np.zeros_like(rows)
            factor = np.linalg.qr(rows, mode="r")
            triangle[: len(factor)] = factor
            found |= {
                "fjac": triangle[:, :-1].T,
                "ipvt": np.arange(count, dtype=np.int32),
                "qtf": triangle[:count, -1],
            }
        return found
