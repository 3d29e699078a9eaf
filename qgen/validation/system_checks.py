"""The comparisons that a solver of differential equations must pass."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..formula.evaluation import mp
from ..runtime.arguments.observations import Data
from ..runtime.arguments.options import Options
from ..runtime.drivers.trajectory import integrate
from ..runtime.library import Library
from ..runtime.spec import Array, Spec
from .checks import TOLERANCE, Checker
from .reference import Case, Curve, Expected
from .system_reference import SystemReference

_STEP_TOLERANCE = {"float64": 1e-4, "float32": 3e-2}  # a fit integrates less tightly than an evaluation
_FIT_ERROR = {"float64": 100.0, "float32": 1.0}  # and errs by this many times what an evaluation may


class SystemChecker(Checker):
    """The equations are checked term by term at single points, and the integration along one solution."""

    nan_policy = "omit"

    def __init__(self, reference: SystemReference, spec: Spec) -> None:
        super().__init__(reference.equations, spec)
        self.whole, self.step_tolerance = reference, _STEP_TOLERANCE[spec.dtype]

    @property
    def curve(self) -> Curve:
        return self.whole.curve

    def core(self, library: Library) -> None:
        for case in self.reference.cases:
            self._equations(library, case, None)
            if library.has("q_jacobian"):
                self._equations(library, case, case.q[: len(self.spec.params)])
        for point, expected in self.reference.table_values:
            case = self.reference.cases[0]._replace(point=point)
            found = self._applied(library, case, None)[0][:, 0]
            if not np.allclose(found, expected, TOLERANCE[self.spec.dtype], 0) and not self.report.failures:
                self._equations(library, self.reference.case(point), None)
        if not self.report.failures:
            self._solution(library)
        self.single_step(library)

    def _applied(self, library: Library, case: Case, q: list[float] | None) -> tuple[Array, Array]:
        """What the C makes of the case's states with some sensitivities, and those sensitivities."""
        spec, point, states = self.spec, case.point, self.whole.system.states
        p, y = (np.array([point[name] for name in names]) for names in (spec.params, states))
        pattern = 0.25 * np.cos(np.arange(len(y) * len(p))).reshape(len(y), len(p))
        arguments = np.column_stack([y, pattern * np.outer(y, 1 / p)]).astype(spec.dtype)
        results = np.full((len(case.values), 1 + len(p)), np.nan, spec.dtype)
        data, c = (
            Data([np.array([point[x]], spec.dtype) for x in spec.inputs], results, 1),
            library.new("data"),
        )
        data.fill(c, library, spec)
        library.equations(c, list(p), q or library.null, library.reals(arguments), library.reals(results))
        return results.astype(float), arguments[:, 1:].astype(float)

    def _equations(self, library: Library, case: Case, q: list[float] | None) -> None:
        spec, reference, count = self.spec, self.reference, len(self.spec.params)
        got, sensitivities = self._applied(library, case, q)
        directions = np.vstack([np.eye(count), sensitivities])
        columns = case.classical @ directions if q is None else self._quotients(case, q, directions)
        expected = np.column_stack([case.values, columns])
        terms = np.column_stack([case.values, np.abs(case.classical) @ np.abs(directions)])
        allowed = TOLERANCE[spec.dtype] * (np.abs(terms) + np.abs(expected))
        allowed += np.finfo(spec.dtype).tiny / np.finfo(spec.dtype).eps
        if np.any(~(np.abs(got - expected) <= allowed) & np.isfinite(expected)):
            of_values, of_derivatives = reference.rounding(case.point, [1.0] * len(directions))
            allowed += np.column_stack([of_values, of_derivatives @ np.abs(directions)])
            for j, (name, factor) in enumerate(zip(spec.params, q or (), strict=False)):
                if abs(factor - 1) > 1e-3:  # q p may lie where the formula loses more digits
                    allowed[:, 1 + j] += 10 * of_values / abs((factor - 1) * case.point[name])
        system, at = (
            self.whole.system,
            ", ".join(f"{name} = {value:.9g}" for name, value in case.point.items()),
        )
        rows = [f"the {what} of {state!r}" for what in ("rate", "initial value") for state in system.states]
        rows += [f"output {k}" for k in range(spec.rows)] + [
            f"the dose of {state!r}" for state in system.doses
        ]
        names = ["the value", *(f"column {name!r}" for name in spec.params)]
        title = "equations" if q is None else "equations with q"
        self.judge(
            title, got, Expected(expected, allowed), lambda i: f"at {at}, {names[i[1]]} of {rows[i[0]]}"
        )

    def _quotients(self, case: Case, q: Sequence[float], directions: Array) -> Array:
        """(F(v + s d) - F(v)) / s for each column d of the directions, with s = (q - 1) p."""
        reference, names = self.reference, self.reference.model.params
        base, columns = reference.evaluate(case.point), []
        for name, factor, direction in zip(names, q, directions.T, strict=False):
            shift = (mp.mpf(factor) - 1) * case.point[name]
            point = {each: case.point[each] + shift * d for each, d in zip(names, direction, strict=True)}
            moved = reference.evaluate(case.point | point)
            columns.append(
                reference.outputs({i: (moved[i] - base[i]) / shift for i in reference.formula.outputs})
            )
        return np.transpose(columns)

    def _solution(self, library: Library) -> None:
        spec, (p, xs, points), case = self.spec, self.curve, self.whole.solution
        assert spec.system is not None
        times, states = xs[spec.system.time], self.whole.system.states

        def entry(index: tuple[int, ...]) -> str:
            column = f"column {spec.params[index[2]]!r} of " if index[2:] else ""
            return f"at the time {times[index[0]]:.9g}, {column}output {index[1]}"

        found = integrate(library, spec, spec.system, [x.astype(spec.dtype) for x in xs], p)[0]
        self.judge(
            "integration", found, case.states, lambda i: f"at the time {times[i[0]]:.9g}, {states[i[1]]!r}"
        )
        self.judge("integration", self.call(library, "evaluate", xs, points, list(p))[0], case.values, entry)
        for title, function, expected, *q in (
            ("sensitivities", "jacobian", case.classical),
            ("sensitivities at q = 1", "q_jacobian", case.classical, [1.0] * len(p)),
            ("q-sensitivities", "q_jacobian", case.quotients, case.q),
        ):
            if not library.has(function):
                continue
            f, jacobian = self.call(library, function, xs, points, list(p), *q)
            self.judge(title, f, case.values, entry)
            self.judge(title, jacobian, expected, entry)

    def value_noise(self, y: Array) -> float:
        return _FIT_ERROR[self.spec.dtype] * float(np.linalg.norm(self.whole.solution.values.allowed))

    def _can_fit(self, library: Library) -> bool:
        """Whether the curve has enough finite outputs. If not, only the equations can be checked."""
        return int(np.isfinite(self.linearised(library)[0]).sum()) >= len(self.spec.params)

    def check_step(
        self, library: Library, title: str, run: Callable[[Data, list[float], Options], Array]
    ) -> None:
        if self._can_fit(library):
            super().check_step(library, title, run)
        else:
            self._equations(library, self.reference.cases[0], None)

    def batch(self, library: Library) -> None:
        if self._can_fit(library):
            super().batch(library)
        else:
            self._equations(library, self.reference.cases[0], None)
