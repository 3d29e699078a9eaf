"""Where the header and the rows of one table are. Every line is data, is named in a note, or is an error."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..errors import InputError
from .heading import Heading, find_heading, given_heading, header_cells, header_like, resembles_data
from .numbers import is_missing
from .rows import (
    Grid,
    Row,
    Shape,
    is_comment,
    is_empty,
    is_number_like,
    is_setting,
    is_value,
    sample,
    trim,
    value_columns,
    weight,
)
from .wording import name_lines, quote

_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|avg|median|std\.? ?(dev)?|stdev|sd|min(imum)?|max(imum)?|count):?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    names: Row
    units: Row
    rows: list[Row]  # all of one width
    lines: list[int]
    header_line: int  # 0 if there is none


def lay_out(grid: Grid, header_line: int | None, notes: list[str]) -> Layout:
    """`header_line` is None to look for the header, and 0 if there is none."""
    stop = len(grid.rows)
    if header_line:
        header = grid.index_of(header_line)
        shape = commonest_shape(grid, header + 1, stop)
        heading = given_heading(grid, shape, header)
    else:
        shape = commonest_shape(grid, 0, stop)
        heading = find_heading(grid, shape, header_line == 0)
        _refuse_earlier_table(grid, heading, shape)
    end = _end(grid, shape, stop)

    top = heading.start if heading.header is None else heading.header
    pass_over(grid, range(top), "above the table", notes)
    if heading.header is not None and (top or is_comment(grid.rows[top])):
        notes.append(f"Line {grid.lines[top]} is the header: {quote(grid.text(top))}.")
    if heading.units_row is not None:
        notes.append(
            f"Line {grid.lines[heading.units_row]} gives units: {quote(grid.text(heading.units_row))}."
        )
    for between in (
        range(top + 1, heading.units_row or 0),
        range((heading.units_row or top) + 1, heading.start),
    ):
        pass_over(grid, between, "below the header", notes)
    rows, lines = _body(grid, shape, heading, end, notes)
    pass_over(grid, range(end, stop), "below the data", notes)
    return Layout(heading.names, heading.units, rows, lines, 0 if heading.header is None else grid.lines[top])


def commonest_shape(grid: Grid, start: int, stop: int) -> Shape:
    weights: dict[tuple[tuple[int, ...], int], float] = defaultdict(float)
    for row in sample(grid.rows[start:stop]):
        weights[value_columns(row), len(trim(row))] += weight(row, grid.delimiter)
    if not any(weights.values()):
        first = next((i for i, row in enumerate(grid.rows) if trim(row)), None)
        if first is None:
            raise InputError("The file is empty, or --skip leaves nothing of it.")
        raise InputError(
            f"The file has no rows of numbers. Line {grid.lines[first]} is {quote(grid.text(first))}. "
            "If there are some, check --delimiter, --encoding and --header."
        )
    values, used = max(weights, key=lambda key: (weights[key], key[1]))
    anchor = next(
        i
        for i in range(start, stop)
        if len(trim(row := grid.rows[i])) == used
        and value_columns(row) == values
        and weight(row, grid.delimiter)
        if not (is_comment(row) and weights[values, used] > 1)
    )
    return Shape(anchor, values, used, len(grid.rows[anchor]))


def next_table(grid: Grid, header: int) -> int:
    """Where a second table begins: text after an empty row, and then names with numbers under them."""
    rows = grid.rows
    first = next((i for i in range(header + 1, len(rows)) if value_columns(rows[i])), len(rows))
    for gap in (i for i in range(first, len(rows) - 1) if not any(rows[i]) and any(rows[i + 1])):
        for i in range(gap + 1, min(gap + 6, len(rows))):
            cells = [cell for cell in rows[i] if cell.strip()]
            if cells and is_number_like(cells[0]):
                break
            if header_like(grid, i) and not is_comment(rows[i]) and not any(map(is_missing, cells)):
                return gap
            if grid.delimiter != " " and len(cells) > 1 and any(map(is_value, cells)):
                break
    return len(rows)


def _refuse_earlier_table(grid: Grid, heading: Heading, shape: Shape) -> None:
    def numbers(i: int) -> int:
        row = grid.rows[i]
        return len(value_columns(row)) if weight(row, grid.delimiter) > 0.6 else 0

    top = heading.start if heading.header is None else heading.header
    for count, group in groupby(range(top), numbers):
        run = list(group)
        if count and (len(run) > 1 or heading.header is None or len(trim(grid.rows[run[0]])) == shape.used):
            option = (
                f"--skip {grid.lines[top] - 1}" if heading.header is None else f"--header {grid.lines[top]}"
            )
            raise InputError(
                f"Line {grid.lines[run[0]]}, {quote(grid.text(run[0]))}, looks like data, but another table "
                f"begins on line {grid.lines[top]}. Choose with --header LINE; {option} reads the later one."
            )


def _end(grid: Grid, shape: Shape, stop: int) -> int:
    """The index after the last row that may be data."""
    for i in range(stop - 1, shape.anchor, -1):
        row = grid.rows[i]
        if is_empty(row):
            continue
        cells = [cell.strip() for cell in row if cell.strip()]
        earlier = (other[0] for other in grid.rows[shape.anchor : i] if other)
        if _SUMMARY.fullmatch(cells[0]) and cells[0] not in earlier:
            continue
        if resembles_data(grid, shape, i):
            return i + 1
        if is_comment(row) or is_setting(row, grid.delimiter):
            continue
        if is_number_like(cells[0]):
            return i + 1
        if not is_empty(grid.rows[i - 1]) and resembles_data(grid, shape, i - 1):
            cut_short = 0 not in shape.values and grid.rows[i - 1][0].startswith(cells[0])
            in_place = len(cells) == shape.used or grid.text(i).isalnum()  # "sensor fault", "Overflow"
            if cut_short or (in_place and not re.match(r"\W*(end|eof)", cells[0], re.IGNORECASE)):
                return i + 1
    return shape.anchor + 1


def _body(
    grid: Grid, shape: Shape, heading: Heading, end: int, notes: list[str]
) -> tuple[list[Row], list[int]]:
    start, probe = heading.start, shape.values[0]
    width = max(shape.width, len(trim(heading.names)))
    rows, lines = grid.rows[start:end], list(grid.lines[start:end])
    signs, marks = frozenset("0123456789-+."), frozenset("#%/!;")
    unusual = [
        k
        for k, row in enumerate(rows)
        if len(row) != width or row[probe][:1] not in signs or row[0][:1] in marks or row[probe][:2] == "--"
    ]
    dropped: dict[str, list[int]] = {"empty": [], "comments": []}
    short, remarks = [], []
    for k in unusual:
        row = rows[k]
        if is_empty(row) and not (trim(row) and len(row) == width and all(map(is_missing, row))):
            if width > 1:  # with one column, an empty line is a missing value
                dropped["empty"].append(k)
            rows[k] = ("",) * width
            continue
        if is_comment(row) and not resembles_data(grid, shape, start + k):
            names = header_cells(grid, shape, start + k)
            if names != heading.names and sorted(names) == sorted(heading.names):
                raise _stray(grid, start + k)
            dropped["comments"].append(k)
            continue
        expected = [row[j] for j in shape.values if j < len(row)]
        if (
            len(shape.values) > 1
            and not any(map(is_number_like, row))
            and not all(map(is_missing, expected or row))
        ):
            raise _stray(grid, start + k)
        if len(row) > width and is_comment(row[width:]):
            remarks.append(lines[k])
        elif len(trim(row)) > width or (
            len(row) < width and (grid.delimiter == " " or len(row) <= shape.values[-1])
        ):
            raise _ragged(grid, start + k, width, heading)
        elif len(row) < width:
            short.append(k)
        rows[k] = row[:width] + ("",) * (width - len(row))

    if short:  # only remarks may be left off the end: with numbers, no one can say which is missing
        k = min(short, key=lambda k: len(grid.rows[start + k]))
        length = len(grid.rows[start + k])
        gone = set(dropped["comments"])
        if any(
            is_value(cell) for i, row in enumerate(rows) if i not in gone for cell in row[length:] if cell
        ):
            raise _ragged(grid, start + k, width, heading)
        notes.append(f"Cells left off the end of {name_lines([lines[k] for k in short])} count as empty.")
    if remarks:
        notes.append(f"Passed over the comment at the end of {name_lines(remarks)}.")
    for kind, found in dropped.items():
        if found:
            notes.append(
                f"Passed over {_with_spacing(grid, [lines[k] for k in found])} among the data as {kind}."
            )
    if gone := {*dropped["empty"], *dropped["comments"]}:
        rows = [row for k, row in enumerate(rows) if k not in gone]
        lines = [line for k, line in enumerate(lines) if k not in gone]
    return rows, lines


def _with_spacing(grid: Grid, lines: list[int]) -> str:
    """Names these lines, and the empty ones in the runs that follow them."""
    if not grid.spacing:
        return name_lines(lines)
    found = array("q")
    for line in lines:
        found.frombytes(
            np.arange(line, line + 1 + 2 * grid.spacing.get(line, 0), 2, dtype=np.int64).tobytes()
        )
    return name_lines(found)


def _stray(grid: Grid, index: int) -> InputError:
    return InputError(
        f"Line {grid.lines[index]}, {quote(grid.text(index))}, is text among the data. Remove it or begin it "
        f"with #, or end the table above it with --last-line {grid.lines[index] - 1}."
    )


def _ragged(grid: Grid, index: int, width: int, heading: Heading) -> InputError:
    count, line = len(grid.rows[index]), grid.lines[index]
    if index == heading.start:
        advice = "" if heading.names else f" If the table begins below it, set --skip {line}."
    else:
        advice = f" If the table ends above it, set --last-line {line - 1}."
    return InputError(
        f"Line {grid.lines[index]}, {quote(grid.text(index))}, has {count} cell{'s' * (count != 1)} where "
        f"the table has {width}. Correct it or begin it with #, or check --delimiter.{advice}"
    )


def pass_over(grid: Grid, indices: range, where: str, notes: list[str]) -> None:
    if found := [i for i in indices if trim(grid.rows[i])]:
        span = name_lines(range(grid.lines[found[0]], grid.lines[found[-1]] + 1))
        texts = [quote(grid.text(i)) for i in (found if len(found) == 1 else [found[0], found[-1]])]
        notes.append(f"Passed over {span} {where}: {(' ... ' if len(found) > 2 else ', ').join(texts)}.")
