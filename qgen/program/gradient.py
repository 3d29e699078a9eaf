"""The classical Jacobian (q = 1), on which most iterations run.

SymPy gives each operation's partial derivatives, and the chain rule joins them here. A derivative is
kept as a list of factors, innermost first, and multiplied out from the other end.
Columns then share their outer factors, and whatever is the same at every point leaves the loop.
"""

from __future__ import annotations

from functools import reduce

from ..calculus.operations import RESULT, arguments, partial_derivative
from .from_sympy import Lowering
from .graph import ONE, ZERO, Graph

Factors = tuple[int, ...]
_ZERO: Factors = (ZERO,)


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
            j: _chain_rule(g, node, [derivatives[a].get(j, _ZERO) for a in args]) for j in columns
        }
    factors, columns_of_shapes = [], []
    for j in range(count):
        entries = [_product(g, derivatives[node].get(j, _ZERO)) for node in outputs]
        shared = {g.split(entry)[0] for entry in entries if entry != ZERO}
        factors.append(min(shared) if len(shared) == 1 else ONE)
        columns_of_shapes.append([g.split(e)[1] if len(shared) == 1 and e != ZERO else e for e in entries])
    return factors, [list(row) for row in zip(*columns_of_shapes, strict=True)]


def _product(g: Graph, factors: Factors) -> int:
    return reduce(g.times, reversed(factors), ONE)


def _scaled(g: Graph, d: Factors, *by: int) -> Factors:
    if ZERO in d or ZERO in by:
        return _ZERO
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


def _chain_rule(g: Graph, node: int, d: list[Factors]) -> Factors:
    """The derivative of a node, from the derivatives `d` of its arguments."""
    op, args, _ = g.steps[node]
    if op == "select":
        return _scaled(g, (), g.select(args[0], _product(g, d[1]), _product(g, d[2])))
    places = dict(zip(arguments(len(args)), args, strict=True)) | {RESULT: node}
    lowered, total = Lowering(g, places, regroup=True), _ZERO
    for position, inner in enumerate(d):
        if ZERO not in inner:
            partial = partial_derivative(op, len(args), position)
            # The terms of a sum may have factors in common, so those are kept apart. f is the outermost.
            factors = sorted(partial.args, key=RESULT.__eq__) if partial.is_Mul and d[1:] else [partial]
            total = _sum(g, total, _scaled(g, inner, *map(lowered, factors)))
    return total
