"""What the templates are told about a model whose equations are solved at each point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..formula import roots
from ..program import Program
from ..program.graph import INPUTS, PARAMS
from ..program.implicit import Arrangement, ImplicitPart, Matrix
from ..program.lowering import NamedFormula
from ..program.q_jacobian import QJacobian
from .closed_form import LARGEST_VECTOR_JACOBIAN, MOST_LANE_PARAMS, MOST_OPTIMISED_STATEMENTS
from .dialect import Dialect
from .kernels import Results, VectorQKernel, helper_functions, outside_loop
from .parts import PartPrinter
from .printer import Body


def implicit_context(program: Program, dialect: Dialect) -> dict[str, Any]:
    model, count = program.model, len(program.linear)
    kernels = ImplicitKernels(model, dialect)
    vector = len(program.values) * (count + 1) <= LARGEST_VECTOR_JACOBIAN
    vector = vector and len(kernels.gradient.lines) <= MOST_OPTIMISED_STATEMENTS
    return {
        "kernels": kernels,
        "kernel_files": ["implicit/roots.c.j2", "implicit/kernels.c.j2"],
        "vector_files": ["implicit/vector_kernels.c.j2", "model/vector_rows.c.j2"],
        "row_files": ["model/rows.c.j2"],
        "sequential": False,
        "vector": vector,
        "lanes": vector and count <= MOST_LANE_PARAMS,
        "inline_math": True,
        "projects": False,
        "unknown_count": len(model.tree.unknowns),
        "root_search": roots,
    }


def part_printer(model: NamedFormula, part: ImplicitPart, dialect: Dialect) -> PartPrinter:
    """It reads the parameters from p, the inputs from x and the unknowns from z."""
    arrays = (("p", model.params), ("x", model.inputs), ("z", part.unknowns))
    places = {name: f"{array}[{i}]" for array, names in arrays for i, name in enumerate(names)}
    return PartPrinter(part, dialect, [places[name] for name in (*part.params, *part.inputs)])


def listed(array: str, nodes: Sequence[int]) -> Results:
    return [(f"{array}[{i}]", node) for i, node in enumerate(nodes)]


def tabled(array: str, rows: Matrix) -> Results:
    return [entry for i, row in enumerate(rows) for entry in listed(f"{array}[{i}]", row)]


class ImplicitKernels:
    """The bodies of the C functions, named as in `Kernels`. z holds the unknowns, and e the equations."""

    def __init__(self, model: NamedFormula, dialect: Dialect) -> None:
        part = ImplicitPart(model, model.params)
        printer, written, fast = part_printer(model, part, dialect), part.written, part.fast
        rows = listed("f", fast.outputs) + tabled("g", fast.jacobian)
        self.brackets = printer.body(_brackets(written), "px")
        self.equations = printer.body(_equations(written), "pxz")
        self.value = printer.body(listed("f", written.outputs), "pxz")
        self.gradient = printer.body(rows, "pxz")
        self.secant = _secant(printer, part.secant)
        self.equations_secant = _secant(printer, part.equations_secant)
        self.helpers = helper_functions(
            part.secant.helpers + part.equations_secant.helpers, dialect, vector=False
        )

        # h and u begin with copies of p and x, from which the scalar code can redo a lane.
        brackets, equations = _brackets(written), _equations(fast)
        params, inputs = ([part.leaves[name] for name in names] for names in (model.params, model.inputs))
        hoisted = outside_loop(part.graph, brackets + equations + rows, PARAMS, "h", params)
        features = outside_loop(part.graph, brackets + equations + rows, INPUTS, "u", inputs)
        self.prepare, self.features = printer.body(hoisted, "p", True), printer.body(features, "xu", True)
        self.vector_brackets = printer.body(brackets, "hu", True, hoisted + features)
        self.vector_equations = printer.body(equations, "huz", True, hoisted + features)
        self.point = printer.body(rows, "huz", True, hoisted + features)
        self.hoisted_count, self.feature_count = len(hoisted), max(1, len(features))
        self.unit_columns, self.input_count = [False] * len(params), len(inputs)
        self.vector_q = lane_by_lane_q_kernel(len(params), len(inputs), dialect)


def _secant(printer: PartPrinter, secant: QJacobian) -> Body:
    """It reads each variable's moved value from m, since v + s d loses one that is far smaller than v."""
    g, variables = printer.part.graph, range(len(printer.part.params))
    step, direction = g.leaf("q", len(variables)), [g.leaf("q", j) for j in variables]
    moved = [g.add(g.leaf("param", j), g.mul(step, direction[j])) for j in variables]
    results = listed("f", secant.values) + listed("df", [entry for (entry,) in secant.entries])
    return printer.body(results, "pxzmds", stored=[*listed("m", moved), *listed("d", direction), ("s", step)])


def _brackets(arrangement: Arrangement) -> Results:
    lower, start, upper = zip(*arrangement.brackets, strict=True)
    return listed("lower", lower) + listed("z", start) + listed("upper", upper)


def _equations(arrangement: Arrangement) -> Results:
    results = listed("e->value", arrangement.equations) + listed("e->terms", arrangement.terms)
    return results + listed("e->size", arrangement.sizes) + tabled("e->inverse", arrangement.inverse)


def lane_by_lane_q_kernel(params: int, inputs: int, dialect: Dialect) -> VectorQKernel:
    """A vector q-kernel whose lanes are never finite, so that the scalar kernel computes each."""
    splat, nan, outputs = map(dialect.name, ("qg_splat", "QG_NAN", "QG_OUTPUTS"))

    def body(lines: list[str], cost: str) -> Body:
        return Body(lines, cost, 0, frozenset(["qg_splat"]), frozenset())

    copies = [f"h[{i * params + j}] = {array}[{j}];" for i, array in enumerate("pq") for j in range(params)]
    undefined = [f"for (int k = 0; k < {outputs}; k++) {{", f"    f[k] = {splat}({nan});"]
    undefined += [f"    g[k][{j}] = f[k];" for j in range(params)] + ["}"]
    return VectorQKernel(
        prepare=body(copies, "copies"),
        features=body([f"u[{i}] = x[{i}];" for i in range(inputs)] or ["(void)x;", "(void)u;"], "copies"),
        point=body(undefined, ""),
        hoisted_count=2 * params,
        feature_count=max(1, inputs),
        helpers=[],
    )
