"""Each operation as a SymPy expression, and its partial derivatives, which SymPy finds."""

from __future__ import annotations

from functools import cache

import sympy

from ..formula.functions import FUNCTIONS, for_sympy
from ..formula.functions.symbolic import Expr, Rule, cases, equal, unequal

OPERATORS: dict[str, Rule] = {
    "add": lambda u, v: u + v,
    "sub": lambda u, v: u - v,
    "mul": lambda u, v: u * v,
    "div": lambda u, v: u / v,
    "neg": lambda u: -u,
    "lt": sympy.Lt,
    "le": sympy.Le,
    "eq": equal,
    "ne": unequal,
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "select": lambda test, a, b: cases((a, test), otherwise=b),
}
RESULT = sympy.Symbol("f", real=True)  # in a partial derivative, the value of the operation itself


def applied(op: str, *args: Expr) -> Expr:
    return OPERATORS[op](*args) if op in OPERATORS else FUNCTIONS[op].applied(*args)


@cache
def arguments(count: int) -> tuple[Expr, ...]:
    """The symbols in which partial derivatives are given."""
    return tuple(sympy.Symbol(f"u{i}", real=True) for i in range(count))


@cache
def partial_derivative(op: str, count: int, position: int) -> Expr:
    """The derivative of an operation on `arguments(count)`, in terms of functions that the table has."""
    args = arguments(count)
    u = args[position]
    if op in OPERATORS:
        value = applied(op, *args)
        return value.diff(u).subs(value, RESULT) if op == "div" else value.diff(u)
    function = FUNCTIONS[op]
    if function.derivatives:
        return function.derivatives[position - function.orders](*args)
    value = function.meaning(*args)
    derivative = value.diff(u).xreplace({1 - u**2: (1 - u) * (1 + u)})  # which keeps its digits near 1
    if not isinstance(function.sympy, str):
        derivative = derivative.subs(value, function.applied(*args))
    return derivative.replace(lambda part: part.is_Function, _as_in_table)


def _as_in_table(part: Expr) -> Expr:
    """A call of one of SymPy's functions under the table's name: digamma(u) for polygamma(0, u)."""
    if for_sympy(type(part).__name__):
        return part
    for function in FUNCTIONS.values():
        if not isinstance(function.sympy, str):
            wilds = [sympy.Wild(f"w{i}") for i in range(function.arity)]
            pattern = function.meaning(*wilds)
            if pattern.func == part.func and (found := part.match(pattern)):
                return function.applied(*(found[wild] for wild in wilds))
    return part
