"""High-precision values and Jackson quotients, at points that suit the model."""

from __future__ import annotations

import random
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..formula.evaluation import INFINITESIMAL, Evaluator, mp
from ..formula.functions import FUNCTIONS
from ..model import Model
from ..runtime.spec import Array
from .points import UNDEFINED, Point, Sampler
from .table_pieces import visits

CURVE_POINTS = 37  # two of the widest vectors, and a remainder
_NEARLY_ONE = {"float64": 1 - 1e-12, "float32": 1 - 2.0**-20}
_FAR_QS = (0.9, 0.1, 2.0, 0.5, 1.25)
_RESOLUTION = 1e-75  # of the reference's own quotients, as a share of the value
_MARGIN = 200  # over the largest error seen in a few trials of random rounding


class Case(NamedTuple):
    point: Point
    q: list[float]
    values: Array  # (outputs,)
    classical: Array  # (outputs, params)
    quotients: Array


class Curve(NamedTuple):
    p: Array
    x: list[Array]
    points: int


class Expected(NamedTuple):
    values: Array  # NaN where nothing is known
    allowed: Array


class Reference:
    def __init__(self, model: Model, dtype: str, like: Reference | None = None) -> None:
        """It takes the points of `like`, if that is given."""
        self.model, self.dtype, self.formula = model, dtype, model.tree
        self.sampler: Sampler = like.sampler if like else Sampler(model, dtype)
        self.evaluate = Evaluator(self.formula, precise=True)
        below = self.formula.names_below()
        self.moved_by = {name: [i for i, names in enumerate(below) if name in names] for name in model.params}
        self.parts = 2 if self.formula.is_complex() else 1
        self.points: list[Point] = like.points if like else self.sampler.cases()

    def prepare(self, parts: Collection[str]) -> None:
        """Does now what the checks of these parts will need."""
        _ = self.curve, (self.cases, self.table_values) if "core" in parts else None

    @cached_property
    def cases(self) -> list[Case]:
        return [self.case(point, number) for number, point in enumerate([self.points[0], *self.points])]

    def case(self, point: Point, number: int = 0) -> Case:
        base, q = self.evaluate(point), self._qs(point, number)
        jacobians = (self.jacobian(point, qs, base) for qs in ([1.0] * len(q), q))
        return Case(point, q, self.outputs(base), *jacobians)

    @cached_property
    def table_values(self) -> list[tuple[Point, Array]]:
        """In floats, at a point in each piece of each table."""
        points = visits(self.sampler, self.points[0])
        return [(point, self.outputs(self.sampler.evaluate(point))) for point in points]

    @cached_property
    def curve_points(self) -> list[Point]:
        return self.sampler.curve(self.points[0], CURVE_POINTS)

    @cached_property
    def curve(self) -> Curve:
        points = self.curve_points
        return Curve(
            np.array([points[0][name] for name in self.model.params]),
            [np.array([point[name] for point in points]) for name in self.model.inputs],
            len(points),
        )

    def _qs(self, point: Point, number: int) -> list[float]:
        """The first case has q next to 1. The others go as far from 1 as the domain lets them."""
        qs = []
        for j, name in enumerate(self.model.params):
            far = float(np.dtype(self.dtype).type(_FAR_QS[(number + j) % len(_FAR_QS)]))
            usable = number > 0 and self.sampler.assess(point | {name: far * point[name]})[0] < UNDEFINED
            qs.append(far if usable else _NEARLY_ONE[self.dtype])
        return qs

    def outputs(self, values: Sequence[Any] | Mapping[int, Any]) -> Array:
        numbers = [complex(values[index]) for index in self.formula.outputs]
        return np.array([part for z in numbers for part in (z.real, z.imag)[: self.parts]])

    def jacobian(self, point: Point, qs: Sequence[float], base: Sequence[Any], perturb: Any = None) -> Array:
        """Jackson's quotient by plain subtraction, which 120 digits can afford."""
        columns = []
        for name, q in zip(self.model.params, qs, strict=True):
            shift = (mp.mpf(q) - 1 or INFINITESIMAL) * point[name] or INFINITESIMAL
            moved = self.evaluate(point | {name: point[name] + shift}, base, self.moved_by[name], perturb)
            columns.append(self.outputs({i: (moved[i] - base[i]) / shift for i in self.formula.outputs}))
        return np.transpose(columns)

    def rounding(self, point: Point, qs: Sequence[float]) -> tuple[Array, Array]:
        """How far rounding alone can move the values, and the quotients, of correct code.

        Each operand is perturbed by a rounding error, and so is its change between p and q p.
        """
        eps, generator = float(np.finfo(self.dtype).eps), random.Random(1)
        exact = self.evaluate(point)
        values, quotients = self.outputs(exact), self.jacobian(point, qs, exact)
        errors = []
        for _ in range(4):
            used: dict[tuple[int, int], tuple[Any, Any]] = {}

            def perturb(node: int, position: int, operand: Any, used: Any = used) -> Any:
                op = self.formula.nodes[node].op
                is_order = op in FUNCTIONS and position < FUNCTIONS[op].orders
                is_on_edge = op in FUNCTIONS and operand in (FUNCTIONS[op].domain or ())  # as in acos(-1)
                if (
                    is_order
                    or is_on_edge
                    or (op == "pow" and position == 1 and not operand.imag and mp.isint(operand))
                ):
                    return operand
                noise = mp.mpf(generator.uniform(-eps, eps))
                if isinstance(operand, mp.mpc):
                    noise = mp.mpc(noise, generator.uniform(-eps, eps))
                first, perturbed = used.setdefault((node, position), (operand, operand * (1 + noise)))
                return perturbed + (operand - first) * (1 + noise)

            base = self.evaluate(point, perturb=perturb)
            errors.append((self.outputs(base) - values, self.jacobian(point, qs, base, perturb) - quotients))
        worst = [_MARGIN * np.nan_to_num(np.abs(each)).max(axis=0) for each in zip(*errors, strict=True)]
        sizes = [abs(point[name]) or 1 for name in self.model.params]
        return worst[0], worst[1] + np.outer(np.abs(values), _RESOLUTION / np.array(sizes))
