"""Lowers SymPy expressions to graph nodes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import sympy

from ..formula.functions import for_sympy
from ..formula.functions.symbolic import Expr
from .arithmetic import is_unrolled
from .graph import ONE, Graph

_RELATIONS = {"<": "lt", ">": "lt", "<=": "le", ">=": "le", "==": "eq", "!=": "ne"}


class Lowering:
    """`nodes` has the node of each symbol. Any other symbol is a C macro, such as DBL_MAX.

    With `regroup`, products and quotients are arranged so that work can leave the loop over the points.
    """

    def __init__(self, graph: Graph, nodes: Mapping[Expr, int], regroup: bool) -> None:
        self.graph, self.nodes = graph, nodes
        self.times, self.over = (graph.times, graph.over) if regroup else (graph.mul, graph.div)

    def __call__(self, e: Expr) -> int:
        g = self.graph
        if e.is_Symbol:
            return self.nodes[e] if e in self.nodes else g.macro(e.name)
        if e is sympy.nan:
            return g.leaf("nan")
        if e.is_Atom or _is_irrational(e):
            return g.const(float(e))
        if e.is_Add:
            return reduce(g.add, map(self, e.args))
        if e.is_Mul or e.is_Pow:
            return self._product(sympy.Mul.make_args(e))
        if e.is_Piecewise:
            node = self(e.args[-1].expr)
            for value, test in reversed(e.args[:-1]):
                node = g.select(self(test), self(value), node)
            return node
        args = [self(arg) for arg in e.args]
        if e.is_Relational:
            return g.call(_RELATIONS[e.rel_op], *(args[::-1] if ">" in e.rel_op else args))
        name = type(e).__name__
        if name in ("And", "Or"):
            return reduce(lambda a, b: g.call(name.lower(), a, b), args)
        if name == "Not":
            return g.call("not", *args)
        if hasattr(e, "helper"):
            return g.call(name, *args)
        if function := for_sympy(name):
            return g.call(function.name, *args)
        raise NotImplementedError(f"a rule or a derivative calls {name}, which has no entry in the table")

    def _product(self, factors: tuple[Expr, ...]) -> int:
        above, below, negative = ONE, ONE, False
        for factor in factors:
            if factor is sympy.S.NegativeOne:
                negative = not negative
            elif not factor.is_Pow or _is_irrational(factor):
                above = self.times(above, self(factor))
            elif not (factor.exp.is_Rational and is_unrolled(float(factor.exp))):
                above = self.times(above, self.graph.call("pow", self(factor.base), self(factor.exp)))
            elif factor.exp > 0:
                above = self.times(above, self._power(self(factor.base), float(factor.exp)))
            else:
                below = self.times(below, self._power(self(factor.base), -float(factor.exp)))
        node = self.over(above, below)
        return self.graph.neg(node) if negative else node

    def _power(self, base: int, exponent: float) -> int:
        root = self.graph.call("sqrt", base) if exponent % 1 else ONE
        return reduce(self.times, [base] * int(exponent), root)


def _is_irrational(e: Expr) -> bool:
    """Whether it is a constant such as 1/sqrt(pi), which is worked out at once."""
    return bool(e.is_Pow and e.base.is_NumberSymbol and e.exp.is_Number)
