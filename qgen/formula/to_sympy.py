"""The formula in SymPy, and its q-Jacobian in the closed form that people read."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy

from .tree import Formula

_LARGEST_EXACT = 10**6  # numbers stay exact while they are easy to read
_LARGEST_EXPANSION = 40  # operations, and degree, up to which a quotient is cancelled


def _power(base: Any, exponent: Any) -> Any:
    # SymPy would work out every digit of 9**9**9.
    huge = exponent.is_Number and abs(exponent) > 1000
    return sympy.Pow(base, exponent, evaluate=not huge)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le")},
    **{op: getattr(sympy, op.title()) for op in ("abs", "min", "max", "eq", "ne", "and", "or", "not")},
    "div": operator.truediv,
    "pow": _power,
    "expm1": lambda u: sympy.exp(u) - 1,
    "log1p": lambda u: sympy.log(1 + u),
    "lgamma": sympy.loggamma,
    "select": lambda test, a, b: sympy.Piecewise((a, test), (b, True)),
}
_CONSTANTS = {"pi": sympy.pi, "i": sympy.I, "true": sympy.true, "nan": sympy.nan}


def expressions(formula: Formula, symbols: Mapping[str, Any]) -> list[Any]:
    values: list[Any] = []
    for op, args, text in formula.nodes:
        if op == "name":
            values.append(symbols[text])
        elif op == "number":
            exact = sympy.Rational(text)
            readable = exact.q <= _LARGEST_EXACT and abs(exact.p) <= _LARGEST_EXACT**2
            values.append(exact if readable else sympy.Float(float(text)))
        elif op in _CONSTANTS:
            values.append(_CONSTANTS[op])
        else:
            values.append((_OPERATIONS.get(op) or getattr(sympy, op))(*(values[arg] for arg in args)))
    return [values[index] for index in formula.outputs]


def to_latex(expression: Any) -> str:
    """A name that could be taken for markup is set as text, with its odd characters as code points."""

    def as_text(name: str) -> str:
        return r"\text{" + re.sub(r"[^\w .,()/-]|_", lambda match: f"[{ord(match[0]):x}]", name) + "}"

    odd = {
        s: as_text(s.name) for s in expression.free_symbols if not re.fullmatch(r"\w+'*|\\[A-Za-z]+", s.name)
    }
    return str(sympy.latex(expression, symbol_names=odd))


def q_jacobian(outputs: Sequence[Any], params: Sequence[Any], qs: Sequence[Any]) -> Any:
    return sympy.Matrix([[_q_derivative(f, p, q) for p, q in zip(params, qs, strict=True)] for f in outputs])


def _q_derivative(f: Any, p: Any, q: Any) -> Any:
    """Jackson's quotient, term by term, with the common factor cancelled where there is one."""
    if not f.has(p):
        return sympy.S.Zero
    if q == 1:
        return f.diff(p)
    if f.is_Add:
        return sympy.Add(*(_q_derivative(term, p, q) for term in f.args))
    if isinstance(f, sympy.Piecewise) and not any(piece.cond.has(p) for piece in f.args):
        return sympy.Piecewise(*((_q_derivative(piece.expr, p, q), piece.cond) for piece in f.args))
    constant, varying = f.as_independent(p, as_Add=False)
    if constant != 1:
        return constant * _q_derivative(varying, p, q)
    quotient = (f.xreplace({p: q * p}) - f) / ((q - 1) * p)
    degree = sum(abs(power.exp) for power in f.atoms(sympy.Pow) if power.exp.is_Integer)
    if max(degree, sympy.count_ops(f)) <= _LARGEST_EXPANSION and f.is_rational_function(p):
        return sympy.factor(quotient)
    return quotient
