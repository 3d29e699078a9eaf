"""Points that visit every piece of a model's tables, so that no number in them goes unchecked."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence

from ..formula.evaluation import Evaluator
from ..formula.piecewise import Table
from .points import Point, Sampler

_SHARE = 0.6  # of the way along a piece
_SECANT_STEPS = 8
_ROOT_EFFORT = 20  # evaluations for each root of an equation
_EFFORT = 50_000  # pieces times operations, for one call of a table. Beyond it, only some pieces are visited.


def visits(sampler: Sampler, start: Point) -> Iterator[Point]:
    """Each differs from the start in one name: an input, unless the table's argument has none."""
    formula, below = sampler.formula, sampler.formula.names_below()
    for op, args, _ in formula.nodes:
        if op == "table":
            table = formula.table_of(args[0])
            part = copy.copy(formula) if formula.unknowns else formula.part([args[1]])
            part.outputs = [args[1]] if formula.unknowns else part.outputs  # a root needs the whole formula
            argument = Evaluator(part, precise=False)
            names = [
                name
                for name in (*sampler.model.inputs, *sampler.model.params)
                if name in below[args[1]] or formula.unknowns
            ]
            stride = math.ceil(
                len(table.pieces) * len(formula.nodes) * (_ROOT_EFFORT if formula.unknowns else 1) / _EFFORT
            )
            for point in _along(table, stride, argument, start, names):
                yield {name: sampler.rounded(value) for name, value in point.items()}


def _along(
    table: Table, stride: int, argument: Evaluator, point: Point, names: Sequence[str]
) -> Iterator[Point]:
    for start, width, _ in table.pieces[::stride]:
        for name in names:
            if found := _solved(argument, point, name, start + _SHARE * width, width / 4):
                yield (point := found)
                break


def _solved(argument: Evaluator, point: Point, name: str, target: float, tolerance: float) -> Point | None:
    """Moves one name until the argument is near its target, by the secant method."""

    def miss(value: float) -> float:
        return float(argument(point | {name: value})[argument.formula.outputs[0]] - target)

    a, b = point[name] * (1 + 1e-4) + 1e-300, point[name]
    at_a, at_b = miss(a), miss(b)
    for _ in range(_SECANT_STEPS):
        if abs(at_b) < tolerance:
            return point | {name: b}
        if not 0 < abs(at_b - at_a) < math.inf:
            break
        a, at_a, b = b, at_b, b - at_b * (b - a) / (at_b - at_a)
        at_b = miss(b)
    return None
