"""Cuts a program into the bodies of the model's C functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..program import Program
from ..program.graph import INPUTS, ONE, PARAMS, Graph
from ..program.q_jacobian import HelperProgram
from .dialect import Dialect
from .printer import Body, Printer
from .text import variables

Results = list[tuple[str, int]]  # where each node is stored


class HelperFunction(NamedTuple):
    """A helper of the q-calculus as a C function."""

    name: str
    parameters: tuple[str, ...]
    comment: str
    body: Body


class VectorQKernel(NamedTuple):
    prepare: Body  # the work that depends on the parameters and q alone
    features: Body  # on the inputs alone
    point: Body  # on both
    hoisted_count: int
    feature_count: int
    helpers: list[HelperFunction]


class Kernels:
    """In all of them p are the parameters, x the inputs, f the outputs and g the Jacobian. The vector kernels
    keep what depends on the parameters alone in h, and what depends on the inputs alone in u.
    """

    def __init__(self, program: Program, dialect: Dialect) -> None:
        g, model = program.graph, program.model
        self._program, self._dialect = program, dialect
        self._leaves = {g.leaf("q", j): ("", f"q[{j}]") for j in range(len(model.params))}
        for kind, array, names in (("param", "p", model.params), ("input", "x", model.inputs)):
            for i, name in enumerate(variables(names, kind)):
                self._leaves[g.leaf(kind, i)] = name, f"{array}[{i}]"

        column_factors, shapes = program.gradient
        jacobian = [[g.times(f, s) for f, s in zip(column_factors, row, strict=True)] for row in shapes]
        q_jacobian = program.q_jacobian
        self.value = self._body("px", value_and_jacobian(program.values, []))
        self.gradient = self._body("px", value_and_jacobian(program.fast_values, jacobian))
        self.q_gradient = self._body("pqx", value_and_jacobian(q_jacobian.values, q_jacobian.entries))
        self.helpers = helper_functions(q_jacobian.helpers, dialect, vector=False)

        results = value_and_jacobian(program.fast_values, shapes)
        hoisted, features = outside_loop(g, results, PARAMS, "h"), outside_loop(g, results, INPUTS, "u")
        factors = [(f"factor[{j}]", node) for j, node in enumerate(column_factors)]
        self.prepare = self._body("ph", hoisted + factors, vector=True)
        self.features = self._body("xu", features, vector=True)
        self.point = self._body("hu", results, vector=True, stored=hoisted + features)
        self.hoisted_count, self.feature_count = max(1, len(hoisted)), max(1, len(features))
        self.unit_columns = [all(shape == ONE for shape in column) for column in zip(*shapes, strict=True)]

    @cached_property
    def vector_q(self) -> VectorQKernel:
        """Only a batch needs it, so it is derived on first use."""
        q_jacobian = self._program.fast_q_jacobian
        results = value_and_jacobian(q_jacobian.values, q_jacobian.entries)
        # The arrays begin with copies of p, q and x, from which the scalar kernel can redo a lane.
        g, model = self._program.graph, self._program.model
        params, inputs = range(len(model.params)), range(len(model.inputs))
        hoisted = outside_loop(
            g, results, PARAMS, "h", [g.leaf(k, j) for k in ("param", "q") for j in params]
        )
        features = outside_loop(g, results, INPUTS, "u", [g.leaf("input", i) for i in inputs])
        return VectorQKernel(
            prepare=self._body("", hoisted, vector=True),
            features=self._body("xu", features, vector=True),
            point=self._body("", results, vector=True, stored=hoisted + features),
            hoisted_count=len(hoisted),
            feature_count=max(1, len(features)),
            helpers=helper_functions(q_jacobian.helpers, self._dialect, vector=True),
        )

    def _body(
        self, arrays: str, results: Results, vector: bool = False, stored: Sequence[tuple[str, int]] = ()
    ) -> Body:
        given = self._leaves | {node: ("", place) for place, node in stored}
        body = Printer(self._program.graph, self._dialect, vector).body(given, results)
        return marking_unused(body, results, arrays)


def outside_loop(g: Graph, results: Results, varying: int, array: str, first: Sequence[int] = ()) -> Results:
    """A place in `array` for each value that the loop needs, and that varies only in the given way."""

    def is_outside(node: int) -> bool:
        return g.varies[node] == varying and not g.is_condition(node)

    nodes = filter(is_outside, g.below((node for _, node in results), stop=is_outside))
    return [(f"{array}[{i}]", node) for i, node in enumerate(dict.fromkeys([*first, *nodes]))]


def marking_unused(body: Body, results: Results, arrays: Iterable[str]) -> Body:
    """`arrays` are the function's arguments, which are marked if this model has no use for them."""
    used = {place.partition("[")[0] for place in (*body.sources, *dict(results))}
    return body._replace(lines=body.lines + [f"(void){array};" for array in arrays if array not in used])


def helper_functions(
    programs: Iterable[HelperProgram], dialect: Dialect, vector: bool
) -> list[HelperFunction]:
    """Each helper once, although several kernels may call it."""
    functions = []
    for helper, graph, result in {program.helper: program for program in programs}.values():
        given: Mapping[int, tuple[str, str]] = {
            graph.leaf("input", i): ("", name) for i, name in enumerate(helper.parameters)
        }
        body = Printer(graph, dialect, vector).returning(given, result)
        body.lines[:0] = [f"(void){name};" for name in helper.parameters if name not in body.sources]
        functions.append(HelperFunction(helper.name, helper.parameters, helper.doc, body))
    return functions


def value_and_jacobian(values: Sequence[int], jacobian: Sequence[Sequence[int]]) -> Results:
    entries = [(f"g[{i}][{j}]", node) for i, row in enumerate(jacobian) for j, node in enumerate(row)]
    return [(f"f[{i}]", node) for i, node in enumerate(values)] + entries
