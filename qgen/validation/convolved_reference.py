"""Reference values for a model with convolutions: the defining sums over whole curves, to 120 digits."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import ValidationError
from ..formula.convolution import convolutions, convolved_inputs, rewritten
from ..formula.evaluation import INFINITESIMAL, Evaluator, mp
from ..model import Model
from ..runtime.spec import Array
from .convolved_sums import Rows, Sums, parts_of
from .points import UNDEFINED, Point
from .reference import CURVE_POINTS, Curve, Expected, Reference

_LONG_CURVES = (67, 5)  # more channels than the C sums at once, and then a second curve
_DELAYS = (2.3, -1.6)  # in channels, for the first case and the second
_SHIFT_QS = (2.0, 0.5)  # which take those past two kinks, and past one
_SPANS = (
    2.0,
    1.0,
    8.0,
    1 / 4,
    1 / 32,
    1 / 1024,
)  # of time, as multiples of a time at which the model is defined
_QS = (0.5, 1.25, 0.875, 2.0)
_ALLOWED = {"float64": 1e-11, "float32": 1e-4}  # of a column's largest entry


class CurveCase(NamedTuple):
    """The Jacobians are (rows, outputs, params)."""

    curve: Curve
    q: list[float]
    values: Expected
    classical: Expected
    quotients: Expected


class ConvolvedReference:
    """`pointwise` is the reference of the formula with each decay in place of its convolution. It finds
    parameters and inputs at which the model is defined."""

    def __init__(self, model: Model, dtype: str) -> None:
        self.model, self.dtype, tree = model, dtype, model.tree
        self._time, *self._responses = convolved_inputs(tree)
        self._parts = parts_of(tree)
        closed, moved = copy.copy(model), dict[int, int]()
        closed.tree = rewritten(tree, lambda _, __, args: args[0], moved)
        closed.tree.outputs += [moved[shift] for *_, shift in convolutions(tree)]
        self.pointwise = Reference(closed, dtype)

    def prepare(self, parts: Collection[str]) -> None:
        """Does now what the checks of these parts will need."""
        _ = self.solution, self.cases if "core" in parts else None

    @property
    def curve(self) -> Curve:
        return self.solution.curve

    @cached_property
    def solution(self) -> CurveCase:
        """One curve, which the lanes can take."""
        return self._case(0, [max(CURVE_POINTS, len(self.model.params) + 4)])

    @cached_property
    def cases(self) -> list[CurveCase]:
        return [self.solution, self._case(1, _LONG_CURVES)]

    def _case(self, number: int, lengths: Sequence[int]) -> CurveCase:
        start, params, curves = self._layout(number, lengths)
        names, q = self.model.params, [_QS[(number + j) % len(_QS)] for j in range(len(params))]
        q = [
            _SHIFT_QS[number] if name in self._parts.shifts.names else each
            for name, each in zip(names, q, strict=True)
        ]
        sums = [Sums(self._parts, params, rows) for rows in curves]
        base = [value for each in sums for value in each.outputs()]

        def jacobian(qs: Sequence[float]) -> Array:
            columns = []
            for name, factor in zip(names, qs, strict=True):
                step = (mp.mpf(factor) - 1 or INFINITESIMAL) * params[name]
                moved = [value for each in sums for value in each.outputs(name, params[name] + step)]
                columns.append(self._numbers([(a - b) / step for a, b in zip(moved, base, strict=True)]))
            return np.stack(columns, axis=-1)

        p, values = np.array([params[name] for name in names]), self._numbers(base)
        classical, quotients = jacobian([1.0] * len(q)), jacobian(q)
        is_within = np.abs(quotients) < math.sqrt(np.finfo(self.dtype).max)
        quotients[..., ~is_within.all(axis=(0, 1))] = np.nan  # the C gives up such a column in every row
        share, size = self._share(start), np.abs(values).max(axis=0)
        xs = [np.array([row[name] for rows in curves for row in rows]) for name in self.model.inputs]
        of_columns = (
            Expected(each, share * (np.abs(each).max(axis=0) + size[:, None] / np.abs(p)) + 0 * each)
            for each in (classical, quotients)
        )
        return CurveCase(
            Curve(p, xs, len(xs[0])), q, Expected(values, share * size + 0 * values), *of_columns
        )

    def _numbers(self, outputs: Sequence[Any]) -> Array:
        """As (rows, real outputs)."""
        parts = 2 if self.model.tree.is_complex() else 1
        numbers = [part for z in map(complex, outputs) for part in (z.real, z.imag)[:parts]]
        return np.reshape(numbers, (-1, parts * len(self._parts.outer.outputs)))

    def _share(self, point: Point) -> float:
        """The relative error that correct code may have. It is more where the formula itself cancels."""
        reference = self.pointwise
        size = np.abs(reference.outputs(reference.evaluate(point))).max()
        rounding = reference.rounding(point, [1.0] * len(self.model.params))[0].max()
        return _ALLOWED[self.dtype] + float(rounding / size if size else 0.0)

    def _layout(self, number: int, lengths: Sequence[int]) -> tuple[Point, Point, list[Rows]]:
        """A sampled point, and parameters and curves near it at which the model is defined throughout."""
        points = self.pointwise.points
        for point in points[number:] + points[:number]:
            for span in _SPANS:
                spacing = 2.0 ** round(math.log2(span * abs(point[self._time]) / lengths[0]))
                curves = [self._rows(point, spacing * (1 + k), count) for k, count in enumerate(lengths)]
                for delay in (_DELAYS[number], _DELAYS[0], None):
                    params = self._with_shift(point, delay and delay * spacing)
                    if self._suits(params, curves):
                        return point, params, curves
        raise ValidationError(
            "the solver cannot be validated: no curve was found on which the model is real and within "
            f"the range of {self.dtype}. A decay inside convolve must be finite at every time from 0 on."
        )

    def _rows(self, point: Point, spacing: float, count: int) -> Rows:
        """Times that do not begin at 0, rough pulses with a pedestal, and other inputs that vary a little."""
        rounded, rows = self.pointwise.sampler.rounded, []
        for i in range(count):
            row = {name: rounded(point[name] * (1 + i % 3 / 64)) for name in self.model.inputs}
            row |= {
                name: 400.0 // (1 + (i - 3 - r) ** 2) + 1 + i * i % 5
                for r, name in enumerate(self._responses)
            }
            rows.append(row | {self._time: spacing * (i + 1)})
        return rows

    def _with_shift(self, point: Point, wanted: float | None) -> Point:
        """The parameters. Those that only the shifts have are scaled, to bring the largest near `wanted`."""
        largest = max(self._shift_values(point), key=abs)
        factor = wanted / largest if wanted and largest else 1.0
        own = (
            self._parts.shifts.names.keys() - self._parts.decays.names.keys() - self._parts.outer.names.keys()
        )
        rounded = self.pointwise.sampler.rounded
        return {
            name: rounded(point[name] * factor) if name in own else point[name] for name in self.model.params
        }

    def _shift_values(self, point: Point) -> list[float]:
        values = Evaluator(self._parts.shifts, precise=False)(point)
        return [values[node] for node in self._parts.shifts.outputs]

    def _suits(self, params: Point, curves: list[Rows]) -> bool:
        """Whether every output is of a moderate size, and no shift that moves is so near a kink that it
        may round to either side."""
        for rows in curves:
            delays = [shift / rows[0][self._time] for shift in self._shift_values(params)]
            if not all(math.isfinite(d) and not 0 < abs(d - round(d)) < 1e-2 for d in delays):
                return False
            outputs = np.abs(self._numbers(Sums(self._parts, params, rows, precise=False).outputs()))
            if not outputs.max() < np.finfo(self.dtype).max ** 0.4:
                return False
        return self.pointwise.sampler.assess(curves[0][len(curves[0]) // 2] | params)[0] < UNDEFINED
