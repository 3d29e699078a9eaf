"""The ways in which a column's cells are held: as text, as an array, or as runs of a large file."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .decimals import Array
from .numbers import Stored
from .rows import sample
from .runs import Run
from .splitting import records


class Column(Protocol):
    def cells(self, rows: Array) -> list[str]:
        """The text in these rows, whose indexes rise."""

    def glimpse(self) -> list[str]:
        """The first cells, and some from all over the column."""

    def converted(self, mark: str | None) -> Array | None:
        """A new array of the numbers that are known under this decimal mark, with NaN for the other cells."""


class TextColumn:
    def __init__(self, cells: list[str]) -> None:
        self._cells = cells

    def cells(self, rows: Array) -> list[str]:
        return self._cells if len(rows) == len(self._cells) else [self._cells[i] for i in rows.tolist()]

    def glimpse(self) -> list[str]:
        return sample(self._cells)

    def converted(self, mark: str | None) -> None:
        return None


class ArrayColumn:
    """Integers or floats."""

    def __init__(self, values: Array) -> None:
        self._values = values

    def cells(self, rows: Array) -> list[str]:
        return [Stored(value) if value == value else "" for value in self._values[rows]]

    def glimpse(self) -> list[str]:
        return self.cells(np.arange(min(len(self._values), 1)))

    def converted(self, mark: str | None) -> Array:
        return self._values.astype(np.float64)


class RunsColumn:
    """One column of some loose rows, and of the runs between them."""

    def __init__(
        self, loose: list[str], places: Array, runs: Sequence[tuple[int, Run]], index: int, delimiter: str
    ) -> None:
        """`places` are the loose cells' rows, and each run comes with its first row."""
        self._loose, self._places, self._runs, self._index, self._delimiter = (
            loose,
            places,
            runs,
            index,
            delimiter,
        )
        self._length = len(loose) + sum(len(run) for _, run in runs)

    def cells(self, rows: Array) -> list[str]:
        cells = np.empty(len(rows), object)
        nearest = np.minimum(np.searchsorted(self._places, rows), len(self._places) - 1)
        is_loose = self._places[nearest] == rows
        cells[is_loose] = np.array(self._loose, object)[nearest[is_loose]]
        for first, run in self._runs:
            begin, end = np.searchsorted(rows, [first, first + len(run)])
            if begin < end:
                lines = run.lines(rows[begin:end] - first)
                cells[begin:end] = [row[self._index] for row in records(lines, self._delimiter)[0]]
        return list(cells)

    def glimpse(self) -> list[str]:
        return sample(self._loose)

    def converted(self, mark: str | None) -> Array:
        values = np.full(self._length, np.nan)
        for first, run in self._runs:
            if run.mark in (mark, ""):
                values[first : first + len(run)] = run.values[self._index]
        return values
