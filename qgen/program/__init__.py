"""Stage 2: a model in, straight-line programs for its value and its derivatives out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..formula.convolution import convolutions
from ..model import Model
from . import structure
from .convolution import Convolution
from .gradient import gradient
from .graph import Graph
from .lowering import lower
from .q_jacobian import QJacobian, q_jacobian
from .scales import Axis, Scale, axes, scales
from .terms import Terms, terms
from .twins import Twins, twins


@dataclass(frozen=True)
class Program:
    """Lists of graph nodes. A Jacobian has a row for each real output and a column for each parameter."""

    model: Model
    graph: Graph
    values: list[int]  # computed as written
    fast_values: list[int]  # rearranged for speed; may be NaN where `values` is not
    linear: list[bool]
    axes: list[Axis]
    scales: list[Scale]
    terms: Terms
    twins: Twins
    constant_size: float

    @cached_property
    def q_jacobian(self) -> QJacobian:
        """At any q, and finite wherever its limit is."""
        return q_jacobian(self.model, self.graph, self.values, vector=False)

    @cached_property
    def gradient(self) -> tuple[list[int], list[list[int]]]:
        """(factors, shapes). The classical Jacobian is shapes[i][j] * factors[j], and a factor is the same at
        every point."""
        return gradient(self.graph, self.fast_values, len(self.linear))

    @cached_property
    def fast_q_jacobian(self) -> QJacobian:
        """That of `fast_values`, for the vector q-kernel. It may be NaN where `q_jacobian` is not."""
        return q_jacobian(self.model, self.graph, self.fast_values, vector=True)


def derive(model: Model) -> Program:
    graph, count = Graph(), len(model.params)
    convolution = Convolution(model) if convolutions(model.tree) else None
    values, fast_values = lower(convolution.whole if convolution else model, graph)
    linear, sizes = structure.linear(graph, values, count), scales(model)
    linear = [False] * count if model.tree.errors_in else linear  # a distance is linear in nothing
    return Program(
        model=model,
        graph=graph,
        values=values,
        fast_values=fast_values,
        linear=linear,
        axes=axes(model),
        scales=sizes,
        terms=terms(graph, values, linear),
        twins=twins(convolution or model, linear, sizes),
        constant_size=0.0 if model.inputs else structure.constant_size(graph, values),
    )
