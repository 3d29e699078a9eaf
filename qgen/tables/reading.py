"""The steps from a file to a table."""

import sys
from pathlib import Path

from ..errors import InputError
from .dates import ORDERS
from .decoding import decode
from .layout import lay_out
from .splitting import split
from .table import Table
from .units import split_unit
from .workbook import read_sheet

_DEFAULT_NAMES = {1: "y", 2: "xy", 3: "xye"}


def read_table(
    source: str | Path | bytes,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    skip: int = 0,
    sheet: str | int | None = None,
    date_order: str | None = None,
) -> Table:
    """Read delimited text or xlsx from a path, from bytes, or from standard input ("-").

    `header` is the header's line in the file, counted from 1 whatever `skip` is, or False (or 0) if there
    is none. `sheet` is a name, or a number from 1. What is left as None is found from the content.
    """
    decimal = {"point": ".", "dot": ".", "comma": ","}.get(decimal or "", decimal)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal takes '.' or ',', not {decimal!r}.")
    if date_order not in (None, *ORDERS):
        raise InputError(f"--date-order takes dmy, mdy or ymd, not {date_order!r}.")
    if skip < 0 or (header or 0) < 0:
        raise InputError("--skip and --header cannot be negative.")

    data = _load(source)
    notes = [f"Passed over the first {'line' if skip == 1 else f'{skip} lines'}, as asked."] if skip else []
    garbled = False
    if data.startswith(b"PK\x03\x04"):
        grid = read_sheet(data, sheet, skip, notes)
    elif sheet is not None:
        raise InputError("--sheet is for xlsx workbooks, and this file is not one.")
    else:
        lines, garbled = decode(data, encoding, notes)
        grid = split(lines, skip, header, delimiter, decimal, notes)
    layout = lay_out(grid, header, notes)

    columns = [[row[j] for row in layout.rows] for j in range(len(layout.rows[0]))]
    filled = [j for j, column in enumerate(columns) if any(map(str.strip, column))]
    width = 1 + max(filled + [j for j, name in enumerate(layout.names) if name.strip()])
    headers, units = (
        [" ".join(c.split()) for c in (*row, *[""] * width)[:width]] for row in (layout.names, layout.units)
    )
    units = [unit.strip("()[]") or split_unit(name)[1] for name, unit in zip(headers, units, strict=True)]
    if not layout.names:
        names = _DEFAULT_NAMES.get(len(filled), "")
        for j, name in zip(filled, names, strict=False):
            headers[j] = name
        called = f" or as {', '.join(names)}" if names else ""
        notes.append(f"The file has no header, so its columns are known by number (--column t=1){called}.")
    return Table(
        headers,
        units,
        layout.lines,
        notes,
        bool(layout.names),
        columns[:width],
        grid.delimiter,
        decimal,
        date_order,
        garbled,
    )


def _load(source: str | Path | bytes) -> bytes:
    if isinstance(source, bytes):
        return source
    try:
        return sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None
