"""Evaluates a formula as written, node by node. It shares nothing with the program or its rules."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import mpmath

from .functions import FUNCTIONS
from .roots import Roots
from .tree import CONDITIONS, Formula

mp = mpmath.MPContext()
mp.dps = 120
INFINITESIMAL = mp.mpf(10) ** -35  # a relative step, for a derivative by subtraction at that precision

_OPERATORS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le", "eq", "ne", "abs")},
    "div": operator.truediv,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "true": lambda: True,
    "select": lambda test, a, b: a if test else b,
    "min": min,
    "max": max,
    "convolve": lambda decay, *_: decay * math.nan,  # which needs the whole curve
    "re": lambda u: u.real,
    "im": lambda u: u.imag,
}
_HUGE = mp.mpf(10) ** 400  # mpmath would take too long over a function of anything larger

Perturbation = Callable[[int, int, Any], Any]  # (node, position, argument) -> the argument to use


class Evaluator:
    """Gives every node's value: in floats, or `precise`ly. Outside the real domain it is NaN."""

    def __init__(self, formula: Formula, precise: bool) -> None:
        self.formula, self.precise = formula, precise
        self.is_complex = formula.complex_nodes()
        self.number: Callable[[Any], Any] = mp.mpf if precise else float
        self.constants = {"pi": +mp.pi if precise else math.pi, "i": mp.j if precise else 1j}
        self.constants["nan"] = self.number("nan")
        self.functions = [
            self._function(node.op, flag) for node, flag in zip(formula.nodes, self.is_complex, strict=True)
        ]
        self.roots = Roots(formula, Evaluator, mp if precise else None) if formula.unknowns else None
        for index, (op, _, name) in enumerate(formula.nodes):
            if op == "root" and self.roots:
                self.functions[index] = partial(self.roots.corrected, name)

    def _function(self, op: str, is_complex: bool) -> Any:
        if op == "table":
            return lambda number, u: self.formula.tables[round(number)].value(u)
        if op in _OPERATORS or op not in FUNCTIONS:
            return _OPERATORS.get(op)
        if self.precise:
            return partial(FUNCTIONS[op].reference, mp)
        if is_complex:
            return operator.pow if op == "pow" else getattr(cmath, op, FUNCTIONS[op].in_complex)
        return FUNCTIONS[op].in_floats

    def __call__(
        self,
        point: Mapping[str, Any],
        base: Sequence[Any] = (),
        changed: Iterable[int] = (),
        perturb: Perturbation | None = None,
    ) -> list[Any]:
        """With `base`, only the `changed` nodes are computed again."""
        nodes = self.formula.nodes
        if self.roots:
            point, changed = self.roots.solved(point, bool(base)), sorted({*changed, *self.roots.moved})
        values = list(base) or [None] * len(nodes)
        for index in changed if base else range(len(nodes)):
            op, args, text = nodes[index]
            if op in ("name", "number"):
                values[index] = self.number(point[text] if op == "name" else float(text))
            elif op in self.constants:
                values[index] = self.constants[op]
            elif perturb is None or op in CONDITIONS or op == "select":
                values[index] = self.apply(index, op, [values[arg] for arg in args])
            else:
                values[index] = self.apply(
                    index, op, [perturb(index, k, values[a]) for k, a in enumerate(args)]
                )
        return values

    def apply(self, index: int, op: str, args: list[Any]) -> Any:
        """The operation of one node."""
        nan = self.constants["nan"]
        if self.precise and op not in _OPERATORS and not all(abs(arg) < _HUGE for arg in args):
            return nan
        try:
            value = self.functions[index](*args)
        except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
            return nan
        if isinstance(value, mp.mpc) and not self.is_complex[index]:
            return nan if value.imag else value.real
        return value
