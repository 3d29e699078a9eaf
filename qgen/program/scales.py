"""Dimensional analysis: the size that each parameter is likely to have, given the data's scales.

The argument of exp is near 1, the terms of a sum are alike, and the output is like y. Each such
statement is a linear equation in the logarithms of the sizes. In `a*exp(-k*t)` they give k ~ 1/t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..formula.functions import FUNCTIONS
from ..formula.tree import COMPARISONS, Formula, Node
from ..model import Model

# A size is a product of powers: of parameters by name, of axes by (number,), of y (_Y) and of e (_E).
Key = str | tuple[int] | int
Size = dict[Key, float]
_Y, _E = 0, 1
_ARGUMENT, _TERMS, _BASE, _OUTPUT, _INITIAL = range(5)  # where equations conflict, the earlier kind wins
_LOG_SHIFT = -4.0  # a response's shift is a small share of the times


class Axis(NamedTuple):
    """Something whose values in the data set scales: an input, its logarithm, or a power such as 10**x."""

    input: int
    function: str = ""  # "log" for factor*log(x), "exp" for exp(factor*x), "shift" for x + factor, or none
    factor: float = 1.0


@dataclass(frozen=True)
class Scale:
    log_factor: float
    y_power: float
    x_powers: tuple[float, ...]  # of each axis
    centre: int  # the axis whose values the parameter takes, as mu does in x - mu; or -1
    is_frequency: bool  # a factor or divisor of an input inside a sine, as w in sin(w*t + phi)
    is_phase: bool  # an angle that is added there, as phi


def axes(model: Model) -> list[Axis]:
    """The inputs themselves, and then those functions of them that the formula has."""
    return list(
        dict.fromkeys(
            [
                *map(Axis, range(len(model.inputs))),
                *_axis_nodes(model).values(),
                *_table_shifts(model).values(),
            ]
        )
    )


def scales(model: Model) -> list[Scale]:
    all_axes = axes(model)
    numbers = {node: all_axes.index(axis) for node, axis in _axis_nodes(model).items()}
    solved: dict[Key, Size] = {}
    states = model.tree.system.states if model.tree.system else ()
    for _, equation in sorted(_equations(model.tree, numbers), key=lambda pair: pair[0]):
        equation = _substituted(equation, solved)
        unknown = next(
            (name for name in (*states, *model.tree.unknowns, *model.params) if name in equation), None
        )
        if unknown is not None:
            size = _combined({}, equation, -1 / equation[unknown])
            del size[unknown]
            solved = {name: _substituted(other, {unknown: size}) for name, other in solved.items()}
            solved[unknown] = size
    centres = _centres(model, numbers)
    centres |= {name: all_axes.index(axis) for name, axis in _table_shifts(model).items()}
    sizes = [solved.get(name, {}) for name in model.params]
    if model.tree.errors_in:  # y is then among the inputs, before its sigmas
        y = (len(model.inputs) - 2 * len(model.tree.outputs) * (1 + model.tree.is_complex()),)
        sizes = [_substituted(size, {_Y: {y: 1}}) for size in sizes]
    keys = [(number,) for number in range(len(all_axes))]
    with_input, without_input = _in_angles(model)
    return [
        Scale(
            size.get(_E, 0),
            size.get(_Y, 0),
            tuple(size.get(x, 0) for x in keys),
            centres.get(name, -1),
            name in with_input and name not in centres and any(x in size for x in keys),
            name in without_input - with_input,
        )
        for name, size in zip(model.params, sizes, strict=True)
    ]


def _combined(a: Size, b: Size, power: float) -> Size:
    merged = {key: a.get(key, 0) + power * b.get(key, 0) for key in a | b}
    return {key: value for key, value in merged.items() if 1e-9 < abs(value) < 1e6}


def _substituted(size: Size, solved: dict[Key, Size]) -> Size:
    result = {key: power for key, power in size.items() if key not in solved}
    for key, power in size.items():
        if key in solved:
            result = _combined(result, solved[key], power)
    return result


def _axis_nodes(model: Model) -> dict[int, Axis]:
    """The nodes of the formula that are axes."""
    formula, found = model.tree, {}
    multiples: dict[int, tuple[int, float]] = {}  # nodes that are an input times a number
    for index, (op, args, text) in enumerate(formula.nodes):
        literal = [_literal(formula, arg) for arg in args]
        if op == "name" and text in model.inputs:
            found[index], multiples[index] = Axis(model.inputs.index(text)), (model.inputs.index(text), 1.0)
        elif op == "neg" and args[0] in multiples:
            multiples[index] = multiples[args[0]][0], -multiples[args[0]][1]
        elif (logarithm := _logarithm(formula, index)) and multiples.get(logarithm[0], (0, 0))[1] == 1:
            found[index] = Axis(multiples[logarithm[0]][0], "log", logarithm[1])
        elif args and args[-1] in multiples and (op == "exp" or (op == "pow" and (literal[0] or 0) > 1)):
            number, sign = multiples[args[-1]]
            found[index] = Axis(number, "exp", sign * math.log(literal[0] or math.e))
    return found


def _logarithm(formula: Formula, index: int) -> tuple[int, float] | None:
    """(u, factor), if the node is factor*log(u). A logarithm to another base is log(u)/log(base)."""
    op, args, _ = formula.nodes[index]
    if op == "div" and all(formula.nodes[arg].op == "log" for arg in args):
        u, base = (formula.nodes[arg].args[0] for arg in args)
        return (u, 1 / math.log(number)) if (number := _literal(formula, base) or 0) > 1 else None
    return (args[0], 1.0) if op == "log" else None


def _equations(formula: Formula, axis_numbers: dict[int, int]) -> list[tuple[int, Size]]:
    """Sizes that should be near 1, each with its kind."""
    equations: list[tuple[int, Size]] = []
    sizes: list[Size] = []
    first_base: dict[int, Size] = {}  # of the powers with each exponent
    for index, (op, args, text) in enumerate(formula.nodes):
        of = [sizes[arg] for arg in args]
        size: Size = {}
        logarithms = [found for arg in args if op == "sub" and (found := _logarithm(formula, arg))]
        if len(logarithms) == 2:
            equations.append((_TERMS, _combined(sizes[logarithms[0][0]], sizes[logarithms[1][0]], -1)))
        elif index in axis_numbers:
            size = {(axis_numbers[index],): 1}
        elif op in ("name", "root"):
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
            like_bases = _combined(of[0], first_base.setdefault(args[1], of[0]), -1)  # as in x**n + k**n
            equations += [(_ARGUMENT, of[1]), (_TERMS, like_bases), (_BASE, of[0])]
        elif op in ("add", "sub", "min", "max", "select", "atan2") or op in COMPARISONS:
            alike = [sizes[arg] for arg in args[-2:] if _literal(formula, arg) != 0] or [{}]
            equations.append((_TERMS, _combined(alike[0], alike[-1], -1)))
            size = {} if op == "atan2" else min(alike, key=len)
        elif op == "convolve":
            if _literal(formula, args[3]) is None:
                equations.append((_BASE, _combined(_combined(of[3], of[2], -1), {_E: _LOG_SHIFT}, -1)))
            size = of[0]
        elif op == "table":
            table = formula.table_of(args[0])
            equations.append((_ARGUMENT, _combined(of[1], {_E: math.log(table.span)}, -1)))
            size = {_E: math.log(table.height or 1)}
        elif op == "voigt":  # a density: its widths are like its argument, and it is like their inverse
            widths = [sizes[arg] for arg in args[1:] if _literal(formula, arg) != 0]
            equations += [(_TERMS, _combined(width, of[0], -1)) for width in widths]
            size = _combined({}, of[0], -1)
        elif op in FUNCTIONS and op != "sign":
            equations += [(_BASE if op == "log" else _ARGUMENT, each) for each in of[FUNCTIONS[op].orders :]]
        elif args and op != "sign":
            equations.append((_ARGUMENT, of[0]))
        sizes.append(size)
    if system := formula.system:  # a state changes by about itself in the time of the data
        time = sizes[formula.nodes.index(Node("name", (), system.time))]
        for state, rate in system.rates.items():
            equations.append((_TERMS, _combined(_combined(sizes[rate], time, 1), {state: 1}, -1)))
        for state, node in (*system.initial.items(), *system.doses.items()):
            if _literal(formula, node) != 0:
                equations.append((_INITIAL, _combined(sizes[node], {state: 1}, -1)))
    return equations + [(_OUTPUT, _combined(sizes[output], {_Y: 1}, -1)) for output in formula.outputs]


def _literal(formula: Formula, index: int) -> float | None:
    op, args, text = formula.nodes[index]
    if op == "neg" and formula.nodes[args[0]].op == "number":
        return -float(formula.nodes[args[0]].text)
    return float(text) if op == "number" else None


def _centres(model: Model, axis_numbers: dict[int, int]) -> dict[str, int]:
    nodes, centres = model.tree.nodes, {}
    for op, args, _ in nodes:
        if op == "sub" or op in COMPARISONS:
            for param, axis in (args, args[::-1]):
                if nodes[param].op == "name" and nodes[param].text in model.params and axis in axis_numbers:
                    centres[nodes[param].text] = axis_numbers[axis]
    return centres


def _table_shifts(model: Model) -> dict[str, Axis]:
    """For x0 in shape(x - x0), the axis that it lies on: x, less the place of the table's own peak or step.

    A stretched table, as in shape((x - x0)/w), may have another unit than x. It is taken to be centred on 0,
    if its range has that.
    """
    nodes, found = model.tree.nodes, {}
    for op, args, _ in nodes:
        if op == "table":
            table, argument = model.tree.table_of(args[0]), nodes[args[1]]
            if argument.op in ("mul", "div") and not table.knots[0] < 0 < table.knots[-1]:
                argument = next((nodes[arg] for arg in argument.args if nodes[arg].op == "sub"), argument)
            names = [nodes[arg].text for arg in argument.args if nodes[arg].op == "name"]
            if (
                argument.op == "sub"
                and len(names) == 2
                and names[0] in model.inputs
                and names[1] in model.params
            ):
                found[names[1]] = Axis(model.inputs.index(names[0]), "shift", -table.middle)
    return found


def _in_angles(model: Model) -> tuple[set[str], set[str]]:
    """The names in the summands of the argument of a sine or cosine: of those with an input, and without."""
    formula, inputs = model.tree, set(model.inputs)
    below, is_complex = formula.names_below(), formula.complex_nodes()
    with_input: set[str] = set()
    without_input: set[str] = set()
    pending = [
        args[0]
        for op, args, _ in formula.nodes
        if (op in ("sin", "cos") or (op == "exp" and is_complex[args[0]])) and below[args[0]] & inputs
    ]
    seen = set(pending)
    while pending:
        index = pending.pop()
        op, args, _ = formula.nodes[index]
        named = [arg for arg in args if below[arg]]
        if op in ("add", "sub", "neg") or (op in ("mul", "div") and len(named) == 1):
            pending += [arg for arg in named if arg not in seen]
            seen.update(named)
        else:
            (with_input if below[index] & inputs else without_input).update(below[index])
    return with_input, without_input
