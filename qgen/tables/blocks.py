"""Finds the tables in a file that holds several, and where each one ends."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

from .heading import header_cells, header_like, resembles_data
from .numbers import is_missing, is_number
from .rows import (
    Grid,
    Row,
    Shape,
    is_comment,
    is_empty,
    is_number_like,
    is_setting,
    is_sorted,
    is_value,
    order_key,
    trim,
    value_columns,
    weight,
)

_MOSTLY_NUMBERS = 0.6  # a row's weight
_FEWEST_IN_SWEEP = 3  # rows
_FEWEST_FOR_ORDER = 5  # so many values are seldom in order by chance
_MOST_COMPARED = 40  # rows on each side of a gap
_BEGINS_NUMBER = frozenset("0123456789-+.")


@dataclass
class Block:
    """The rows of one table, by index."""

    top: int  # where the text above it begins
    first: int  # its first row of numbers
    last: int
    stop: int  # after the text that belongs to it


def find_blocks(grid: Grid, shape: Shape, header: Row) -> list[Block]:
    """What follows the last block is notes, settings or a summary.

    `shape` is that of the commonest rows, and `header` any row that the user has named, above the grid.
    """
    stretches = _stretches(grid, shape)
    groups = _Grouping(grid, stretches, header).groups() if stretches else []
    tables: list[list[range]] = []
    for group in groups:
        if _is_table(grid, shape, group, follows_one=bool(tables)):
            tables.append(group)
    if not tables:
        return [Block(0, shape.anchor, len(grid.rows) - 1, len(grid.rows))]
    blocks, top = [], 0
    for group, later in zip(tables, [*tables[1:], None], strict=True):
        own, end = _shape_of(grid, group[0]), group[-1].stop
        stop = _before_trailer(grid, own, end) if later is None else _break(grid, own, end, later[0].start)
        blocks.append(Block(top, group[0].start, end - 1, stop))
        top = stop
    return blocks


def _stretches(grid: Grid, shape: Shape) -> list[range]:
    """The unbroken stretches of rows that look like data."""
    probe, width = shape.values[0], shape.width

    def is_data(row: Row) -> bool:
        if len(row) == width and row[probe][:1] in _BEGINS_NUMBER and row[probe][-1].isdigit():
            return not probe or not (is_comment(row) or is_setting(row, grid.delimiter))
        return any(row) and weight(row, grid.delimiter) > _MOSTLY_NUMBERS

    found, start = [], 0
    for flag, run in groupby(map(is_data, grid.rows)):
        stop = start + len(list(run))
        found += [range(start, stop)] * flag
        start = stop
    return found


def _spread(rows: Sequence[int]) -> list[int]:
    return sorted({*rows[:: 1 + len(rows) // _MOST_COMPARED], rows[-1]})


def _shape_of(grid: Grid, stretch: range) -> Shape:
    rows = {i: (value_columns(grid.rows[i]), len(trim(grid.rows[i]))) for i in _spread(stretch)}
    counts = Counter(rows.values())
    values, used = max(counts, key=lambda key: (bool(key[0]), counts[key], len(key[0])))
    anchor = next(i for i, key in rows.items() if key == (values, used))
    return Shape(anchor, values or (0,), used, len(grid.rows[anchor]))


def _continues(grid: Grid, shape: Shape, row: Row) -> bool:
    """Whether the row begins as the table's rows do: with a number, or with a date or a time."""
    probe = shape.values[0]
    cell = row[probe] if probe < len(row) else ""
    if is_comment(row) or is_setting(row, grid.delimiter) or not is_value(cell):
        return False
    if is_number(cell) != is_number(grid.rows[shape.anchor][probe]):
        return (
            len(shape.values) > 1 and value_columns(row) == shape.values and is_number(row[shape.values[-1]])
        )
    return len(value_columns(row)) > 1 or len(shape.values) == 1 or (not probe and is_number(cell))


class _Grouping:
    """Joins the stretches that are parts of one table."""

    def __init__(self, grid: Grid, stretches: list[range], header: Row) -> None:
        self.grid, self.stretches, self.has_header = grid, stretches, bool(header)
        self.is_double_spaced = 2 * len(stretches) > sum(map(len, stretches)) + 2
        self.heading = {header, *grid.rows[: stretches[0].start]}
        self.titles = {_title(row) for row in self.heading if is_comment(row)} - {""}

    def groups(self) -> list[list[range]]:
        grid, groups = self.grid, [[self.stretches[0]]]
        shape, size = _shape_of(grid, self.stretches[0]), len(self.stretches[0])
        is_named = self.has_header or _has_names(grid, range(self.stretches[0].start), self.stretches[0])
        for number, (previous, stretch) in enumerate(pairwise(self.stretches), 1):
            group, gap = groups[-1], range(previous.stop, stretch.start)
            is_spacing = self.is_double_spaced and len(gap) == 1 and not any(grid.rows[gap.start])
            is_lesser = len(stretch) < size or (is_named and size >= _FEWEST_IN_SWEEP)
            if is_spacing and previous is group[-1]:
                group.append(stretch)
            elif is_lesser and self._is_aside(shape, group[-1], gap, stretch):
                continue
            elif self._parts(shape, group, number):
                groups.append([stretch])
                shape, size, is_named = _shape_of(grid, stretch), 0, _has_names(grid, gap, stretch)
            else:
                group.append(stretch)
            size += len(stretch)
        return groups

    def _is_aside(self, shape: Shape, last: range, gap: range, stretch: range) -> bool:
        """Whether the stretch is numbers without names, below an empty row and unlike the table."""
        grid = self.grid
        return (
            any(is_empty(grid.rows[i]) for i in range(last.stop, stretch.start))
            and not any(_continues(grid, shape, grid.rows[i]) for i in _spread(stretch))
            and not _has_names(grid, gap, stretch)
        )

    def _parts(self, shape: Shape, group: list[range], number: int) -> bool:
        """Whether another table begins with this stretch."""
        grid, stretch = self.grid, self.stretches[number]
        gap = range(group[-1].stop, stretch.start)
        empty = [i for i in gap if is_empty(grid.rows[i])]
        texts = [i for i in gap if not (is_empty(grid.rows[i]) or resembles_data(grid, shape, i))]
        comments = [i for i in texts if is_comment(grid.rows[i])]
        if not (texts or (empty and shape.used > 1)):  # in one column, an empty row is a missing value
            return False
        own = _shape_of(grid, stretch)
        is_unlike = (own.values, own.used) != (shape.values, shape.used)
        later = (self.stretches[k] for k in range(number, len(self.stretches)))
        before, after = (
            [grid.rows[i] for i in side] for side in (_nearest(reversed(group), -1), _nearest(later, 1))
        )
        trend = _trend(shape, before, after) if shape.used > 1 else None
        if plain := [grid.rows[i] for i in texts if i not in comments]:  # a title, or a damaged row
            repeats = not self.heading.isdisjoint(plain)
            return bool(empty) or repeats or len(plain) > 1 or is_unlike or trend == "restarts"
        if is_unlike and min(len(group[-1]), len(stretch)) > 1 and _share_no_pattern(before, after):
            return True
        if _has_labels(before, after):
            return False
        if shape.used > 1 and self._begins_again(group[0], stretch):
            return True
        if shape.used == 1 and len(group) == len(group[0]) == 1 and self.titles:
            return bool(header_cells(grid, shape, comments[-1]))  # the one number may be a setting
        echoes = any(_title(grid.rows[i]) in self.titles for i in comments)
        return trend == "restarts" or (echoes and (len(comments) > 1 or trend != "goes on"))

    def _begins_again(self, first: range, stretch: range) -> bool:
        """Whether it repeats a header of numbers, or the labels of the first rows, as a second plate does."""
        rows = self.grid.rows
        old, new = ([rows[i][0] for i in each[:_FEWEST_IN_SWEEP]] for each in (first, stretch))
        return rows[stretch.start] in self.heading or (old == new and len(set(new)) == _FEWEST_IN_SWEEP)


def _title(comment: Row) -> str:
    """The first word, which the headings of a file's blocks have in common."""
    found = re.search(r"[^\W\d]+", " ".join(comment))
    return found[0].lower() if found else ""


def _nearest(stretches: Iterable[range], direction: int) -> list[int]:
    """Rows from the first of these stretches, and from the next ones if it is too short to show a trend."""
    rows: list[int] = []
    for stretch in islice(stretches, _FEWEST_IN_SWEEP):
        rows += _spread(stretch) if not rows else stretch[::direction][: _FEWEST_IN_SWEEP - len(rows)]
        if len(rows) >= _FEWEST_IN_SWEEP:
            break
    return sorted(rows)


def _share_no_pattern(before: list[Row], after: list[Row]) -> bool:
    """Whether the two sides fill other columns with numbers, or with marks such as NA."""

    def pattern(row: Row) -> tuple[int, ...]:
        return tuple(j for j, c in enumerate(row) if is_value(c) or (c.strip() and is_missing(c)))

    return set(map(pattern, before)).isdisjoint(map(pattern, after))


def _has_labels(before: list[Row], after: list[Row]) -> bool:
    """Whether a column has one value on each side, as a sample's name does, so that the rows stay apart."""
    sides = [[set(column) for column in zip(*rows, strict=False)] for rows in (before, after)]
    is_long = min(len(before), len(after)) > 1
    return is_long and any(len(a) == len(b) == 1 and a != b for a, b in zip(*sides, strict=False))


def _trend(shape: Shape, before: list[Row], after: list[Row]) -> str | None:
    """Whether the first column that changes "goes on" in its order across the gap, or "restarts"."""
    for j in shape.values:
        old, new = (
            [order_key(row[j]) for row in rows if j < len(row) and is_value(row[j])]
            for rows in (before, after)
        )
        if len({*old, *new}) < 2 or not (old and new):
            continue
        if is_sorted(old + new):
            return "goes on"
        is_sure = min(len(old), len(new)) >= _FEWEST_IN_SWEEP or old[0] == new[0]
        breaks_order = len(set(old)) >= _FEWEST_FOR_ORDER and len(new) > 1 and not is_sorted(old + new[:1])
        return "restarts" if is_sorted(old) and ((is_sure and is_sorted(new)) or breaks_order) else None
    return None


def _has_names(grid: Grid, gap: range, stretch: range) -> bool:
    """Whether a name for each column stands just above the stretch."""
    above = [i for i in gap if not is_empty(grid.rows[i])][-2:]
    filled = sum(bool(cell.strip()) for cell in grid.rows[stretch.start])
    return any(
        header_like(grid, i) and sum(bool(c.strip()) for c in grid.rows[i]) >= filled - 1 for i in above
    )


def _is_table(grid: Grid, shape: Shape, group: list[range], follows_one: bool) -> bool:
    """Whether it is more than some settings that have numbers in them."""

    def pattern(i: int) -> int:
        values = value_columns(row := grid.rows[i])
        is_usual = values == shape.values and len(trim(row)) == shape.used
        return len(values) if is_usual or weight(row, grid.delimiter) > _MOSTLY_NUMBERS else 0

    rows = list(islice((i for stretch in group for i in stretch), _MOST_COMPARED))
    patterns = list(map(pattern, rows))
    if any(a and a == b for a, b in pairwise(patterns)):
        return True
    is_usual = any(value_columns(grid.rows[i]) == shape.values for i in rows)
    if not follows_one:
        return is_usual and shape.used == 1 and rows[0] > 0
    return is_usual or (any(patterns) and _has_names(grid, range(max(rows[0] - 2, 0), rows[0]), group[0]))


def _break(grid: Grid, shape: Shape, end: int, limit: int) -> int:
    """The first row from `end` on that cannot be one of the table's own."""
    for i in range(end, limit):
        row = grid.rows[i]
        if is_empty(row) or not resembles_data(grid, shape, i):
            return i
        if len(row) != shape.width and not is_number_like(next(filter(str.strip, row))):
            return i
    return end


def _before_trailer(grid: Grid, shape: Shape, end: int) -> int:
    """The empty row below which nothing continues the table, or else the end."""
    rows = grid.rows
    if end > 3 and not any(rows[end - 2]) and not any(rows[end - 4]):  # every other line is empty
        return len(rows)
    gap = None
    for i, row in enumerate(rows[end:], end):
        if is_empty(row):
            gap = i if gap is None else gap
        elif gap is not None and not is_comment(row):
            is_missing_row = len(row) == shape.width and all(map(is_missing, row))
            is_damaged = shape.used == 1 and is_number_like(row[0]) and not is_value(row[0])
            if not (is_missing_row or is_damaged or _continues(grid, shape, row)):
                return gap
            gap = None
    return len(rows)
