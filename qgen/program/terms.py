"""Splits a model into its baseline and its terms, so that a search can place one term at a time.

A model is `offset + sum of (linear parameter * shape)`. A shape that depends on no nonlinear parameter
belongs to the baseline. Shapes that share a nonlinear parameter form one term, such as a peak.
"""

from __future__ import annotations

from dataclasses import dataclass

from .graph import ZERO, Graph

BASELINE = -1
_OFFSET = -1

# For each linear parameter that a node depends on, and for _OFFSET: the nonlinear parameters in its shape.
Shapes = dict[int, frozenset[int]]


@dataclass(frozen=True)
class Terms:
    of_parameter: list[int]  # a term's number, or BASELINE
    has_offset: bool  # whether anything is left of the model when all linear parameters are 0
    offset_moves: bool  # and whether that depends on a nonlinear parameter

    @property
    def count(self) -> int:
        return max(1, 1 + max(self.of_parameter))


def terms(graph: Graph, outputs: list[int], linear: list[bool]) -> Terms:
    """A model whose offset moves is one term, since no amplitude switches that part off."""
    by_node = _shapes(graph, outputs, linear)
    shapes = _merged([by_node[output] for output in outputs])
    has_offset = _OFFSET in shapes
    offset_moves = bool(shapes.pop(_OFFSET, None))
    groups = [{j for j, flag in enumerate(linear) if not flag}] if offset_moves else []
    for amplitude, nonlinear in sorted(shapes.items()):
        if nonlinear:
            joined = [group for group in groups if group & nonlinear]
            groups = [group for group in groups if not group & nonlinear]
            groups.append({amplitude}.union(nonlinear, *joined))
    numbers = {j: number for number, group in enumerate(groups) for j in group}
    of_parameter = [numbers.get(j, BASELINE if flag else 0) for j, flag in enumerate(linear)]
    return Terms(of_parameter, has_offset, offset_moves)


def thresholds(graph: Graph, outputs: list[int], count: int) -> list[bool]:
    """The parameters that appear only in conditions, as the position of a step does."""
    anywhere, in_values = set(graph.below(outputs)), set(graph.below(outputs, stop=graph.is_condition))
    return [graph.leaf("param", j) in anywhere - in_values for j in range(count)]


def depends_on_linear(graph: Graph, nodes: list[int], linear: list[bool]) -> bool:
    steps = (graph.steps[node] for node in graph.below(nodes))
    return any(step.op == "param" and linear[int(step.value)] for step in steps)


def _shapes(graph: Graph, outputs: list[int], linear: list[bool]) -> dict[int, Shapes]:
    found: dict[int, Shapes] = {}
    for node in graph.below(outputs):
        op, args, value = graph.steps[node]
        parts = [found[arg] for arg in args]
        if op == "param":
            j = int(value)
            found[node] = {j: frozenset()} if linear[j] else {_OFFSET: frozenset([j])}
        elif op in ("add", "sub", "neg") or node == ZERO:
            found[node] = _merged(parts)
        elif op == "select":
            found[node] = _multiplied(_merged(parts[1:]), parts[:1])
        else:  # at most one argument holds linear parameters, and the others multiply it
            carriers = [part for part in parts if part.keys() - {_OFFSET}] or [{_OFFSET: frozenset()}]
            found[node] = _multiplied(carriers[0], [part for part in parts if part is not carriers[0]])
    return found


def _merged(parts: list[Shapes]) -> Shapes:
    keys = {key for part in parts for key in part}
    return {key: frozenset().union(*(part.get(key, ()) for part in parts)) for key in keys}


def _multiplied(shapes: Shapes, factors: list[Shapes]) -> Shapes:
    more = [factor.get(_OFFSET, frozenset()) for factor in factors]
    return {key: nonlinear.union(*more) for key, nonlinear in shapes.items()}
