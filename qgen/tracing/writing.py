"""Writes what was traced as formula text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..formula.functions import BY_SPELLING
from ..formula.parser import MAX_LENGTH, quote
from .traced import Traced, Untraceable

_STRENGTH = {**dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 0), "+": 1, "-": 1, "*": 2, "/": 2, "**": 4}
_ATOM = 5
_CONSTANTS = (
    0,
    0.5,
    1,
    2,
    math.pi,
    2 * math.pi,
    math.e,
    1 / 3,
    180,
    math.sqrt(2),
    math.sqrt(2 * math.pi),
    math.log(2),
)


def merged(value: Any) -> Traced:
    """One stand-in for a result, also where that was built point by point, as by a loop or a matrix
    product.
    """
    if isinstance(value, Traced):
        return value
    array = np.asarray(value)
    if array.dtype.kind != "O":
        return Traced("+", (array.astype(float) if array.ndim else float(array), 0))
    result = _merged(list(array.flat), array.shape)
    return result if isinstance(result, Traced) else Traced("+", (result, 0))


def _merged(items: list[Any], shape: tuple[int, ...]) -> Any:
    first = items[0]
    if all(item is first for item in items):
        return first
    if not any(isinstance(item, Traced) for item in items):
        return (
            first
            if isinstance(first, str) and len(set(items)) == 1
            else np.array(items, float).reshape(shape)
        )
    if all(isinstance(item, Traced) and item.op == "name" for item in items):  # parameters[index]
        names = np.array([item.args[0] for item in items]).reshape(shape)
        chosen: Any = Traced("name", (str(names.flat[0]),))
        for name in sorted(set(names.flat) - {names.flat[0]}):
            chosen = np.where(names == name, Traced("name", (str(name),)), chosen)
        return chosen
    if any(
        not isinstance(item, Traced) or item.shape or item.op != first.op or item.op == "name"
        for item in items
    ):
        raise Untraceable(
            "The items of an array follow different formulas. Join curves with np.concatenate, choose "
            "between formulas with np.where, and add terms one by one in place of putting parameters in "
            "an array"
        )
    return Traced(
        first.op,
        tuple(_merged(list(args), shape) for args in zip(*(item.args for item in items), strict=True)),
    )


class Writer:
    """`literals` are the numbers in the function's own source. With None, every number is taken as one."""

    def __init__(self, literals: Iterable[Any] | None) -> None:
        self.literals = literals
        self.inputs: dict[str, Any] = {}
        self.names: set[str] = set()

    def text(self, value: Traced) -> str:
        written: dict[int, tuple[str, int]] = {}
        pending = [value]  # no recursion: a sum of many terms is a deep tree
        while pending:
            node = pending[-1]
            for arg in node.args:
                if isinstance(arg, Traced) and id(arg) not in written:
                    pending.append(arg)
                    break
            else:
                written[id(pending.pop())] = self._node(node, written)
        return written[id(value)][0]

    def _node(self, node: Traced, written: dict[int, tuple[str, int]]) -> tuple[str, int]:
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
            text = f"{left} {op} {right}" if strength <= 1 else left + op + right
        elif op == "neg":
            text, strength = "-" + (args[0][0] if args[0][1] >= 4 else f"({args[0][0]})"), 3
        else:
            text, strength = f"{op}({', '.join(text for text, _ in args)})" if args else op, _ATOM
        if len(text) > MAX_LENGTH:
            raise Untraceable(
                f"Written out, the formula passes the limit of {MAX_LENGTH:,} characters. Simplify it"
            )
        return text, strength

    def _is_literal(self, size: float) -> bool:
        return size in _CONSTANTS or any(
            type(v) in (int, float) and abs(v) == size for v in self.literals or ()
        )

    def _constant(self, value: Any, is_exponent: bool, is_order: bool) -> tuple[str, int]:
        if isinstance(value, np.ndarray) and value.ndim:
            if self.literals is None:
                raise Untraceable(
                    "A model cannot hold an array of its own. Pass it as an input, such as x[1]"
                )
        elif math.isfinite(value) and (
            self.literals is None
            or is_order
            or self._is_literal(abs(value))
            or (is_exponent and abs(value) <= 16 and 2 * value % 1 == 0)
        ):
            return repr(float(value)).removesuffix(".0"), 3 if math.copysign(1, value) < 0 else _ATOM
        elif not math.isfinite(value):
            raise Untraceable(f"The function uses the number {value}. Use bounds, or np.where, in its place")
        for name, known in self.inputs.items():
            if (
                np.shape(known) == np.shape(value)
                and np.ndim(value)
                and known.flat[-1] == value.flat[-1]
                and np.array_equal(known, value)
            ):
                return name, _ATOM
        self.inputs[name := f"x_{len(self.inputs)}_"] = value
        return name, _ATOM
