"""Dimensional analysis: the size that each parameter is likely to have, given the data's scales.

The argument of exp is near 1, the terms of a sum are alike, and the output is like y. Each such
statement is a linear equation in the logarithms of the sizes. In `a*exp(-k*t)` they give k ~ 1/t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..formula.tree import COMPARISONS, Formula
from ..model import Model

# A size is a product of powers: of names, of the response (_Y) and of e (_E).
Size = dict[str | int, float]
_Y, _E = 0, 1
_ARGUMENT, _TERMS, _BASE, _OUTPUT = range(4)  # where equations conflict, the earlier kind wins


@dataclass(frozen=True)
class Scale:
    log_factor: float
    y_power: float
    x_powers: tuple[float, ...]
    centre: int  # the input whose values the parameter takes, as mu does in x - mu; or -1


def scales(model: Model) -> list[Scale]:
    solved: dict[str | int, Size] = {}
    for _, equation in sorted(_equations(model.tree), key=lambda pair: pair[0]):
        equation = _substituted(equation, solved)
        unknown = next((name for name in model.params if name in equation), None)
        if unknown is not None:
            size = _combined({}, equation, -1 / equation[unknown])
            del size[unknown]
            solved = {name: _substituted(other, {unknown: size}) for name, other in solved.items()}
            solved[unknown] = size
    centres = _centres(model)
    sizes = [solved.get(name, {}) for name in model.params]
    return [
        Scale(
            size.get(_E, 0),
            size.get(_Y, 0),
            tuple(size.get(x, 0) for x in model.inputs),
            centres.get(name, -1),
        )
        for name, size in zip(model.params, sizes, strict=True)
    ]


def _combined(a: Size, b: Size, power: float) -> Size:
    merged = {key: a.get(key, 0) + power * b.get(key, 0) for key in a | b}
    return {key: value for key, value in merged.items() if 1e-9 < abs(value) < 1e6}


def _substituted(size: Size, solved: dict[str | int, Size]) -> Size:
    result = {key: power for key, power in size.items() if key not in solved}
    for key, power in size.items():
        if key in solved:
            result = _combined(result, solved[key], power)
    return result


def _equations(formula: Formula) -> list[tuple[int, Size]]:
    """Sizes that should be near 1, each with its kind."""
    equations: list[tuple[int, Size]] = []
    sizes: list[Size] = []
    for op, args, text in formula.nodes:
        of = [sizes[arg] for arg in args]
        size: Size = {}
        if op == "name":
            size = {text: 1}
        elif op in ("number", "pi"):
            size = {_E: math.log(float(text or math.pi) or 1)}
        elif op in ("mul", "div"):
            size = _combined(of[0], of[1], 1 if op == "mul" else -1)
        elif op in ("neg", "abs", "re", "im", "sqrt"):
            size = _combined({}, of[0], 0.5 if op == "sqrt" else 1)
        elif op == "pow" and (exponent := _literal(formula, args[1])) is not None:
            size = _combined({}, of[0], exponent)
        elif op == "pow":
            equations += [(_ARGUMENT, of[1]), (_BASE, of[0])]
        elif op in ("add", "sub", "min", "max", "select", "atan2") or op in COMPARISONS:
            alike = [sizes[arg] for arg in args[-2:] if _literal(formula, arg) != 0] or [{}]
            equations.append((_TERMS, _combined(alike[0], alike[-1], -1)))
            size = {} if op == "atan2" else min(alike, key=len)
        elif args and op != "sign":
            equations.append((_BASE if op == "log" else _ARGUMENT, of[0]))
        sizes.append(size)
    return equations + [(_OUTPUT, _combined(sizes[output], {_Y: 1}, -1)) for output in formula.outputs]


def _literal(formula: Formula, index: int) -> float | None:
    op, args, text = formula.nodes[index]
    if op == "neg" and formula.nodes[args[0]].op == "number":
        return -float(formula.nodes[args[0]].text)
    return float(text) if op == "number" else None


def _centres(model: Model) -> dict[str, int]:
    nodes, centres = model.tree.nodes, {}
    for op, args, _ in nodes:
        if op == "sub" or op in COMPARISONS:
            names = [nodes[arg].text if nodes[arg].op == "name" else "" for arg in args]
            for param, x in (names, names[::-1]):
                if param in model.params and x in model.inputs:
                    centres[param] = model.inputs.index(x)
    return centres
