"""Results as strict JSON, and as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError

Block = list[tuple[str, Any]]  # each heading with its cells
_ROWS_AT_ONCE = 10_000
_MEASUREMENT = re.compile(r"-?([0-9]+\.[0-9]*([eE][-+]?[0-9]+)?|[0-9]+[eE][-+][0-9]+)")
# What a spreadsheet would turn into another number, a truth value or a date.
_CONVERTED = re.compile(
    r"0[0-9]+|[0-9]{16,}|[0-9.]+e[-+]?[0-9]+|[0-9]{1,2}[-/][0-9]{1,2}|true|false"
    r"|(jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)[- ]?[0-9]{1,2}",
    re.IGNORECASE,
)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    """What is not finite becomes null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula, also where it splits at
    semicolons.
    """
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str) or re.fullmatch(r"-[0-9]+", value) or _MEASUREMENT.fullmatch(value):
        return value
    if _CONVERTED.fullmatch(value):
        return "'" + value
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])", r"\1'", value)


def _cells(column: Any) -> Iterable[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fi":
        cells = column.astype(object)
        cells[~np.isfinite(column)] = None
        return list(cells)
    return map(_cell, _plain(column))


def _distinct(headings: Iterable[str]) -> list[str]:
    """Of two equal headings the first gains an underscore, so that results, which come last, keep theirs."""
    found: dict[str, None] = {}
    for heading in reversed(list(headings)):
        while heading in found:
            heading += "_"
        found[heading] = None
    return list(reversed(found))


def _text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_csv(blocks: Iterable[Block]) -> Iterator[str]:
    """The text, piece by piece. All blocks of rows have the headings of the first."""
    width = 0
    for block in blocks:
        if not width:
            yield _text([map(_cell, _distinct(heading for heading, _ in block))])
        elif len(block) != width:
            raise InputError("these fits give different columns, which one CSV cannot hold; use --json")
        width = len(block)
        for first in range(0, len(block[0][1]), _ROWS_AT_ONCE):
            yield _text(
                zip(*(_cells(cells[first : first + _ROWS_AT_ONCE]) for _, cells in block), strict=True)
            )


def as_objects(block: Block) -> list[dict[str, Any]]:
    """One for each row."""
    headings = _distinct(heading for heading, _ in block)
    return [dict(zip(headings, row, strict=True)) for row in zip(*(c for _, c in block), strict=True)]
