"""What the templates are told about a model with convolutions."""

from __future__ import annotations

from typing import Any

from ..formula import Node
from ..program import Program
from ..program.convolution import Convolution
from ..program.gradient import gradient
from ..program.graph import ONE, PARAMS
from ..program.parts import Part
from ..program.terms import depends_on_linear
from ..runtime.arguments.channels import FEWEST_CHANNELS, MOST_UNEVEN
from .closed_form import LARGEST_VECTOR_JACOBIAN, MOST_INLINED_CALLS, MOST_LANE_PARAMS
from .dialect import Dialect
from .kernels import helper_functions, value_and_jacobian
from .parts import PartPrinter

_BLOCK_NUMBERS = 1024  # the most sums that a source should hold, since it lives on the stack
_BLOCKS = (64, 32, 16, 8)


class ConvolutionKernels:
    """The bodies of the functions in convolution/kernels.c.j2 and convolution/vector_rows.c.j2."""

    def __init__(self, convolution: Convolution, linear: list[bool], dialect: Dialect) -> None:
        inner, outer = (_scalar_printer(part, dialect) for part in (convolution.inner, convolution.outer))
        self.inner_gradient = inner.body(
            value_and_jacobian(inner.part.fast_values, inner.part.jacobian), "vx"
        )
        self.outer_gradient = outer.body(
            value_and_jacobian(outer.part.fast_values, outer.part.jacobian), "vx"
        )
        self.outer_value = outer.body(value_and_jacobian(outer.part.values, []), "vx")
        self.inner_secant, self.outer_secant = inner.secant("vxds"), outer.secant("vxds")
        helpers = inner.part.secant.helpers + outer.part.secant.helpers
        self.helpers = helper_functions(helpers, dialect, vector=False)
        self.is_shifted = any(
            convolution.inner.graph.constant(node) != 0 for node in self._shifts(convolution)
        )
        self._vector_kernels(convolution, linear, dialect)

    @staticmethod
    def _shifts(convolution: Convolution) -> list[int]:
        return convolution.inner.values[: len(convolution.responses)]

    def _vector_kernels(self, convolution: Convolution, linear: list[bool], dialect: Dialect) -> None:
        part, count = convolution.whole, len(convolution.inputs)
        g = part.graph
        factors, shapes = gradient(g, part.fast_values, len(linear))
        self.unit_columns = [all(shape == ONE for shape in column) for column in zip(*shapes, strict=True)]
        self.projects = any(linear) and not depends_on_linear(g, [s for row in shapes for s in row], linear)

        # A component's node has its three inputs, and then its rate and its shift.
        nodes = {
            node: g.steps[node].args for node in g.below(part.fast_values) if g.steps[node].op == "convolved"
        }
        given = {(int(g.steps[args[0]].value) - count) // 3: node for node, args in nodes.items()}
        results = value_and_jacobian(part.fast_values, shapes)

        def is_hoisted(node: int) -> bool:
            return g.varies[node] == PARAMS and not g.is_condition(node)

        needed = g.below((node for _, node in results), stop=lambda node: node in nodes or is_hoisted(node))
        hoisted = [(f"h[{i}]", node) for i, node in enumerate(filter(is_hoisted, needed))]
        self.read_inputs = [i for i in range(count) if g.leaf("input", i) in needed]
        self.hoisted_count = max(1, len(hoisted))
        self.feature_count = len(self.read_inputs) + len(convolution.responses)

        places = [f"p[{j}]" for j in range(len(linear))]
        places += [f"u[{self.read_inputs.index(i)}]" if i in self.read_inputs else "" for i in range(count)]
        places += [f"c[{k}][{i}]" for k in range(len(convolution.components)) for i in range(3)]
        printer = PartPrinter(part, dialect, places)
        self.prepare = printer.body(
            hoisted + [(f"factor[{j}]", n) for j, n in enumerate(factors)], "ph", True
        )
        self.point = printer.body(
            results, "huc", True, hoisted + [(f"c[{k}][0]", n) for k, n in given.items()]
        )

        inner, shifts = convolution.inner, len(convolution.responses)
        targets = [f"shift[{r}]" for r in range(shifts)] + [
            f"rate[{k}]" for k in range(convolution.exponentials)
        ]
        inner_printer = PartPrinter(inner, dialect, places[: len(linear) + count])
        self.constants = inner_printer.body(list(zip(targets, inner.fast_values, strict=False)), "p", True)


def _scalar_printer(part: Part, dialect: Dialect) -> PartPrinter:
    places = [f"v[{j}]" for j in range(len(part.params))] + [f"x[{i}]" for i in range(len(part.inputs))]
    return PartPrinter(part, dialect, places)


def convolution_context(program: Program, dialect: Dialect) -> dict[str, Any]:
    convolution, params = Convolution(program.model), program.model.params
    kernels, count = ConvolutionKernels(convolution, program.linear, dialect), len(params)
    summed = len(convolution.components) - convolution.exponentials
    entries = len(program.values) * (count + 1)
    lanes = not summed and count <= MOST_LANE_PARAMS and entries <= LARGEST_VECTOR_JACOBIAN
    shifts = [convolution.tree.nodes[response.shift] for response in convolution.responses]
    return {
        "kernels": kernels,
        "kernel_files": ["convolution/channels.c.j2", "convolution/kernels.c.j2"],
        "vector_files": ["convolution/vector_rows.c.j2"] * lanes,
        "row_files": ["convolution/rows.c.j2"],
        "sequential": True,
        "vector": True,
        "lanes": lanes,
        "inline_math": kernels.point.calls <= MOST_INLINED_CALLS,
        "projects": kernels.projects,
        "convolution": convolution,
        # The lanes and the grouped driver can hold these parameters on a kink. Each is a shift itself.
        "shift_params": [j for j, name in enumerate(params) if Node("name", (), name) in shifts],
        "channel_block": next(
            (n for n in _BLOCKS if n * summed * (count + 1) <= _BLOCK_NUMBERS), _BLOCKS[-1]
        ),
        "fewest_channels": FEWEST_CHANNELS,
        "most_uneven": MOST_UNEVEN,
    }
