"""Writes a SymPy expression as formula text, the one form in which models are stored."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import sympy

from ..errors import FormulaError
from .functions import BY_SPELLING, for_sympy
from .parser import MAX_DEPTH, MAX_LENGTH, quote

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_RELATIONS = {"==", "!=", "<", "<=", ">", ">="}

_BETA = "exp(lgamma({0}) + lgamma({1}) - lgamma({0} + {1}))"
_BETA_BETWEEN = "(betainc({0}, {1}, {3}) - betainc({0}, {1}, {2}))"


def to_text(expression: Any, tables: Collection[str] = ()) -> str:
    """`tables` are the names of the undefined functions that it may call."""
    if not isinstance(expression, sympy.Basic):
        raise FormulaError(f"a formula is text or a SymPy expression, not {type(expression).__name__}")
    return _Writer(tables).write(expression, _SUM, 0)


class _Writer:
    def __init__(self, tables: Collection[str]) -> None:
        self.tables = tables
        self.written: dict[Any, tuple[str, int]] = {}

    def write(self, e: Any, strength: int, depth: int) -> str:
        """The text of e, bracketed if it binds more weakly than `strength`."""
        if depth > MAX_DEPTH:
            raise FormulaError(f"the formula is nested more deeply than the limit of {MAX_DEPTH}")
        if e not in self.written:
            self.written[e] = self.atom(e) if e.is_Atom else self.compound(e, depth + 1)
        text, binds = self.written[e]
        if len(text) > MAX_LENGTH:
            raise FormulaError(f"written out, the formula passes the limit of {MAX_LENGTH:,} characters")
        return text if binds >= strength else f"({text})"

    def atom(self, e: Any) -> tuple[str, int]:
        if e.is_Symbol:
            return quote(e.name), _ATOM
        named = {
            sympy.pi: "pi",
            sympy.E: "exp(1)",
            sympy.I: "1j",
            sympy.true: "True",
            sympy.false: "Not(True)",
        }
        if e in named:
            return named[e], _ATOM
        if not (e.is_number and e.is_real):
            raise FormulaError(f"the formula contains {e}, which is not a finite number")
        value = float(e)
        if math.isinf(value) or (value == 0 and not e.is_zero):
            raise FormulaError(
                f"the formula contains {sympy.N(e, 3)}, which floating point cannot hold; SymPy makes such "
                "numbers from floats, as in exp(x - 1000.0), so use integers or Rational there"
            )
        text = str(e) if e.is_Rational and max(abs(e.p), e.q) < 2**53 else repr(value)
        return text, _SUM if value < 0 else _PRODUCT if "/" in text else _ATOM

    def compound(self, e: Any, depth: int) -> tuple[str, int]:
        def each(args: Any, strength: int = _SUM) -> list[str]:
            return [self.write(arg, strength, depth) for arg in args]

        if e.is_Add:
            first, *rest = each(e.args)
            return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), _SUM
        if e.is_Mul or (e.is_Pow and e.exp.is_Number and e.exp < 0):
            return self.product(e, depth)
        if e.is_Pow:
            return self.power(e.base, e.exp, depth)
        if getattr(e, "rel_op", None) in _RELATIONS:
            return f" {e.rel_op} ".join(each(e.args)), _SUM
        name = type(e).__name__
        if name in self.tables or name == "convolve":
            return f"{name}({', '.join(each(e.args))})", _ATOM
        if name not in BY_SPELLING and (function := for_sympy(name)):
            name = function.name
        if name == "Piecewise":
            return "Piecewise({})".format(", ".join("({}, {})".format(*each(p.args)) for p in e.args)), _ATOM
        spelled = {
            "ITE": "Or(And({0}, {1}), And(Not({0}), {2}))",
            "arg": "atan2(im({0}), re({0}))",
            "conjugate": "(re({0}) - 1j*im({0}))",
            "sinc": "sinc(({0})/pi)",  # SymPy's is sin(u)/u
            "ceiling": "(-floor(-({0})))",
            "erfi": "(2/sqrt(pi)*exp(({0})**2)*dawsn({0}))",
            "lowergamma": "(gamma({0})*gammainc({0}, {1}))",
            "uppergamma": "(gamma({0})*gammaincc({0}, {1}))",
            "beta": _BETA,
            "betainc_regularized": _BETA_BETWEEN if e.args[2:3] != (0,) else "betainc({0}, {1}, {3})",
            "UnevaluatedExpr": "({0})",
        }
        spelled["betainc"] = f"({_BETA}*{spelled['betainc_regularized']})"
        if name == "expint" and e.args[0] == 1:
            spelled[name] = "exp1({1})"
        if name == "lambertw" and len(e.args) > 1:
            raise FormulaError("the formula uses a branch of LambertW other than the principal one")
        if isinstance(e, sympy.core.function.AppliedUndef) or not (name in BY_SPELLING or name in spelled):
            raise FormulaError(f"the formula uses {name}, which is not a supported function")
        args = each(e.args)
        return spelled[name].format(*args) if name in spelled else f"{name}({', '.join(args)})", _ATOM

    def power(self, base: Any, exponent: Any, depth: int) -> tuple[str, int]:
        if exponent is sympy.S.Half:
            return f"sqrt({self.write(base, _SUM, depth)})", _ATOM
        if exponent == 1:
            return self.write(base, _POWER, depth), _POWER
        return f"{self.write(base, _ATOM, depth)}**{self.write(exponent, _ATOM, depth)}", _POWER

    def product(self, e: Any, depth: int) -> tuple[str, int]:
        above, below, negative = [], [], False
        for factor in sympy.Mul.make_args(e):
            if factor.is_Number and factor.is_negative:
                factor, negative = -factor, not negative
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                below.append(self.power(factor.base, -factor.exp, depth)[0])
            elif factor is not sympy.S.One:
                above.append(self.write(factor, _PRODUCT, depth))
        text = "/".join(["*".join(above) or "1", *below])
        return ("-" + text, _SUM) if negative else (text, _PRODUCT)
