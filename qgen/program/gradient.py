"""The classical Jacobian (q = 1), on which most iterations run.

A derivative is kept as a list of factors, innermost first, and multiplied out from the other end.
Columns then share their outer factors, and whatever is the same at every point leaves the loop.
"""

from __future__ import annotations

import math
from functools import reduce

from .graph import ONE, ZERO, Graph

Factors = tuple[int, ...]
_NOTHING: Factors = (ZERO,)


def gradient(g: Graph, outputs: list[int], count: int) -> tuple[list[int], list[list[int]]]:
    """(factors, shapes), where the derivative of output i in parameter j is shapes[i][j] * factors[j]."""
    derivatives: dict[int, dict[int, Factors]] = {}
    for node in g.below(outputs, stop=g.is_condition):
        op, args, value = g.steps[node]
        if op == "param" or g.is_condition(node):
            derivatives[node] = {int(value): ()} if op == "param" else {}
            continue
        columns = sorted({j for arg in args for j in derivatives[arg]})
        derivatives[node] = {
            j: _rule(g, node, [derivatives[a].get(j, _NOTHING) for a in args]) for j in columns
        }
    factors, columns_of_shapes = [], []
    for j in range(count):
        entries = [_product(g, derivatives[node].get(j, _NOTHING)) for node in outputs]
        shared = {g.split(entry)[0] for entry in entries if entry != ZERO}
        factors.append(min(shared) if len(shared) == 1 else ONE)
        columns_of_shapes.append([g.split(e)[1] if len(shared) == 1 and e != ZERO else e for e in entries])
    return factors, [list(row) for row in zip(*columns_of_shapes, strict=True)]


def _product(g: Graph, factors: Factors) -> int:
    return reduce(g.times, reversed(factors), ONE)


def _scaled(g: Graph, d: Factors, *by: int) -> Factors:
    if ZERO in d or ZERO in by:
        return _NOTHING
    return (*d, *(part for factor in by for part in g.split(factor) if part != ONE))


def _sum(g: Graph, a: Factors, b: Factors) -> Factors:
    if ZERO in a or ZERO in b:
        return b if ZERO in a else a
    common, only_a, only_b = [], [], list(b)
    for factor in a:
        if factor in only_b:
            only_b.remove(factor)
            common.append(factor)
        else:
            only_a.append(factor)
    return _scaled(g, tuple(common), g.add(_product(g, tuple(only_a)), _product(g, tuple(only_b))))


def _rule(g: Graph, node: int, d: list[Factors]) -> Factors:
    op, args, _ = g.steps[node]
    minus = g.const(-1)
    u, v = args[0], args[-1]
    if op == "select":
        return _scaled(g, (), g.select(u, _product(g, d[1]), _product(g, d[2])))
    if op in ("add", "sub"):
        return _sum(g, d[0], d[1] if op == "add" else _scaled(g, d[1], minus))
    if op == "mul":
        return _sum(g, _scaled(g, d[0], v), _scaled(g, d[1], u))
    if op == "div":
        reciprocal = g.over(ONE, v)
        return _sum(g, _scaled(g, d[0], reciprocal), _scaled(g, d[1], minus, reciprocal, node))
    if op == "atan2":
        turn = _sum(g, _scaled(g, d[0], v), _scaled(g, d[1], minus, u))
        return _scaled(g, turn, g.over(ONE, g.add(g.times(u, u), g.times(v, v))))
    return _scaled(g, d[0], _slope(g, op, u, node))


def _slope(g: Graph, op: str, u: int, f: int) -> int:
    """f'(u), for a function of one argument."""
    match op:
        case "neg":
            return g.const(-1)
        case "abs":
            return g.select(g.call("lt", u, ZERO), g.const(-1), ONE)
        case "exp":
            return f
        case "expm1":
            return g.call("exp", u)
        case "log" | "log0":
            return g.over(ONE, u)
        case "log1p":
            return g.over(ONE, g.add(ONE, u))
        case "sqrt":
            return g.over(g.const(0.5), f)
        case "sin" | "sinh" | "cosh":
            return g.call({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[op], u)
        case "cos":
            return g.neg(g.call("sin", u))
        case "tan":
            return g.add(ONE, g.times(f, f))
        case "tanh":  # 1 - f*f would lose the tails
            tail = g.call("exp", g.times(g.const(-2), g.call("abs", u)))
            rise = g.add(ONE, g.call("abs", f))
            return g.times(tail, g.times(rise, rise))
        case "atan":
            return g.over(ONE, g.add(ONE, g.times(u, u)))
        case "atanh":
            return g.over(ONE, g.times(g.sub(ONE, u), g.add(ONE, u)))
        case "asin" | "acos":
            root = g.call("sqrt", g.times(g.sub(ONE, u), g.add(ONE, u)))
            return g.over(g.const(1 if op == "asin" else -1), root)
        case "asinh":
            return g.over(ONE, g.call("sqrt", g.add(ONE, g.times(u, u))))
        case "acosh":
            return g.over(ONE, g.call("sqrt", g.times(g.sub(u, ONE), g.add(u, ONE))))
        case "erf" | "erfc":
            height = (2 if op == "erf" else -2) / math.sqrt(math.pi)
            return g.times(g.const(height), g.call("exp", g.neg(g.times(u, u))))
        case "gamma":
            return g.times(f, g.call("digamma", u))
        case "lgamma":
            return g.call("digamma", u)
    raise NotImplementedError(op)
