"""The comparisons that a solver must pass before anyone uses it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..emit.closed_form import MOST_LANE_PARAMS
from ..errors import InputError
from ..runtime.arguments.batch import BatchData
from ..runtime.arguments.groups import families, group_starts
from ..runtime.arguments.observations import Data
from ..runtime.arguments.options import Options
from ..runtime.drivers import batch, grouped, single
from ..runtime.library import Library
from ..runtime.spec import Array, Spec
from ..runtime.status import Status
from .reference import Case, Curve, Expected, Reference

TOLERANCE = {"float64": 1e-11, "float32": 1e-4}  # relative, unless the formula itself loses more to rounding
_STEP_TOLERANCE = {"float64": 1e-7, "float32": 2e-2}
_LANES_Q = 0.96875  # near enough to 1 that q p is mostly in the domain, and exact in float32
_MOST_DOUBTFUL_PIECES = 30  # the worst are judged; in float32 all pieces of a rough table can be doubtful
_VECTOR_POINTS = 16  # the most lanes there can be


@dataclass
class Validation:
    """What was compared, and where the compiled code disagreed."""

    checks: int = 0
    failures: list[str] = field(default_factory=list)
    missing_parts: list[str] = field(default_factory=list)  # of a partial export

    @property
    def passed(self) -> bool:
        return self.checks > 0 and not self.failures

    def __str__(self) -> str:
        if self.passed:
            lacks = f" The export was made without: {', '.join(self.missing_parts)}."
            passed = f"Validation passed: {self.checks} numbers agree with the reference."
            return passed + lacks * bool(self.missing_parts)
        return "\n  ".join([f"Validation failed in {len(self.failures)} checks:", *self.failures[:8]])


def _independent(jacobian: Array, norms: Array, least_norm: float) -> Array:
    """Marks columns of moderate size that are far from dependent, so that no rule of rank bears on a step."""
    chosen = np.zeros(len(norms), bool)
    for j in np.flatnonzero((norms > least_norm) & (norms < 1 / least_norm)):
        chosen[j] = True
        chosen[j] = (
            chosen.sum() <= len(jacobian) and np.linalg.cond(jacobian[:, chosen] / norms[chosen]) < 1e3
        )
    return chosen


class Checker:
    nan_policy: Literal["raise", "omit"] = "raise"  # "omit" if the model may be infinite at rows of the curve

    def __init__(self, reference: Reference, spec: Spec) -> None:
        self.reference, self.spec, self.report = reference, spec, Validation()
        self.step_tolerance = _STEP_TOLERANCE[spec.dtype]

    @property
    def curve(self) -> Curve:
        return self.reference.curve

    def core(self, library: Library) -> None:
        ones = [1.0] * len(self.spec.params)
        for case in self.reference.cases:
            self._kernel(library, "evaluate", "value kernel", case, 1, ones)
            self._kernel(library, "jacobian", "scalar gradient kernel", case, 1, ones)
            self._kernel(library, "jacobian", "vector gradient kernel", case, _VECTOR_POINTS, ones)
            if library.has("q_jacobian"):
                self._kernel(library, "q_jacobian", "q-Jacobian kernel", case, 1, ones)
                self._kernel(library, "q_jacobian", "q-Jacobian kernel", case, 1, case.q)
        self._tables(library)
        if not self.report.failures:  # the step is built on them
            self.check_step(
                library,
                "damped step",
                lambda *arguments: single.run(library, self.spec, *arguments)["values"],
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

    def call(
        self, library: Library, function: str, xs: list[Array], points: int, *vectors: list[float]
    ) -> list[Array]:
        spec = self.spec
        f = np.full((points, spec.rows), np.nan, spec.dtype)
        results = [f] + [np.full((*f.shape, len(spec.params)), np.nan, spec.dtype)] * (function != "evaluate")
        data, c = Data([x.astype(spec.dtype) for x in xs], f, points), library.new("data")
        data.fill(c, library, spec)
        getattr(library, function)(c, *vectors, *map(library.reals, results))
        return [result.astype(float) for result in results]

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

    def linearised(self, library: Library) -> tuple[Array, Array, Array]:
        """Observations near the reference curve, with the residuals and the Jacobian for them."""
        p, xs, points = self.curve
        if library.has("q_jacobian"):
            f, jacobian = self.call(library, "q_jacobian", xs, points, list(p), [1.0] * len(p))
        else:
            f, jacobian = self.call(library, "jacobian", xs, points, list(p))
        jacobian = jacobian.reshape(-1, len(p))
        omitted = ~np.isfinite(f.ravel() + jacobian.sum(axis=1)) & (self.nan_policy == "omit")
        f.ravel()[omitted], jacobian[omitted] = 0, 0
        wobble = np.cos(np.arange(f.size))
        offset = jacobian @ (p * np.cos(np.arange(len(p)))) + wobble * np.abs(f).max()
        y = (f.ravel() + 1e-2 * offset).astype(self.spec.dtype)
        return np.where(omitted, np.nan, y).reshape(f.shape), np.where(omitted, 0, f.ravel() - y), jacobian

    def _compare(self, title: str, names: Sequence[str], got: Array, expected: Array, allowed: Array) -> None:
        self.report.checks += len(names)
        for name, a, b, most in zip(names, got, expected, allowed, strict=True):
            if not abs(a - b) <= most:
                self.report.failures.append(f"{title}: {name} is {float(a)!r}, but NumPy gives {float(b)!r}")

    def judge(
        self, title: str, got: Array, expected: Expected, entry: Callable[[tuple[int, ...]], str]
    ) -> None:
        defined = np.abs(expected.values) < np.finfo(self.spec.dtype).max
        self.report.checks += int(defined.sum())
        if (wrong := defined & ~(np.abs(got - expected.values) <= expected.allowed)).any():
            index = tuple(np.argwhere(wrong)[0])
            self.report.failures.append(
                f"{title}: {entry(index)} is {float(got[index])!r}, "
                f"but should be {float(expected.values[index])!r}"
            )

    def value_noise(self, y: Array) -> float:
        """The norm of the rounding error in the residuals of the curve."""
        case = self.reference.cases[0]
        worst = self.reference.rounding(case.point, [1.0] * len(case.q))[0].max()
        return float(np.sqrt(y.size) * (worst + 50 * np.finfo(self.spec.dtype).eps * np.abs(y).max()))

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
        self._compare(title, [repr(name) for name in spec.params], got, p + h, allowed)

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
        """The sums that the lanes form, read from fits of one or two parameters that stop at their start."""
        if "batch" in library.missing_parts:
            return
        spec, (p, xs, _) = self.spec, self.curve
        y, r, jacobian = self.linearised(library)
        shape = (_VECTOR_POINTS + 1, *y.shape[: bool(spec.inputs)], *spec.output_shape)
        many = np.broadcast_to(y.view(spec.response_dtype).reshape(shape[1:]), shape)
        tolerance = self.step_tolerance
        for j in range(len(p) if len(p) <= MOST_LANE_PARAMS else 1):  # a larger model has no lanes
            free = sorted({j, (j + 1) % len(p)})
            columns = jacobian[:, free]
            norms = np.linalg.norm(columns, axis=0)
            if y.size < 2 or not norms.all() or np.linalg.cond(columns / norms) > 10:
                free, columns, norms = [j], jacobian[:, [j]], np.linalg.norm(jacobian[:, [j]], axis=0)
            bounds = tuple((-np.inf, np.inf) if k in free else (p[k], p[k]) for k in range(len(p)))
            options = Options(
                bounds=bounds,
                tolerance=2.0,
                max_iterations=0,
                absolute_sigma=True,
                rescue=False,
                nan_policy=self.nan_policy,
            )
            data = BatchData(spec, dict(zip(spec.inputs, xs, strict=True)), many, p, None, options)
            fits = batch.run(library, spec, data, options, 1, False)
            ssr = np.full(len(many), r @ r)
            allowed = tolerance * ssr
            if not np.all(np.abs(fits["ssr"] - ssr) <= allowed):
                noise = self.value_noise(y)
                allowed += noise * (noise + 2 * np.sqrt(ssr))
            self._compare("lanes", ["the sum of squares"] * len(ssr), fits["ssr"], ssr, allowed)
            if norms.all() and not fits["states"][:, free].any():
                unit = columns / norms
                errors = np.tile(np.sqrt(np.diag(np.linalg.inv(unit.T @ unit))) / norms, len(many))
                names = [f"the standard error of {spec.params[k]!r}" for k in free] * len(many)
                self._compare("lanes", names, fits["errors"][:, free].ravel(), errors, tolerance * errors)
            if (
                norms.all()
                and not spec.system
                and library.has("evaluate_batch")
                and library.has("q_jacobian")
            ):
                self._lanes_q_step(library, data, bounds, y, r)

    def _lanes_q_step(self, library: Library, data: BatchData, bounds: Any, y: Array, r: Array) -> None:
        """One step of q-Gauss-Newton in the lanes, against NumPy's from the scalar q-Jacobian."""
        spec, (p, xs, _) = self.spec, self.curve
        q, free = [_LANES_Q] * len(p), [j for j, (low, high) in enumerate(bounds) if low < high]
        jacobian = self.call(library, "q_jacobian", xs, len(y), list(p), q)[1].reshape(-1, len(p))[:, free]
        norms = np.linalg.norm(jacobian, axis=0)
        if not (np.isfinite(norms).all() and norms.all()) or np.linalg.cond(jacobian / norms) > 10:
            return
        options = Options(
            method="gauss-newton", schedule="fixed", q=tuple(q), bounds=bounds, max_iterations=1
        )
        fits = batch.run(library, spec, data, options, 1, False)
        if np.all(fits["iterations"] == 1) and not np.any(fits["status"] == Status.NON_FINITE):
            step = np.linalg.lstsq(jacobian / norms, -r, rcond=None)[0] / norms
            got, expected = fits["values"][:, free], p[free] + step
            allowed = self.step_tolerance * np.linalg.norm(r) / norms
            allowed += 2 * np.finfo(spec.dtype).eps * np.abs(p[free])
            if np.any(np.abs(got - expected) > allowed):
                allowed += 10 * self.value_noise(y) / norms
            names = [f"{spec.params[j]!r} after a step with q" for j in free] * len(got)
            self._compare(
                "lanes", names, got.ravel(), np.tile(expected, len(got)), np.tile(allowed, len(got))
            )
