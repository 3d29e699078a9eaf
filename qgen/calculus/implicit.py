"""The q-Jacobian of a model with equations, as people read it."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from ..formula import Formula, to_sympy
from ..formula.equations import with_named_roots
from ..formula.functions.symbolic import Expr
from . import closed_form


def q_jacobian(formula: Formula, symbols: Mapping[str, Expr], qs: Mapping[str, Expr]) -> Expr:
    """An unknown u stands for its root. With q, the root at q p is the symbol u(q p).

    At q = 1 a column is the implicit function theorem's.
    """
    count, unknowns = len(formula.outputs), list(formula.unknowns)
    part = with_named_roots(
        formula, formula.outputs + [each["equation"] for each in formula.unknowns.values()]
    )

    def outputs(moved: Mapping[str, Expr]) -> Expr:
        values = to_sympy.node_expressions(part, {**symbols, **moved})
        return sympy.Matrix([values[index] for index in part.outputs[:count]])

    def partials(names: list[str]) -> Expr:
        return closed_form.q_jacobian(part, symbols, dict.fromkeys(names, 1))

    columns, in_unknowns = [], partials(unknowns)
    for name, q in qs.items():
        p = symbols[name]
        if q == 1:
            direct = partials([name])
            through = in_unknowns[count:, :].LUsolve(direct[count:, :])
            columns.append(direct[:count, :] - in_unknowns[:count, :] * through)
        else:
            moved = {unknown: sympy.Function(unknown)(q * p) for unknown in unknowns} | {name: q * p}
            columns.append((outputs(moved) - outputs({})) / ((q - 1) * p))
    return sympy.Matrix.hstack(*columns)
