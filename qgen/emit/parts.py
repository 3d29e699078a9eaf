"""Prints a part of a model as the bodies of C functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..program.parts import Part
from .dialect import Dialect
from .kernels import Results, marking_unused
from .printer import Body, Printer
from .text import variables


class PartPrinter:
    """`places` says where the C finds each variable, and then each input, as in "p[0]"."""

    def __init__(self, part: Part, dialect: Dialect, places: Sequence[str]) -> None:
        self.part, self._dialect = part, dialect
        g, count = part.graph, len(part.params)
        leaves = [g.leaf("param", j) for j in range(count)] + [
            g.leaf("input", i) for i in range(len(part.inputs))
        ]
        names = variables(part.params, "param") + variables(part.inputs, "input")
        self._given = dict(zip(leaves, zip(names, places, strict=True), strict=True))

    def body(
        self, results: Results, arguments: Iterable[str], vector: bool = False, stored: Results | None = None
    ) -> Body:
        """Statements that assign the results. The nodes in `stored` are read from their places."""
        given = self._given | {node: ("", place) for place, node in stored or ()}
        return marking_unused(
            Printer(self.part.graph, self._dialect, vector).body(given, results), results, arguments
        )

    def secant(self, arguments: Iterable[str]) -> Body:
        """Sets f, and its secant df for the step s along d, which has an entry for each variable."""
        g, count, secant = self.part.graph, len(self.part.params), self.part.secant
        direction = [(f"d[{j}]", g.leaf("q", j)) for j in range(count)]
        results = [(f"f[{i}]", node) for i, node in enumerate(secant.values)]
        results += [(f"df[{i}]", node) for i, (node,) in enumerate(secant.entries)]
        return self.body(results, arguments, stored=[*direction, ("s", g.leaf("q", count))])
