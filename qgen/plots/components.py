"""Takes a fitted curve apart into its peaks and their background."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..formula import Formula
from ..formula.evaluation import Evaluator
from ..model import Model
from ..peaks import calls
from ..runtime.results.kept import evenly_spread
from ..runtime.spec import Array

_MOST_OPERATIONS = 200_000  # the formula is evaluated in Python, at as many points as this allows
_FEWEST_POINTS = 200
_AGREEMENT = 1e-3  # with the compiled curve, which may be in float32, as a share of its greatest value

Peaks = list[tuple[str, Array]]  # each with its label, which is "" unless it is ready-made


class Components(NamedTuple):
    rows: Array  # of the curve, at which the others are given
    background: Array
    peaks: Peaks


def components(
    model: Model | None, output: int, params: Mapping[str, float], inputs: Mapping[str, Array], curve: Array
) -> Components | None:
    """None unless the curve is a sum of several peaks, or of one and a background that is not level."""
    if model is None or not any(op in ("add", "sub") for op, *_ in model.tree.nodes):
        return None
    formula = model.tree
    rows = evenly_spread(len(curve), _MOST_OPERATIONS // len(formula.nodes))
    if len(rows) < min(_FEWEST_POINTS, len(curve)):
        return None
    values = _node_values(formula, params, {name: x[rows] for name, x in inputs.items()})
    if values is None:
        return None
    with np.errstate(all="ignore"):
        whole, reach = values[formula.outputs[output]], np.abs(curve[np.isfinite(curve)]).max(initial=0)
        if not np.allclose(whole, curve[rows], 0, _AGREEMENT * reach, equal_nan=True):
            return None
        labels = {call.node: call.label for call in calls(formula, params)}
        peaks = _peaks_of_nodes(formula, values, labels)[formula.outputs[output]]
        background = whole - sum(peak for _, peak in peaks)
        background[np.abs(background) < 1e-12 * reach] = 0  # what the subtraction leaves
    if len(peaks) < 2 and not (peaks and np.ptp(background) > _AGREEMENT * reach):
        return None
    return Components(rows, background, [(key or f"peak {n}", p) for n, (key, p) in enumerate(peaks, 1)])


def _node_values(formula: Formula, params: Mapping[str, float], inputs: Mapping[str, Array]) -> Array | None:
    """A row for each node. None if a point's value needs more than that point's inputs."""
    evaluate, given = Evaluator(formula, precise=False), {*params, *inputs}
    is_known = all(
        function or not node.args for node, function in zip(formula.nodes, evaluate.functions, strict=True)
    )
    # The names of states and of unknowns are among the nodes, and only the solver has their values.
    if not is_known or not given.issuperset(text for op, _, text in formula.nodes if op == "name"):
        return None
    changing = [i for i, names in enumerate(formula.names_below()) if not names.isdisjoint(inputs)]
    points = [dict(zip(inputs, row, strict=True)) for row in zip(*inputs.values(), strict=True)]
    first = evaluate({**params, **points[0]})
    return np.array([evaluate(point, first, changing) for point in points], complex).real.T


def _peaks_of_nodes(formula: Formula, values: Array, labels: Mapping[int, str]) -> list[Peaks]:
    """The peaks that each node is a sum of. A factor of a sum scales each peak in it."""
    found: list[Peaks] = []
    for index, (op, args, _) in enumerate(formula.nodes):
        inner = [found[arg] for arg in args]
        if index in labels:
            peaks = [(labels[index], values[index])]
        elif op in ("add", "sub"):
            peaks = inner[0] + _scaled(inner[1], 1 if op == "add" else -1)
        elif op == "neg":
            peaks = _scaled(inner[0], -1)
        elif op == "mul" and bool(inner[0]) != bool(inner[1]):
            peaks = _scaled(_mixed(inner[0] or inner[1]), values[args[1] if inner[0] else args[0]])
        elif op == "div" and inner[0]:
            peaks = _scaled(_mixed(inner[0]), 1 / values[args[1]])
        else:
            peaks = [("", values[index])] if _is_peak(values[index]) else []
        found.append(peaks)
    return found


def _scaled(peaks: Peaks, factor: Array | float) -> Peaks:
    return [(key, factor * peak) for key, peak in peaks]


def _mixed(peaks: Peaks) -> Peaks:
    """Shapes with one centre and one factor are one peak, as in a pseudo-Voigt that is written out."""
    if any(key for key, _ in peaks) or len({np.abs(peak).argmax() for _, peak in peaks}) > 1:
        return peaks
    return [("", np.sum([peak for _, peak in peaks], axis=0))]


def _is_peak(values: Array) -> bool:
    """Whether they keep their sign, and rise to one top from which they fall by half on at least one side."""
    size, top = np.abs(values), int(np.abs(values).argmax())
    if not np.isfinite(size).all() or values.min() < 0 < values.max():
        return False
    slack = 1e-9 * size[top]
    rises, falls = np.all(np.diff(size[: top + 1]) >= -slack), np.all(np.diff(size[top:]) <= slack)
    low, high = sorted(size[[0, -1]])
    return bool(rises and falls and high < size[top] - slack and low < size[top] / 2)
