"""A model's differential equations and their sensitivity equations, in SymPy's terms, for people to read."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ..formula import Formula
from ..formula.functions.symbolic import Expr
from ..formula.system import System
from ..formula.to_sympy import node_expressions


def rate_equations(formula: Formula, system: System) -> list[Expr]:
    symbols = {name: sympy.Symbol(name) for name in (*formula.names, *system.states)}
    values = node_expressions(formula, symbols)
    return [
        sympy.Eq(sympy.Derivative(symbols[state], symbols[system.time]), values[node], evaluate=False)
        for state, node in system.rates.items()
    ]


def sensitivity_equations(formula: Formula, system: System, params: Sequence[str]) -> list[tuple[str, Expr]]:
    """At q = 1. Each is its left side as text, and its right. S[u, p] is the derivative of u by p."""
    symbols = {name: sympy.Symbol(name, real=True) for name in (*formula.names, *system.states)}
    values = node_expressions(formula, symbols)
    names = [f"f{k + 1}" for k in range(len(formula.outputs))] if formula.outputs[1:] else ["f"]
    equations = []
    for p in params:
        of_state = {state: sympy.Symbol(f"S[{state}, {p}]") for state in system.states}
        sides = [(f"d({of_state[state]})/d{system.time} =", node) for state, node in system.rates.items()]
        sides += [(f"{of_state[state]}({system.t0:g}) =", node) for state, node in system.initial.items()]
        sides += [(f"{of_state[state]} +=", node) for state, node in system.doses.items()]
        sides += [(f"S[{name}, {p}] =", node) for name, node in zip(names, formula.outputs, strict=True)]
        for left, node in sides:
            through_states = (values[node].diff(symbols[state]) * s for state, s in of_state.items())
            equations.append((left, sympy.Add(values[node].diff(symbols[p]), *through_states)))
    return equations
