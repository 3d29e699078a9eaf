"""A closed formula inside a model that is not one, such as the rates of a differential equation."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from ..formula import Formula
from .gradient import gradient
from .graph import Graph
from .lowering import lower
from .q_jacobian import QJacobian, secant


class Part:
    """Its `params` are all that it is differentiated in: the model's parameters, and such things as states.

    Attributes:
        values: The outputs, computed as written.
        fast_values: The same, rearranged for speed. They may be NaN where `values` are not.
    """

    def __init__(self, tree: Formula, params: Sequence[str], inputs: Sequence[str]) -> None:
        self.tree, self.params, self.inputs = tree, tuple(params), tuple(inputs)
        self.graph = Graph()
        self.values, self.fast_values = lower(self, self.graph)

    @cached_property
    def jacobian(self) -> list[list[int]]:
        """The partial derivatives of `fast_values`, as [output][variable]."""
        factors, shapes = gradient(self.graph, self.fast_values, len(self.params))
        return [[self.graph.times(f, s) for f, s in zip(factors, row, strict=True)] for row in shapes]

    @cached_property
    def secant(self) -> QJacobian:
        """(f(v + s d) - f(v)) / s without cancellation. At s = 0 it is the derivative along d."""
        return secant(self, self.graph, self.values)
