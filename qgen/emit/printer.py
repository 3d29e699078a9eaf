"""Prints graph nodes as C statements, for one number at a time or for a vector of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..errors import FormulaError
from ..program.graph import Graph

_CHOICE, _LOGIC, _COMPARISON, _SUM, _PRODUCT, _UNARY, _ATOM = range(7)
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
_OWN_FUNCTIONS = ("slope_", "chain", "blend", "fade", "jump", "turn", "log0", "digamma", "lgamma")
_LIBM_NAMES = {"abs": "fabs", "gamma": "tgamma"}
_LONGEST_INLINE = 44
_FLOAT32_RANGE = (1.1754944e-38, 3.4028234e38)


class Body(NamedTuple):
    lines: list[str]
    cost: str  # in words, for the comment above the function
    calls: int


def literal(value: float, dtype: str) -> str:
    if dtype == "float32" and value and not _FLOAT32_RANGE[0] <= abs(value) <= _FLOAT32_RANGE[1]:
        raise FormulaError(
            f"the formula needs the constant {value:g}, which float32 cannot hold; use float64"
        )
    return repr(float(value) + 0.0)


def rounded(value: float) -> str:
    """A literal for a figure that needs only a few digits, and must suit either precision."""
    return repr(float(f"{min(value, 1e30):.4g}") + 0.0) if abs(value) > 1e-30 else "0.0"


class Printer:
    def __init__(self, graph: Graph, dtype: str, vector: bool) -> None:
        self.graph, self.dtype, self.vector = graph, dtype, vector

    def body(self, given: Mapping[int, tuple[str, str]], results: Sequence[tuple[str, int]]) -> Body:
        """Statements that assign each result. `given` holds nodes that are read: (variable, source)."""
        g = self.graph
        nodes = g.below((node for _, node in results), stop=given.__contains__)
        computed = [node for node in nodes if node not in given]
        uses = Counter(node for _, node in results)
        uses.update(arg for node in computed for arg in g.steps[node].args)
        lines, temporaries = [], 0
        texts: dict[int, tuple[str, int]] = {}
        for node in sorted(nodes, key=lambda node: node not in given):
            op, args, _ = g.steps[node]
            if node in given:
                name, source = given[node]
                texts[node] = name or source, _ATOM
                if name:
                    lines.append(f"const {self._type(node)} {name} = {source};")
                continue
            text, _ = texts[node] = self._expression(node, texts)
            is_call = op not in _INFIX and op not in ("neg", "not")
            if args and (uses[node] > 1 or is_call or len(text) > _LONGEST_INLINE):
                lines.append(f"const {self._type(node)} v{temporaries} = {text};")
                texts[node] = f"v{temporaries}", _ATOM
                temporaries += 1
        lines += [f"{target} = {self._whole(node, texts)};" for target, node in results]
        counts = Counter(g.steps[node].op for node in computed if g.steps[node].args)
        calls = {op: n for op, n in sorted(counts.items()) if op not in (*_INFIX, "neg", "not", "select")}
        words = [f"{n} {op}" for op, n in calls.items()]
        words.append(f"{sum(counts[op] for op in ('add', 'sub', 'mul', 'div'))} arithmetic operations")
        return Body(lines, ", ".join(words), sum(calls.values()))

    def _type(self, node: int) -> str:
        if self.graph.is_condition(node):
            return "qg_mask" if self.vector else "int"
        return "qg_vec" if self.vector else "double"

    def _whole(self, node: int, texts: Mapping[int, tuple[str, int]]) -> str:
        """The node where a constant cannot stand for a vector."""
        text = texts[node][0]
        return f"qg_splat({text})" if self.vector and not self.graph.varies[node] else text

    def _expression(self, node: int, texts: Mapping[int, tuple[str, int]]) -> tuple[str, int]:
        op, args, value = self.graph.steps[node]

        def operand(arg: int, weakest: int) -> str:
            text, strength = texts[arg]
            return text if strength >= weakest else f"({text})"

        if op == "const":
            return literal(value, self.dtype), _UNARY if value < 0 else _ATOM
        if op == "nan":
            return "QG_NAN", _ATOM
        if op == "neg":
            return "-" + operand(args[0], _ATOM), _UNARY
        if op == "not":
            return ("~" if self.vector else "!") + operand(args[0], _ATOM), _UNARY
        if op in _INFIX:
            sign, strength = _INFIX[op]
            if strength == _LOGIC:
                sign = sign if self.vector else 2 * sign
                return f"{operand(args[0], _ATOM)} {sign} {operand(args[1], _ATOM)}", strength
            text = f"{operand(args[0], strength)} {sign} {operand(args[1], strength + 1)}"
            return (
                (f"(qg_mask)({text})", _UNARY)
                if self.vector and strength == _COMPARISON
                else (text, strength)
            )
        if self.vector:
            return f"qg_v{op}({', '.join(self._whole(arg, texts) for arg in args)})", _ATOM
        if op == "select":
            return "{} ? {} : {}".format(*(operand(arg, _LOGIC) for arg in args)), _CHOICE
        name = "qg_" + op if op.startswith(_OWN_FUNCTIONS) else _LIBM_NAMES.get(op, op)
        return f"{name}({', '.join(texts[arg][0] for arg in args)})", _ATOM
