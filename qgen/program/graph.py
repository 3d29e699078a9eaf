"""Real arithmetic as a graph in which nothing is computed twice."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..errors import FormulaError
from ..formula.functions import FUNCTIONS
from ..formula.tree import CONDITIONS

ZERO, ONE, FALSE, TRUE = range(4)
PARAMS, INPUTS = 1, 2  # bits of what a node varies with

_FOLD: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "lt", "le", "eq", "ne", "abs")},
    "div": operator.truediv,
}


class Step(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    value: float = 0  # of a constant; the index of a param, q or input


class Graph:
    """A node is an index into `steps`, and comes after its arguments."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.varies: list[int] = []
        self._index: dict[Step, int] = {}
        self._splits: dict[int, tuple[int, int]] = {}
        for step in (Step("const", (), 0.0), Step("const", (), 1.0), Step("false"), Step("true")):
            self._intern(step)

    def _intern(self, step: Step) -> int:
        if step not in self._index:
            varies = {"param": PARAMS, "q": PARAMS, "input": INPUTS}.get(step.op, 0)
            for arg in step.args:
                varies |= self.varies[arg]
            self._index[step] = len(self.steps)
            self.steps.append(step)
            self.varies.append(varies)
        return self._index[step]

    def leaf(self, op: str, index: int = 0) -> int:
        return self._intern(Step(op, (), index))

    def macro(self, name: str) -> int:
        """A constant that C knows by name, such as DBL_MAX. The name is the step's op."""
        return self._intern(Step(name))

    def const(self, value: float) -> int:
        return self._intern(Step("const", (), float(value)))

    def constant(self, node: int) -> float | None:
        step = self.steps[node]
        return step.value if step.op == "const" else None

    def is_condition(self, node: int) -> bool:
        return self.steps[node].op in CONDITIONS or node == FALSE

    def call(self, op: str, *args: int) -> int:
        """Any operation, worked out now if its arguments are constants."""
        if op != "select" and any(self.steps[arg].op == "nan" for arg in args):
            return self.leaf("nan") if op not in CONDITIONS else TRUE if op == "ne" else FALSE
        values = [self.constant(arg) for arg in args]
        function: Any = _FOLD.get(op) or (FUNCTIONS[op].in_floats if op in FUNCTIONS else None)
        if function is None or None in values:
            return self._intern(Step(op, args))
        try:
            result = function(*values)
        except (ArithmeticError, ValueError):
            result = math.nan
        if isinstance(result, bool):
            return TRUE if result else FALSE
        return self.const(result) if math.isfinite(result) else self._intern(Step(op, args))

    def _negated(self, node: int) -> int | None:
        """x, if the node is -x."""
        op, args, value = self.steps[node]
        return args[0] if op == "neg" else self.const(-value) if op == "const" and value < 0 else None

    def neg(self, a: int) -> int:
        inner = self._negated(a)
        return self.call("neg", a) if inner is None else inner

    def add(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return b if a == ZERO else a
        for kept, other in ((a, b), (b, a)):
            if (inner := self._negated(other)) is not None:
                return self.call("sub", kept, inner)
        return self._commuted("add", a, b)

    def sub(self, a: int, b: int) -> int:
        if ZERO in (a, b) or self._negated(b) is not None:
            return self.add(a, self.neg(b))
        return self.call("sub", a, b)

    def mul(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return ZERO
        for kept, other in ((a, b), (b, a)):
            if other == ONE:
                return kept
            if self.constant(other) == -1:
                return self.neg(kept)
        return self._commuted("mul", a, b)

    def _commuted(self, op: str, a: int, b: int) -> int:
        known = self._index.get(Step(op, (b, a)))
        return self.call(op, a, b) if known is None else known

    def div(self, a: int, b: int) -> int:
        if b == ZERO:
            raise FormulaError("the formula divides by a constant zero")
        return a if a == ZERO or b == ONE else self.call("div", a, b)

    def select(self, test: int, a: int, b: int) -> int:
        if test in (TRUE, FALSE) or a == b:
            return b if test == FALSE else a
        return self._intern(Step("select", (test, a, b)))

    def split(self, node: int) -> tuple[int, int]:
        """The node as a product: a factor that is the same at every point, and the rest."""
        if not self.varies[node] & INPUTS:
            return node, ONE
        op, args, _ = self.steps[node]
        if op == "neg":
            factor, rest = self.split(args[0])
            return self.neg(factor), rest
        return self._splits.get(node, (ONE, node))

    def times(self, a: int, b: int) -> int:
        """a*b, regrouped so that all its factors that are free of the inputs can leave the loop."""
        (factor_a, rest_a), (factor_b, rest_b) = self.split(a), self.split(b)
        return self._joined(self.mul(factor_a, factor_b), self.mul(rest_a, rest_b))

    def over(self, a: int, b: int) -> int:
        """a/b through reciprocals, which the derivatives share."""
        factor, rest = self.split(b)
        return self.times(a, self._joined(self.div(ONE, factor), self.div(ONE, rest)))

    def _joined(self, factor: int, rest: int) -> int:
        node = self.mul(factor, rest)
        if self.steps[node].op == "mul" and ONE not in (factor, rest):
            self._splits.setdefault(node, (factor, rest))
        return node

    def below(self, roots: Iterable[int], stop: Callable[[int], bool] = lambda _: False) -> list[int]:
        """The nodes that the roots need, in order; the arguments of a `stop` node are left out."""
        seen, pending = set(), list(roots)
        while pending:
            node = pending.pop()
            if node not in seen:
                seen.add(node)
                pending.extend(() if stop(node) else self.steps[node].args)
        return sorted(seen)
