"""Cuts a model with convolutions into closed formulas: those inside them, and the one around them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

from ..formula import Formula
from ..formula.convolution import rewritten
from .decays import decay_terms
from .lowering import NamedFormula
from .parts import Part


class Response(NamedTuple):
    """A measured response at one shift."""

    input: int
    shift: int  # a node


class Component(NamedTuple):
    """The convolution of one shape with one response."""

    node: int
    response: int  # its place among the responses
    inner: int  # the node of the shape; of an exponential, that of its rate
    is_exponential: bool


class Convolution:
    """
    Attributes:
        tree: The model's formula, with each convolution written as a sum of amplitudes times components.
        components: The exponentials come first.
        time: The place of the time among the inputs.
    """

    def __init__(self, model: NamedFormula) -> None:
        self.params, self.inputs = model.params, model.inputs
        self.responses: list[Response] = []
        self.components: list[Component] = []
        self.tree = rewritten(model.tree, self._expanded)
        self.components.sort(key=lambda component: not component.is_exponential)
        self.exponentials = sum(component.is_exponential for component in self.components)

    def _expanded(self, f: Formula, _: int, args: Sequence[int]) -> int:
        decay, measured, time, shift = args
        self.time = self.inputs.index(f.nodes[time].text)
        if (response := Response(self.inputs.index(f.nodes[measured].text), shift)) not in self.responses:
            self.responses.append(response)
        products = []
        for amplitude, shape, rate in decay_terms(f, decay, time, self.inputs):
            node = f.add("convolve", shape, measured, time, shift)
            if all(node != component.node for component in self.components):
                inner = shape if rate is None else rate
                self.components.append(
                    Component(node, self.responses.index(response), inner, rate is not None)
                )
            products.append(f.add("mul", amplitude, node))
        return reduce(lambda total, product: f.add("add", total, product), products)

    @cached_property
    def slopes(self) -> list[tuple[int, int]]:
        """Each (component, parameter) in which the component depends on the parameter."""
        below = self.tree.names_below()
        return [
            (k, j)
            for k, component in enumerate(self.components)
            for j, name in enumerate(self.params)
            if name in below[component.node]
        ]

    @cached_property
    def inner(self) -> Part:
        """Each response's shift, and then each component's rate or shape."""
        nodes = [response.shift for response in self.responses] + [each.inner for each in self.components]
        return Part(self.tree.part(nodes), self.params, self.inputs)

    @cached_property
    def outer(self) -> Part:
        """The outputs. Its variables are the parameters, and then the components."""
        names = {each.node: self._name(k, "value") for k, each in enumerate(self.components)}
        return Part(self.tree.part(self.tree.outputs, names), [*self.params, *names.values()], self.inputs)

    @cached_property
    def whole(self) -> Part:
        """The outputs in the parameters alone, for the chain rule. Each component is given at a point by
        three more inputs: its value, and its derivatives in its rate and in its shift."""
        places = {each.node: k for k, each in enumerate(self.components)}
        names = [[self._name(k, what) for what in ("value", "by rate", "by shift")] for k in places.values()]
        moved: dict[int, int] = {}

        def given(f: Formula, node: int, args: Sequence[int]) -> int:
            k = places[node]
            inputs = [f.add("name", text=name) for name in names[k]]
            return f.add("convolved", *inputs, moved[self.components[k].inner], args[-1])

        tree = rewritten(self.tree, given, moved)
        return Part(tree, self.params, [*self.inputs, *(name for three in names for name in three)])

    def _name(self, component: int, what: str) -> str:
        """One that the model does not have."""
        return f"{what} {component}" + "'" * max(map(len, (*self.params, *self.inputs)))
