"""The formulas over columns that --where, --let and --sigma take. qgen's own parser reads them."""

from __future__ import annotations

import copy
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import FormulaError, InputError
from ..formula import parse, quote
from ..formula.functions import FUNCTIONS
from ..formula.tokens import NAME, tokenize
from ..runtime.spec import Array
from . import summaries

# Names come first, since one may end in a prime or hold a quotation mark between its backticks.
_PIECES = re.compile(rf"""`(?:[^`]|``)+`|{NAME}|"([^"]*)"|'([^']*)'|#[0-9]+""")
_QUOTED = r"`(?:[^`]|``)+`"
_OTHER_SPELLINGS = re.compile(
    rf"(?P<name>{_QUOTED}|{NAME})"
    rf"(?:\s+(?P<negated>not\s+)?in\s*[(\[](?P<items>(?:{_QUOTED}|[^`()\[\]])+)[)\]])?|&&|\|\|"
)
_OTHER_SUMMARIES = "|".join([*summaries.NAMES, "average", "avg", "sd", "stdev", "var", "diff", "cumsum"])
_DEFINITION = re.compile(rf"\s*(?:`((?:[^`]|``)+)`|({NAME}))\s*=(?!=)(.*)", re.DOTALL)


def _ordered(test: Any) -> Callable[[Array, Array], Array]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


# A condition is 1, 0, or NaN where a missing value leaves it open.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "lt": _ordered(np.less),
    "le": _ordered(np.less_equal),
    "eq": lambda a, b: np.equal(a, b) * 1.0,
    "ne": lambda a, b: np.not_equal(a, b) * 1.0,
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "or": lambda a, b: np.where((a == 1) | (b == 1), 1.0, a + b),
    "not": lambda a: 1 - a,
    "select": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b)),
    "true": lambda: 1.0,
    "pi": lambda: math.pi,
    "nan": lambda: math.nan,
}


class Expression:
    """A real formula whose names are columns. Text in quotes may be compared with a column's cells."""

    def __init__(self, text: str, option: str) -> None:
        self.written, self.option, self._labels = text.strip(), option, dict[str, str]()
        self._by_row, self.summaries = summaries.extracted(self.written, _PIECES)  # each becomes a name
        self._text = _in_formula_terms(_PIECES.sub(self._label_as_name, self._by_row))
        try:
            signs = {token.text for token in tokenize(self._text) if token.kind == "sign"}
            if "=" in signs or ";" in signs:
                hint = "compare with ==" if ";" not in signs else "give each formula an option of its own"
                raise InputError(f"{option} {self.written!r}: {hint}")
            self._formula = parse([self._text])
        except FormulaError as error:
            raise FormulaError(f"{option}: {error}{_advice(self._text, option)}") from None
        if any(self._formula.complex_nodes()):
            raise InputError(f"{option} takes real formulas, and {self.written!r} is complex")
        self.names = [name for name in self._formula.names if name not in self._labels]
        self._check_labels()

    def _label_as_name(self, piece: re.Match[str]) -> str:
        label = piece[1] if piece[2] is None else piece[2]
        if label is None:
            return quote(piece[0]) if piece[0][0] == "#" else piece[0]  # a column's number is no comment
        self._labels[piece[0]] = unicodedata.normalize("NFC", label.strip())
        return quote(piece[0])

    def _is_label(self, node: int) -> bool:
        op, _, text = self._formula.nodes[node]
        return op == "name" and text in self._labels

    def _check_labels(self) -> None:
        nodes = self._formula.nodes
        for op, args, _ in [*nodes, ("", self._formula.outputs, "")]:
            count = sum(map(self._is_label, args))
            if count and not (count == 1 and op in ("eq", "ne") and all(nodes[a].op == "name" for a in args)):
                raise InputError(
                    f"{self.option} {self.written!r}: text in quotes can only be compared with a column, by "
                    "== or !=. A column's name goes in `backticks` if it is not one word."
                )

    @property
    def is_name(self) -> bool:
        return self._formula.nodes[self._formula.outputs[0]].op == "name"

    @property
    def is_condition(self) -> bool:
        nodes = self._formula.nodes
        op, args, _ = nodes[self._formula.outputs[0]]
        return op == "select" and [nodes[arg].text for arg in args[1:]] == ["1", "0"]

    def conjuncts(self) -> list[Expression]:
        """The conditions that this one joins by `and`."""
        nodes, found = self._formula.nodes, []
        pending = [nodes[self._formula.outputs[0]].args[0]]
        while pending:
            if nodes[node := pending.pop()].op == "and":
                pending += reversed(nodes[node].args)
                continue
            part = copy.copy(self)
            part._formula = self._formula.part([node])
            part.names = [name for name in self.names if name in part._formula.names]
            found.append(part)
        return found

    def evaluate(self, numbers: Callable[[str], Array], cells: Callable[[str], Array]) -> Array:
        """`numbers` and `cells` give a name's column, as numbers and as text."""
        nodes, values = self._formula.nodes, dict[int, Any]()

        def value(node: int) -> Any:
            if node not in values:  # a column becomes numbers only if it is used as such
                values[node] = numbers(nodes[node].text)
            return values[node]

        with np.errstate(all="ignore"):
            for index, (op, args, text) in enumerate(nodes):
                if op == "number":
                    values[index] = np.float64(text)
                elif any(map(self._is_label, args)):
                    column, label = (nodes[arg].text for arg in sorted(args, key=self._is_label))
                    values[index] = ((cells(column) == self._labels[label]) == (op == "eq")) * 1.0
                elif op != "name":
                    values[index] = _operation(op)(*map(value, args))
        return np.asarray(value(self._formula.outputs[0]), float)

    def comparisons(self) -> list[tuple[str, str]]:
        """Each name that is compared with text, and that text."""
        nodes = self._formula.nodes
        pairs = (sorted(args, key=self._is_label) for _, args, _ in nodes if any(map(self._is_label, args)))
        return [(nodes[name].text, self._labels[nodes[label].text]) for name, label in pairs]

    def with_names(self, replacement: Callable[[str], str]) -> str:
        """The text, with other text in place of each name."""

        def replaced(piece: re.Match[str]) -> str:
            name = piece[0][1:-1].replace("``", "`") if piece[0][0] == "`" else piece[0]
            is_call = self._by_row[piece.end() :].lstrip().startswith("(")
            is_exponent = re.search(r"[0-9.]$", self._by_row[: piece.start()])
            return replacement(name) if name in self.names and not is_call and not is_exponent else piece[0]

        return _PIECES.sub(replaced, self._by_row)


def _in_formula_terms(text: str) -> str:
    """With `not`, `&&`, `||` and `in (...)` as the parser spells them."""

    def respelled(found: re.Match[str]) -> str:
        if found["items"]:
            items = re.findall(rf"(?:{_QUOTED}|[^,`])+", found["items"].strip())
            tests = " or ".join(f"{found['name']} == {item.strip()}" for item in items)
            return f"~({tests})" if found["negated"] else f"({tests})"
        return {"not": "~", "&&": "&", "||": "|"}.get(found[0], found[0])

    return _OTHER_SPELLINGS.sub(respelled, text)


def _advice(text: str, option: str) -> str:
    if re.search(rf"\b({_OTHER_SUMMARIES})\(", text, re.IGNORECASE):
        return (
            f"\n{option} works on one row at a time, except for {', '.join(summaries.NAMES)}, as in "
            "max(y) and mean(y if t < 0)."
        )
    return '\nA condition is such as "1 <= t < 5" or "t < 2 or t > 3".' if option == "--where" else ""


def _operation(op: str) -> Callable[..., Any]:
    if op in _OPERATIONS:
        return _OPERATIONS[op]
    function = FUNCTIONS[op]
    if isinstance(ufunc := getattr(np, next(iter(function.ufuncs), ""), None), np.ufunc):
        return ufunc

    def one(*args: float) -> float:
        with suppress(ArithmeticError, ValueError):
            return function.in_floats(*args)
        return math.nan

    return np.vectorize(one, [float])


def condition(text: str, option: str = "--where") -> Expression:
    found = Expression(text, option)
    if not found.is_condition:
        raise InputError(f'{option} takes a condition, such as "t >= 1", not {text!r}')
    return found


def definition(text: str) -> tuple[str, Expression]:
    """The name and the formula of a --let."""
    if not (found := _DEFINITION.fullmatch(text)):
        raise InputError(f'--let takes NAME = FORMULA, such as "m = t/60", not {text!r}')
    name = found[2] or found[1].replace("``", "`")
    return name, Expression(found[3], f"--let {name}")
