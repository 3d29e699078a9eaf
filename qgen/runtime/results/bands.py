"""A fitted curve at new inputs: its values, its bands, and the input at which it gives a response."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import arrays
from ..arguments.columns import read_inputs
from ..arguments.inputs import Inputs
from ..arguments.units import in_unit
from ..drivers.evaluation import evaluate
from ..drivers.trajectory import Trajectory, trajectory
from ..errors import InputError
from ..spec import Array
from . import inverse
from .course import course_with_errors
from .distributions import two_sided
from .solution import Solution

# A curve along one input, with its standard error; and the fitted range of that input.
_Section = tuple[Callable[[Array], tuple[Array, Array]], tuple[float, float]]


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
    if any(np.ndim(value) for value in given.values()):
        raise InputError("given takes one number for each other input")
    if solution.spec.convolutions:
        raise InputError(
            "a convolution has values only at whole curves of channels, so it cannot be inverted"
        )
    along, span = (_along_time if solution.spec.system else _along_input)(solution, given)
    if not (isinstance(replicates, int | float | np.number) and replicates >= 1):
        raise InputError(f"replicates must be a number, 1 or more, not {replicates!r}")
    responses = _unmasked(arrays.numeric(in_unit(y, solution.units.y, "y"), "y"))
    noise = _unmasked(_noise(solution, sigma, "inverting it").real)
    if np.any(noise < 0) or not arrays.can_stretch(noise.shape, responses.shape):
        raise InputError("sigma must be 0 or more: one number, or one for each y")
    is_count = solution.options.loss == "poisson"
    curve = inverse.StandardCurve(along, span, quantile(solution, level), solution.spec.dtype)
    return inverse.invert(curve, responses, noise / math.sqrt(replicates), is_count, within)


def _along_input(solution: Solution, given: dict[str, Any]) -> _Section:
    name, data = inverse.unknown_input(solution.spec, given), solution.data

    def along(x: Array) -> tuple[Array, Array]:
        curve, jacobian = solution.linearised(_inputs(solution, given | {name: x}))
        return curve, solution.error_of(jacobian)

    column = data.x[solution.spec.inputs.index(name)].ravel()
    used = ~np.isnan(solution.residuals().reshape(data.points, -1)).all(axis=1)
    column = column[used] if used.any() else column
    return along, (float(column.min()), float(column.max()))


def _along_time(solution: Solution, given: dict[str, Any]) -> _Section:
    """One experiment, under the doses and inputs of its own rows."""
    spec, data, system = solution.spec, solution.data, solution.spec.system
    assert system is not None
    inverse.check_is_curve(spec)
    label = None if system.experiment is None else spec.inputs[system.experiment]
    if others := [name for name in given if name != label]:
        raise InputError(
            f"given cannot set {others[0]!r}: differential equations are inverted along the time, under the "
            "doses and inputs of the fitted rows"
        )
    if label is not None and not given:
        codes = data.x[spec.inputs.index(label)]
        if np.nanmin(codes) < np.nanmax(codes):
            raise InputError(
                f"the rows are of several experiments; say which, as in given={{{label!r}: ...}}"
            )
    experiment = next(iter(given.values()), None)
    root = math.sqrt(solution.numbers["variance"]) * solution.unscaled_root().astype(float)

    def follow(values: Array, times: Array | None) -> Trajectory:
        return trajectory(solution.library, spec, data.x, data.experiments, values, times, experiment)

    def along(times: Array) -> tuple[Array, Array]:
        return course_with_errors(spec, lambda *at: follow(*at).outputs, times, solution.values, root)

    return along, (system.t0, float(follow(solution.values, None).time[-1]))


def _unmasked(values: Array) -> Array:
    return np.asarray(np.ma.filled(np.ma.asarray(values, float), np.nan))
