"""The fitted solution of differential equations, followed in time under the fit's own doses and inputs."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..runtime.errors import FitWarning
from ..runtime.spec import Array
from ..solver import Solver
from .curve import Curve, Values
from .history import history_of

# A step in the parameters, for a difference quotient, is at most these shares of them and of their errors.
_RELATIVE_STEP = {"float64": 1e-4, "float32": 1e-2}
_STEP_IN_ERRORS = 0.1


def free_inputs(solver: Solver, option: str) -> tuple[str, ...]:
    """The inputs to which an option may give any values."""
    if (history := history_of(solver.model)) is None:
        return solver.model.inputs
    if history.is_convolution:
        raise InputError(
            f"a convolution has values only at whole curves of channels, so it takes no {option}. "
            "qgen fit --curve saves it, and qgen predict takes a file with the times and the response."
        )
    return (history.time,)


def courses(curve: Curve) -> dict[str, Curve]:
    """One for each experiment, by its label. A curve with no rates stands for itself, under ""."""
    if (system := curve.spec.system) is None:
        return {"": curve}
    inputs = curve.spec.inputs
    rows = {name: np.array(curve.facts.get("rows", {}).get(name, [system.t0]), float) for name in inputs}
    if system.experiment is None or "rows" not in curve.facts:
        return {"": Course(curve, rows)}
    codes, labels = rows[inputs[system.experiment]], curve.facts["experiments"]
    return {
        f"{code:.15g}" if labels is None else labels[int(code)]: Course(
            curve, {name: column[codes == code] for name, column in rows.items()}
        )
        for code in dict.fromkeys(codes[~np.isnan(codes)].tolist())
    }


class Course(Curve):
    """One experiment, as a curve whose only input is the time."""

    def __init__(self, curve: Curve, rows: Values) -> None:
        vars(self).update(vars(curve))
        assert curve.spec.system is not None
        self.rows, self.t0, self.time = rows, curve.spec.system.t0, curve.spec.inputs[curve.spec.system.time]
        self.spec = replace(curve.spec, inputs=(self.time,))
        self.spans = {self.time: (self.t0, float(np.nanmax(rows[self.time])))}

    def constants(self) -> dict[str, float]:
        return {}

    def _outputs(self, times: Array, values: Array) -> Array:
        found, is_known = np.full((len(times), *self.spec.output_shape), np.nan), times >= self.t0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # where the integration fails, the status says so
            if is_known.any():
                found[is_known] = self.solver.trajectory(dict(self.rows), values, times[is_known]).outputs
        return found

    def linearised(self, x: Values) -> tuple[Array, Array]:
        """A trajectory has no Jacobian, so its slopes along the covariance's axes are central differences."""
        times = x[self.time]
        curve = self._outputs(times, self.values)
        if np.isnan(self.root).any():
            return curve, np.nan * curve
        scales, variance = np.maximum(np.abs(self.values), np.linalg.norm(self.root, axis=1)), 0 * curve
        for axis in (axis for axis in self.root.T if axis.any()):
            reach = np.max(np.abs(axis[axis != 0]) / scales[axis != 0])
            step = min(_STEP_IN_ERRORS, _RELATIVE_STEP[self.spec.dtype] / reach)
            ahead, behind = (self._outputs(times, self.values + way * step * axis) for way in (1, -1))
            variance += ((ahead - behind) / (2 * step)) ** 2
        return curve, np.sqrt(variance)
