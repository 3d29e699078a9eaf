"""From an xlsx workbook to rows of cells."""

import io
import warnings
from contextlib import closing
from datetime import timedelta
from typing import Any

from ..errors import InputError
from .numbers import Stored
from .rows import Grid, Row, is_value, trim


def read_sheet(data: bytes, sheet: str | int | None, skip: int, notes: list[str]) -> Grid:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                title, rows = _choose(book.worksheets, sheet, notes)
            if any("" in row for row in rows):
                with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as book:
                    _show_formulas(book[title], rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InputError(
            f"The file is a zip archive but not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    rows = [trim(row) for row in rows[skip:]]
    width = max(map(len, rows), default=0)
    return Grid([row + ("",) * (width - len(row)) for row in rows], range(skip + 1, skip + len(rows) + 1))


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
    return [tuple(map(_text, row)) for row in sheet.iter_rows()]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return " " if cell.data_type == "str" else ""  # a formula whose saved result is empty text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(value)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()


def _show_formulas(sheet: Any, rows: list[Row]) -> None:
    """A formula with no saved result must not pass as an empty cell, so put its text there."""
    sheet.reset_dimensions()
    for i, cells in enumerate(sheet.iter_rows()):
        for j, cell in enumerate(cells):
            if cell.data_type == "f" and not rows[i][j]:
                rows[i] = (*rows[i][:j], f"{cell.value} (a formula with no saved result)", *rows[i][j + 1 :])
