"""The steps from a file to a table."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from . import binary, jcamp
from .assembly import Body, assemble
from .choosing import ALL, choose
from .columns import ArrayColumn, Column
from .dates import ORDERS
from .decoding import decode
from .layout import Layout
from .limits import within_memory
from .loading import Source, load
from .preamble import Sampling, take_sampling
from .rows import Grid
from .runs import Run
from .table import Conventions, Table
from .text import read_text
from .units import split_unit
from .workbook import XLSX, read_sheet

_DEFAULT_NAMES = {1: "y", 2: "xy", 3: "xye"}


@within_memory()
def read_table(
    source: Source,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    skip: int = 0,
    last_line: int | None = None,
    block: int | str | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    keep_elapsed: bool = False,
) -> Table:
    """The options are those of `qgen.read_table`. Messages name them as the command's flags."""
    decimal = {"point": ".", "dot": ".", "comma": ","}.get(decimal or "", decimal)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal takes '.' or ',', not {decimal!r}.")
    if date_order not in (None, *ORDERS):
        raise InputError(f"--date-order takes dmy, mdy or ymd, not {date_order!r}.")
    _check_lines(skip, header, last_line)
    block, data = _checked_block(block), load(source)
    conventions = Conventions(decimal, date_order, keep_elapsed)
    if sheet is not None and not data.startswith(XLSX):
        raise InputError("--sheet is for xlsx workbooks, and this file is not one.")
    if data.startswith(binary.NPY) or (data.startswith(binary.PARQUET) and b"\0" in data[:1000]):
        layout = {"header": header, "skip": skip or None, "last-line": last_line, "block": block}
        if given := [name for name, value in layout.items() if value]:
            raise InputError(f"--{given[0]} is for text and workbooks, and this file is neither.")
        return _typed_table(data, conventions)

    notes = [f"Passed over the first {'line' if skip == 1 else f'{skip} lines'}, as asked."] if skip else []
    notes += [f"Read no further than line {last_line}, as asked."] if last_line else []
    if data.startswith(XLSX):
        grid = read_sheet(data, sheet, notes).part(skip, last_line)
        return _table_in(grid, [], header, block, conventions, notes)  # type: ignore[return-value]
    data, is_garbled = decode(data, encoding, notes)
    jcamp.refuse_packed(data)
    table, in_bulk = None, True
    while table is None:
        own_notes = list(notes)
        grid, runs = read_text(data, skip, header, last_line, delimiter, decimal, own_notes, in_bulk)
        conventions = conventions._replace(delimiter=grid.delimiter, is_garbled=is_garbled)
        table, in_bulk = _table_in(grid, runs, header, block, conventions, own_notes), False
    return table


def _check_lines(skip: int, header: int | None, last_line: int | None) -> None:
    for name, value in ("skip", skip), ("header", header or 0), ("last-line", last_line or 0):
        if not isinstance(value, int | np.integer) or value < 0:
            raise InputError(f"--{name} takes a whole number that is not negative, not {value!r}.")
    if last_line is not None and last_line <= max(skip, header or 0):
        raise InputError(f"--last-line {last_line} leaves no line for the data.")


def _checked_block(block: int | str | None) -> int | str | None:
    if block is None or block == ALL:
        return block
    if not (str(block).isascii() and str(block).isdigit() and int(block) > 0):
        raise InputError(f"--block takes a table's number, from 1, or {ALL}, not {block!r}.")
    return int(block)


def _typed_table(data: bytes, conventions: Conventions) -> Table:
    notes: list[str] = []
    names, columns, length = (
        binary.read_npy(data, notes) if data.startswith(binary.NPY) else binary.read_parquet(data)
    )
    body = Body(columns, list(range(len(columns))), range(1, length + 1))
    return _named(body, names, (), conventions, notes)


def _table_in(
    grid: Grid,
    runs: list[Run],
    header: int | None,
    block: int | str | None,
    conventions: Conventions,
    notes: list[str],
) -> Table | None:
    sampling = take_sampling(grid)
    layouts = choose(grid, header, block, notes)
    if (body := assemble(layouts, runs, grid.delimiter)) is None:
        return None
    table = _named(body, layouts[0].names, layouts[0].units, conventions, notes)
    if sampling:
        _add_times(table, sampling)
    if block == ALL:
        table.add("block", "", _block_numbers(layouts, table.lines))
    return table


def _named(
    body: Body, names: Sequence[str], units: Sequence[str], conventions: Conventions, notes: list[str]
) -> Table:
    width = 1 + max(body.filled + [j for j, name in enumerate(names) if name.strip()])
    headers, units = ([" ".join(c.split()) for c in (*row, *[""] * width)[:width]] for row in (names, units))
    units = [unit.strip("()[]") or split_unit(name)[1] for name, unit in zip(headers, units, strict=True)]
    if not names:
        defaults = _DEFAULT_NAMES.get(len(body.filled), "")
        for j, name in zip(body.filled, defaults, strict=False):
            headers[j] = name
        called = f" or as {', '.join(defaults)}" if defaults else ""
        notes.append(f"The file has no header, so its columns are known by number (--column t=1){called}.")
    return Table(headers, units, body.lines, notes, bool(names), body.columns[:width], conventions)


def _add_times(table: Table, sampling: Sampling) -> None:
    is_numbered = table.units[0].lower() == "sequence"
    counts = table.numbers(0) if is_numbered else np.arange(len(table))
    table.add("t", "s", ArrayColumn(sampling.start + sampling.increment * counts))
    table.notes.append(
        f"Made a column 't' from the file's Start, {sampling.start:g}, and Increment, {sampling.increment:g}."
    )


def _block_numbers(layouts: list[Layout], lines: Sequence[int]) -> Column:
    ends = [layout.lines[-1] for layout in layouts[:-1]]
    return ArrayColumn(1 + np.searchsorted(ends, lines))
