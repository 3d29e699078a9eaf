"""A fit, with what needs more than the runtime: derived quantities and pictures."""

from __future__ import annotations

import math
import os
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError
from .formula.given import formula_over
from .formula.tree import Formula
from .runtime.results import fit as runtime
from .runtime.results.report import printable
from .runtime.results.solution import Solution
from .runtime.spec import Array
from .runtime.status import CONFOUNDED, NO_EFFECT, ON_BOUND


class Estimate(NamedTuple):
    """A quantity that is derived from the fitted parameters.

    Attributes:
        value: Its value.
        stderr: Its standard error, or NaN if the data do not determine it.
    """

    value: float
    stderr: float


class Peak(NamedTuple):
    """The size of a ready-made peak.

    Attributes:
        area: The area under it.
        fwhm: Its full width at half maximum.
    """

    area: Estimate
    fwhm: Estimate


def derived_formula(formula: Any, params: list[str]) -> Formula:
    """Parsed, if it is one real function of these parameters."""
    parsed = formula_over(formula, params)
    if len(parsed.outputs) != 1 or parsed.is_complex():
        raise InputError("a derived quantity is one real formula")
    return parsed


def value_and_gradient(formula: Any, params: dict[str, float]) -> tuple[float, list[float]]:
    """Of a function of the parameters."""
    from .formula.evaluation import INFINITESIMAL, Evaluator, mp

    parsed = derived_formula(formula, list(params))
    evaluate, (output,) = Evaluator(parsed, precise=True), parsed.outputs
    value, gradient = evaluate(params)[output], []
    if not mp.isfinite(value):
        raise InputError(f"{formula} is not a finite real number at the fitted parameters")
    for name, at in params.items():
        shift = INFINITESIMAL * (abs(at) or 1)
        gradient.append(float((evaluate(params | {name: at + shift})[output] - value) / shift))
    return float(value), gradient


class Fit(runtime.Fit):
    """The result of `fit` or `solve`. Print it for a report."""

    def derived(self, formula: Any) -> Estimate:
        """The value and standard error of a function of the parameters.

        The error is propagated to first order. It is NaN if the data do not determine the quantity.

        Args:
            formula: Text or a SymPy expression, in the parameters' names.

        Example:
            >>> half_life, error = fit.derived("log(2)/k")
        """
        return self._estimate(*value_and_gradient(formula, self.params))

    @property
    def peaks(self) -> dict[str, Peak]:
        """The area and the full width at half maximum of each ready-made peak, with their standard errors.

        A peak's key is its prefix without a last underscore, or else its function's name, as in
        `fit.peaks["gaussian"].area.stderr`. An area that is not finite is NaN.
        """
        model = getattr(runtime.solution_of(self).solver, "model", None)
        if model is None or not model.tree.peaks:
            return {}
        from .peaks import measured

        return {
            label: Peak(self._estimate(*area), self._estimate(*fwhm))
            for label, area, fwhm in measured(model.tree, self.params)
        }

    def _estimate(self, value: float, gradient: list[float]) -> Estimate:
        slope, solution = np.array(gradient), runtime.solution_of(self)
        is_determined = np.isfinite(slope).all() and _determines(solution, slope)
        return Estimate(value, float(solution.error_of(slope)) if is_determined else math.nan)

    def __str__(self) -> str:
        lines = [
            f"peak {printable(label)}: "
            + ", ".join(f"{name} {q.value:.6g} +/- {q.stderr:.2g}" for name, q in peak._asdict().items())
            for label, peak in self.peaks.items()
        ]
        return "\n".join([super().__str__(), *[""] * bool(lines), *lines])

    def plot(
        self, path: str | os.PathLike[str] | None = None, level: float = 0.95, *, log_y: bool | None = None
    ) -> Any:
        """Draws the data, the curve, its confidence band, each peak of a sum, the residuals and the fitted
        values. Returns the Matplotlib figure.

        Args:
            path: An image file to write. Without one, the figure belongs to pyplot, so `plt.show()` shows it.
            level: The probability of the confidence band.
            log_y: Whether the y axis is logarithmic. By default it is for weighted data that span more than
                three decades.

        Example:
            >>> figure = fit.plot("fit.png")
        """
        from .plots import plot_fit

        return plot_fit(self, path, level, log_y=log_y)

    def plot_trace(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draws the sum of squares, λ and q by iteration, for a fit with `trace=True`.

        Args:
            path: An image file to write. Without one, the figure belongs to pyplot.

        Example:
            >>> figure = solver.fit(t, y, [50, 3, 0], trace=True).plot_trace("trace.png")
        """
        from .plots import plot_traces

        return plot_traces([self], path)


def _determines(fit: Solution, gradient: Array) -> bool:
    """Whether a quantity is level along every direction in which the model is."""
    states, norms = np.array(fit.numbers["states"]), fit.numbers["norms"]
    if np.any(gradient[np.isin(states, (ON_BOUND, NO_EFFECT))]):
        return False
    tied = states == CONFOUNDED
    if not np.any(gradient[tied]):
        return True
    fit = fit.objective
    jacobian = fit.linearised(fit.data.x)[1][..., tied]
    rows = jacobian.reshape(-1, int(tied.sum())) / norms[tied]
    rows = np.concatenate([rows.real, rows.imag])
    rank = int(np.count_nonzero(np.diag(fit.numbers["root"])[tied]))
    seen = np.linalg.svd(rows[np.isfinite(rows).all(axis=1)], full_matrices=False)[2][:rank]
    scaled = gradient[tied] / norms[tied]
    return bool(np.linalg.norm(scaled - scaled @ seen.T @ seen) <= 1e-4 * np.linalg.norm(scaled))
