"""Prints graph nodes as C statements, for one number at a time or for a vector of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from ..formula.functions import FUNCTIONS, result_count
from ..program.graph import Graph
from .dialect import Dialect

_CHOICE, _LOGIC, _COMPARISON, _SUM, _PRODUCT, _UNARY, _ATOM = range(7)  # how tightly an expression binds
_INFIX = {
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "lt": ("<", _COMPARISON),
    "le": ("<=", _COMPARISON),
    "eq": ("==", _COMPARISON),
    "ne": ("!=", _COMPARISON),
    "and": ("&", _LOGIC),
    "or": ("|", _LOGIC),
}
_OPERATORS = (*_INFIX, "neg", "not")
_LONGEST_INLINE = 44  # characters of an expression that needs no variable of its own


class Body(NamedTuple):
    lines: list[str]
    cost: str  # in words, for the comment above the function
    calls: int
    functions: frozenset[str]  # those that it calls, as the templates name them
    sources: frozenset[str]  # the given values that it reads


def rounded(value: float) -> str:
    """A literal for a figure that needs only a few digits, and must suit either precision."""
    return repr(float(f"{min(value, 1e30):.4g}") + 0.0) if abs(value) > 1e-30 else "0.0"


def c_function(op: str, vector: bool) -> str:
    """The C function for an entry of the table or a helper of the rules, as the templates name it."""
    if vector:
        is_shared = op in FUNCTIONS and FUNCTIONS[op].result is not None
        return "qg_v" + (str(FUNCTIONS[op].c).removeprefix("qg_") if is_shared else op)
    return (FUNCTIONS[op].c or op) if op in FUNCTIONS else f"qg_{op}"


class Printer:
    """`given` holds the nodes that are read and not computed: (a variable or "", where it is read from)."""

    def __init__(self, graph: Graph, dialect: Dialect, vector: bool) -> None:
        self.graph, self.dialect, self.vector = graph, dialect, vector

    def body(self, given: Mapping[int, tuple[str, str]], results: Sequence[tuple[str, int]]) -> Body:
        """Statements that assign each result. Each call has a line of its own."""
        roots = [node for _, node in results]
        block = _Block(self, given, roots, calls_on_own_lines=True)
        block.compute(roots)
        block.lines += [f"{target} = {block.whole(node)};" for target, node in results]
        return block.finished()

    def returning(self, given: Mapping[int, tuple[str, str]], result: int) -> Body:
        """Statements that return the result. Scalar code computes only the branch that it takes."""
        block = _Block(self, given, [result], calls_on_own_lines=False)
        while self.graph.steps[result].op == "select" and not self.vector:
            test, chosen, result = self.graph.steps[result].args
            block.compute([test])
            block.lines.append(f"if ({block.whole(test)}) {{")
            outer, start = (dict(block.texts), dict(block.arrays)), len(block.lines)
            block.give_back(chosen)
            block.lines[start:] = [*("    " + line for line in block.lines[start:]), "}"]
            block.texts, block.arrays = outer
        block.give_back(result)
        return block.finished()


class _Block:
    """The statements of one C function, as they are printed."""

    def __init__(
        self,
        printer: Printer,
        given: Mapping[int, tuple[str, str]],
        roots: Sequence[int],
        calls_on_own_lines: bool,
    ) -> None:
        self.graph, self.dialect, self.vector = printer.graph, printer.dialect, printer.vector
        self.calls_on_own_lines = calls_on_own_lines
        nodes = self.graph.below(roots, stop=given.__contains__)
        self.computed = [node for node in nodes if node not in given]
        self.uses = Counter([*roots, *(arg for node in self.computed for arg in self.graph.steps[node].args)])
        self.lines: list[str] = []
        self.texts: dict[int, tuple[str, int]] = {}  # each node so far, and how tightly its text binds
        self.arrays: dict[str, str] = {}  # for each call so far that gives several results, where they are
        self.functions: set[str] = set()
        self.numbers = count()
        self.sources = frozenset(given[node][1] for node in nodes if node in given)
        for node in nodes:
            if node in given:
                variable, source = given[node]
                self.texts[node] = variable or source, _ATOM
                if variable:
                    self._declare(node, variable, source)

    def compute(self, roots: Sequence[int]) -> None:
        for node in self.graph.below(roots, stop=self.texts.__contains__):
            if node not in self.texts:
                op, args, _ = self.graph.steps[node]
                text, _ = self.texts[node] = self._expression(node)
                if self.calls_on_own_lines:
                    own_line = op not in _OPERATORS or len(text) > _LONGEST_INLINE
                else:
                    own_line = len(text) > _LONGEST_INLINE and node not in roots
                if args and (own_line or self.uses[node] > 1):
                    self._declare(node, f"v{next(self.numbers)}", text)

    def give_back(self, node: int) -> None:
        self.compute([node])
        self.lines.append(f"return {self.whole(node)};")

    def whole(self, node: int) -> str:
        """The node where a constant cannot stand for a vector."""
        text = self.texts[node][0]
        return self._call("qg_splat", [text]) if self.vector and not self.graph.varies[node] else text

    def finished(self) -> Body:
        counts = Counter(self.graph.steps[node].op for node in self.computed if self.graph.steps[node].args)
        calls = {op: n for op, n in sorted(counts.items()) if op not in (*_OPERATORS, "select")}
        words = [f"{n} {op}" for op, n in calls.items()]
        words.append(f"{sum(counts[op] for op in ('add', 'sub', 'mul', 'div'))} arithmetic operations")
        return Body(
            self.lines, ", ".join(words), sum(calls.values()), frozenset(self.functions), self.sources
        )

    def _declare(self, node: int, variable: str, text: str) -> None:
        if self.graph.is_condition(node):
            kind = "qg_mask" if self.vector else "int"
        else:
            kind = "qg_vec" if self.vector and self.graph.varies[node] else "double"
        self.lines.append(f"const {self.dialect.name(kind)} {variable} = {text};")
        self.texts[node] = variable, _ATOM

    def _call(self, function: str, args: Iterable[str]) -> str:
        self.functions.add(function)
        return f"{self.dialect.function(function)}({', '.join(args)})"

    def _operand(self, node: int, weakest: int) -> str:
        text, strength = self.texts[node]
        return text if strength >= weakest else f"({text})"

    def _expression(self, node: int) -> tuple[str, int]:
        op, args, value = self.graph.steps[node]
        if op == "const":
            return self.dialect.literal(value), _UNARY if value < 0 else _ATOM
        if not args:
            return self.dialect.name("QG_NAN" if op == "nan" else op), _ATOM
        if op in ("neg", "not"):
            return ("-" if op == "neg" else "~" if self.vector else "!") + self._operand(
                args[0], _ATOM
            ), _UNARY
        if op in _INFIX:
            return self._infix(*_INFIX[op], *args)
        if op == "select" and not self.vector:
            return "{} ? {} : {}".format(*(self._operand(arg, _LOGIC) for arg in args)), _CHOICE
        vector = self.vector and bool(self.graph.varies[node])
        texts = (self.whole(arg) if vector else self.texts[arg][0] for arg in args)
        if op in FUNCTIONS and FUNCTIONS[op].result is not None:
            return f"{self._array(op, vector, list(texts))}[{FUNCTIONS[op].result}]", _ATOM
        return self._call(c_function(op, vector), texts), _ATOM

    def _array(self, op: str, vector: bool, args: list[str]) -> str:
        """The variable that holds the results of a call. The call is printed if it has not been yet."""
        function = c_function(op, vector)
        key = self._call(function, args)
        if key not in self.arrays:
            array = self.arrays[key] = f"v{next(self.numbers)}"
            kind = self.dialect.name("qg_vec" if vector else "double")
            self.lines.append(f"{kind} {array}[{result_count(FUNCTIONS[op])}];")
            self.lines.append(self._call(function, [*args, array]) + ";")
        return self.arrays[key]

    def _infix(self, sign: str, strength: int, left: int, right: int) -> tuple[str, int]:
        if strength == _LOGIC:
            sign = sign if self.vector else 2 * sign
            return f"{self._operand(left, _COMPARISON)} {sign} {self._operand(right, _COMPARISON)}", strength
        text = f"{self._operand(left, strength)} {sign} {self._operand(right, strength + 1)}"
        if self.vector and strength == _COMPARISON:
            return f"({self.dialect.name('qg_mask')})({text})", _UNARY
        return text, strength
