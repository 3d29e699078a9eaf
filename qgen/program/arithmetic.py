"""A formula's real operations, in terms of those that have a derivative rule."""

from __future__ import annotations

import math

from .graph import INPUTS, ONE, ZERO, Graph

_LARGEST_UNROLLED_POWER = 64
_DEEPEST_FACTOR = 10  # how far into a product an exponential is looked for
_ERFC_TAIL = 8.0  # from here on, erfc's asymptotic series is exact to rounding


def is_unrolled(exponent: float) -> bool:
    """Whether a power is computed by multiplications and at most one square root."""
    return (2 * exponent).is_integer() and abs(exponent) <= _LARGEST_UNROLLED_POWER


class Arithmetic:
    """Builds the nodes of each operation. If `fast`, products are regrouped and divisions shared."""

    def __init__(self, graph: Graph, fast: bool) -> None:
        self.graph, self.fast = graph, fast
        self._product = graph.times if fast else graph.mul
        self.add, self.sub, self.neg, self.select = graph.add, graph.sub, graph.neg, graph.select

    def apply(self, op: str, *args: int) -> int:
        method = getattr(self, op, None)
        return self.graph.call(op, *args) if method is None else int(method(*args))

    def min(self, a: int, b: int) -> int:
        return self.select(self.graph.call("lt", b, a), b, a)

    def max(self, a: int, b: int) -> int:
        return self.select(self.graph.call("lt", a, b), b, a)

    def sign(self, u: int) -> int:
        g = self.graph
        return g.select(g.call("lt", ZERO, u), ONE, g.select(g.call("lt", u, ZERO), g.const(-1), ZERO))

    def mul(self, a: int, b: int) -> int:
        """a*b. For a large v, exp(u)*erfc(v) would be inf*0, so it becomes exp(u - v*v)*erfcx(v)."""
        g = self.graph
        for tail, other in ((a, b), (b, a)):
            for growth, scale in (
                [(other, ONE), *self._operand_pairs(other, "mul")] if g.steps[tail].op == "erfc" else ()
            ):
                if g.steps[growth].op == "exp":
                    (u,), (v,) = g.steps[growth].args, g.steps[tail].args
                    merged = self._product(g.call("exp", g.sub(u, self._product(v, v))), self._scaled_erfc(v))
                    far = g.call("lt", g.const(_ERFC_TAIL), v)
                    return self._product(scale, g.select(far, merged, self._product(growth, tail)))
        return self._product(a, b)

    def _scaled_erfc(self, v: int) -> int:
        """erfc(v) exp(v*v) by its asymptotic series."""
        g, series = self.graph, ONE
        w = self._quotient(g.const(0.5), self._product(v, v))
        for n in range(16, 0, -1):
            series = g.sub(ONE, self._product(self._product(g.const(2 * n - 1), w), series))
        return self._quotient(series, self._product(g.const(math.sqrt(math.pi)), v))

    def div(self, a: int, b: int) -> int:
        """a/b. A logistic, or its derivative exp(u)/(c + exp(u))**2, is put so that it is never inf/inf."""
        for part, other in [(b, ONE), *self._operand_pairs(b, "mul")]:
            if (logistic := self._logistic(a, part)) is not None:
                return self._quotient(logistic, other)
        return self._quotient(a, b)

    def _logistic(self, a: int, b: int) -> int | None:
        """k*exp(u)/(c + exp(u)) as k/(1 + c*exp(-u)), if a/b has that form."""
        g = self.graph
        differences = [(left, g.neg(right)) for left, right in self._operand_pairs(b, "sub")[:1]]
        for growth, rest in self._operand_pairs(b, "add") + differences:
            op, args, _ = g.steps[growth]
            if op == "exp" or (op == "pow" and (g.constant(args[0]) or 0) > 0):
                for factor, scale in [(a, ONE), *self._operand_pairs(a, "mul")]:
                    if factor == growth:
                        decay = g.call(op, *args[:-1], g.neg(args[-1]))
                        return self._quotient(scale, g.add(ONE, self.mul(rest, decay)))
        return None

    def _quotient(self, a: int, b: int) -> int:
        return self.graph.over(a, b) if self.fast else self.graph.div(a, b)

    def _operand_pairs(self, node: int, op: str) -> list[tuple[int, int]]:
        """The node's two arguments in both orders, if it is that operation."""
        step = self.graph.steps[node]
        return [(step.args[0], step.args[1]), (step.args[1], step.args[0])] if step.op == op else []

    def log(self, u: int) -> int:
        for one, rest in self._operand_pairs(u, "add"):
            if one == ONE and self.graph.steps[rest].op == "exp":
                return self.log1p(rest)
        return self.graph.call("log", u)

    def log1p(self, u: int) -> int:
        """log(1 + exp(v)) becomes max(v, 0) + log1p(exp(-|v|)), which cannot overflow."""
        g = self.graph
        if g.steps[u].op != "exp":
            return g.call("log1p", u)
        v = g.steps[u].args[0]
        return g.add(self.max(v, ZERO), g.call("log1p", g.call("exp", g.neg(g.call("abs", v)))))

    def erfcx(self, u: int) -> int:
        return self.graph.call("wofz_re", ZERO, u)

    def dawsn(self, u: int) -> int:
        return self.mul(self.graph.const(math.sqrt(math.pi) / 2), self.graph.call("wofz_im", u, ZERO))

    def lambertw(self, u: int) -> int:
        """The exponentials among the argument's factors are not computed, since they may overflow."""
        return self.graph.call("lambertw_exp", *self._without_exponentials(u))

    def _without_exponentials(self, node: int, depth: int = _DEEPEST_FACTOR) -> tuple[int, int]:
        """(c, u) such that the node is c*exp(u)."""
        op, args, _ = self.graph.steps[node]
        if op == "exp":
            return ONE, args[0]
        if op not in ("mul", "div", "neg") or depth == 0:
            return node, ZERO
        factors, exponents = zip(*(self._without_exponentials(arg, depth - 1) for arg in args), strict=True)
        if set(exponents) == {ZERO}:
            return node, ZERO
        if op == "neg":
            return self.neg(factors[0]), exponents[0]
        if op == "mul":
            return self._product(*factors), self.add(*exponents)
        return self._quotient(*factors), self.sub(*exponents)

    def pow(self, u: int, v: int) -> int:
        g = self.graph
        base, exponent = g.constant(u), g.constant(v)
        if base is not None and exponent is not None:
            return g.call("pow", u, v)
        if exponent is not None and is_unrolled(exponent):
            whole, half = divmod(int(2 * abs(exponent)), 2)
            power = self.mul(self._whole_power(u, whole), g.call("sqrt", u) if half else ONE)
            return power if exponent >= 0 else self._quotient(ONE, power)
        if not self.fast:
            return g.call("pow", u, v)
        if base is not None and base <= 0:  # (-1)**n has no logarithm, so it is left to the other kernel
            return g.leaf("nan")
        # log(a*x) as log(a) + log(x): both terms can be computed outside the loop. If both factors are
        # negative this gives NaN, and the solver turns to the kernel that computes the formula as written.
        factor, rest = g.split(u)
        parts = (factor, rest) if g.varies[rest] == INPUTS else (u, ONE)
        return g.call("exp", g.times(v, g.add(*(g.call("finite_log", part) for part in parts))))

    def _whole_power(self, u: int, n: int) -> int:
        if n <= 1:
            return u if n else ONE
        root = self._whole_power(u, n // 2)
        return self.mul(self.mul(root, root), u if n % 2 else ONE)
