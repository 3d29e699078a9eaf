"""A function that is traced on its data, and the solver for it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import FormulaError, InputError
from ..result import Fit
from ..runtime.solver import fit_without_warning
from ..runtime.spec import Array
from ..runtime.status import Status
from ..tracing.writing import HUGE
from .arguments import FLOAT64, is_finite
from .compiled import compiled
from .fallback import OnlyInSciPy

_DISAGREEMENT = (
    "the function and its trace disagree, so it depends on something that tracing cannot see, such as its "
    "own state, a type check or an array changed in place. Write it as a pure function, or use "
    "scipy.optimize.curve_fit for it."
)


def _column(value: Any, shape: tuple[int, ...], points: int) -> Any:
    """An input of the record, with a number for each point."""
    if type(value) is not np.ndarray:
        return np.full(points, float(value))
    if value.shape == (points,) == shape:
        return value
    return np.broadcast_to(np.broadcast_to(value, shape).ravel(), points)


class Problem:
    """`is_lm` is whether SciPy would use MINPACK, whose errors and results differ from its other methods'."""

    def __init__(
        self,
        f: Callable[..., Any],
        xdata: Any,
        y: Array,
        sigma: Array | None,
        guess: list[float],
        is_lm: bool,
    ) -> None:
        self.f, self.xdata, self.sigma, self.guess, self.is_lm = f, xdata, sigma, guess, is_lm
        if 1 < len(y) < len(guess):
            self._refuse_too_few(y.size)
        try:
            found = compiled(f, xdata, len(guess))
        except FormulaError:
            f(xdata, *np.array(guess))  # a function that fails on plain numbers too raises its own error
            raise
        (_, inputs, shape), self.solver, self.names, self.used, has_only_columns = found
        if shape == y.shape and len(y) >= len(guess) and has_only_columns:  # the usual case
            self.x, self.y = inputs, y
            return
        size = math.prod(shape)
        self.y = y = np.full(size, y[0]) if y.size == 1 else y
        if size not in (1, y.size):
            raise InputError(f"the function returns the shape {shape}, but `ydata` has {y.size} values")
        if y.size < len(guess):
            self._refuse_too_few(y.size)
        self.x = {name: _column(value, shape, y.size) for name, value in inputs.items()}
        self.x = self.x or {"x_0_": np.zeros(y.size)}

    def _refuse_too_few(self, points: int) -> None:
        raise (TypeError if self.is_lm else OnlyInSciPy)(
            f"The number of func parameters={len(self.guess)} must not exceed the number of "
            f"data points={points}"
        )

    def by_name(self, items: list[Any]) -> dict[str, Any]:
        return {self.names[j]: items[j] for j in self.used}

    def all_params(self, fit: Fit) -> Array:
        """Those that the function does not use keep their start."""
        if len(self.used) == len(self.guess):
            return fit.values
        params = np.array(self.guess)
        params[self.used] = fit.values
        return params

    def run(self, start: Any, options: dict[str, Any]) -> Fit:
        """One fit, without qgen's own warnings."""
        return fit_without_warning(self.solver, self.x, self.y, start, self.sigma, options)

    def fit(self, options: dict[str, Any], guessed: bool) -> Fit:
        """Searches where the model is undefined at the start, or where no p0 was given and the fit
        looks poor.
        """
        start = self.guess if len(self.used) == len(self.guess) else [self.guess[j] for j in self.used]
        try:
            fit = self.run(start, options)
        except InputError:
            if self._tame_inputs():
                return self.fit(options, guessed)
            return self._search_from_undefined(start, options)
        if not guessed or (options.get("max_iterations") and fit.status == Status.ITERATION_LIMIT):
            return fit
        return fit if fit.success and self._leaves_noise(fit) else self.run(start, options | {"search": True})

    def _search_from_undefined(self, start: list[float], options: dict[str, Any]) -> Fit:
        if is_finite(self._own_values(np.array(self.guess))):
            inputs = {name: np.broadcast_to(x, self.y.shape) for name, x in self.x.items()}
            if is_finite(np.array(start)) and not is_finite(self.solver.predict(inputs, start)):
                raise FormulaError(_DISAGREEMENT)
        return self.run(start, options | {"search": True})

    def _tame_inputs(self) -> bool:
        """Replaces what is not finite in the arrays that f made from x, such as log(0).

        Infinity becomes a huge number, and NaN is taken to lie in a branch that is not chosen. The check
        against f's own result shows if either was wrong. Returns whether anything changed.
        """
        wild = {name: x for name, x in self.x.items() if not np.isfinite(x).all()}
        self.x = self.x | {
            name: np.nan_to_num(x, nan=1.0, posinf=HUGE, neginf=-HUGE) for name, x in wild.items()
        }
        if wild:
            self._own_residuals(np.array(self.guess))
        return bool(wild)

    def _own_values(self, params: Array) -> Array:
        values = self.f(self.xdata, *params)
        if type(values) is np.ndarray and values.dtype is FLOAT64 and values.ndim == 1:
            return values
        values = np.asarray(values)
        if values.dtype.kind == "c" and not values.imag.any():  # as SciPy's lambertw gives
            values = values.real
        return np.asarray(values, float).ravel()

    def _own_residuals(self, params: Array) -> Array:
        residuals = self._own_values(params) - self.y
        if not is_finite(residuals):
            row = np.flatnonzero(~np.isfinite(residuals))[0]
            raise InputError(
                f"the function or `ydata` is not finite at row {row}, for the parameters {params}"
            )
        return residuals

    def _leaves_noise(self, fit: Fit) -> bool:
        """Whether the model explains most of the data, and neighbouring residuals are unrelated."""
        r, centred = fit.residuals, self.y - self.y.sum() / self.y.size
        ssr, total = r @ r, centred @ centred
        return bool(ssr <= 1e-20 * total or (ssr < 0.3 * total and r[1:] @ r[:-1] < 0.3 * ssr))

    def checked_residuals(self, fit: Fit, popt: Array) -> Array:
        """f's own residuals at the result. They must be the traced model's, or the trace missed something."""
        values, sigma, ssr = self._own_values(popt), self.sigma, fit.ssr
        if len(values) not in (1, len(self.y)):
            raise FormulaError(_DISAGREEMENT)
        residuals = values - self.y
        weighted = residuals if sigma is None or sigma.ndim == 2 else residuals / sigma
        if abs(weighted.dot(weighted) - ssr) <= 1e-9 * ssr or fit.status == Status.NON_FINITE:
            return residuals
        error, size = np.abs(residuals + fit.residuals).max(), np.abs(self.y).max()
        if error > 1e-6 * size:  # the model's terms may be larger than their sum
            size += np.abs(fit.values) @ np.abs(self.solver.q_jacobian(self.x, fit.values)).max(axis=0)
        if not error <= 1e-6 * size:
            raise FormulaError(_DISAGREEMENT)
        return residuals

    def information(self, fit: Fit, residuals: Array) -> dict[str, Any]:
        """SciPy's infodict. The QR factors are MINPACK's R, without pivoting."""
        rows: Array = np.zeros((self.y.size, len(self.names) + 1))
        rows[:, self.used], rows[:, -1] = self.solver.q_jacobian(self.x, fit.values), residuals
        if (sigma := self.sigma) is not None:
            rows = (
                np.linalg.solve(np.linalg.cholesky(sigma), rows)
                if sigma.ndim == 2
                else rows / sigma[..., None]
            )
        found = {"nfev": fit.iterations + 1, "fvec": rows[:, -1].copy()}
        if self.is_lm:
            count, triangle = len(self.names), np.zeros_like(rows)
            factor = np.linalg.qr(rows, mode="r")
            triangle[: len(factor)] = factor
            found |= {
                "fjac": triangle[:, :-1].T,
                "ipvt": np.arange(count, dtype=np.int32),
                "qtf": triangle[:count, -1],
            }
        return found
