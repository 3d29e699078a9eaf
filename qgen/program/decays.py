"""Splits a decay into a sum of amplitudes times shapes, and finds the shapes that are exponentials.

A convolution is linear, so the amplitudes can stand outside it, where the solver sees that they are linear.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ..formula import Formula

_MOST_TERMS = 32  # that a product is multiplied out to


class Term(NamedTuple):
    """Nodes of the formula. The amplitude has no inputs."""

    amplitude: int
    shape: int
    rate: int | None  # if the shape is exp(rate*time)


def decay_terms(formula: Formula, decay: int, time: int, inputs: Collection[str]) -> list[Term]:
    """Adds the nodes that the terms need to the formula."""
    splitter, below = _Splitter(formula, time), formula.names_below()
    for node in range(decay + 1):
        splitter.visit(node, is_constant=below[node].isdisjoint(inputs))
    return splitter.terms[decay]


class _Splitter:
    def __init__(self, formula: Formula, time: int) -> None:
        self.formula, self.time = formula, time
        self.zero, self.one = formula.number(0.0), formula.number(1.0)
        self.terms: dict[int, list[Term]] = {}
        self.lines = {time: (self.zero, self.one)}  # (c, rate) of each node that is c + rate*time

    def visit(self, node: int, is_constant: bool) -> None:
        op, args, _ = self.formula.nodes[node]
        if is_constant:
            self.terms[node], self.lines[node] = [Term(node, self.one, self.zero)], (node, self.zero)
            return
        if line := self._line(op, args):
            self.lines[node] = line
        terms = self._split(node, op, args)
        self.terms[node] = terms if 0 < len(terms) <= _MOST_TERMS else [Term(self.one, node, None)]

    def _apply(self, op: str, *args: int) -> int:
        """Without the operations that change nothing, and with 0 where the result is that."""
        a, b = args[0], args[-1]
        if (op in ("neg", "mul", "div") and a == self.zero) or (op == "mul" and b == self.zero):
            return self.zero
        if (op in ("add", "sub") and b == self.zero) or (op in ("mul", "div") and b == self.one):
            return a
        if (op, a) in (("add", self.zero), ("mul", self.one)):
            return b
        return self.one if (op, a) == ("exp", self.zero) else self.formula.add(op, *args)

    def _line(self, op: str, args: tuple[int, ...]) -> tuple[int, int] | None:
        if op not in ("add", "sub", "neg", "mul", "div") or not all(arg in self.lines for arg in args):
            return None
        starts, rates = zip(*(self.lines[arg] for arg in args), strict=True)
        if op in ("add", "sub", "neg"):
            return self._apply(op, *starts), self._apply(op, *rates)
        if rates[1] == self.zero:
            return self._apply(op, *starts), self._apply(op, rates[0], starts[1])
        if op == "mul" and rates[0] == self.zero:
            return self._apply(op, *starts), self._apply(op, starts[0], rates[1])
        return None

    def _split(self, node: int, op: str, args: tuple[int, ...]) -> list[Term]:
        """No terms, if the node is a shape of its own."""
        f = self.formula
        if op in ("add", "sub", "neg"):
            last = self.terms[args[-1]]
            if op != "add":
                last = [term._replace(amplitude=self._apply("neg", term.amplitude)) for term in last]
            return last if op == "neg" else self.terms[args[0]] + last
        if op == "mul" or (op == "div" and len(self.terms[args[1]]) == 1):
            return self._products(op, *(self.terms[arg] for arg in args))
        if op == "div":
            return self._products(op, self.terms[args[0]], [Term(self.one, args[1], None)])
        base = f.nodes[args[0]] if op == "pow" else None
        if (op == "exp" or (base and base.op == "number" and float(base.text) > 0)) and args[
            -1
        ] in self.lines:
            start, rate = self.lines[args[-1]]
            if op == "pow":
                start, rate = (self._apply("mul", each, f.add("log", args[0])) for each in (start, rate))
            return [self._exponential(self._apply("exp", start), rate)]
        return []

    def _exponential(self, amplitude: int, rate: int) -> Term:
        return Term(amplitude, self._apply("exp", self._apply("mul", rate, self.time)), rate)

    def _products(self, op: str, left: list[Term], right: list[Term]) -> list[Term]:
        terms = []
        for a in left:
            for b in right:
                amplitude = self._apply(op, a.amplitude, b.amplitude)
                if a.rate is None or b.rate is None:
                    terms.append(Term(amplitude, self._apply(op, a.shape, b.shape), None))
                else:
                    rate = self._apply("add" if op == "mul" else "sub", a.rate, b.rate)
                    terms.append(self._exponential(amplitude, rate))
        return terms
