"""The q-Jacobian, by pushing a divided difference through the graph.

For parameter p and s = (q - 1) p, each node has its value u, its value U with q p in place of p,
and d = (U - u)/s. No rule computes d by that subtraction unless u and U are far apart, so one
formula holds for every q, for q = 1 and for p = 0. The `slope_*`, `chain`, `blend` and like
calls are the C functions of templates/slopes.c.j2.
"""

from __future__ import annotations

from typing import NamedTuple

from .graph import ONE, ZERO, Graph


class Triple(NamedTuple):
    u: int
    U: int
    d: int


def q_gradient(g: Graph, outputs: list[int], count: int) -> list[list[int]]:
    nodes = g.below(outputs)
    columns = [_Column(g, j).of(nodes, outputs) for j in range(count)]
    return [list(row) for row in zip(*columns, strict=True)]


class _Column:
    def __init__(self, g: Graph, j: int) -> None:
        self.g = g
        p, q = g.leaf("param", j), g.leaf("q", j)
        self.s = g.mul(g.sub(q, ONE), p)
        self.moved = {p: Triple(p, g.mul(q, p), ONE)}

    def at(self, node: int) -> Triple:
        return self.moved.get(node) or Triple(node, node, ZERO)

    def of(self, nodes: list[int], outputs: list[int]) -> list[int]:
        g = self.g
        for node in nodes:
            op, args, _ = g.steps[node]
            if any(arg in self.moved for arg in args):
                triples = [self.at(arg) for arg in args]
                shifted = g.call(op, *(triple.U for triple in triples))
                d = ZERO if g.is_condition(node) else self.rule(op, node, shifted, *triples)
                self.moved[node] = Triple(node, shifted, d)
        return [self.at(node).d for node in outputs]

    def rule(self, op: str, f: int, F: int, *args: Triple) -> int:
        g, s = self.g, self.s
        (u, U, du), (v, V, dv) = args[0], args[-1]

        def chain(d: int, slope: int, start: int = f, end: int = F) -> int:
            return ZERO if d == ZERO else g.call("chain", d, slope, start, end, s)

        def blend(a: int, b: int) -> int:
            return g.add(a, b) if ZERO in (a, b) else g.call("blend", a, b, f, F, s)

        z = g.mul(du, s)
        match op:
            case "neg":
                return g.neg(du)
            case "add":
                return g.add(du, dv)
            case "sub":
                return g.sub(du, dv)
            case "mul":
                return g.mul(du, g.add(u, U)) if u == v else blend(g.mul(du, V), g.mul(u, dv))
            case "div":
                if dv == ZERO:
                    return chain(du, g.div(ONE, V))
                if du == ZERO:
                    return chain(g.neg(g.mul(f, dv)), g.div(ONE, V))
                return g.call("fade", blend(g.div(du, V), g.neg(g.div(g.mul(f, dv), V))), V)
            case "pow":  # first the base moves, then the exponent
                middle = g.call("pow", U, v)
                by_base = g.call("slope_pow", u, U, z, v, f, middle)
                by_exponent = g.call("slope_exponent", U, g.mul(dv, s), middle, F)
                return blend(chain(du, by_base, f, middle), chain(dv, by_exponent, middle, F))
            case "select":
                _, a, b = args
                d = g.select(U, a.d, b.d)
                return d if u == U else g.call("jump", d, g.select(U, a.u, b.u), f, F, s)
            case "atan2":
                cross = g.sub(g.mul(v, du), g.mul(u, dv))
                dot = g.add(g.mul(u, U), g.mul(v, V))
                return g.call("turn", cross, dot, f, F, s)
            case "exp":
                return chain(du, g.call("slope_exp", f, F, z))
            case "expm1":
                return chain(du, g.call("slope_exp", g.call("exp", u), g.call("exp", U), z))
            case "log1p":
                return chain(du, g.call("slope_log", g.add(ONE, u), g.add(ONE, U), z))
            case "sqrt":
                return chain(du, g.div(ONE, g.add(f, F)))
            case "abs" | "sin" | "cos" | "sinh" | "cosh":
                return chain(du, g.call("slope_" + op, u, z))
            case "acos" | "erfc":
                return chain(du, g.neg(g.call({"acos": "slope_asin", "erfc": "slope_erf"}[op], u, U, z)))
        return chain(du, g.call("slope_" + op, u, U, z))
