"""The fitted solution of differential equations, followed in time under the fit's own doses and inputs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..runtime.results.course import course_with_errors
from ..runtime.spec import Array
from ..solver import Solver
from .curve import Curve, Values
from .history import history_of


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

    def _outputs(self, values: Array, times: Array) -> Array:
        return self.solver.trajectory(dict(self.rows), values, times).outputs

    def linearised(self, x: Values) -> tuple[Array, Array]:
        return course_with_errors(self.spec, self._outputs, x[self.time], self.values, self.root)
