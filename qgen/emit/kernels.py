"""Cuts a program into the bodies of the model's C functions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..program import Program
from ..program.graph import INPUTS, ONE, PARAMS
from .printer import Body, Printer
from .text import variables


@dataclass(frozen=True)
class Kernels:
    value: Body
    gradient: Body
    q_gradient: Body
    prepare: Body  # the vector kernel's work that depends on the parameters alone,
    features: Body  # on the inputs alone,
    point: Body  # and on both
    hoisted_count: int
    feature_count: int
    unit_columns: list[bool]


def kernels(program: Program, dtype: str) -> Kernels:
    g, model = program.graph, program.model
    leaves = {g.leaf("q", j): ("", f"q[{j}]") for j in range(len(model.params))}
    for kind, array, names in (("param", "p", model.params), ("input", "x", model.inputs)):
        for i, name in enumerate(variables(names, kind)):
            leaves[g.leaf(kind, i)] = name, f"{array}[{i}]"
    jacobian = [[g.times(f, s) for f, s in zip(program.factors, row, strict=True)] for row in program.shapes]
    results = _results(program.fast_values, program.shapes)

    def leaves_loop(node: int) -> bool:
        return g.varies[node] in (PARAMS, INPUTS) and not g.is_condition(node)

    outside = [node for node in g.below((n for _, n in results), stop=leaves_loop) if leaves_loop(node)]
    hoisted = {node: f"h[{i}]" for i, node in enumerate(n for n in outside if g.varies[n] == PARAMS)}
    features = {node: f"u[{i}]" for i, node in enumerate(n for n in outside if g.varies[n] == INPUTS)}
    factors = [(f"factor[{j}]", node) for j, node in enumerate(program.factors)]
    scalar, vector = Printer(g, dtype, vector=False), Printer(g, dtype, vector=True)
    read = {node: ("", source) for node, source in (hoisted | features).items()}
    return Kernels(
        value=_using("px", scalar.body(leaves, _results(program.values, []))),
        gradient=_using("px", scalar.body(leaves, _results(program.fast_values, jacobian))),
        q_gradient=_using("pqx", scalar.body(leaves, _results(program.values, program.q_jacobian))),
        prepare=_using("ph", vector.body(leaves, _stores(hoisted) + factors)),
        features=_using("xu", vector.body(leaves, _stores(features))),
        point=_using("hu", vector.body(read, results)),
        hoisted_count=max(1, len(hoisted)),
        feature_count=max(1, len(features)),
        unit_columns=[all(shape == ONE for shape in column) for column in zip(*program.shapes, strict=True)],
    )


def _results(values: Sequence[int], jacobian: Sequence[Sequence[int]]) -> list[tuple[str, int]]:
    entries = [(f"g[{i}][{j}]", node) for i, row in enumerate(jacobian) for j, node in enumerate(row)]
    return [(f"f[{i}]", node) for i, node in enumerate(values)] + entries


def _stores(places: Mapping[int, str]) -> list[tuple[str, int]]:
    return [(place, node) for node, place in places.items()]


def _using(arrays: str, body: Body) -> Body:
    """Marks the arguments that this model has no use for."""
    text = "\n".join(body.lines)
    unused = [f"(void){array};" for array in arrays if not re.search(rf"\b{array}\[", text)]
    return body._replace(lines=body.lines + unused)
