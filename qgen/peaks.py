"""The area and the full width at half maximum of the ready-made peaks in a formula."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from .formula import Formula, parse
from .formula.evaluation import INFINITESIMAL, Evaluator, mp
from .formula.shapes import SHAPES, Shape

_MOST_DOUBLINGS = 60
_STEPS = 48  # of a search that narrows an interval by a fixed share

Values = Mapping[str, Any]


class Quantity(NamedTuple):
    value: float
    gradient: list[float]  # in the model's parameters


class Call(NamedTuple):
    """A ready-made peak in a formula."""

    label: str
    shape: Shape
    arguments: dict[str, int]  # the node of each of the shape's parameters
    node: int


def calls(formula: Formula, params: Collection[str]) -> Iterator[Call]:
    """The peaks whose arguments are real, and depend on the parameters alone."""
    below, is_complex, seen = formula.names_below(), formula.complex_nodes(), Counter[str]()
    for (name, args), node in formula.peaks.items():
        shape = SHAPES[name]
        own = dict(zip(shape.params.split(), args[len(shape.inputs.split()) :], strict=True))
        if all(below[arg].issubset(params) and not is_complex[arg] for arg in own.values()):
            label = _label(formula, own) or name
            seen[label] += 1
            yield Call(label if seen[label] == 1 else f"{label} {seen[label]}", shape, own, node)


def measured(formula: Formula, params: Mapping[str, float]) -> Iterator[tuple[str, Quantity, Quantity]]:
    """The label, area and width of each of the `calls`."""
    evaluate = Evaluator(formula, precise=True)
    point = dict.fromkeys(formula.names, mp.nan) | dict(params)
    shifts = {name: INFINITESIMAL * (abs(value) or 1) for name, value in params.items()}
    nodes = [evaluate(point), *(evaluate(point | {name: point[name] + shifts[name]}) for name in params)]
    for label, shape, own, _ in calls(formula, params):
        settings = [{key: values[node] for key, node in own.items()} for values in nodes]
        width = _function(shape.fwhm) if shape.fwhm else _width_near(shape, settings[0])
        quantities = []
        for function in (_function(shape.area), width):
            value, *moved = map(function, settings)
            gradient = [float((each - value) / h) for each, h in zip(moved, shifts.values(), strict=True)]
            quantities.append(Quantity(float(value), gradient))
        yield label, *quantities  # type: ignore[misc]


def _label(formula: Formula, own: Mapping[str, int]) -> str:
    """The prefix, if the arguments are the peak's own parameters with one."""
    names = {key: formula.nodes[node].text for key, node in own.items()}
    prefixes = [name.removesuffix(key) for key, name in names.items() if name.endswith(key)]
    return prefixes[0].rstrip("_") if prefixes else ""


def _function(text: str, precise: bool = True) -> Callable[[Values], Any]:
    formula = parse([text])
    evaluate = Evaluator(formula, precise)
    return lambda values: evaluate(values)[formula.outputs[0]]


def _width_near(shape: Shape, at: Values) -> Callable[[Values], Any]:
    """The width to first order about these values. The top and the two half-way points are found once, and a
    Newton step moves the latter."""
    assert shape.near is not None
    rough, curve = _function(shape.formula, precise=False), _function(shape.formula)
    start, length = (float(_function(text)(at)) for text in shape.near)
    sign = math.copysign(1, curve({**at, "x": start}))

    def height(x: float) -> float:
        value = rough({**at, "x": x})  # in floats, a factor of it may overflow
        return float(sign * (value if math.isfinite(value) else curve({**at, "x": x})))

    low, high = (_falls_to(height, height(start) / 2, start, side * length) for side in (-1, 1))
    for _ in range(_STEPS):  # the top, by ternary search
        a, b = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (a, high) if height(a) < height(b) else (low, b)
    ends = [mp.mpf(_falls_to(height, height(low) / 2, low, side * length)) for side in (-1, 1)]
    h = INFINITESIMAL * length
    slopes = [(curve({**at, "x": x + h}) - curve({**at, "x": x})) / h if h else 0 for x in ends]

    def width(values: Values) -> Any:
        if not all(slopes):
            return mp.nan
        half = curve({**values, "x": low}) / 2
        left, right = (x - (curve({**values, "x": x}) - half) / s for x, s in zip(ends, slopes, strict=True))
        return right - left

    return width


def _falls_to(height: Callable[[float], float], level: float, inside: float, step: float) -> float:
    """Where the height first falls to a level, going from `inside` in the direction of the step."""
    for doubling in range(_MOST_DOUBLINGS):
        if height(outside := inside + step * 2**doubling) < level:
            for _ in range(_STEPS):
                middle = (inside + outside) / 2
                inside, outside = (inside, middle) if height(middle) < level else (middle, outside)
            return inside
    return math.nan
