"""Hands a model's operations to the q-calculus, and lowers the steps that come back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import sympy

from ..calculus.rules import Rules, VectorRules
from ..calculus.steps import Operation, Steps, q_jacobian_steps, secant_steps
from ..formula.functions.symbolic import Expr, Helper
from .from_sympy import Lowering
from .graph import Graph
from .lowering import NamedFormula

_GUARDED_RULES, _VECTOR_RULES = Rules(), VectorRules()


class HelperProgram(NamedTuple):
    """A helper that the steps call, in a graph of its own. Its parameters are that graph's inputs."""

    helper: Helper
    graph: Graph
    result: int


@dataclass(frozen=True)
class QJacobian:
    steps: Steps
    values: list[int]  # the steps' results, as graph nodes
    entries: list[list[int]]  # [output][parameter]
    helpers: list[HelperProgram]


def q_jacobian(model: NamedFormula, g: Graph, outputs: list[int], vector: bool) -> QJacobian:
    """The q-Jacobian of some nodes. For `vector` code it is arranged for speed, and may overflow."""
    qs, nodes = _leaves(model, g)
    operations, results = _operations(g, outputs, {node: symbol for symbol, node in nodes.items()})
    steps = q_jacobian_steps(operations, results, qs, _VECTOR_RULES if vector else _GUARDED_RULES)
    return _in_graph(steps, g, nodes, vector)


def secant(model: NamedFormula, g: Graph, outputs: list[int], rules: Rules = _GUARDED_RULES) -> QJacobian:
    """One column, along a direction in all parameters at once. The direction takes the place of q among the
    leaves, and the step is one more q after those."""
    direction, nodes = _leaves(model, g)
    step = sympy.Dummy("s")
    nodes[step] = g.leaf("q", len(direction))
    operations, results = _operations(g, outputs, {node: symbol for symbol, node in nodes.items()})
    return _in_graph(secant_steps(operations, results, direction, step, rules), g, nodes, False)


def _leaves(model: NamedFormula, g: Graph) -> tuple[dict[Expr, Expr], dict[Expr, int]]:
    """Each parameter's symbol with that of its q, and the node of every symbol."""
    params = [sympy.Symbol(name) for name in model.params]
    qs = {p: sympy.Dummy(f"q_{p.name}") for p in params}
    leaves = {"param": params, "q": list(qs.values()), "input": [sympy.Symbol(x) for x in model.inputs]}
    return qs, {
        symbol: g.leaf(kind, i) for kind, symbols in leaves.items() for i, symbol in enumerate(symbols)
    }


def _in_graph(steps: Steps, g: Graph, nodes: dict[Expr, int], vector: bool) -> QJacobian:
    as_written, arranged = Lowering(g, nodes, regroup=False), Lowering(g, nodes, regroup=vector)
    for symbol, expression, literal in steps.assignments:
        nodes[symbol] = (as_written if literal else arranged)(expression)
    return QJacobian(
        steps,
        values=[as_written(value) for value in steps.values],
        entries=[[as_written(entry) for entry in row] for row in steps.jacobian],
        helpers=[_lowered(helper) for helper in steps.helpers()],
    )


def _operations(g: Graph, outputs: list[int], symbols: dict[int, Expr]) -> tuple[list[Operation], list[Expr]]:
    operations: list[Operation] = []
    for node in g.below(outputs):
        op, args, value = g.steps[node]
        if op == "const":
            is_small_whole = float(value).is_integer() and abs(value) < 2**53
            symbols[node] = sympy.Integer(int(value)) if is_small_whole else sympy.Float(value)
        elif op == "nan":
            symbols[node] = sympy.nan
        elif args:
            symbols[node] = sympy.Dummy(f"v{len(operations) + 1}")
            operations.append(Operation(symbols[node], op, tuple(symbols[arg] for arg in args)))
    return operations, [symbols[node] for node in outputs]


def _lowered(helper: Helper) -> HelperProgram:
    graph = Graph()
    nodes = {symbol: graph.leaf("input", i) for i, symbol in enumerate(helper.symbols)}
    return HelperProgram(helper, graph, Lowering(graph, nodes, regroup=False)(helper.definition))
