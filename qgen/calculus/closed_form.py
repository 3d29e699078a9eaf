"""The q-Jacobian as people read it: the kernels' rules in exact arithmetic, with no intermediates."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from ..formula import Formula, to_sympy
from ..formula.functions import Function
from ..formula.functions.symbolic import Expr
from ..formula.tree import CONDITIONS
from .rules import Ends, Operand, Rules

_LARGEST_EXPANSION = 40  # operations, and degree, up to which a rational function's quotient is cancelled


class ExactRules(Rules):
    """The rules without their guards, and with each function's slope written as the quotient it equals."""

    def function(self, function: Function, ends: Ends, *operands: Operand) -> Expr:
        if function.name in ("re", "im"):
            return function.meaning(operands[0].derivative)
        if ends.s != 0:
            return (ends.F - ends.f) / ends.s
        # SymPy can differentiate Abs and sign only in real symbols. A step has the derivative 0.
        args = sympy.symbols(f"u:{len(operands)}", real=True, cls=sympy.Dummy)
        value, total = function.meaning(*args), sympy.S.Zero
        known = {value: ends.f} | {arg: operand.value for arg, operand in zip(args, operands, strict=True)}
        for arg, operand in zip(args, operands, strict=True):
            if operand.derivative != 0:
                partial = value.diff(arg).replace(sympy.DiracDelta, lambda *_: 0)
                total += partial.xreplace(known) * operand.derivative
        return total

    def chain(self, d: Expr, slope: Expr, ends: Ends) -> Expr:
        return d * slope

    def sum(self, a: Expr, b: Expr, ends: Ends) -> Expr:
        return a + b

    def quotient(self, d: Expr, denominator: Expr) -> Expr:
        return d

    def choice(self, d: Expr, before: Expr, ends: Ends) -> Expr:
        return d if ends.s == 0 else d + (before - ends.f) / ends.s


def q_jacobian(formula: Formula, symbols: Mapping[str, Expr], qs: Mapping[str, Expr]) -> Expr:
    """A matrix with a row for each output, and a column for each parameter in `qs`."""
    values = to_sympy.node_expressions(formula, symbols)
    return sympy.Matrix([_column(formula, symbols, values, name, q) for name, q in qs.items()]).T


def _column(
    formula: Formula, symbols: Mapping[str, Expr], values: list[Expr], name: str, q: Expr
) -> list[Expr]:
    p, is_complex = symbols[name], formula.complex_nodes()
    s = sympy.S.Zero if q == 1 else (q - 1) * p
    shifted = values if q == 1 else to_sympy.node_expressions(formula, {**symbols, name: q * p})
    nodes: list[Operand] = []
    for (op, args, _), f, F in zip(formula.nodes, values, shifted, strict=True):
        operands = [nodes[arg] for arg in args]
        if op in CONDITIONS or not f.has(p):
            d = sympy.S.Zero
        elif op == "name":
            d = sympy.S.One
        elif op == "convolve":
            d = _of_convolution(f.func, s, *operands)
        elif op == "table" and q == 1:
            u = sympy.Dummy("u")
            d = sympy.Subs(f.func(u).diff(u), u, operands[1].value) * operands[1].derivative
        elif op == "abs" and is_complex[args[0]] and q == 1:  # the modulus is not an analytic function
            d = sympy.re(sympy.conjugate(operands[0].value) * operands[0].derivative) / f
        else:
            d = ExactRules().derivative(op, Ends(f, F, s), *operands)
            may_cancel = op == "pow" or (
                op in ("mul", "div") and all(each.derivative != 0 for each in operands)
            )
            d = sympy.factor(d) if may_cancel and q != 1 and _is_small_rational(f, p) else d
        nodes.append(Operand(f, F, d))
    return [nodes[output].derivative for output in formula.outputs]


def _of_convolution(
    convolve: Expr, s: Expr, decay: Operand, response: Operand, time: Operand, shift: Operand
) -> Expr:
    """It is linear in the decay. In the shift, it is the quotient or the derivative that it equals."""
    columns, u = (response.value, time.value), sympy.Dummy("u")
    d = convolve(decay.derivative, *columns, shift.value) if decay.derivative != 0 else sympy.S.Zero
    if shift.derivative == 0:
        return d
    moved = convolve(decay.shifted, *columns, u)
    if s == 0:
        return d + sympy.Subs(sympy.Derivative(moved, u), u, shift.value) * shift.derivative
    return d + (moved.subs(u, shift.shifted) - moved.subs(u, shift.value)) / s


def _is_small_rational(f: Expr, p: Expr) -> bool:
    degree = sum(abs(power.exp) for power in f.atoms(sympy.Pow) if power.exp.is_Integer)
    return bool(max(degree, sympy.count_ops(f)) <= _LARGEST_EXPANSION and f.is_rational_function(p))
