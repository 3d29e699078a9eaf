"""Writes what was traced as formula text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..formula.functions import BY_SPELLING
from ..formula.parser import MAX_OPERATIONS, quote
from .nodes import TABLE, Node, Untraceable

HUGE = 1e100  # stands for infinity
_STRENGTH = {**dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 0), "+": 1, "-": 1, "*": 2, "/": 2, "**": 4}
_ATOM = 5
_CONSTANTS = (
    *(0, 0.5, 1, 2, math.pi, 2 * math.pi, math.e, 1 / 3, 180),
    *(math.sqrt(2), math.sqrt(2 * math.pi), math.log(2)),
)
_UNDEFINED = "Piecewise((0, Not(True)))"
_LONGEST_INLINE = 200  # characters; a longer part gets a name, so that no text is repeated without limit

Text = tuple[str, int]  # and how tightly it binds


class Writer:
    """`literals` are the numbers in the function's own source. With None, every number is taken as one."""

    def __init__(self, literals: Iterable[Any] | None) -> None:
        self.literals = None if literals is None else {abs(v) for v in literals if type(v) in (int, float)}
        self.inputs: dict[str, Any] = {}
        self.names: set[str] = set()
        self._tables: dict[str, str] = {}  # the name for each definition
        self._definitions: dict[str, str] = {}

    def text(self, value: Node) -> str:
        written: dict[int, Text] = {}
        self._definitions, known = {}, len(self._tables)
        pending = [value]  # no recursion: a sum of many terms is a deep tree
        while pending:
            node = pending[-1]
            for arg in node.args:
                if type(arg) is Node and id(arg) not in written:
                    pending.append(arg)
                    break
            else:
                text = self._node(node, written)
                if len(text[0]) > _LONGEST_INLINE and node is not value:
                    text = self._definitions.setdefault(text[0], f"v_{len(self._definitions)}_"), _ATOM
                written[id(pending.pop())] = text
                if len(written) > MAX_OPERATIONS:
                    raise Untraceable(f"The formula has over {MAX_OPERATIONS:,} operations. Simplify it")
        definitions = (f"{name} = {text}; " for text, name in self._definitions.items())
        tables = (f"{name}() = {text}; " for text, name in list(self._tables.items())[known:])
        return "".join([*tables, *definitions]) + written[id(value)][0]

    def _node(self, node: Node, written: dict[int, Text]) -> Text:
        op = node.op
        if op == "name":
            self.names.add(node.args[0])
            return quote(node.args[0]), _ATOM
        orders = getattr(BY_SPELLING.get(op), "orders", 0)
        args = [
            written.get(id(arg)) or self._constant(arg, op == "**" and i == 1, i < orders)
            for i, arg in enumerate(node.args)
        ]
        if op in _STRENGTH:
            (left, binds_left), (right, binds_right), strength = *args, _STRENGTH[op]
            left = left if binds_left >= strength + (strength in (0, 4)) else f"({left})"
            right = right if binds_right > strength else f"({right})"
            return f"{left} {op} {right}" if strength <= 1 else left + op + right, strength
        if op == "neg":
            return "-" + (args[0][0] if args[0][1] >= 4 else f"({args[0][0]})"), 3
        if op.startswith(TABLE):
            op = self._tables.setdefault(op.removeprefix(TABLE), f"table_{len(self._tables)}_")
        if op == "same":
            return args[0]
        return f"{op}({', '.join(text for text, _ in args)})" if args else op, _ATOM

    def _constant(self, value: Any, is_exponent: bool, is_order: bool) -> Text:
        if isinstance(value, np.ndarray) and value.ndim:
            if value.size and math.isnan(value.flat[0]) and np.isnan(value).all():
                return _UNDEFINED, _ATOM
            if self.literals is None:
                raise Untraceable(
                    "A model cannot hold an array of its own. Pass it as an input, such as x[1]"
                )
            return self._input(value), _ATOM
        if math.isnan(value):
            return _UNDEFINED, _ATOM
        if math.isinf(value):
            value = math.copysign(HUGE, value)
        if (
            self.literals is None
            or is_order
            or abs(value) in _CONSTANTS
            or abs(value) in self.literals
            or (is_exponent and abs(value) <= 16 and 2 * value % 1 == 0)
        ):
            return repr(float(value)).removesuffix(".0"), 3 if math.copysign(1, value) < 0 else _ATOM
        return self._input(value), _ATOM

    def _input(self, value: Any) -> str:
        """Equal arrays share a name. Numbers do not, since in the next call they may differ."""
        for name, known in self.inputs.items():
            if isinstance(value, np.ndarray) and isinstance(known, np.ndarray):
                is_alike = known.shape == value.shape and known.flat[-1:] == value.flat[-1:]
                if is_alike and np.array_equal(known, value):
                    return name
            elif known is value and isinstance(value, float):
                return name
        self.inputs[name := f"x_{len(self.inputs)}_"] = value
        return name
