"""Turns differential equations that are written with SymPy's `Derivative` into rates of plain symbols."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..errors import FormulaError


class Derivatives:
    """A function x(t) becomes the state x. If x'' is given, x' is a state too.

    Attributes:
        time: The symbol that the derivatives are taken by.
        rates: The rate of each state.
    """

    def __init__(self, given: Any, tables: Collection[str]) -> None:
        self._tables = tables
        equations = _equations(given)
        derivatives = sorted({d for each in equations for d in each.atoms(sympy.Derivative)}, key=str)
        variables = {variable for d in derivatives for variable in d.variables}
        if len(variables) != 1 or any(d.expr.args != tuple(variables) for d in derivatives):
            raise FormulaError(
                "rates must hold derivatives of functions of one variable, such as x(t).diff(t)"
            )
        (self.time,) = variables
        orders: dict[Any, int] = {}
        for equation in equations:
            for d in sorted(equation.atoms(sympy.Derivative), key=str):
                orders[d.expr] = max(orders.get(d.expr, 0), d.derivative_count)
        highest = [function.diff(self.time, order) for function, order in orders.items()]
        solved = _solved(equations, highest)
        self.rates = {
            self.plain(function.diff(self.time, lower)): self.plain(
                solved.get(rate := function.diff(self.time, lower + 1), rate)
            )
            for function, order in orders.items()
            for lower in range(order)
        }

    def plain(self, formula: Any) -> Any:
        """With a symbol for each function of the time. One that has no rate becomes an input."""
        if not isinstance(formula, sympy.Basic):
            return formula
        functions = {
            f: f.func.__name__
            for f in formula.atoms(AppliedUndef)
            if f.args == (self.time,) and f.func.__name__ not in self._tables
        }
        primed = {
            d: functions[d.expr] + "'" * d.derivative_count
            for d in formula.atoms(sympy.Derivative)
            if d.expr in functions
        }
        return formula.xreplace({old: sympy.Symbol(name) for old, name in (functions | primed).items()})

    def by_state(self, given: Any) -> tuple[Any, set[Any]]:
        """A dict with keys such as x(t), x(0) or x(t).diff(t).subs(t, 0), and the times that they name."""
        if not isinstance(given, Mapping):
            return given, set()
        found, times = {}, set()
        for key, value in given.items():
            if isinstance(key, sympy.Subs):
                times.add(key.point[0])
                key = key.expr.xreplace({key.variables[0]: self.time})
            elif isinstance(key, AppliedUndef) and key.args != (self.time,):
                times.add(key.args[0])
                key = key.func(self.time)
            found[self.plain(key)] = self.plain(value)
        return found, times


def _equations(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        given = [sympy.Eq(_derivative(key), _expression(rate), evaluate=False) for key, rate in given.items()]
    equations = list(given) if isinstance(given, Iterable) else [given]
    if not equations or not all(isinstance(each, sympy.Eq) for each in equations):
        raise FormulaError("rates must be a dict with a formula for each state, or a list of SymPy equations")
    return equations


def _derivative(key: Any) -> Any:
    if isinstance(key, AppliedUndef) and len(key.args) == 1 and key.args[0].is_Symbol:
        return key.diff(key.args[0])
    if not isinstance(key, sympy.Derivative):
        raise FormulaError(
            "either every key of rates is such as x(t).diff(t), or every key is a state's name"
        )
    return key


def _expression(value: Any) -> Any:
    if isinstance(value, int | float):
        return sympy.Number(value)
    if not isinstance(value, sympy.Basic):
        raise FormulaError("with a Derivative for a key, a rate must be a SymPy expression or a number")
    return value


def _solved(equations: list[Any], highest: list[Any]) -> dict[Any, Any]:
    """Each highest derivative in terms of the rest. Equations that already give it stay as they are."""
    direct = {each.lhs: each.rhs for each in equations if not each.rhs.has(*highest)}
    if len(equations) == len(highest) and direct.keys() == set(highest):
        return direct
    unknowns = {derivative: sympy.Dummy() for derivative in highest}
    try:
        matrix, right = sympy.linear_eq_to_matrix(
            [(each.lhs - each.rhs).xreplace(unknowns) for each in equations], list(unknowns.values())
        )
        if not matrix.is_square:
            raise ValueError
        return dict(zip(highest, matrix.LUsolve(right), strict=True))
    except ValueError:
        names = ", ".join(map(str, highest))
        raise FormulaError(
            f"rates must have one equation for each of {names}, and be linear in them"
        ) from None
