"""From an xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, timedelta
from typing import Any

from ..errors import InputError
from .dates import as_clock
from .limits import check_bytes, check_loose_cells
from .numbers import Stored
from .rows import Grid, Row, is_value, trim

XLSX = b"PK\x03\x04"
_LONGEST_DURATION = 3650  # days; a larger number is a date, however it is shown
_TWO_DAYS_IN_ONE = datetime(1900, 2, 28).date()  # day 59, and day 60, which Excel takes for 29 February


def read_sheet(data: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), "Unpacked, the workbook is")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                title, rows = _choose(book.worksheets, sheet, notes)
            if any("" in row for row in rows):
                with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as book:
                    _show_formulas(book[title], rows)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InputError(
            f"The file is a zip archive but not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    rows = [trim(row) for row in rows]
    width = max(map(len, rows), default=0)
    check_loose_cells(width * len(rows), "in the sheet")
    return Grid([row + ("",) * (width - len(row)) for row in rows], range(1, len(rows) + 1))


def _choose(sheets: list[Any], wanted: str | int | None, notes: list[str]) -> tuple[str, list[Row]]:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        found = [s for s in sheets if isinstance(wanted, str) and s.title.casefold() == wanted.casefold()]
        found += [s for number, s in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not found:
            raise InputError(f"--sheet {wanted}: the workbook's sheets are {titles}.")
        return found[0].title, _rows(found[0])
    visible = {sheet.title: _rows(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    filled = [title for title, rows in visible.items() if sum(any(map(is_value, r)) for r in rows[:1000]) > 1]
    if len(filled) > 1:
        raise InputError(
            f"Several sheets hold numbers: {', '.join(map(repr, filled))}. Choose one with --sheet."
        )
    title = filled[0] if filled else max(visible, key=lambda title: len(visible[title]))
    if len(sheets) > 1:
        notes.append(f"Of the sheets {titles}, {title!r} was read; --sheet chooses another.")
    return title, visible[title]


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare too small a range
    rows, count = [], 0
    for cells in sheet.iter_rows():
        check_loose_cells(count := count + len(cells), "in the sheet")
        rows.append(tuple(map(_text, cells)))
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return " " if cell.data_type == "str" else ""  # a formula whose saved result is empty text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(value)
    if isinstance(value, datetime) and value.year < 1920:
        value = _as_duration(value, cell)
    return as_clock(value) if isinstance(value, timedelta) else str(value).strip()


def _as_duration(value: datetime, cell: Any) -> datetime | timedelta:
    """A duration of more than a day comes as a date in 1900 if its format is a clock's, such as h:mm:ss."""
    from openpyxl.utils.datetime import to_excel

    shows_date = re.search("[dy]", re.sub(r'\[[^]]*\]|"[^"]*"', "", cell.number_format.lower()))
    days = to_excel(value, cell.parent.parent.epoch)
    if shows_date or days > _LONGEST_DURATION or value.date() == _TWO_DAYS_IN_ONE:
        return value
    return timedelta(milliseconds=round(days * 86_400_000))


def _show_formulas(sheet: Any, rows: list[Row]) -> None:
    """A formula with no saved result must not pass as an empty cell, so put its text there."""
    sheet.reset_dimensions()
    for i, cells in enumerate(sheet.iter_rows()):
        for j, cell in enumerate(cells):
            if cell.data_type == "f" and not rows[i][j]:
                rows[i] = (*rows[i][:j], f"{cell.value} (a formula with no saved result)", *rows[i][j + 1 :])
