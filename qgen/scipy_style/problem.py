"""A function that is traced on its data, and the solver for it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import FormulaError, InputError
from ..formula import parse
from ..result import Fit
from ..runtime.options import parse as parse_options
from ..runtime.spec import Array
from ..runtime.status import Status
from ..solver import Solver, shared_solver
from ..tracing import trace_on_data
from .arguments import HUGE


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


class Problem:
    def __init__(
        self, f: Callable[..., Any], xdata: Any, y: Array, sigma: Array | None, guess: list[float]
    ) -> None:
        self.sigma = sigma
        self.f, self.xdata, self.y, self.guess, self.names = f, xdata, y, guess, _names(f, len(guess))
        try:
            formula, inputs, shape = trace_on_data(f, xdata, self.names)
        except FormulaError:
            f(xdata, *guess)  # a function that fails on plain numbers too raises its own error
            raise
        if math.prod(shape) not in (1, y.size):
            raise InputError(f"the function returns the shape {shape}, but `ydata` has {y.size} values")
        self.x = {
            name: v
            if getattr(v, "shape", ()) == y.shape
            else np.broadcast_to(np.broadcast_to(v, shape).ravel(), y.shape)
            for name, v in inputs.items()
        }
        self.x = self.x or {"x_0_": np.zeros(y.size)}
        self.solver, self.used = _solver(formula, self.names, tuple(self.x))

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
        chosen = parse_options(self.solver._spec, options)
        return self.solver._fit(self.x, self.y, start, self.sigma, chosen, quiet=True)

    def fit(self, options: dict[str, Any], guessed: bool) -> Fit:
        """Searches where the model is undefined at the start, or where no p0 was given and the fit
        looks poor.
        """
        start = [self.guess[j] for j in self.used]
        try:
            fit = self.run(start, options)
        except InputError:
            if self._tame_inputs():
                return self.fit(options, guessed)
            return self.run(start, options | {"search": True})
        out_of_budget = fit.status == Status.ITERATION_LIMIT and options.get("max_iterations")
        if guessed and not out_of_budget and not (fit.success and self._leaves_noise(fit)):
            return self.run(start, options | {"search": True})
        return fit

    def _tame_inputs(self) -> bool:
        """Replaces what is not finite in the arrays that f made from x, such as log(0).

        Infinity becomes a huge number, and NaN is taken to lie in a branch that is not chosen. The check
        against f's own result shows if either was wrong. Returns whether anything changed.
        """
        wild = {name: x for name, x in self.x.items() if not np.isfinite(x).all()}
        self.x |= {name: np.nan_to_num(x, nan=1.0, posinf=HUGE, neginf=-HUGE) for name, x in wild.items()}
        if wild:
            self._own_residuals(np.array(self.guess))
        return bool(wild)

    def _own_residuals(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            residuals: Array = np.asarray(self.f(self.xdata, *params), float).ravel() - self.y
        if not math.isfinite(residuals @ residuals) and not np.isfinite(residuals).all():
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
        residuals, sigma = self._own_residuals(popt), self.sigma
        weighted = residuals if sigma is None or sigma.ndim == 2 else residuals / sigma
        if abs(weighted @ weighted - fit.ssr) <= 1e-9 * fit.ssr:
            return residuals
        error, size = np.abs(residuals + fit.residuals).max(), np.abs(self.y).max()
        if error > 1e-6 * size:  # the model's terms may be larger than their sum
            size += np.abs(fit.values) @ np.abs(self.solver.q_jacobian(self.x, fit.values)).max(axis=0)
        if error > 1e-6 * size:
            raise FormulaError(
                "the function and its trace disagree at the fitted parameters, so it depends on something "
                "that tracing cannot see, such as its own state, a type check or an array changed in place. "
                "Write it as a pure function, or use scipy.optimize.curve_fit for it."
            )
        return residuals

    def information(self, fit: Fit, residuals: Array, with_factors: bool) -> dict[str, Any]:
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
