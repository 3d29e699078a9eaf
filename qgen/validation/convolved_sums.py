"""Evaluates a formula with convolutions as written, by the sums that define them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..formula import Formula
from ..formula.convolution import convolved_inputs
from ..formula.evaluation import Evaluator, mp
from .points import Point

Rows = list[Point]  # the inputs of one curve


class Parts(NamedTuple):
    decays: Formula  # with an output for each convolution,
    shifts: Formula  # and likewise
    outer: Formula  # the model, with a name in place of each convolution
    responses: dict[str, str]  # for each of those names, the input that is its response
    time: str


def parts_of(tree: Formula) -> Parts:
    calls = {index: args for index, (op, args, _) in enumerate(tree.nodes) if op == "convolve"}
    names = {
        index: f"{index} {max(tree.names, key=len)}" for index in calls
    }  # longer than any of the model's
    decays, shifts = (tree.part([args[k] for args in calls.values()]) for k in (0, 3))
    responses = {names[index]: tree.nodes[args[1]].text for index, args in calls.items()}
    return Parts(decays, shifts, tree.part(tree.outputs, names), responses, convolved_inputs(tree)[0])


class Sums:
    """One curve, by the definition of convolve. What a parameter does not move is computed once."""

    def __init__(self, parts: Parts, params: Point, rows: Rows, precise: bool = True) -> None:
        self._parts, self._params, self._rows, self._precise = parts, params, rows, precise
        self._kept: dict[tuple[int, int], list[Any]] = {}
        formulas = (parts.decays, parts.shifts, parts.outer)
        self._evaluators = [(Evaluator(each, precise), each.names_below()) for each in formulas]

    def _evaluated(self, part: int, points: Sequence[Mapping[str, Any]], moved: set[str]) -> list[list[Any]]:
        """The outputs of a part at each point. The first call must have no names that have moved."""
        evaluate, below = self._evaluators[part]
        changed = [index for index, names in enumerate(below) if names & moved]
        found = [evaluate(point, self._kept.get((part, i), ()), changed) for i, point in enumerate(points)]
        if not moved:
            self._kept |= {(part, i): values for i, values in enumerate(found)}
        return [[values[node] for node in evaluate.formula.outputs] for values in found]

    def outputs(self, name: str | None = None, value: Any = None) -> list[Any]:
        """Those of each row in turn, with one parameter at another value if that is given."""
        time, rows = self._parts.time, self._rows
        params, moved = (
            self._params | ({} if name is None else {name: value}),
            set() if name is None else {name},
        )
        spacing = rows[1][time] - rows[0][time]
        decays = self._evaluated(0, [row | params | {time: j * spacing} for j, row in enumerate(rows)], moved)
        (shifts,) = self._evaluated(1, [params], moved)
        points = [row | params for row in rows]
        for k, (result, measured) in enumerate(self._parts.responses.items()):
            response = [row[measured] for row in rows]
            sums = _convolved([each[k] for each in decays], response, shifts[k] / spacing, self._precise)
            for point, total in zip(points, sums, strict=True):
                point[result] = total
        moved = moved and moved | self._parts.responses.keys()
        return [output for outputs in self._evaluated(2, points, moved) for output in outputs]


def _convolved(decay: Sequence[Any], response: Sequence[float], delay: Any, precise: bool) -> list[Any]:
    if not abs(delay) < 1e15:
        return [math.nan] * len(decay)
    total, whole = (mp.mpf if precise else float)(sum(response)), int(mp.floor(delay))
    g = {i: each / total for i, each in enumerate(response)}
    h = [
        (1 - (delay - whole)) * g.get(m - whole, 0) + (delay - whole) * g.get(m - whole - 1, 0)
        for m in range(len(decay))
    ]
    weighted, dot = [decay[0] / 2, *decay[1:]], mp.fdot if precise else np.dot
    with np.errstate(all="ignore"):
        sums = [dot(weighted[: i + 1], h[i::-1]) for i in range(len(decay))]
    return sums if precise else list(map(float, sums))
