"""The formula as SymPy expressions, and as LaTeX."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from .functions import FUNCTIONS
from .tree import Formula

_LARGEST_EXACT = 10**6  # numbers stay exact while they are easy to read


def _power(base: Any, exponent: Any) -> Any:
    # SymPy would work out every digit of 9**9**9.
    huge = exponent.is_Number and abs(exponent) > 1000
    return sympy.Pow(base, exponent, evaluate=not huge)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le")},
    **{op: getattr(sympy, op.title()) for op in ("eq", "ne", "and", "or", "not")},
    "div": operator.truediv,
    "pow": _power,
    "convolve": sympy.Function("convolve"),
    "select": lambda test, a, b: sympy.Piecewise((a, test), (b, True)),
}
_CONSTANTS = {"pi": sympy.pi, "i": sympy.I, "true": sympy.true, "nan": sympy.nan}


def node_expressions(formula: Formula, symbols: Mapping[str, Any]) -> list[Any]:
    """The value of each of the formula's nodes, given the values of its names."""
    values: list[Any] = []
    for op, args, text in formula.nodes:
        if op in ("name", "root"):
            values.append(symbols[text])
        elif op == "number":
            exact = sympy.Rational(text)
            readable = exact.q <= _LARGEST_EXACT and abs(exact.p) <= _LARGEST_EXACT**2
            values.append(exact if readable else sympy.Float(float(text)))
        elif op == "table":
            values.append(sympy.Function(formula.table_of(args[0]).name)(values[args[1]]))
        elif op in _CONSTANTS:
            values.append(_CONSTANTS[op])
        else:
            values.append((_OPERATIONS.get(op) or FUNCTIONS[op].meaning)(*(values[arg] for arg in args)))
    return values


def to_latex(expression: Any) -> str:
    """A name that could be taken for markup is set as text, with its odd characters as code points."""

    def as_text(name: str) -> str:
        return r"\text{" + re.sub(r"[^\w .,()/-]|_", lambda match: f"[{ord(match[0]):x}]", name) + "}"

    odd = {
        s: as_text(s.name) for s in expression.free_symbols if not re.fullmatch(r"\w+'*|\\[A-Za-z]+", s.name)
    }
    return str(sympy.latex(expression, symbol_names=odd))
