"""The columns that a command can name: the file's, the row and line numbers, and those that formulas make."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import FormulaError, InputError
from ..formula import quote
from ..formula.tokens import NAME
from ..runtime.spec import Array
from ..tables import Table, find_column, read_table
from ..tables.units import is_unit
from . import summaries
from .expressions import Expression, condition
from .reading_options import READING

# A column is known by its index in the table. Those that formulas make follow on, and these come before.
ROW, LINE = -1, -2
EACH = -3  # stands for one column after another: those of --each, or the replicates of a curve
_MOST_LISTED = 30
_COUNTERS = {"row": ROW, "line": LINE}


class _Made(NamedTuple):
    name: str
    expression: Expression
    sources: dict[str, int]


class _Figure(NamedTuple):
    """A summary such as max(y), which has one value in all the rows of a curve."""

    text: str
    function: str
    of: int
    conditions: list[int]  # the one after its if, if any


class Rows(NamedTuple):
    """Some of a table's rows, and the column that EACH stands for in them."""

    indexes: Array
    each: int = EACH


def read(file: str, arguments: Mapping[str, Any]) -> Table:
    header = False if arguments["no_header"] else arguments["header"]
    return read_table(file, header=header, **{name: arguments[name] for name in READING})


class Columns:
    """A name means what the last --let made of it, or else its --column, or else the column of that name."""

    def __init__(self, table: Table, choices: Mapping[str, str]) -> None:
        self.table, self.choices, self.width = table, dict(choices), len(table.headers)
        self.defined: dict[str, int] = {}
        self.replicates: list[int] = []  # columns of one name, if a name has led to them
        self.chosen: set[str] = set()  # the choices that have been used
        self._made: dict[int, _Made] = {}
        self._figures: dict[int, _Figure] = {}
        self._attached: dict[int, tuple[str, str]] = {}  # from other files: the name, and a description
        self._zero_in_gaps: set[int] = set()
        self._numbers: dict[int, Array] = {}
        self._distinct = copy.copy(table)  # in which only the first of several columns bears their name
        self._distinct.headers = [
            h if table.headers.index(h) == j else "" for j, h in enumerate(table.headers)
        ]

    def namesakes(self, key: str) -> list[int]:
        """The file's columns that a header or a number leads to. There are several only if they share it."""
        try:
            j = find_column(self._distinct, key)
        except InputError:
            return []
        same = [k for k, header in enumerate(self.table.headers) if header == self.table.headers[j]]
        return [j] if key.strip().lstrip("#") == str(j + 1) else same

    def has(self, name: str) -> bool:
        return name in self.defined or name in self.choices or bool(self.namesakes(name))

    def find(self, key: str, option: str, may_repeat: bool = False) -> int:
        """By header, number or the name of a --let. Replicates give EACH, if the column `may_repeat`."""
        if key in self.defined:
            return self.defined[key]
        same = self.namesakes(key)
        if may_repeat and len(same) > 1 and self.replicates in ([], same):
            self.replicates = same
            return EACH
        return find_column(self.table, key, option)

    def named(self, name: str, option: str, may_repeat: bool = False) -> int:
        """The column that a name in a formula stands for."""
        if name in self.choices and name not in self.defined:
            self.chosen.add(name)
            return self.find(self.choices[name], f"--column {name}", may_repeat)
        return self.find(name, option, may_repeat)

    def add(self, expression: Expression, name: str = "") -> int:
        """Makes a column from a formula. Later formulas know it by its `name`, if it has one."""
        sources = {source: self._source(source, expression) for source in expression.names}
        j = self._next_index()
        self._made[j] = _Made(name, expression, sources)
        if name:
            self.defined[name] = j
        return j

    def attach(self, name: str, values: Array, description: str) -> None:
        """Adds a column of numbers from elsewhere."""
        self.defined[name] = j = self._next_index()
        self._attached[j], self._numbers[j] = (name, description), values

    def _next_index(self) -> int:
        return self.width + len(self._made) + len(self._figures) + len(self._attached)

    def _source(self, name: str, expression: Expression) -> int:
        if summary := expression.summaries.get(name):
            of = self.add(Expression(summary.of, expression.option))
            among = [self.add(condition(summary.among, f"the if of {name}"))] if summary.among else []
            self._figures[j := self._next_index()] = _Figure(name, summary.function, of, among)
            return j
        if name in _COUNTERS and not self.has(name):
            return _COUNTERS[name]
        try:
            return self.named(name, expression.option, may_repeat=self.replicates != [EACH])
        except InputError as error:
            is_compared = re.search(rf"[=!]=\s*{re.escape(name)}(?!\w)", expression.written)
            hint = f" Text goes in quotes, as in '{name}'." if is_compared else ""
            raise InputError(f"{error}{' The constant is pi.' if name.lower() == 'pi' else hint}") from None

    def given(self, text: str, option: str) -> int:
        """The column of an option that takes a column, a column after a sign, or a formula."""
        text = text.strip()
        if text.isascii() and text.isdigit():
            try:
                return self.find(text, option)
            except InputError as error:
                raise InputError(f"{error} For the constant, write {option} {text}.0") from None
        if text in self.choices or text in self.defined:
            return self.named(text, option)
        if self.namesakes(text) or re.fullmatch(rf"{NAME}|#\d+", text):
            return self.find(text, option)
        if text.startswith(("-", "+")) and len(same := self.namesakes(text[1:])) == 1:
            return self.add(Expression(text[0] + self._spelling(same[0]), option))
        try:
            return self.add(Expression(text, option))
        except FormulaError:
            if re.search(r"[*^]|\w\(", text):
                raise
        return self.find(text, option)  # more likely a header that is misspelt

    def _spelling(self, j: int, may_repeat: bool = False) -> str:
        """A name that leads to this column in a formula."""
        if j in (ROW, LINE):
            return self.header(j)
        return quote(self.key(j, may_repeat))

    def key(self, j: int, may_repeat: bool = False) -> str:
        """The header or the number that leads to one of the file's columns, or to it and its replicates."""
        header = self.table.headers[j]
        meant = self.namesakes(header) if header else []
        return header if meant == [j] or (may_repeat and j in meant) else f"#{j + 1}"

    def origins(self, *columns: int) -> set[int]:
        """These columns, and all that they are made from."""
        found, pending = set(), list(columns)
        while pending:
            if (j := pending.pop()) not in found:
                found.add(j)
                pending += self._made[j].sources.values() if j in self._made else ()
                if figure := self._figures.get(j):
                    pending += [figure.of, *figure.conditions]
        return found

    def summarise(self, conditions: Sequence[int], replicates: Sequence[int], by: int | None = None) -> None:
        """Computes the summaries of one curve, or of each of its groups, for the calls that follow.

        They are over the rows that meet the conditions, apart from those that need a summary themselves.
        A summary's own condition sets aside those on the same columns, and the groups too if they are.
        """
        if not self._figures:
            return
        whole = groups = np.zeros(len(self.table), int)
        if by is not None:
            if self.origins(by) & set(self._figures):
                raise InputError("--by cannot depend on a summary, since each group has its own")
            labels = self.cells(by, Rows(np.arange(len(self.table)), replicates[0]))
            groups = np.unique(labels.astype(str), return_inverse=True)[1]
        plain = [j for j in conditions if self.origins(j).isdisjoint(self._figures)]
        for j, (text, function, of, own) in self._figures.items():
            tested = self.origins(*own)
            tests = [*(k for k in plain if tested.isdisjoint(self.origins(k))), *own]
            chosen = [self.selected(tests, each, option=text if own else "--where") for each in replicates]
            indexes = np.concatenate([rows.indexes for rows in chosen])
            order = np.argsort(indexes, kind="stable")
            values = np.concatenate([self.numbers(of, rows) for rows in chosen])[order]
            parts = groups if by is not None and tested.isdisjoint(self.origins(by)) else whole
            figures = summaries.by_group(function, values, parts[indexes[order]], parts.max() + 1)
            self._numbers[j] = figures[parts]

    def figures(self, row: int) -> list[tuple[str, float]]:
        """Each summary, and its value in the curve that has this row."""
        return [(figure.text, float(self._numbers[j][row])) for j, figure in self._figures.items()]

    def units(self, j: int, each: int = EACH) -> list[str]:
        """Those that the file gives for the columns that this one is made from, if they are common units."""
        origins = (each if k == EACH else k for k in self.origins(j))
        units = {self.table.units[k] for k in origins if 0 <= k < self.width}
        return sorted(unit for unit in units if unit and is_unit(unit))

    def unused(self, used: Sequence[int]) -> list[str]:
        """The names of the columns of --let and --join that none of these is made from."""
        needed = self.origins(*used)
        return [self.header(j) for j in (*self._attached, *self._made) if j not in needed and self._name(j)]

    def _name(self, j: int) -> str:
        return self._attached[j][0] if j in self._attached else self._made[j].name

    def comparisons(self) -> list[tuple[int, str]]:
        """Each column that a formula compares with text, and that text."""
        return [
            (m.sources[name], text) for m in self._made.values() for name, text in m.expression.comparisons()
        ]

    def header(self, j: int, each: int = EACH) -> str:
        """What heads the column in a plot or a CSV."""
        if j >= self.width:
            return self._name(j) or self._made[j].expression.written
        j = each if j == EACH else j
        return (
            next((n for n, k in _COUNTERS.items() if k == j), "")
            or self.table.headers[j]
            or f"column {j + 1}"
        )

    def describe(self, j: int, each: int = EACH) -> str:
        """The column, in a sentence."""
        if j in self._made:
            return self._made[j].expression.written
        if j in self._attached:
            return self._attached[j][1]
        j = each if j == EACH else j
        return "each column" if j == EACH else f"column {self.table.label(j)}"

    def listing(self) -> str:
        """The file's columns, for a message."""
        return ", ".join(self.table.label(j) for j in range(min(self.width, _MOST_LISTED)))

    def formula(
        self, j: int, names: Mapping[int, str] | None = None, each: int = EACH, row: int = 0
    ) -> str | None:
        """The column as a formula in the file's headers, or in these `names` alone if they suffice.

        A summary is written as its value in the curve that has this `row`.
        """
        if names is not None and j in names:
            return quote(names[j])
        if j in self._figures:
            return f"({float(self._numbers[j][row])!r})"
        if j in self._attached:
            return quote(self._name(j)) if names is None else None
        if j not in self._made:
            return self._spelling(each if j == EACH else j, j == EACH) if names is None else None
        made = self._made[j]
        parts = {name: self.formula(k, names, each, row) for name, k in made.sources.items()}
        if None in parts.values():
            return None
        return made.expression.with_names(
            lambda name: f"({parts[name]})" if made.sources[name] in self._made else str(parts[name])
        )

    @cached_property
    def lines(self) -> Array:
        """The file's line for each row."""
        lines = self.table.lines
        return (
            np.arange(lines.start, lines.stop, lines.step) if isinstance(lines, range) else np.asarray(lines)
        )

    def take_gaps_as_zero(self, j: int) -> None:
        """For the amounts of doses."""
        self._zero_in_gaps.add(j)

    def numbers(self, j: int, rows: Rows) -> Array:
        """NaN where a value is missing, or where a formula is not finite."""
        values = self._with_gaps(j, rows)
        return np.where(np.isnan(values), 0, values) if j in self._zero_in_gaps else values

    def _with_gaps(self, j: int, rows: Rows) -> Array:
        if j in self._made:
            _, expression, sources = self._made[j]
            values = expression.evaluate(
                lambda name: self.numbers(sources[name], rows), lambda name: self.cells(sources[name], rows)
            )
            return np.where(np.isfinite(values), values, np.nan) + np.zeros(len(rows.indexes))
        j = rows.each if j == EACH else j
        if j in (ROW, LINE):
            counter = np.arange(1, len(self.table) + 1) if j == ROW else self.lines
            return np.asarray(counter[rows.indexes], float)
        if len(rows.indexes) < len(self.table) and j not in self._numbers:
            return self.table.numbers(j, rows.indexes)  # the rows that are left out may hold anything
        if j not in self._numbers:
            self._numbers[j] = self.table.numbers(j)
        values = self._numbers[j]
        return values if len(rows.indexes) == len(values) else np.asarray(values[rows.indexes])

    def cells(self, j: int, rows: Rows) -> Array:
        """The column as text."""
        j = rows.each if j == EACH else j
        if 0 <= j < self.width:
            return np.asarray(np.array(self.table.text(j), object)[rows.indexes])
        return np.array(["" if np.isnan(v) else f"{v:.15g}" for v in self.numbers(j, rows)], object)

    def selected(
        self, conditions: Sequence[int], each: int = EACH, among: Array | None = None, option: str = "--where"
    ) -> Rows:
        """The rows that meet every condition. Each is tested only on the rows that are left."""
        rows = Rows(np.arange(len(self.table)) if among is None else among, each)
        for j in sorted(conditions, key=self._reads_numbers):  # so that "line != 5" can pass over a bad cell
            rows = Rows(rows.indexes[self.numbers(j, rows) == 1], each)
        if not len(rows.indexes):
            raise InputError(f"{option} leaves none of the {len(self.table):,} rows")
        return rows

    def _reads_numbers(self, condition: int) -> bool:
        _, expression, sources = self._made[condition]
        as_text = dict(expression.comparisons())
        return any(j not in (ROW, LINE) and name not in as_text for name, j in sources.items())

    def gap(self, j: int, row: Rows) -> str:
        """Why the column has no value in one row."""
        line = self.table.lines[row.indexes[0]]
        if j in self._figures:
            return f"the curve of line {line} has too few values for {self._figures[j].text}."
        if j not in self._made:
            return f"line {line} has no value in {self.describe(j, row.each)}."
        _, expression, sources = self._made[j]
        compared = dict(expression.comparisons())
        for name, k in sources.items():
            if name not in compared and np.isnan(self.numbers(k, row)[0]):
                return self.gap(k, row)
        return f"{expression.option}: {expression.written} is not a finite number on line {line}."
