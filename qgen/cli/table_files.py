"""The measured curves that --table reads from files, for a formula to call."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..tables import Table, find_column, read_table
from . import values
from .messages import say

_FORM = "NAME=FILE, NAME=FILE,XCOLUMN,YCOLUMN or either with ,linear at the end"


class TableFile(NamedTuple):
    path: str
    columns: list[str]  # x and y, or none
    is_linear: bool


def named_files(items: Iterable[str], option: str = "--table", form: str = _FORM) -> dict[str, TableFile]:
    found = {}
    for name, text in values.pairs(items, option, split=False, form=form).items():
        parts = text.split(",")  # the file's own name may have commas
        count = next((n for n in range(len(parts), 0, -1) if os.path.exists(",".join(parts[:n]))), 1)
        words = [word.strip() for word in parts[count:]]
        is_linear = len(words) % 2 == 1 and words[-1] == "linear"
        if len(words) - is_linear not in (0, 2):
            raise InputError(f"{option} takes {form}, not {name}={text}")
        found[name] = TableFile(",".join(parts[:count]), words[: len(words) - is_linear], is_linear)
    return found


def read_tables(items: Iterable[str]) -> dict[str, tuple[Any, ...]]:
    """As `Model` takes them."""
    found = {}
    for name, file in named_files(items).items():
        try:
            found[name] = _read(name, file)
        except InputError as error:
            raise InputError(f"--table {name}: {error}") from None
    return found


def x_and_y(table: Table, file: TableFile, option: str) -> tuple[int, int]:
    width = len(table.headers)
    if width < 2:
        raise InputError(f"{file.path} has one column, and a table needs x and y")
    if width > 2 and not file.columns:
        raise InputError(
            f"{file.path} has {width} columns. Name those of x and y, as in {option}={file.path},1,2"
        )
    x, y = (find_column(table, key, file.path) for key in file.columns or ("#1", "#2"))
    return x, y


def _read(name: str, file: TableFile) -> tuple[Any, ...]:
    table = read_table(file.path)
    x, y = x_and_y(table, file, f"--table {name}")
    xs, ys = table.numbers(x), table.numbers(y)
    if (gaps := np.isnan(xs) | np.isnan(ys)).any():
        raise InputError(f"line {table.lines[int(gaps.argmax())]} of {file.path} has no value")
    for note in table.notes:
        say(f"{file.path}: {note}")
    say(f"The table {name} is column {table.label(y)} against column {table.label(x)} of {file.path}.")
    return (xs, ys, "linear") if file.is_linear else (xs, ys)
