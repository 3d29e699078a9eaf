"""Turns a formula into graph nodes, twice: as it is written, and rearranged for speed."""

from __future__ import annotations

import math
from typing import Protocol

from ..errors import FormulaError
from ..formula.tree import CONDITIONS, Formula
from .arithmetic import Arithmetic
from .complex_parts import ComplexArithmetic, Pair
from .graph import FALSE, TRUE, ZERO, Graph


class NamedFormula(Protocol):
    """A model, or a part of one: a formula, and the order of its names."""

    tree: Formula
    params: tuple[str, ...]
    inputs: tuple[str, ...]


def lower(model: NamedFormula, graph: Graph) -> tuple[list[int], list[int]]:
    """The outputs as written and the fast ones. A complex output becomes two real ones."""
    formula = model.tree
    exact = _lower(model, Arithmetic(graph, fast=False), None)
    fast = _lower(model, Arithmetic(graph, fast=True), exact)
    parts = 2 if formula.is_complex() else 1
    written, quick = ([n for i in formula.outputs for n in nodes[i][:parts]] for nodes in (exact, fast))
    for node in graph.below(written):
        op, args, _ = graph.steps[node]
        values = [graph.constant(arg) for arg in args]
        if args and None not in values:
            raise FormulaError(
                f"the formula's constant {op}({str(values)[1:-1]}) is not a finite real number"
            )
    return written, quick


def _lower(model: NamedFormula, real: Arithmetic, exact: list[Pair] | None) -> list[Pair]:
    graph, formula = real.graph, model.tree
    leaves = {name: graph.leaf("param", j) for j, name in enumerate(model.params)}
    leaves |= {name: graph.leaf("input", i) for i, name in enumerate(model.inputs)}
    leaves |= {name: graph.leaf("unknown", k) for k, name in enumerate(formula.unknowns)}
    leaves |= _states(model, graph, leaves)
    constants = {"pi": graph.const(math.pi), "true": TRUE, "nan": graph.leaf("nan")}
    is_complex, imaginary = formula.complex_nodes(), ComplexArithmetic(real)
    nodes: list[Pair] = []
    for index, (op, args, text) in enumerate(formula.nodes):
        pairs = [nodes[arg] for arg in args]
        if exact is not None and (op in CONDITIONS or op == "sign"):
            nodes.append(exact[index])  # one rounding error could pick another branch
        elif op in ("re", "im") or is_complex[index] or any(is_complex[arg] for arg in args):
            nodes.append(imaginary.apply(op, *pairs))
        elif op == "name":
            nodes.append((leaves[text], ZERO))
        elif op == "number":
            nodes.append((graph.const(float(text)), ZERO))
        elif op == "table" and (u := graph.constant(pairs[1][0])) is not None:
            nodes.append((graph.const(formula.table_of(args[0]).value(u)), ZERO))
        elif op in constants:
            nodes.append((constants[op], ZERO))
        elif op in ("and", "or", "not"):
            nodes.append((_logic(graph, op, [pair[0] for pair in pairs]), ZERO))
        else:
            nodes.append((real.apply(op, *(pair[0] for pair in pairs)), ZERO))
    return nodes


def _states(model: NamedFormula, graph: Graph, leaves: dict[str, int]) -> dict[str, int]:
    """Each state as an opaque function of its system's names. That is enough to see the model's structure."""
    if (system := model.tree.system) is None:
        return {}
    below = model.tree.names_below()
    names = {system.time}.union(*(below[node] for node in system.nodes))
    args = [node for name, node in leaves.items() if name in names]
    return {state: graph.call("state", graph.const(i), *args) for i, state in enumerate(system.states)}


def _logic(graph: Graph, op: str, tests: list[int]) -> int:
    if op == "not":
        return {TRUE: FALSE, FALSE: TRUE}.get(tests[0]) or graph.call(op, *tests)
    decisive, neutral = (FALSE, TRUE) if op == "and" else (TRUE, FALSE)
    if decisive in tests:
        return decisive
    return tests[tests[0] == neutral] if neutral in tests else graph.call(op, *tests)
