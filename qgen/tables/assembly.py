"""Puts the rows of the chosen tables, and the runs among them, together as columns."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .columns import Column, RunsColumn, TextColumn
from .layout import Layout
from .runs import Run


class Body(NamedTuple):
    columns: list[Column]
    filled: list[int]  # the columns that have any text
    lines: Sequence[int]


def assemble(layouts: list[Layout], runs: list[Run], delimiter: str) -> Body | None:
    """None if a run is not as wide as the table, or may hold its end: the rows must then be looked at."""
    rows = [row for layout in layouts for row in layout.rows]
    lines = [line for layout in layouts for line in layout.lines]
    cells = [[row[j] for row in rows] for j in range(len(rows[0]))]
    is_filled = np.array([any(map(str.strip, column)) for column in cells])
    tables = {line: k for k, layout in enumerate(layouts, 1) for line in layout.lines} if runs else {}
    sides = [(tables.get(run.line - run.step), tables.get(run.numbers.stop)) for run in runs]
    if any(run.step > 1 and above != below for run, (above, below) in zip(runs, sides, strict=True)):
        return None
    runs = [run for run, pair in zip(runs, sides, strict=True) if any(pair)]
    if not runs:
        return Body(list(map(TextColumn, cells)), np.flatnonzero(is_filled).tolist(), lines)
    if any(len(run.values) != len(cells) for run in runs):
        return None

    starts, rows_before = np.array([run.line for run in runs]), np.cumsum([0, *map(len, runs)])
    places = np.arange(len(lines)) + rows_before[np.searchsorted(starts, lines)]
    placed = list(zip((np.searchsorted(lines, starts) + rows_before[:-1]).tolist(), runs, strict=True))
    every_line = array("q", [0]) * (len(lines) + int(rows_before[-1]))
    numbers = np.frombuffer(every_line, np.int64)
    numbers[places] = lines
    for first, run in placed:
        numbers[first : first + len(run)] = np.arange(run.line, run.numbers.stop, run.step)
        is_filled |= run.is_filled
    columns: list[Column] = [
        RunsColumn(column, places, placed, j, delimiter) for j, column in enumerate(cells)
    ]
    return Body(columns, np.flatnonzero(is_filled).tolist(), every_line)
