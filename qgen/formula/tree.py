"""The formula as the user wrote it: no simplification, with repeated parts shared."""

from __future__ import annotations

import copy
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from .piecewise import Table
from .system import System

COMPARISONS = frozenset({"lt", "le", "eq", "ne"})
CONDITIONS = COMPARISONS | {"and", "or", "not", "true"}


class Node(NamedTuple):
    """One operation. `args` index earlier nodes; `text` is a name, or a number as it was written."""

    op: str
    args: tuple[int, ...] = ()
    text: str = ""


class Formula:
    """Nodes in an order in which they can be evaluated, so that no walk needs recursion."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.outputs: list[int] = []
        self.names: dict[str, tuple[str, int]] = {}  # the text and column where each first stands
        self.response: str | None = None  # the y of "y = ..."
        self.peaks: dict[tuple[str, tuple[int, ...]], int] = {}  # each call of a ready-made peak: its node
        self.tables: list[Table] = []  # a call of one is the operation table(number, u)
        self.unknowns: dict[str, dict[str, int]] = {}  # for each, the nodes of its equation and its bracket
        self.system: System | None = None  # the differential equations, if there are any
        self.errors_in: tuple[str, ...] = ()  # the inputs that are measured with errors
        self._index: dict[Node, int] = {}

    def add(self, op: str, *args: int, text: str = "") -> int:
        node = Node(op, args, text)
        if node not in self._index:
            self._index[node] = len(self.nodes)
            self.nodes.append(node)
        return self._index[node]

    def below(self, roots: Sequence[int], stop: Container[int] = ()) -> list[int]:
        """The nodes that the roots need, in order. The arguments of those in `stop` are left out."""
        needed = set(roots)
        for index in range(len(self.nodes) - 1, -1, -1):
            if index in needed and index not in stop:
                needed.update(self.nodes[index].args)
        return sorted(needed)

    def part(self, outputs: Sequence[int], variables: Mapping[int, str] | None = None) -> Formula:
        """The formula of some nodes alone. Each node in `variables` becomes the name that it has there."""
        variables = variables or {}
        part = copy.copy(self)
        part.nodes, part._index, part.peaks, part.unknowns = [], {}, {}, {}
        part.system = None
        moved: dict[int, int] = {}
        for index in self.below(outputs, variables):
            op, args, text = Node("name", (), variables[index]) if index in variables else self.nodes[index]
            moved[index] = part.add(op, *(moved[arg] for arg in args), text=text)
        part.outputs = [moved[index] for index in outputs]
        part.names = {text: self.names.get(text, ("", 0)) for op, _, text in part.nodes if op == "name"}
        return part

    def number(self, value: float) -> int:
        return self.add("number", text=repr(value))

    def table_of(self, number: int) -> Table:
        """The table whose number is at that node."""
        return self.tables[int(float(self.nodes[number].text))]

    def is_condition(self, index: int) -> bool:
        return self.nodes[index].op in CONDITIONS

    def raises_e(self) -> bool:
        """Whether the name e is the base of a power, where Euler's number is most likely meant."""
        return any(op == "pow" and self.nodes[args[0]] == Node("name", (), "e") for op, args, _ in self.nodes)

    def is_complex(self) -> bool:
        """Whether any output has an imaginary part."""
        flags = self.complex_nodes()
        return any(flags[index] for index in self.outputs)

    def complex_nodes(self) -> list[bool]:
        flags: list[bool] = []
        for op, args, _ in self.nodes:
            passes = op not in CONDITIONS and op not in ("re", "im", "abs")
            flags.append(op in ("i", "wofz") or (passes and any(flags[arg] for arg in args)))
        return flags

    def names_below(self) -> list[frozenset[str]]:
        """For each node, the names that it depends on."""
        below: list[frozenset[str]] = []
        for op, args, text in self.nodes:
            below.append(frozenset([text] if op == "name" else []).union(*(below[arg] for arg in args)))
        return below
