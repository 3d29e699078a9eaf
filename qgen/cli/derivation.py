"""The lines that `qgen derive` prints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy

from ..calculus.sensitivities import sensitivity_equations
from ..errors import FormulaError
from ..formula.convolution import convolutions
from ..formula.functions.symbolic import Expr
from ..formula.to_sympy import to_latex
from ..model import Model
from ..program import derive

_LEGEND = """\
# _v1, _v2, ... are the model's intermediate values. For a parameter p with its own _q_p:
# _s_p is the step (q - 1) p and _P_p is q p. _V1_p is _v1 at q p, and _dv1_p is its q-derivative."""

_SENSITIVITIES = """\
# The sensitivity equations. S[u, p] is the derivative of u by p. At another q it is Jackson's quotient, and
# each right side is the secant (F(p + s, u + s S) - F(p, u)) / s of its formula F, with s = (q - 1) p."""


def closed_form(model: Model, latex: bool) -> Iterator[str]:
    if system := model.tree.system:
        if latex:
            raise FormulaError("a solution of differential equations has no closed form; leave out --latex")
        yield _SENSITIVITIES
        yield from (
            f"{left} {right}" for left, right in sensitivity_equations(model.tree, system, model.params)
        )
        return
    matrix = model.q_jacobian()
    if latex:
        yield to_latex(matrix)
    else:
        yield from _entries(model, _outputs(model), matrix.tolist())


def steps(model: Model) -> Iterator[str]:
    """The assignments that qg_q_gradient is compiled from, then the definitions of their helpers."""
    if convolutions(model.tree):
        raise FormulaError("a convolution is computed by a loop over the channels; leave out --steps")
    if model.tree.unknowns:
        raise FormulaError(
            "the root of an equation is found by a loop, and not by fixed steps; leave out --steps"
        )
    if model.tree.system:
        raise FormulaError("differential equations are integrated by a loop over time; leave out --steps")
    derived, outputs = derive(model).q_jacobian.steps, _outputs(model)
    if model.tree.is_complex():
        outputs = [f"{part}({output})" for output in outputs for part in ("re", "im")]
    yield _LEGEND
    for symbol, expression, _ in derived.assignments:
        yield f"{symbol} = {_in_order(expression)}"
    for output, value in zip(outputs, derived.values, strict=True):
        yield f"{output} = {value}"
    yield from _entries(model, outputs, derived.jacobian)
    for helper in derived.helpers():
        yield f"\n# {helper.doc}"
        yield f"{helper(*helper.symbols)} = {_in_order(helper.definition)}"


def _outputs(model: Model) -> list[str]:
    count = len(model.formulas)
    return [f"f{i + 1}" for i in range(count)] if count > 1 else ["f"]


def _entries(model: Model, outputs: Sequence[str], jacobian: Sequence[Sequence[Expr]]) -> Iterator[str]:
    for output, row in zip(outputs, jacobian, strict=True):
        for name, entry in zip(model.params, row, strict=True):
            yield f"D_q {output} / D_q {name} = {entry}"


def _in_order(expression: Expr) -> str:
    return str(sympy.sstr(expression, order="none", full_prec=False))
