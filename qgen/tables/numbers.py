"""From cells to numbers: decimal marks, thousands, Fortran exponents and missing values."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .wording import quote

_MARKERS = "na n/a n.a. #n/a <na> nan -nan nat null none missing - -- --- – — . ?"
_MISSING = frozenset(["", *_MARKERS.split()])
_PLAIN = {0xFF01 + i: 0x21 + i for i in range(94)} | str.maketrans("−–\xa0\u202f\u2009\u2019", "--   '")
_EXPONENT = r"(?:[eEdD][-+]?\d+|(?<=\d{4})[-+]\d{3})?"  # Fortran drops the letter before three digits
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        r"|[-+]?(?i:inf|infinity)"
    )
    for mark, other in (".,", ",.")
}
_COMMONEST = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")  # is quick to try first
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Stored(str):
    """A number that a workbook stores as one, so that no decimal mark is in question."""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if _COMMONEST.fullmatch(cell):
        return True
    cell = _plain(cell)
    return bool(_SPELLINGS["."].fullmatch(cell) or _SPELLINGS[","].fullmatch(cell))


def roughly(cell: str) -> float:
    """The value of a cell that is a number, by the first decimal mark that fits it."""
    text = _plain(cell)
    return _value(text, _readings(text)[0])


def _value(text: str, mark: str) -> float:
    text = text.replace(".,".replace(mark, ""), "").replace(mark, ".")
    try:
        return float(text)
    except ValueError:
        return float(re.sub(r"[dD]|(?<=\d)(?=[-+])", "e", re.sub("[ ']", "", text)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 1,5 proves a comma, and 1,500 nothing."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, Stored) and len(found := _readings(_plain(cell))) == 1:
            marks.add(found[0])
    return marks


def looks_grouped(cells: Sequence[str]) -> bool:
    """Whether whole numbers, such as 914, lie nearer to such as 1.250 if that is taken for thousands."""
    texts = [_plain(cell).lstrip("+-") for cell in cells if not isinstance(cell, Stored)]
    marked = [float(text.replace(",", ".")) for text in texts if _EITHER.fullmatch(text)]
    wholes = (int(text) for text in texts if re.fullmatch("[0-9]{1,3}", text))
    if not marked or not (whole := max(wholes, default=0)):
        return False
    return 1000 * min(marked) / whole < min(max(value / whole, whole / value) for value in marked)


def to_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    label: str,
    decimal: str | None,
    usual: str | None,
    notes: list[str],
) -> NDArray[np.float64]:
    """`decimal` is the user's mark. `usual` is the file's, for a column whose own cells fit both."""
    joined = "".join(cells)
    plain = "_" not in joined  # float() takes 1_000
    if plain and (decimal or usual) == ".":
        with suppress(ValueError):
            return np.array(cells, dtype=np.float64)
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    if plain and (decimal or usual) == "," and "." not in joined:
        with suppress(ValueError):
            values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
            if "," in joined and not decimal:
                notes.append(f"Column {label} was read with a decimal comma.")
            return values

    texts = {i: _plain(c) for i, c in enumerate(cells) if not isinstance(c, Stored) and not is_missing(c)}

    def place(i: int) -> str:
        return f"Line {lines[i]}, column {label}: {quote(cells[i])}"

    mark = decimal or next((found[0] for t in texts.values() if len(found := _readings(t)) == 1), None)
    if not mark:
        unsure = next((i for i, text in texts.items() if _EITHER.fullmatch(text)), None)
        if unsure is not None and (not usual or usual not in texts[unsure]):
            raise InputError(
                f"{place(unsure)} may have a decimal mark or a thousands separator. "
                "Set --decimal . or --decimal ,"
            )
        mark = usual or "."
    fits, other = _SPELLINGS[mark].fullmatch, ".,".replace(mark, "")
    values = np.array([float(cell) if isinstance(cell, Stored) else math.nan for cell in cells])
    for i, text in texts.items():
        if not fits(text):
            if is_number(text):
                source = "--decimal" if decimal else "other rows (see --decimal)"
                raise InputError(f"{place(i)} does not fit the decimal mark '{mark}' of {source}.")
            raise InputError(
                f"{place(i)} is not a number. "
                f'Correct it, or leave the row out with --where "line != {lines[i]}".'
            )
        values[i] = _value(text, mark)
    if mark == "," and not decimal:
        notes.append(f"Column {label} was read with a decimal comma.")
    if (
        grouped := next((i for i, text in texts.items() if re.search(f"[{other} ']", text)), None)
    ) is not None:
        notes.append(f"{place(grouped)} was read as {values[grouped]:.15g}, with a thousands separator.")
    return values


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip()


def _readings(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
