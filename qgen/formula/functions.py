"""The functions that a formula may call, each as nodes of the few that later stages know."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from ..errors import FormulaError
from .tree import Formula

MAX_DEGREE = 64

UNARY = (
    *("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc", "gamma", "lgamma"),
    *("abs", "sign", "re", "im"),
)
TAKE_COMPLEX = frozenset(
    {"add", "sub", "mul", "div", "neg", "pow", "select", "abs", "re", "im"}
    | {"exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
)


class Function(NamedTuple):
    fewest: int
    most: int | None
    build: Callable[..., int]  # (formula, *arguments) -> node


def _node(op: str, f: Formula, *args: int) -> int:
    return f.add(op, *args)


def _fold(op: str, f: Formula, *args: int) -> int:
    return reduce(lambda a, b: f.add(op, a, b), args)


def _one_over(op: str, f: Formula, u: int) -> int:
    return f.add("div", f.number(1), f.add(op, u))


def _of_reciprocal(op: str, f: Formula, u: int) -> int:
    return f.add(op, f.add("div", f.number(1), u))


def _log(f: Formula, u: int, base: int | None = None) -> int:
    return f.add("log", u) if base is None else f.add("div", f.add("log", u), f.add("log", base))


def _heaviside(f: Formula, u: int, middle: int | None = None) -> int:
    zero = f.number(0)
    at_zero = f.number(0.5) if middle is None else middle
    return f.add(
        "select", f.add("lt", u, zero), zero, f.add("select", f.add("lt", zero, u), f.number(1), at_zero)
    )


def _hypot(f: Formula, u: int, v: int) -> int:
    return f.add("sqrt", f.add("add", f.add("mul", u, u), f.add("mul", v, v)))


def _chebyshev(f: Formula, degree: int, u: int) -> int:
    op, _, text = f.nodes[degree]
    if op != "number" or not float(text).is_integer() or float(text) > MAX_DEGREE:
        raise FormulaError(f"the degree of chebyshevt must be a whole number from 0 to {MAX_DEGREE}")
    twice = f.add("mul", f.number(2), u)
    previous, current = u, f.number(1)
    for _ in range(int(float(text))):
        previous, current = current, f.add("sub", f.add("mul", twice, current), previous)
    return current


FUNCTIONS: dict[str, Function] = {op: Function(1, 1, partial(_node, op)) for op in UNARY}
FUNCTIONS |= {
    "log": Function(1, 2, _log),
    "log10": Function(1, 1, lambda f, u: _log(f, u, f.number(10))),
    "log2": Function(1, 1, lambda f, u: _log(f, u, f.number(2))),
    "pow": Function(2, 2, partial(_node, "pow")),
    "atan2": Function(2, 2, partial(_node, "atan2")),
    "hypot": Function(2, 2, _hypot),
    "Min": Function(2, None, partial(_fold, "min")),
    "Max": Function(2, None, partial(_fold, "max")),
    "Heaviside": Function(1, 2, _heaviside),
    "chebyshevt": Function(2, 2, _chebyshev),
    "Eq": Function(2, 2, partial(_node, "eq")),
    "Ne": Function(2, 2, partial(_node, "ne")),
    "And": Function(2, None, partial(_fold, "and")),
    "Or": Function(2, None, partial(_fold, "or")),
    "Not": Function(1, 1, partial(_node, "not")),
    "where": Function(3, 3, partial(_node, "select")),
}
for _name, _op in {"sec": "cos", "csc": "sin", "cot": "tan"}.items():
    for _h in ("", "h"):
        FUNCTIONS[_name + _h] = Function(1, 1, partial(_one_over, _op + _h))
        FUNCTIONS[f"a{_name}{_h}"] = Function(1, 1, partial(_of_reciprocal, f"a{_op}{_h}"))
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2"):
    FUNCTIONS["arc" + _name] = FUNCTIONS["a" + _name]
for _name, _op in {"ln": "log", "Abs": "abs", "min": "Min", "max": "Max", "loggamma": "lgamma"}.items():
    FUNCTIONS[_name] = FUNCTIONS[_op]

# How many of a function's first arguments are conditions; None for all of them.
CONDITION_ARGUMENTS = {"And": None, "Or": None, "Not": None, "where": 1}
