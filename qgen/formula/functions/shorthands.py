"""How the parser writes out the functions that are defined by others."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

from ..tree import Formula
from .entry import whole_number

Builder = Callable[..., int]


def operation(op: str) -> Builder:
    return lambda f, *args: f.add(op, *args)


def folded(op: str) -> Builder:
    return lambda f, *args: reduce(lambda a, b: f.add(op, a, b), args)


def one_over(op: str) -> Builder:
    return lambda f, u: f.add("div", f.number(1), f.add(op, u))


def of_reciprocal(op: str) -> Builder:
    return lambda f, u: f.add(op, f.add("div", f.number(1), u))


def log(f: Formula, u: int, base: int | None = None) -> int:
    return f.add("log", u) if base is None else f.add("div", f.add("log", u), f.add("log", base))


def heaviside(f: Formula, u: int, middle: int | None = None) -> int:
    zero = f.number(0)
    at_zero = f.number(0.5) if middle is None else middle
    return f.add(
        "select", f.add("lt", u, zero), zero, f.add("select", f.add("lt", zero, u), f.number(1), at_zero)
    )


def convolve(f: Formula, decay: int, response: int, time: int, shift: int | None = None) -> int:
    return f.add("convolve", decay, response, time, f.number(0.0) if shift is None else shift)


def hypot(f: Formula, u: int, v: int) -> int:
    return f.add("sqrt", f.add("add", f.add("mul", u, u), f.add("mul", v, v)))


def remainder(f: Formula, u: int, v: int) -> int:
    """It has the sign of v, as Python's has."""
    return f.add("sub", u, f.add("mul", v, f.add("floor", f.add("div", u, v))))


def chebyshev(f: Formula, degree: int, u: int) -> int:
    count = whole_number(f, degree, "the degree of chebyshevt")
    twice = f.add("mul", f.number(2), u)
    previous, current = u, f.number(1)
    for _ in range(count):
        previous, current = current, f.add("sub", f.add("mul", twice, current), previous)
    return current
