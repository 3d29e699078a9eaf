"""Evaluates a formula as written, node by node. It shares nothing with the program or its rules."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import mpmath

from ..formula import Formula
from ..formula.functions import UNARY
from ..formula.tree import CONDITIONS

mp = mpmath.MPContext()
mp.dps = 120

_SHARED: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le", "eq", "ne", "abs")},
    "div": operator.truediv,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "true": lambda: True,
    "select": lambda test, a, b: a if test else b,
    "min": min,
    "max": max,
    "sign": lambda u: (u > 0) - (u < 0),
    "re": lambda u: u.real,
    "im": lambda u: u.imag,
}
_FLOAT = {op: getattr(math, op, None) for op in (*UNARY, "pow", "atan2")} | _SHARED
_COMPLEX = {op: getattr(cmath, op, None) for op in UNARY} | _SHARED | {"pow": operator.pow}
_PRECISE = {op: getattr(mp, op, None) for op in (*UNARY, "atan2")} | _SHARED
_PRECISE |= {"pow": mp.power, "lgamma": lambda u: mp.loggamma(u).real, "sign": mp.sign}
_HUGE = mp.mpf(10) ** 400

Nudge = Callable[[int, int, Any], Any]  # (node, position, argument) -> the argument to use


class Evaluator:
    """Gives every node's value: in floats, or `precise`ly. Outside the real domain it is NaN."""

    def __init__(self, formula: Formula, precise: bool) -> None:
        self.formula, self.precise = formula, precise
        self.is_complex = formula.complex_nodes()
        self.number: Callable[[Any], Any] = mp.mpf if precise else float
        self.constants = {"pi": +mp.pi if precise else math.pi, "i": mp.j if precise else 1j}
        self.constants["nan"] = self.number("nan")
        self.functions: list[Any] = [
            (_PRECISE if precise else _COMPLEX if flag else _FLOAT).get(node.op)
            for node, flag in zip(formula.nodes, self.is_complex, strict=True)
        ]

    def __call__(
        self,
        point: Mapping[str, Any],
        base: Sequence[Any] = (),
        changed: Iterable[int] = (),
        nudge: Nudge | None = None,
    ) -> list[Any]:
        """With `base`, only the `changed` nodes are computed again."""
        nodes = self.formula.nodes
        values = list(base) or [None] * len(nodes)
        for index in changed if base else range(len(nodes)):
            op, args, text = nodes[index]
            if op in ("name", "number"):
                values[index] = self.number(point[text] if op == "name" else float(text))
            elif op in self.constants:
                values[index] = self.constants[op]
            elif nudge is None or op in CONDITIONS or op == "select":
                values[index] = self._apply(index, op, [values[arg] for arg in args])
            else:
                values[index] = self._apply(
                    index, op, [nudge(index, k, values[a]) for k, a in enumerate(args)]
                )
        return values

    def _apply(self, index: int, op: str, args: list[Any]) -> Any:
        nan = self.constants["nan"]
        if self.precise and op not in _SHARED and not all(abs(arg) < _HUGE for arg in args):
            return nan
        try:
            value = self.functions[index](*args)
        except (ArithmeticError, ValueError):
            return nan
        if isinstance(value, mp.mpc) and not self.is_complex[index]:
            return nan if value.imag else value.real
        return value
