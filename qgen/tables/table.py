"""A table of text, whose columns become numbers when they are asked for."""

import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .dates import is_clock, is_date, to_seconds
from .numbers import decimal_marks, is_missing, looks_grouped, to_numbers
from .rows import sample
from .wording import name_lines, quote


@dataclass
class Table:
    """Columns are indexed from 0. `notes` grows as columns are converted, so show it afterwards."""

    headers: list[str]  # "" for a column with no name
    units: list[str]  # "" where the file gives none
    lines: list[int] = field(repr=False)  # the file's line for each row, from 1
    notes: list[str]
    has_header: bool
    _columns: list[list[str]] = field(repr=False)
    _delimiter: str = field(repr=False)
    _decimal: str | None = field(repr=False)
    _date_order: str | None = field(repr=False)
    _garbled: bool = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def label(self, column: int) -> str:
        """The column's quoted name, or else its number, for messages."""
        header = self.headers[column]
        return quote(header) if header and self.headers.count(header) == 1 else str(column + 1)

    def text(self, column: int) -> list[str]:
        """The cells as labels: trimmed, and with accents in one Unicode form."""
        cells = [unicodedata.normalize("NFC", cell.strip()) for cell in self._columns[column]]
        for line, cell in zip(self.lines, cells, strict=True) if self._garbled else ():
            if not cell.isascii():
                raise InputError(
                    f"Line {line}, column {self.label(column)}: {quote(cell)} is in an unknown code page. "
                    "Set --encoding, such as cp1251, gbk or shift_jis."
                )
        return cells

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The cells as numbers, NaN where missing. Dates and times are seconds since the earliest."""
        cells, label, first = self._columns[column], self.label(column), self._first(column)
        notes: list[str] = []
        if is_clock(first) and column and is_date(day := self._first(column - 1)) and ":" not in day:
            days = self._columns[column - 1]
            cells = [t if is_missing(t) else f"{d.strip()} {t}" for d, t in zip(days, cells, strict=True)]
            notes.append(
                f"The times in column {label} take their dates from column {self.label(column - 1)}."
            )
        if is_clock(first) or is_date(first):
            values = to_seconds(cells, self.lines, label, self.units[column], self._date_order, notes)
        else:
            values = to_numbers(cells, self.lines, label, self._decimal, self._usual_mark(cells), notes)
            if "date" in self.headers[column].lower() and np.all((values > 20000) & (values < 80000)):
                notes.append(f"Column {label} looks like a spreadsheet's day numbers, and stays in days.")
        if missing := [self.lines[i] for i in np.flatnonzero(np.isnan(values))]:
            notes.append(f"Column {label} has no value on {name_lines(missing)}.")
        self.notes += [note for note in notes if note not in self.notes]
        return values

    def _first(self, column: int) -> str:
        return next((cell for cell in self._columns[column] if not is_missing(cell)), "")

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for column in self._columns[:50] for cell in sample(column))

    def _usual_mark(self, cells: list[str]) -> str | None:
        """The decimal mark that the file as a whole shows, or else a point if nothing speaks against it."""
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        doubtful = self._delimiter == ";" or (self._delimiter != "," and looks_grouped(cells))
        return None if doubtful else "."
