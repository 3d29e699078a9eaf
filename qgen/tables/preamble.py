"""Numbers above a table that are an instrument's settings, though they stand where data could."""

from itertools import pairwise
from typing import NamedTuple

from .heading import header_like
from .numbers import is_number
from .rows import Grid, Shape, is_comment, is_empty, is_sorted, order_key, trim, value_columns, weight
from .wording import name_lines, quote

_LONGEST = 200  # rows
_FEWEST_FOR_TREND = 5
_MOST_LONE_NUMBERS = 3  # more may be a table of their own


class Sampling(NamedTuple):
    """The time of the first row, and from one row to the next."""

    start: float
    increment: float


def take_sampling(grid: Grid) -> Sampling | None:
    """Takes out the columns Start and Increment, which oscilloscopes fill only in the row of units."""
    for i, (names, units) in enumerate(pairwise(map(trim, grid.rows[:_LONGEST]))):
        if weight(names, grid.delimiter) == 1:  # the data have begun
            break
        is_headed = len(names) > 2 and [name.strip().lower() for name in names[-2:]] == ["start", "increment"]
        if (
            is_headed
            and len(units) == len(names)
            and value_columns(units) == (len(names) - 2, len(names) - 1)
        ):
            width = len(names) - 2
            start, increment = (order_key(cell)[0] for cell in units[width:])
            if all(map(is_number, units[width:])) and all(
                len(trim(row)) <= width for row in grid.rows[i + 2 : i + 5]
            ):
                grid.rows[i], grid.rows[i + 1] = names[:width], units[:width]
                return Sampling(start, increment)
    return None


def blank_settings(grid: Grid, shape: Shape, notes: list[str]) -> bool:
    """Empties the rows of such settings, and returns whether there were any."""
    numeric = [i for i, row in enumerate(grid.rows[:_LONGEST]) if value_columns(row) and not is_comment(row)]
    found = _under_labels(grid, shape, numeric) or _lone_numbers(grid, shape, numeric)
    if found:
        texts = " ... ".join(quote(grid.text(i)) for i in sorted({found[0], found[-1]}))
        notes.append(f"Passed over {name_lines([grid.lines[i] for i in found])} as settings: {texts}.")
    for i in found:
        grid.rows[i] = ()
    return bool(found)


def _under_labels(grid: Grid, shape: Shape, numeric: list[int]) -> list[int]:
    """Rows that each follow a label, as in '#channels', '4096', '#ns/channel', '0.016', '#counts'."""

    def is_label(i: int) -> bool:
        return 0 <= i < len(grid.rows) and i not in numeric and not is_empty(grid.rows[i])

    rows = [i for i in numeric if len(value_columns(grid.rows[i])) == len(trim(grid.rows[i]))]
    count = next((k for k, i in enumerate(rows) if not (is_label(i - 1) and is_label(i + 1))), len(rows))
    found, data = rows[:count], rows[count : count + 3]
    if not found or len(data) < 3 or data[-1] - data[0] > 2:
        return []
    has_header = not is_comment(grid.rows[found[0] - 1]) and is_comment(grid.rows[found[0] + 1])
    is_certain = any(_counts_rows(grid, i, data[0]) or len(trim(grid.rows[i])) < shape.used for i in found)
    if has_header or not (is_certain or (len(found) > 1 and shape.used == 1)):
        return []
    if shape.used > 1 and len(found) == 1:  # its label may be the header
        return []
    return [i for i in range(found[-1] + 1) if not is_empty(grid.rows[i])]


def _lone_numbers(grid: Grid, shape: Shape, numeric: list[int]) -> list[int]:
    """Single numbers just above rows of several, such as a wavelength or the number of rows."""
    found: list[int] = []
    for i in reversed([i for i in numeric if i < shape.anchor]) if shape.used > 1 else ():
        between = grid.rows[i + 1 : found[-1] if found else shape.anchor]
        row = trim(grid.rows[i])
        if not all(map(is_empty, between)) or len(row) > 1 or not is_number(row[0]):
            break
        is_under_header = i > 0 and header_like(grid, i - 1) and len(trim(grid.rows[i - 1])) == shape.used
        may_be_row = (is_under_header and grid.delimiter != " ") or _may_be_cut_short(grid, shape, row[0])
        if may_be_row and not _counts_rows(grid, i, shape.anchor):
            return []
        found.append(i)
    return found[::-1] if len(found) <= _MOST_LONE_NUMBERS else []


def _counts_rows(grid: Grid, index: int, first: int) -> bool:
    cell = grid.rows[index][0].strip()
    if not (cell.isascii() and cell.isdigit() and len(cell) < 12):
        return False
    last = next(i for i in range(len(grid.rows) - 1, first - 1, -1) if value_columns(grid.rows[i]))
    return int(cell) == grid.lines[last] - grid.lines[first] + 1


def _may_be_cut_short(grid: Grid, shape: Shape, cell: str) -> bool:
    """Whether a number could be all that is left of the first row, since it leads into the first column."""
    rows = grid.rows[shape.anchor : shape.anchor + 4 * _FEWEST_FOR_TREND]
    keys = [order_key(row[0]) for row in rows if row and is_number(row[0])]
    if len(keys) < _FEWEST_FOR_TREND or not is_sorted(keys):
        return shape.used == 2
    (value,), (first,), (second,) = order_key(cell), keys[0], next(key for key in keys if key != keys[0])
    return 0 <= (first - value) / (second - first) <= 2
