"""Complex operations on (real, imaginary) pairs of nodes, so that every later stage stays real."""

from __future__ import annotations

import math

from .arithmetic import Arithmetic
from .graph import ONE, ZERO

Pair = tuple[int, int]
_LARGEST_UNROLLED_POWER = 16
_STIRLING_SHIFT = 12
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


class ComplexArithmetic:
    """Principal branches throughout, with the cut of log and sqrt along the negative real axis."""

    def __init__(self, real: Arithmetic) -> None:
        self.real, self.graph = real, real.graph

    def apply(self, op: str, *args: Pair) -> Pair:
        pair: Pair = getattr(self, op)(*args)
        return pair

    def i(self) -> Pair:
        return ZERO, ONE

    def re(self, z: Pair) -> Pair:
        return z[0], ZERO

    def im(self, z: Pair) -> Pair:
        return z[1], ZERO

    def neg(self, z: Pair) -> Pair:
        return self.real.neg(z[0]), self.real.neg(z[1])

    def add(self, z: Pair, w: Pair) -> Pair:
        return self.real.add(z[0], w[0]), self.real.add(z[1], w[1])

    def sub(self, z: Pair, w: Pair) -> Pair:
        return self.real.sub(z[0], w[0]), self.real.sub(z[1], w[1])

    def select(self, test: Pair, z: Pair, w: Pair) -> Pair:
        return self.real.select(test[0], z[0], w[0]), self.real.select(test[0], z[1], w[1])

    def mul(self, z: Pair, w: Pair) -> Pair:
        r, (a, b), (c, d) = self.real, z, w
        return r.sub(r.mul(a, c), r.mul(b, d)), r.add(r.mul(a, d), r.mul(b, c))

    def div(self, z: Pair, w: Pair) -> Pair:
        r, (c, d) = self.real, w
        if d == ZERO:
            return r.div(z[0], c), r.div(z[1], c)
        if c == ZERO:
            return r.div(z[1], d), r.neg(r.div(z[0], d))
        norm = self._norm(w)
        return self.mul(z, (r.div(c, norm), r.neg(r.div(d, norm))))

    def _norm(self, z: Pair) -> int:
        return self.real.add(self.real.mul(z[0], z[0]), self.real.mul(z[1], z[1]))

    def abs(self, z: Pair) -> Pair:
        if ZERO in z:
            return self.graph.call("abs", z[z[0] == ZERO]), ZERO
        return self.graph.call("sqrt", self._norm(z)), ZERO

    def sqrt(self, z: Pair) -> Pair:
        r, g, (a, b) = self.real, self.graph, z
        half = g.const(0.5)
        large = g.call("sqrt", r.mul(half, r.add(self.abs(z)[0], g.call("abs", a))))
        sign = g.select(g.call("lt", b, ZERO), g.const(-1), ONE)
        if a == ZERO:
            return large, r.mul(sign, large)
        small = g.select(g.call("eq", large, ZERO), ZERO, r.div(r.mul(half, b), large))
        left = g.call("lt", a, ZERO), ZERO
        return self.select(left, (r.mul(sign, small), r.mul(sign, large)), (large, small))

    def _polar(self, length: int, angle: int) -> Pair:
        r, g = self.real, self.graph
        return r.mul(length, g.call("cos", angle)), r.mul(length, g.call("sin", angle))

    def _angle(self, z: Pair) -> int:
        return self.graph.call("atan2", z[1], z[0])

    def exp(self, z: Pair) -> Pair:
        return self._polar(self.graph.call("exp", z[0]), z[1])

    def log(self, z: Pair) -> Pair:
        return self.graph.call("log", self.abs(z)[0]), self._angle(z)

    def pow(self, z: Pair, w: Pair) -> Pair:
        if w[1] != ZERO:
            return self.exp(self.mul(w, self.log(z)))
        exponent = self.graph.constant(w[0])
        if exponent is None or not (2 * exponent).is_integer() or abs(exponent) > _LARGEST_UNROLLED_POWER:
            return self._polar(self.real.pow(self.abs(z)[0], w[0]), self.real.mul(w[0], self._angle(z)))
        whole, half = divmod(int(2 * abs(exponent)), 2)
        power = self.sqrt(z) if half else (ONE, ZERO)
        for _ in range(whole):
            power = self.mul(power, z)
        return power if exponent >= 0 else self.div((ONE, ZERO), power)

    def wofz(self, z: Pair) -> Pair:
        return self.graph.call("wofz_re", *z), self.graph.call("wofz_im", *z)

    def lgamma(self, z: Pair) -> Pair:
        """For a positive real part: Stirling's series at z + n, less the logarithms of z to z + n - 1."""
        g = self.graph

        def number(value: float) -> Pair:
            return g.const(value), ZERO

        far = self.add(z, number(_STIRLING_SHIFT))
        inverse = self.div(number(1), far)
        square, series = self.mul(inverse, inverse), number(0)
        for coefficient in reversed(_STIRLING_SERIES):
            series = self.add(number(coefficient), self.mul(series, square))
        total = self.sub(self.mul(self.sub(far, number(0.5)), self.log(far)), far)
        total = self.add(total, self.add(number(math.log(2 * math.pi) / 2), self.mul(series, inverse)))
        for k in range(0, _STIRLING_SHIFT, 2):  # the angles of two factors add up to less than pi
            total = self.sub(total, self.log(self.mul(self.add(z, number(k)), self.add(z, number(k + 1)))))
        return self.select((g.call("lt", ZERO, z[0]), ZERO), total, (g.leaf("nan"), g.leaf("nan")))

    def sinh(self, z: Pair) -> Pair:
        return self._hyperbolic(z, "sinh", "cosh")

    def cosh(self, z: Pair) -> Pair:
        return self._hyperbolic(z, "cosh", "sinh")

    def _hyperbolic(self, z: Pair, own: str, other: str) -> Pair:
        r, g, (a, b) = self.real, self.graph, z
        return r.mul(g.call(own, a), g.call("cos", b)), r.mul(g.call(other, a), g.call("sin", b))

    def tanh(self, z: Pair) -> Pair:
        """In terms of the real tanh, so that a large real part cannot overflow."""
        r, g = self.real, self.graph
        t, s, c = g.call("tanh", z[0]), g.call("sin", z[1]), g.call("cos", z[1])
        norm = self._norm((c, r.mul(t, s)))
        return r.div(t, norm), r.div(r.mul(r.mul(s, c), r.sub(ONE, r.mul(t, t))), norm)

    def sin(self, z: Pair) -> Pair:
        return self.div(self.sinh(self.mul(self.i(), z)), self.i())

    def cos(self, z: Pair) -> Pair:
        return self.cosh(self.mul(self.i(), z))

    def tan(self, z: Pair) -> Pair:
        return self.div(self.tanh(self.mul(self.i(), z)), self.i())
