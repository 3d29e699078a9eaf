"""The columns that --join takes from other files, such as an instrument response or a blank."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.spec import Array
from ..tables import Table, read_table
from ..tables.units import are_different, split_unit
from .columns import Columns, Rows
from .messages import counted
from .table_files import TableFile, named_files, x_and_y

_ROUNDING = 0.01  # of the least step in x: two files may print one grid with different numbers of digits


class Joined(NamedTuple):
    path: str
    table: Table
    x: int | None  # the column by which rows are matched, unless there is only y
    y: int


def joined_files(items: Iterable[str]) -> dict[str, TableFile]:
    return named_files(items, "--join", "NAME=FILE or NAME=FILE,XCOLUMN,YCOLUMN")


def read_joined(items: Iterable[str]) -> dict[str, Joined]:
    found = {}
    for name, file in joined_files(items).items():
        try:
            if file.is_linear:
                raise InputError("it does not interpolate, so it takes no ,linear")
            table = read_table(file.path)
            is_alone = len(table.headers) == 1 and not file.columns
            x, y = (None, 0) if is_alone else x_and_y(table, file, f"--join {name}")
        except InputError as error:
            raise InputError(f"--join {name}: {error}") from None
        found[name] = Joined(file.path, table, x, y)
    return found


def join(columns: Columns, name: str, other: Joined) -> list[str]:
    """Adds the other file's column under this name, and returns the notes on it."""
    path, table, x, y = other
    try:
        values, how = (_row_by_row if x is None else _by_x)(columns, other)
    except InputError as error:
        raise InputError(f"--join {name}: {error}") from None
    columns.attach(name, values, description := f"column {table.label(y)} of {path}")
    return [*(f"{path}: {note}" for note in table.notes), f"Joined {description} as {name}, {how}."]


def _row_by_row(columns: Columns, other: Joined) -> tuple[Array, str]:
    if len(other.table) != len(columns.table):
        raise InputError(
            f"{other.path} has {counted(len(other.table), 'row')}, and the data have {len(columns.table):,}. "
            "To match rows by their x, give it a first column for that."
        )
    return other.table.numbers(other.y), "row by row"


def _by_x(columns: Columns, other: Joined) -> tuple[Array, str]:
    """x is the data's column of the same name, or else their first."""
    path, table, x, y = other.path, other.table, other.x or 0, other.y
    same = columns.namesakes(split_unit(table.headers[x])[0]) if table.has_header else []
    own = same[0] if same else 0
    if are_different(mine := columns.units(own), theirs := Columns(table, {}).units(x)):
        raise InputError(f"{columns.describe(own)} is in {mine[0]}, but that of {path} is in {theirs[0]}")
    wanted, keys = columns.numbers(own, Rows(np.arange(len(columns.table)))), table.numbers(x)
    order = np.argsort(keys)[: np.count_nonzero(~np.isnan(keys))]
    keys = keys[order]
    if len(keys) < 2 or not (steps := np.diff(keys)).all():
        raise InputError(f"{path} needs two or more rows, each with its own value in column {table.label(x)}")
    nearest = np.searchsorted(keys[:-1] + steps / 2, wanted)
    if (is_lost := np.abs(keys[nearest] - wanted) > _ROUNDING * steps.min()).any():
        row = int(is_lost.argmax())
        raise InputError(
            f"line {columns.lines[row]} has {wanted[row]:g} in {columns.describe(own)}, but no row of {path} "
            f"has that in column {table.label(x)}. Both files need the same values of x."
        )
    values = np.where(np.isnan(wanted), np.nan, table.numbers(y)[order[nearest]])
    return values, f"where its column {table.label(x)} matches {columns.describe(own)}"
