"""Above the data: telling the header from titles, comments and a row of units."""

import re
from dataclasses import dataclass
from itertools import pairwise

from ..errors import InputError
from .dates import is_clock, is_date
from .numbers import is_missing
from .rows import (
    COMMENT,
    Grid,
    Row,
    Shape,
    is_comment,
    is_empty,
    is_number_like,
    is_setting,
    is_value,
    trim,
    value_columns,
)
from .splitting import split_line
from .units import is_unit, split_unit
from .wording import quote

_USUAL_NAMES = {"x", "y", "t", "time"}
_DECLARED = re.compile(r"(?:variables|columns|fields|names|labels)\s*=\s*", re.IGNORECASE)
_NUMBERED_TITLE = re.compile(r"\w+ [-+.\d]+")  # "run 1" or "bias 0.5"


@dataclass
class Heading:
    start: int  # the index of the first data row
    header: int | None = None
    names: Row = ()
    units_row: int | None = None
    units: Row = ()


def resembles_data(grid: Grid, shape: Shape, index: int) -> bool:
    """Whether a row next to the data may be one of its rows, however damaged."""
    row = grid.rows[index]
    cells = [cell.strip() for cell in row if cell.strip()]
    expected = [row[j].strip() for j in shape.values if j < len(row) and row[j].strip()]
    if is_comment(row):  # "#3" can be a label
        labelled = 0 not in shape.values and len(row) == shape.width and bool(re.match(r"\W\w", row[0]))
        return labelled and any(map(is_value, expected))
    if is_setting(row, grid.delimiter) and (0 in shape.values or len(row) != shape.width):
        return False
    if grid.delimiter == " " and len(row) != shape.width:
        return is_number_like(cells[0]) or 2 * sum(map(is_number_like, cells)) >= len(cells)
    if 0 not in shape.values and len(row) == shape.width and row[0].strip():
        neighbours = grid.rows[max(shape.anchor, index - 20) : index] + grid.rows[index + 1 : index + 20]
        if any(other[:1] == row[:1] and value_columns(other) for other in neighbours):
            return True  # it has the label of a data row
        if not expected and len(row[0].split()) < 3:
            return True
    return (
        any(map(is_value, expected))
        or all(map(is_missing, expected or cells))
        or all(map(is_number_like, expected or cells))
        or (len(expected) > 1 and len(set(expected)) == 1 and not is_unit(expected[0]))
    )


def given_heading(grid: Grid, shape: Shape, header: int) -> Heading:
    """The heading, when the user has said which row is the header."""
    names = header_cells(grid, shape, header) or (
        grid.rows[header] if len(grid.rows[header]) >= shape.used else ()
    )
    if not names or (grid.delimiter == " " and len(names) != shape.used):
        raise _mismatch(grid, shape, header)
    heading = Heading(shape.anchor, header, names)
    for i in range(header + 1, shape.anchor):
        if is_empty(grid.rows[i]):
            continue
        units = _units(grid, shape, i)
        if not units and resembles_data(grid, shape, i):
            heading.start = i
            break
        if heading.units_row is None and (units or not is_comment(grid.rows[i])):
            heading.units = units or header_cells(grid, shape, i)
            heading.units_row = i if heading.units else None
    return heading


def find_heading(grid: Grid, shape: Shape, headerless: bool) -> Heading:
    start = shape.anchor
    above: list[int] = []  # the nearest lines of text, going up
    for i in range(shape.anchor - 1, -1, -1):
        row = grid.rows[i]
        if is_empty(row):
            continue
        if (
            all(is_comment(grid.rows[k]) for k in above)
            and resembles_data(grid, shape, i)
            and not _units(grid, shape, i)
        ):
            start, above = i, []
        elif len(above) < 4 or is_comment(row):
            above.append(i)
        else:
            break
    if headerless:
        return Heading(start)

    # A comment is the header only when no plain line is.
    plain = [i for i in above if not is_comment(grid.rows[i])]
    comments = [i for i in above[:3] if is_comment(grid.rows[i]) and not (plain and i < plain[0])]
    for candidates in plain[:1] and plain, comments:
        if heading := _among(grid, shape, start, candidates):
            return heading
    if above and above[0] in plain and header_like(grid, above[0]) and above[0] == start - 1:
        raise _mismatch(grid, shape, above[0])
    if not all(is_value(c) or is_missing(c) for j, c in enumerate(grid.rows[start]) if j in shape.values):
        line = grid.lines[start]
        raise InputError(
            f"Line {line}, {quote(grid.text(start))}, may be the header or a damaged row. "
            f"Set --header {line}, --no-header or --skip {line}."
        )
    return Heading(start)


def _among(grid: Grid, shape: Shape, start: int, candidates: list[int]) -> Heading | None:
    """The heading among lines of text, which are listed from the data upwards."""
    names = {i: header_cells(grid, shape, i) for i in candidates}

    def names_all(i: int) -> bool:
        return bool(names[i]) and all(
            names[i][j] and not is_value(names[i][j]) for j in shape.values[1:] or shape.values
        )

    def plainly_names(i: int) -> bool:
        return any(
            name.lower() in _USUAL_NAMES or split_unit(name)[1] for name in names[i] if not is_unit(name)
        )

    def numbers_channels(i: int) -> bool:
        """As in 'x-axis,1,2', which only the row of units below it shows to be a header."""
        cells = trim(names[i])
        return len(cells) == shape.used and all(cells) and not is_number_like(cells[shape.values[0]])

    for lower, upper in pairwise(candidates[:3]):
        units = _units(grid, shape, lower)
        is_named = names_all(upper) or (numbers_channels(upper) and all(map(is_unit, filter(None, units))))
        if units and is_named and not plainly_names(candidates[0]):
            return Heading(start, upper, names[upper], lower, units)
    for place, i in enumerate(candidates[:3]):
        if not names[i] or (place and not names_all(i)):
            continue
        line, text = grid.lines[i], quote(grid.text(i))
        if is_comment(grid.rows[i]):
            if not plainly_names(i) and any(
                names_all(k) and plainly_names(k) for k in candidates[place + 1 : 3]
            ):
                continue  # a title such as "# run 1", under the names
            return Heading(start, i, names[i]) if not place or plainly_names(i) else None
        if place:
            stray = candidates[0]
            raise InputError(
                f"Line {grid.lines[stray]}, {quote(grid.text(stray))}, lies between the data and what may be "
                f"the header, {text}. Correct it, or set --header {line} or --no-header."
            )
        rival = candidates[1:2] == [i - 1] and i - 2 not in candidates and names_all(i - 1) and shape.used > 1
        if rival and not plainly_names(i) and len(set(trim(names[i - 1]))) == len(trim(names[i])):
            raise InputError(
                f"The header may be line {grid.lines[i - 1]}, {quote(grid.text(i - 1))}, or line {line}, "
                f"{text}. Set --header {grid.lines[i - 1]} or --header {line}."
            )
        return Heading(start, i, names[i])
    return None


def header_like(grid: Grid, index: int) -> bool:
    """Whether the row is several names and nothing else."""
    cells = [cell for cell in grid.rows[index] if cell.strip()]
    return (
        len(cells) > 1 and not is_setting(grid.rows[index], grid.delimiter) and not any(map(is_value, cells))
    )


def header_cells(grid: Grid, shape: Shape, index: int) -> Row:
    """The row cut into one name for each column, or () if it cannot be."""
    row = tuple(cell.strip() for cell in grid.rows[index])
    if is_empty(row) or (grid.delimiter != " " and is_setting(row, "") and any(map(is_value, row))):
        return ()
    text = row[0] if len(trim(row)) == 1 or not grid.source else grid.text(index)
    is_unnamed_first = grid.delimiter == ";" and not row[0] and len(row) == shape.width  # as in ";x;y"
    if mark := None if is_unnamed_first else COMMENT.match(text):
        text = text[3 if text.startswith("#L ") else mark.end() :].lstrip(" ")  # SPEC marks its names so
        bare = split_line(text, grid.delimiter) if grid.source else (text, *row[1:])
        if (bare and bare[0]) or len(row) != shape.width:  # a lone "#" names a column of row numbers
            row = tuple(cell.strip() for cell in bare)
        if all(map(is_value, row)):  # a data row that is commented out
            return ()
        if _NUMBERED_TITLE.fullmatch(text):
            return ()
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
        row = tuple(cell.strip() for cell in split_line(text, grid.delimiter))
    named = sum(map(bool, row))
    enough = named >= min(2, shape.used) or (named and not row[0] and shape.used == 2)
    if enough and grid.delimiter != " " and len(row) >= shape.used and not row[0].endswith((":", "=")):
        return row
    if not grid.source or (grid.delimiter != " " and named > 1 and len(trim(row)) == len(row) and all(row)):
        return _with_unnamed(grid, shape, row)

    # Names set apart by blanks, whatever the data's delimiter, perhaps after a label such as "Data:".
    unlabelled = re.sub(r"^\w+:\s+", "", text)
    if is_setting((unlabelled,), "") or (
        grid.delimiter != " " and not mark and not re.search(r"\t|  ", text)
    ):
        return ()
    spaced = tuple(re.split(r"\s*\t\s*|\s{2,}", unlabelled))
    words = tuple(re.findall(r"[^\s(\[]+(?: ?\([^)]*\)| ?\[[^]]*\])?\S*|\([^)]*\)|\[[^]]*\]", unlabelled))
    for cells in (
        split_line(unlabelled, " ") if '"' in text else (),
        spaced,
        words,
        split_line(unlabelled, ","),
    ):
        if len(cells) == shape.used:
            return tuple(cell.strip(" ,") for cell in cells)
    return _with_unnamed(grid, shape, row)


def _with_unnamed(grid: Grid, shape: Shape, names: Row) -> Row:
    """A header that is one name short, where the data show which column has none."""
    if len(names) == shape.used - 1 and grid.source:
        row = grid.rows[shape.anchor]
        if grid.text(shape.anchor).startswith('"') and all(names) and len(names) > 1:  # R's row names
            return ("", *names)
        for j in range(len(names)):
            if grid.delimiter == " " and is_date(row[j]) and is_clock(row[j + 1]):
                return (*names[:j], "", *names[j:])
    return ()


def _units(grid: Grid, shape: Shape, index: int) -> Row:
    """The row's cells if it is a row of units, or ()."""
    row = tuple(cell.strip() for cell in grid.rows[index])
    if is_comment(row) or len(row) < shape.used or (grid.delimiter == " " and len(row) != shape.used):
        row = header_cells(grid, shape, index)
    cells = [row[j] for j in shape.values if j < len(row) and not is_missing(row[j])]
    dashes = {row[j] for j in shape.values if j < len(row)} <= {"-", "–", ""} and {"-", "–"} & set(row)
    if dashes and index < shape.anchor and not any(map(is_number_like, row)) and not row[0].isalnum():
        return row  # every quantity is without dimension
    known = sum(is_unit(cell) and not is_value(cell) for cell in cells)
    damaged = any(is_number_like(cell) and not is_unit(cell) for cell in cells)
    return row if known and 2 * known >= len(cells) and not damaged else ()


def _mismatch(grid: Grid, shape: Shape, index: int) -> InputError:
    line = grid.lines[index]
    return InputError(
        f"Line {line}, {quote(grid.text(index))}, has {len(trim(grid.rows[index]))} names, but line "
        f"{grid.lines[shape.anchor]}, {quote(grid.text(shape.anchor))}, has {shape.used} cells. "
        f"Check --delimiter, or pass over the names with --skip {line} and use --column t=NUMBER."
    )
