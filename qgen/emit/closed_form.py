"""What the templates are told about a model that is a closed formula.

Each kind of model has such a function, and gives at least the names that are marked here.
"""

from __future__ import annotations

from typing import Any

from ..program import Program
from ..program.terms import depends_on_linear
from .dialect import Dialect
from .kernels import Kernels

LARGEST_VECTOR_JACOBIAN = 400  # entries at one point; more would not stay in the first-level cache
MOST_LANE_PARAMS = 40
MOST_INLINED_CALLS = 12
_BULKY_STATEMENTS = 300
# An optimiser's time grows far faster than a function's length: minutes for 20,000 statements.
MOST_OPTIMISED_STATEMENTS = 3000


def closed_form_context(program: Program, dialect: Dialect) -> dict[str, Any]:
    bodies, count = Kernels(program, dialect), len(program.linear)
    is_huge = {
        name: len(getattr(bodies, name).lines) > MOST_OPTIMISED_STATEMENTS
        for name in ("value", "gradient", "q_gradient")
    }
    vector = len(program.values) * (count + 1) <= LARGEST_VECTOR_JACOBIAN and not any(is_huge.values())
    shapes = [shape for row in program.gradient[1] for shape in row]
    return {
        # Every kind gives these. Its kernels have `helpers`, `unit_columns` and `feature_count`.
        "kernels": bodies,
        "kernel_files": ["model/kernels.c.j2"],
        "vector_files": ["vector/kernels.c.j2", "model/vector_rows.c.j2"],
        "row_files": ["model/rows.c.j2"],
        "sequential": False,  # whether the rows of a point depend on the points before it
        "vector": vector,
        "lanes": vector and count <= MOST_LANE_PARAMS,
        "inline_math": bodies.gradient.calls <= MOST_INLINED_CALLS,
        # Whether the vector Jacobian, without its factors, is free of the linear parameters.
        "projects": any(program.linear) and not depends_on_linear(program.graph, shapes, program.linear),
        # These are for its own templates.
        "bulky": "QG_COLD " if len(bodies.gradient.lines) > _BULKY_STATEMENTS else "",
        "is_huge": is_huge,
    }
