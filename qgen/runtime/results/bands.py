"""A fitted curve at new inputs: its values, its bands, and the input at which it gives a response."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import arrays
from ..arguments.columns import read_inputs
from ..arguments.inputs import Inputs
from ..arguments.units import in_unit
from ..drivers.evaluation import evaluate
from ..errors import InputError
from ..spec import Array
from . import inverse
from .distributions import two_sided
from .solution import Solution


def quantile(solution: Solution, level: float) -> float:
    """The multiple of a standard error that covers `level`: Student's, unless the noise is known."""
    is_known = solution.options.absolute_sigma or solution.options.loss == "poisson"
    return two_sided(level, math.inf if is_known else solution.dof)


def _inputs(solution: Solution, x: Inputs | None) -> list[Array]:
    return solution.data.x if x is None else read_inputs(solution.spec, x, solution.units)


def curve_at(solution: Solution, x: Inputs | None) -> Array:
    if x is None:
        return solution.curve(solution.values)
    return evaluate(solution.library, solution.spec, _inputs(solution, x), solution.values)[0]


def band(solution: Solution, x: Inputs | None, level: float, noise: Any = 0.0) -> tuple[Array, Array]:
    """The limits of the curve plus noise of that standard deviation."""
    curve, jacobian = solution.linearised(_inputs(solution, x))
    spread = np.hypot(solution.error_of(jacobian.real), np.real(noise))
    if solution.spec.is_complex:
        imaginary_noise = np.imag(noise) + np.isreal(noise) * np.real(noise)
        spread = spread + 1j * np.hypot(solution.error_of(jacobian.imag), imaginary_noise)
    reach = quantile(solution, level) * spread
    return curve - reach, curve + reach


def prediction_band(
    solution: Solution, x: Inputs | None, level: float, sigma: ArrayLike | None
) -> tuple[Array, Array]:
    if solution.options.loss == "poisson":
        return band(solution, x, level, np.sqrt(np.maximum(curve_at(solution, x), 0)))
    if sigma is None and x is None:
        sigma = solution.data.sigma
    return band(solution, x, level, _noise(solution, sigma, "a prediction band"))


def _noise(solution: Solution, sigma: ArrayLike | None, purpose: str) -> Any:
    """The standard deviation of new observations: their sigma, scaled as the fit's own was."""
    if sigma is None and solution.is_weighted:
        raise InputError(f"this fit is weighted, so {purpose} needs the sigma of the new points")
    given = 1.0 if sigma is None else in_unit(sigma, solution.units.y, "sigma", is_difference=True)
    return math.sqrt(solution.numbers["variance"]) * arrays.numeric(given, "sigma", True)


def inverted(
    solution: Solution,
    y: ArrayLike,
    level: float,
    sigma: ArrayLike | None,
    replicates: float,
    within: tuple[float | None, float | None] | None,
    given: dict[str, Any],
) -> inverse.Inverse:
    """The arguments are those of `Fit.invert`."""
    name, is_count = inverse.unknown_input(solution.spec, given), solution.options.loss == "poisson"
    if any(np.ndim(value) for value in given.values()):
        raise InputError("given takes one number for each other input")
    if not (isinstance(replicates, int | float | np.number) and replicates >= 1):
        raise InputError(f"replicates must be a number, 1 or more, not {replicates!r}")
    responses = _unmasked(arrays.numeric(in_unit(y, solution.units.y, "y"), "y"))
    noise = _unmasked(_noise(solution, sigma, "inverting it").real)
    if np.any(noise < 0) or not arrays.can_stretch(noise.shape, responses.shape):
        raise InputError("sigma must be 0 or more: one number, or one for each y")

    def along(x: Array) -> tuple[Array, Array]:
        curve, jacobian = solution.linearised(_inputs(solution, given | {name: x}))
        return curve, solution.error_of(jacobian)

    span = _fitted_spans(solution)[name]
    curve = inverse.StandardCurve(along, span, quantile(solution, level), solution.spec.dtype)
    return inverse.invert(curve, responses, noise / math.sqrt(replicates), is_count, within)


def _fitted_spans(solution: Solution) -> dict[str, tuple[float, float]]:
    """The least and the greatest value of each input, over the rows that were fitted."""
    data = solution.data
    used = ~np.isnan(solution.residuals().reshape(data.points, -1)).all(axis=1)
    columns = (x.ravel()[used] if used.any() else x for x in data.x)
    return {
        name: (float(x.min()), float(x.max())) for name, x in zip(solution.spec.inputs, columns, strict=True)
    }


def _unmasked(values: Array) -> Array:
    return np.asarray(np.ma.filled(np.ma.asarray(values, float), np.nan))
