"""The fitted solution of differential equations as a curve in time, with its standard error."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np

from ..errors import FitWarning
from ..spec import Array, Spec

# A step in the parameters, for a difference quotient, is at most these shares of them and of their errors.
_RELATIVE_STEP = {"float64": 1e-4, "float32": 1e-2}
_STEP_IN_ERRORS = 0.1


def course_with_errors(
    spec: Spec, outputs: Callable[[Array, Array], Array], times: Array, values: Array, root: Array
) -> tuple[Array, Array]:
    """Both are NaN before t0, and from where the integration fails.

    `outputs(values, times)` follows one experiment, and `root` is a square root of the covariance. A
    trajectory has no Jacobian, so its slopes along the columns of `root` are central differences.
    """
    assert spec.system is not None
    is_known = times >= spec.system.t0

    def at(values: Array) -> Array:
        found = np.full((len(times), *spec.output_shape), np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            if is_known.any():
                found[is_known] = outputs(values, times[is_known])
        return found

    curve = at(values)
    if np.isnan(root).any():
        return curve, np.nan * curve
    scales, variance = np.maximum(np.abs(values), np.linalg.norm(root, axis=1)), 0 * curve
    for axis in (axis for axis in root.T if axis.any()):
        reach = np.max(np.abs(axis[axis != 0]) / scales[axis != 0])
        step = min(_STEP_IN_ERRORS, _RELATIVE_STEP[spec.dtype] / reach)
        variance += ((at(values + step * axis) - at(values - step * axis)) / (2 * step)) ** 2
    return curve, np.sqrt(variance)
