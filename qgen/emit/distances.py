"""What the templates are told about a model with errors in x. Its kernels are built on those of its curve."""

from __future__ import annotations

from typing import Any

from ..program import Program
from ..program.graph import PARAMS
from ..program.implicit import ImplicitPart
from ..program.structure import linear
from .dialect import Dialect
from .implicit import lane_by_lane_q_kernel, listed, part_printer, tabled
from .kernels import outside_loop


def distances_context(program: Program, dialect: Dialect, curve: dict[str, Any]) -> dict[str, Any]:
    """`curve` is the context of the same model without errors."""
    model, rows = program.model, len(program.values)
    return curve | {
        "curve": curve,
        "projects": False,
        "kernels": DistanceKernels(program, dialect, curve["kernels"]),
        "kernel_files": ["distances/kernels.c.j2"],
        "vector_files": ["distances/vector_kernels.c.j2", "model/vector_rows.c.j2"],
        "row_files": [*curve["row_files"], "distances/adjusted.c.j2"],
        "uncertain": [model.inputs.index(name) for name in model.tree.errors_in],
        "own_inputs": len(model.inputs) - len(model.tree.errors_in) - 2 * rows,
        "unknown_count": len(model.tree.unknowns),
    }


class DistanceKernels:
    """The curve's value and its slopes in the inputs that have errors, and what drivers ask of kernels."""

    def __init__(self, program: Program, dialect: Dialect, curve: Any) -> None:
        model = program.model
        part = ImplicitPart(model, model.tree.errors_in)
        printer, z = part_printer(model, part, dialect), "z" * bool(part.unknowns)
        written, fast = (
            listed("f", nodes.outputs) + tabled("slope", nodes.jacobian)
            for nodes in (part.written, part.fast)
        )
        hoisted = outside_loop(part.graph, fast, PARAMS, "h", [part.leaves[name] for name in model.params])
        self.slopes = printer.body(written, "px" + z)
        is_straight = not part.unknowns and all(linear(part.graph, part.written.outputs, len(part.params)))
        self.probes = len(model.tree.errors_in) == 1 and not is_straight  # for a nearer part of the curve
        self.prepare = printer.body(hoisted, "p", vector=True)
        self.vector_slopes = printer.body(fast, "hx" + z, vector=True, stored=hoisted)
        self.hoisted_count, self.feature_count = len(hoisted), len(model.inputs)
        self.helpers, self.unit_columns = curve.helpers, [False] * len(model.params)
        self.vector_q = lane_by_lane_q_kernel(len(model.params), len(model.inputs), dialect)
