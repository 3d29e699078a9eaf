"""A model at one point, in terms of its unknowns, with derivatives by the implicit function theorem."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

from ..calculus.rules import Ends, Rules
from ..formula.equations import with_named_roots
from ..formula.functions.symbolic import Expr
from .arithmetic import Arithmetic
from .gradient import gradient
from .graph import INPUTS, ONE, PARAMS, ZERO, Graph
from .lowering import NamedFormula, lower
from .parts import Part
from .q_jacobian import QJacobian, secant

Matrix = list[list[int]]


class _RulesAtARoot(Rules):
    """An equation is rounding error at both ends of a step, so their plain quotient cannot replace a sum."""

    def sum(self, a: Expr, b: Expr, ends: Ends) -> Expr:
        return a + b


_RULES_AT_A_ROOT = _RulesAtARoot()


class ImplicitPart(Part):
    """The outputs, equations and brackets of a model, which may have no equations at all.

    It is differentiated in the `variables`, which are parameters or inputs, with the unknowns following them.

    Attributes:
        written: Its nodes as they are written.
        fast: The same, rearranged for speed.
    """

    def __init__(self, model: NamedFormula, variables: Sequence[str]) -> None:
        formula, self.unknowns = model.tree, tuple(model.tree.unknowns)
        defining = [(name, *item) for name, each in formula.unknowns.items() for item in each.items()]
        self.tree = with_named_roots(formula, [*formula.outputs, *(node for _, _, node in defining)])
        self.params = (*variables, *self.unknowns)
        self.inputs = tuple(name for name in (*model.params, *model.inputs) if name not in variables)
        g = self.graph = Graph()
        self.leaves = {name: g.leaf("param", j) for j, name in enumerate(self.params)}
        self.leaves |= {name: g.leaf("input", i) for i, name in enumerate(self.inputs)}
        for name, leaf in self.leaves.items():
            is_given = name in model.inputs and name not in variables
            g.varies[leaf] = PARAMS if name in model.params else INPUTS if is_given else PARAMS | INPUTS
        self.values, self.fast_values = lower(self, g)
        parts = 2 if formula.is_complex() else 1
        rows, count = parts * len(formula.outputs), len(variables)

        def arranged(nodes: list[int]) -> Arrangement:
            roles: dict[str, dict[str, int]] = {name: {} for name in self.unknowns}
            for (name, role, _), node in zip(defining, nodes[rows::parts], strict=True):
                roles[name][role] = node
            return Arrangement(g, nodes[:rows], list(roles.values()), count)

        self.written, self.fast = arranged(self.values), arranged(self.fast_values)

    @cached_property
    def secant(self) -> QJacobian:
        """That of the outputs."""
        return secant(self, self.graph, self.written.outputs)

    @cached_property
    def equations_secant(self) -> QJacobian:
        return secant(self, self.graph, self.written.equations, _RULES_AT_A_ROOT)


class Arrangement:
    """One way to compute the outputs and the equations, with what follows from their derivatives."""

    def __init__(self, g: Graph, outputs: list[int], unknowns: list[dict[str, int]], variables: int) -> None:
        self.g, self.outputs, self._unknowns, self._variables = g, outputs, unknowns, variables
        self.equations = [unknown["equation"] for unknown in unknowns]

    def _partials(self, nodes: list[int]) -> Matrix:
        factors, shapes = gradient(self.g, nodes, self._variables + len(self.equations))
        return [[self.g.times(f, s) for f, s in zip(factors, row, strict=True)] for row in shapes]

    def _dot(self, a: Sequence[int], b: Sequence[int]) -> int:
        return reduce(self.g.add, map(self.g.mul, a, b), ZERO)

    @cached_property
    def _of_equations(self) -> Matrix:
        return self._partials(self.equations) if self.equations else []

    @cached_property
    def inverse(self) -> Matrix:
        """Of the equations' Jacobian in the unknowns."""
        return _inverse(self.g, [row[self._variables :] for row in self._of_equations])

    @cached_property
    def jacobian(self) -> Matrix:
        """The outputs' derivatives in the variables, at a root: f_v - f_z inverse(e_z) e_v."""
        rows = []
        for row in self._partials(self.outputs):
            weights = [
                self._dot(row[self._variables :], column) for column in zip(*self.inverse, strict=True)
            ]
            through = [self._dot(weights, [e[j] for e in self._of_equations]) for j in range(self._variables)]
            rows.append(list(map(self.g.sub, row, through)))
        return rows

    @cached_property
    def terms(self) -> list[int]:
        """For each equation, the sum of the sizes of its terms, which sets its rounding error."""
        g, sums = self.g, []
        for equation in self.equations:
            nodes = g.below([equation], stop=lambda node: g.steps[node].op not in ("add", "sub", "neg"))
            terms = [node for node in nodes if g.steps[node].op not in ("add", "sub", "neg")]
            sums.append(reduce(g.add, (g.call("abs", term) for term in terms)))
        return sums

    @cached_property
    def sizes(self) -> list[int]:
        """The same, with the effect of the unknowns' own rounding."""
        g, count = self.g, self._variables
        z = [g.leaf("param", count + k) for k in range(len(self.equations))]
        return [
            reduce(g.add, (g.call("abs", change) for change in map(g.mul, row[count:], z)), terms)
            for row, terms in zip(self._of_equations, self.terms, strict=True)
        ]

    @cached_property
    def brackets(self) -> list[tuple[int, int, int]]:
        """The lower end, the start and the upper end for each unknown. Two ends may come in either order."""
        g, found = self.g, []
        real, infinity = Arithmetic(g, fast=False), g.macro("QG_INFINITY")
        for unknown in self._unknowns:
            lower, upper, start = unknown.get("lower", g.neg(infinity)), unknown.get("upper", infinity), ZERO
            if "lower" in unknown and "upper" in unknown:
                start = g.mul(g.const(0.5), g.add(lower, upper))
                lower, upper = real.min(lower, upper), g.select(g.call("lt", upper, lower), lower, upper)
            found.append((lower, unknown.get("guess", start), upper))
        return found


def _inverse(g: Graph, matrix: Matrix) -> Matrix:
    """By Gauss-Jordan elimination with partial pivoting, whose exchanges of rows are selections."""
    size = len(matrix)
    rows = [[*row, *(ONE if k == i else ZERO for k in range(size))] for i, row in enumerate(matrix)]
    for k in range(size):
        for i in range(k + 1, size):
            if rows[i][k] == ZERO:
                continue
            is_larger = g.call("lt", g.call("abs", rows[k][k]), g.call("abs", rows[i][k]))
            pairs = list(zip(rows[k], rows[i], strict=True))
            if rows[k][k] == ZERO:
                rows[k], rows[i] = rows[i], rows[k]
            else:
                rows[k] = [g.select(is_larger, b, a) for a, b in pairs]
                rows[i] = [g.select(is_larger, a, b) for a, b in pairs]
        reciprocal = g.leaf("nan") if rows[k][k] == ZERO else g.div(ONE, rows[k][k])
        rows[k] = [g.mul(entry, reciprocal) for entry in rows[k]]
        for i in range(size):
            if i != k:
                rows[i] = [g.sub(a, g.mul(rows[i][k], b)) for a, b in zip(rows[i], rows[k], strict=True)]
    return [row[size:] for row in rows]
