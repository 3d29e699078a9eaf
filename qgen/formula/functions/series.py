"""The ready-made curves that take any number of coefficients: a polynomial and a spline."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

from ...errors import FormulaError
from ..tree import Formula

_DEGREE = 3


def polynomial(f: Formula, x: int, *coefficients: int) -> int:
    powers = [x if n == 1 else f.add("pow", x, f.number(float(n))) for n in range(1, len(coefficients))]
    terms = [f.add("mul", c, power) for c, power in zip(coefficients[1:], powers, strict=True)]
    return reduce(lambda total, term: f.add("add", total, term), terms, coefficients[0])


def spline(f: Formula, x: int, *args: int) -> int:
    """The arguments are the coefficients of the cubic B-splines, and then as many knots.

    The second knot and the last but one are not joins (the not-a-knot condition), and the end pieces go on
    beyond the knots.
    """
    count = len(args) // 2
    places = [_literal(f, node) for node in args[count:]]
    if len(args) % 2 or count <= _DEGREE or any(a >= b for a, b in pairwise(places)):
        raise FormulaError("a spline takes at least 4 coefficients, and then as many knots, in rising order")
    knots = [places[0]] * (_DEGREE + 1) + places[2:-2] + [places[-1]] * (_DEGREE + 1)
    terms = []
    for i, coefficient in enumerate(args[:count]):
        spans = range(max(i, _DEGREE), min(i + _DEGREE + 1, count))
        basis = f.number(0.0)
        for span in reversed(spans):
            piece = _piece(f, x, knots, i, span)
            is_before = f.add("lt", x, _number(f, knots[span + 1])) if span < count - 1 else None
            basis = piece if is_before is None else f.add("select", is_before, piece, basis)
        if spans[0] > _DEGREE:
            basis = f.add("select", f.add("lt", x, _number(f, knots[spans[0]])), f.number(0.0), basis)
        terms.append(f.add("mul", coefficient, basis))
    return reduce(lambda total, term: f.add("add", total, term), terms)


def _piece(f: Formula, x: int, knots: Sequence[float], i: int, span: int) -> int:
    """B-spline i between knots[span] and the next, by the Cox-de Boor recursion, in powers of the share t of
    that interval."""
    from numpy.polynomial import Polynomial

    start, length = knots[span], knots[span + 1] - knots[span]

    def ramp(j: int, degree: int) -> Any:
        width = knots[j + degree] - knots[j]
        return Polynomial([start - knots[j], length]) / width if width else Polynomial([0])

    def basis(j: int, degree: int) -> Any:
        if degree == 0 or not j <= span <= j + degree:
            return Polynomial([float(j == span)])
        return ramp(j, degree) * basis(j, degree - 1) + (1 - ramp(j + 1, degree)) * basis(j + 1, degree - 1)

    t = f.add("div", f.add("sub", x, _number(f, start)), _number(f, length))
    coefficients = [_number(f, float(c)) for c in reversed(basis(i, _DEGREE).coef)]
    return reduce(lambda total, c: f.add("add", f.add("mul", total, t), c), coefficients)


def _number(f: Formula, value: float) -> int:
    return f.add("neg", f.number(-value)) if value < 0 else f.number(abs(value))


def _literal(f: Formula, node: int) -> float:
    op, args, text = f.nodes[node]
    if op not in ("neg", "number"):
        raise FormulaError("the knots of a spline must be numbers")
    return -_literal(f, args[0]) if op == "neg" else float(text)
