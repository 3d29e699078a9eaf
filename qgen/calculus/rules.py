"""The q-derivative of each operation, from those of its operands."""

from __future__ import annotations

from typing import NamedTuple

import sympy

from ..formula.functions import FUNCTIONS, Function
from ..formula.functions.slopes import exprel
from ..formula.functions.symbolic import Expr, Helper, apply_by_name, cases
from . import guards
from .general_rule import OTHER_ARGUMENTS, general_slope
from .operations import applied


class Operand(NamedTuple):
    value: Expr
    shifted: Expr
    derivative: Expr


class Ends(NamedTuple):
    """A result's value and its shifted value, and the step s = (q - 1) p between them."""

    f: Expr
    F: Expr
    s: Expr


class Rules:
    """The rules, with every guard. They are finite wherever the limit of Jackson's quotient is."""

    def shifted(self, op: str, f: Expr, s: Expr, *operands: Operand) -> Expr:
        """The result with q p in place of p."""
        return applied(op, *(operand.shifted for operand in operands))

    def derivative(self, op: str, ends: Ends, *operands: Operand) -> Expr:
        (u, U, du), (v, V, dv) = operands[0], operands[-1]
        match op:
            case "neg" | "add" | "sub":
                return applied(op, *(operand.derivative for operand in operands))
            case "mul":
                return du * (u + U) if u == v else self.sum(du * V, u * dv, ends)
            case "div" if du == 0 or dv == 0:
                return self.chain(du - ends.f * dv, 1 / V, ends)
            case "div":
                return self.quotient(self.sum(du / V, -ends.f * dv / V, ends), V)
            case "select":
                _, a, b = operands
                d = cases((a.derivative, U), otherwise=b.derivative)
                return d if u == U else self.choice(d, cases((a.value, U), otherwise=b.value), ends)
        return self.function(FUNCTIONS[op], ends, *operands)

    def function(self, function: Function, ends: Ends, *operands: Operand) -> Expr:
        """The chain rule. Several arguments move one after another, and their terms add up."""
        if function.joint_rule:
            return function.joint_rule(*operands[0], *operands[1], *ends)
        args, total, start = [operand.value for operand in operands], sympy.S.Zero, ends.f
        moving = [i for i, operand in enumerate(operands) if operand.derivative != 0]
        for i in moving:
            u, U, du = operands[i]
            args[i] = U
            end = ends.F if i == moving[-1] else function.applied(*args)
            known = {"u": u, "U": U, "z": du * ends.s, "f": start, "F": end}
            known |= zip(OTHER_ARGUMENTS, args[:i] + args[i + 1 :], strict=False)
            rule = (
                function.slopes[i - function.orders] if function.slopes else general_slope(function.name, i)
            )
            term = self.chain(du, apply_by_name(rule, known), Ends(start, end, ends.s))
            total, start = self.sum(total, term, Ends(ends.f, end, ends.s)), end
        return total

    def chain(self, d: Expr, slope: Expr, ends: Ends) -> Expr:
        return guards.chain_rule(d, slope, *ends)

    def sum(self, a: Expr, b: Expr, ends: Ends) -> Expr:
        return a + b if a == 0 or b == 0 else guards.guarded_sum(a, b, *ends)

    def quotient(self, d: Expr, denominator: Expr) -> Expr:
        return guards.guarded_quotient(d, denominator)

    def choice(self, d: Expr, before: Expr, ends: Ends) -> Expr:
        return guards.across_branches(d, before, *ends)


SHORT_EXP_STEP = 0.34  # just under log(2)/2, up to which the vector exp needs no reduction of its argument


@Helper
def exprel_or_exp(z: Expr, U: Expr) -> Expr:
    """exprel(z) for a short step z, and exp(U) for a long one. One polynomial gives either."""
    return cases((exprel(z), abs(z) < SHORT_EXP_STEP), otherwise=sympy.exp(U))


class VectorRules(Rules):
    """The rules without the guards against overflow, for speed.

    Where a guard would have acted, the result is not finite, and the kernel turns to the guarded rules.
    """

    def shifted(self, op: str, f: Expr, s: Expr, *operands: Operand) -> Expr:
        if op != "exp":
            return super().shifted(op, f, s, *operands)
        _, U, du = operands[0]
        either = exprel_or_exp(du * s, U)
        return cases((f + f * du * s * either, abs(du * s) < SHORT_EXP_STEP), otherwise=either)

    def function(self, function: Function, ends: Ends, *operands: Operand) -> Expr:
        if function.name != "exp":
            return super().function(function, ends, *operands)
        (_, U, du), (f, _, s) = operands[0], ends
        either = exprel_or_exp(du * s, U)
        return cases((du * f * either, abs(du * s) < SHORT_EXP_STEP), otherwise=(either - f) / s)

    def chain(self, d: Expr, slope: Expr, ends: Ends) -> Expr:
        return d * slope

    def quotient(self, d: Expr, denominator: Expr) -> Expr:
        return d
