"""The comparisons that a solver must pass before anyone uses it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..runtime.arguments.groups import families, group_starts
from ..runtime.arguments.observations import Data
from ..runtime.arguments.options import Options
from ..runtime.drivers import grouped, single
from ..runtime.library import Library
from ..runtime.spec import Array
from .comparing import VECTOR_POINTS, Comparer
from .lanes import check_lanes
from .reference import Case
from .report import Validation  # noqa: F401 (earlier pickles look for it here)

TOLERANCE = {"float64": 1e-11, "float32": 1e-4}  # relative, unless the formula itself loses more to rounding
_MOST_DOUBTFUL_PIECES = 30  # the worst are judged; in float32 all pieces of a rough table can be doubtful


def _independent(jacobian: Array, norms: Array, least_norm: float) -> Array:
    """Marks columns of moderate size that are far from dependent, so that no rule of rank bears on a step."""
    chosen = np.zeros(len(norms), bool)
    for j in np.flatnonzero((norms > least_norm) & (norms < 1 / least_norm)):
        chosen[j] = True
        chosen[j] = (
            chosen.sum() <= len(jacobian) and np.linalg.cond(jacobian[:, chosen] / norms[chosen]) < 1e3
        )
    return chosen


class Checker(Comparer):
    """It has a method for each part of a solver: `core`, `batch` and `grouped`."""

    def core(self, library: Library) -> None:
        ones = [1.0] * len(self.spec.params)
        for case in self.reference.cases:
            self._kernel(library, "evaluate", "value kernel", case, 1, ones)
            self._kernel(library, "jacobian", "scalar gradient kernel", case, 1, ones)
            self._kernel(library, "jacobian", "vector gradient kernel", case, VECTOR_POINTS, ones)
            if library.has("q_jacobian"):
                self._kernel(library, "q_jacobian", "q-Jacobian kernel", case, 1, ones)
                self._kernel(library, "q_jacobian", "q-Jacobian kernel", case, 1, case.q)
        self._tables(library)
        self.single_step(library)

    def single_step(self, library: Library) -> None:
        if not self.report.failures:  # the step is built on the kernels
            self.check_step(
                library, "damped step", lambda *given: single.run(library, self.spec, *given)["values"]
            )

    def _tables(self, library: Library) -> None:
        """The value in each piece of a table. Floats screen them, and the reference judges the doubtful."""
        reference, spec, doubtful = self.reference, self.spec, []
        for point, expected in reference.table_values:
            xs, p = [np.array([point[name]]) for name in spec.inputs], [point[name] for name in spec.params]
            error = np.abs(self.call(library, "evaluate", xs, 1, p)[0] - expected)
            if np.all(error <= TOLERANCE[spec.dtype] * np.abs(expected)):
                self.report.checks += error.size
            elif np.isfinite(expected).all():
                doubtful.append((np.nan_to_num(error, nan=np.inf).max(), point))
        for _, point in sorted(doubtful, key=lambda pair: -pair[0])[:_MOST_DOUBTFUL_PIECES]:
            self._kernel(library, "evaluate", "table", reference.case(point), 1, [1.0] * len(spec.params))

    def _kernel(
        self, library: Library, function: str, title: str, case: Case, points: int, q: list[float]
    ) -> None:
        spec = self.spec
        xs, p = (
            [np.full(points, case.point[name]) for name in spec.inputs],
            [case.point[name] for name in spec.params],
        )
        found = self.call(library, function, xs, points, *([p, q] if function == "q_jacobian" else [p]))
        wanted = (case.values, case.quotients if q is case.q else case.classical)
        for kind, (got, expected) in enumerate(zip(found, wanted, strict=False)):
            defined = np.abs(expected) < np.finfo(spec.dtype).max
            allowed = (
                TOLERANCE[spec.dtype] * np.abs(expected)
                + np.finfo(spec.dtype).tiny / np.finfo(spec.dtype).eps
            )
            wrong = ~(np.abs(got - expected) <= allowed) & defined
            if wrong.any():
                wrong &= ~(np.abs(got - expected) <= allowed + self.reference.rounding(case.point, q)[kind])
            self.report.checks += int(defined.sum())
            if wrong.any():
                index = tuple(np.argwhere(wrong)[0])
                entry = f"column {spec.params[index[2]]!r} (q = {q[index[2]]!r})" if kind else "the value"
                at = ", ".join(f"{name} = {value:.9g}" for name, value in case.point.items())
                self.report.failures.append(
                    f"{title}: {entry} of output {index[1]} is {float(got[index])!r}, "
                    f"but should be {float(expected[index[1:]])!r}, at {at}"
                )

    def check_step(
        self, library: Library, title: str, run: Callable[[Data, list[float], Options], Array]
    ) -> None:
        """One step of Levenberg-Marquardt, damped until NumPy finds that it must be accepted.

        It is the published one where the solver has that. Else the damping is relative to each column's norm.
        """
        spec, (p, xs, _) = self.spec, self.curve
        y, r, jacobian = self.linearised(library)
        info = np.finfo(spec.dtype)
        damping = float(
            np.clip(
                np.sum(jacobian**2), np.sqrt(info.tiny), info.max * 1e-20 ** (spec.dtype == "float64") / 1e8
            )
        )
        options, scales, is_free = Options(schedule="fixed"), np.ones(len(p)), np.ones(len(p), bool)
        if "methods" in library.missing_parts:
            norms = np.linalg.norm(jacobian, axis=0)
            is_free = _independent(jacobian, norms, float(info.tiny) ** 0.25)
            bounds = tuple((-np.inf, np.inf) if free else (v, v) for v, free in zip(p, is_free, strict=True))
            options, damping = Options(bounds=bounds, eliminate=False, rescue=False), float(len(p))
            scales = np.where(is_free, norms, 1.0)
        scaled = jacobian / scales * is_free
        for _ in range(8):
            h = np.linalg.solve(scaled.T @ scaled + damping * np.eye(len(p)), -scaled.T @ r) / scales
            after = self.call(library, "evaluate", xs, len(y), list(p + h))[0].ravel() - y.ravel()
            after[np.isnan(y.ravel())] = 0
            if r @ r - after @ after > -0.5 * (r @ jacobian @ h):
                break
            damping *= 10
        data = Data([x.astype(spec.dtype) for x in xs], y, len(y), omit_nan=self.nan_policy == "omit")
        options = replace(options, damping=damping, max_iterations=1, tolerance=0.0)
        if y.size < len(p):  # the same points again, so that there are enough
            repeats = -(-len(p) // y.size)
            data = Data([np.tile(x, repeats) for x in data.x], np.tile(y, (repeats, 1)), repeats * len(y))
            options = replace(options, damping=damping * (repeats if options.schedule == "fixed" else 1))
        try:
            got = run(data, list(p), options)
        except InputError as error:
            self.report.failures.append(f"{title}: {error}")
            return
        allowed = self.step_tolerance * np.abs(h * scales).max() / scales + 2 * info.eps * np.abs(p)
        if np.any(np.abs(got - p - h) > allowed):
            noise = self.value_noise(y)
            hidden = r @ r - after @ after <= 2 * noise * np.linalg.norm(r)  # so the step may be refused
            allowed += noise / np.sqrt(damping) / scales + (np.abs(h) if hidden and np.all(got == p) else 0)
        self.compare(title, [repr(name) for name in spec.params], got, p + h, allowed)

    def grouped(self, library: Library) -> None:
        """The same step, by the Schur complement: every other parameter is in one group of all the rows."""
        if "groups" in library.missing_parts:
            return
        spec = self.spec

        def run(data: Data, start: list[float], options: Options) -> Array:
            grouping = families(spec, {spec.params[::2]: np.zeros(data.points, int)}, data)
            starts = group_starts(spec, start, grouping, options)
            return np.hstack(
                list(grouped.run(library, spec, data, grouping, starts, options).params.values())
            )

        self.check_step(library, "grouped step", run)

    def batch(self, library: Library) -> None:
        if "batch" not in library.missing_parts:
            check_lanes(self, library)
