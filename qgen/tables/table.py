"""A table of text, whose columns become numbers when they are asked for."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .columns import Column
from .dates import is_clock, is_date, to_seconds
from .decimals import Array
from .limits import within_memory
from .numbers import Stored, decimal_marks, is_missing, looks_grouped, to_numbers
from .wording import name_lines, quote

_MOST_COLUMNS_FOR_MARK = 50


class Conventions(NamedTuple):
    """How cells are to be read, as the user says or the file shows."""

    decimal: str | None
    date_order: str | None
    keeps_elapsed: bool
    delimiter: str = ""
    is_garbled: bool = False  # whether letters beyond ASCII are probably wrong


@dataclass
class Table:
    """Columns are indexed from 0. `notes` grows as columns are converted, so show it afterwards."""

    headers: list[str]  # "" for a column with no name
    units: list[str]  # "" where the file gives none
    lines: Sequence[int] = field(repr=False)  # the file's line for each row, from 1
    notes: list[str]
    has_header: bool
    _columns: list[Column] = field(repr=False)
    _conventions: Conventions = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def add(self, header: str, unit: str, column: Column) -> None:
        """A column that the file only implies. It takes an underscore if another has its name."""
        while header in self.headers:
            header += "_"
        self.headers.append(header)
        self.units.append(unit)
        self._columns.append(column)

    def label(self, column: int) -> str:
        """The column's quoted name, or else its number, for messages."""
        header = self.headers[column]
        return quote(header) if header and self.headers.count(header) == 1 else str(column + 1)

    def glimpse(self, column: int) -> list[str]:
        """Some cells from all over the column, without the missing ones."""
        return [cell for cell in self._columns[column].glimpse() if not is_missing(cell)]

    @within_memory()
    def text(self, column: int) -> list[str]:
        """The cells as labels: trimmed, with plain blanks, and with accents in one Unicode form."""
        cells = self._columns[column].cells(np.arange(len(self)))
        labels = {cell: _as_label(cell) for cell in dict.fromkeys(cells)}
        for cell, label in labels.items() if self._conventions.is_garbled else ():
            if not label.isascii():
                raise InputError(
                    f"Line {self.lines[cells.index(cell)]}, column {self.label(column)}: {quote(label)} "
                    "is in an unknown code page. Set --encoding, such as cp1251, gbk or shift_jis."
                )
        spellings: dict[str, str] = {}
        for label in labels.values():
            if (other := spellings.setdefault(_loosely(label), label)) != label:
                both = f"{quote(other)} and {quote(label)}"
                self._note([f"Column {self.label(column)} has both {both}, which are kept apart."])
                break
        return list(map(labels.__getitem__, cells))

    @within_memory()
    def numbers(self, column: int, rows: Array | None = None) -> NDArray[np.float64]:
        """The cells as numbers, NaN where missing. Dates and times are seconds since the column's earliest.

        With `rows`, whose indexes rise, only those are converted, and the others may hold anything.
        """
        rows = None if rows is None or len(rows) == len(self) else rows
        notes: list[str] = []
        label = self.label(column)
        if self._holds_times(column):
            values = self._seconds(column, rows, notes)
        else:
            values = self._plain_numbers(column, rows, notes)
            if "date" in self.headers[column].lower() and np.all((values > 20000) & (values < 80000)):
                notes.append(f"Column {label} looks like a spreadsheet's day numbers, and stays in days.")
        if (missing := np.flatnonzero(np.isnan(values))).size:
            lines = self._lines_of(missing if rows is None else rows[missing])
            notes.append(f"Column {label} has no value on {name_lines(lines)}.")
        self._note(notes)
        return values

    def _note(self, notes: list[str]) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def _lines_of(self, rows: Array) -> Sequence[int]:
        return self.lines if len(rows) == len(self) else [self.lines[i] for i in rows.tolist()]

    def _first(self, column: int) -> str:
        return next((cell for cell in self._columns[column].glimpse() if any(map(str.isdigit, cell))), "")

    def _holds_times(self, column: int) -> bool:
        """By its first cell with a digit. In a workbook, a duration may also be formatted as a number."""
        if isinstance(first := self._first(column), Stored):
            return 2 * sum(map(is_clock, cells := self.glimpse(column))) >= len(cells)
        return is_clock(first) or is_date(first)

    def _seconds(self, column: int, rows: Array | None, notes: list[str]) -> Array:
        every, label, (_, order, keeps_elapsed, *_) = (
            np.arange(len(self)),
            self.label(column),
            self._conventions,
        )
        cells = self._columns[column].cells(every)
        if rows is not None:
            wanted = set(rows.tolist())
            cells = [c if i in wanted or is_clock(c) or is_date(c) else "" for i, c in enumerate(cells)]
        day = self._first(column - 1) if column and not keeps_elapsed else ""
        if is_clock(self._first(column)) and is_date(day) and ":" not in day:
            days = self._columns[column - 1].cells(every)
            cells = [t if is_missing(t) else f"{d.strip()} {t}" for d, t in zip(days, cells, strict=True)]
            notes.append(
                f"The times in column {label} take their dates from column {self.label(column - 1)}."
            )
        values = to_seconds(cells, self.lines, label, self.units[column], order, keeps_elapsed, notes)
        return values if rows is None else values[rows]

    def _plain_numbers(self, column: int, rows: Array | None, notes: list[str]) -> Array:
        source, label, decimal = self._columns[column], self.label(column), self._conventions.decimal
        usual = self._usual_mark(column)
        known = source.converted(decimal or usual)
        if known is not None:
            values: Array = known if rows is None else known[rows]
            places = np.flatnonzero(np.isnan(values))
            left = places if rows is None else rows[places]
            cells = source.cells(left)
            if decimal or len(decimal_marks(set(cells)) | {usual} - {None}) < 2:
                values[places] = to_numbers(cells, self._lines_of(left), label, decimal, usual, notes)
                return values
        rows = np.arange(len(self)) if rows is None else rows
        return to_numbers(source.cells(rows), self._lines_of(rows), label, decimal, usual, notes)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(
            {c for column in self._columns[:_MOST_COLUMNS_FOR_MARK] for c in column.glimpse()}
        )

    def _usual_mark(self, column: int) -> str | None:
        """The decimal mark that the file as a whole shows, or else a point if nothing speaks against it."""
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        if (delimiter := self._conventions.delimiter) in (";", ","):
            return None if delimiter == ";" else "."
        known = (source := self._columns[column]).converted(None)
        rows = np.arange(len(self)) if known is None else np.flatnonzero(np.isnan(known))
        return None if looks_grouped(source.cells(rows)) else "."


def _as_label(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip().replace("\xa0", " "))


def _loosely(label: str) -> str:
    """What is left of a label without the differences that may be slips of typing."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
