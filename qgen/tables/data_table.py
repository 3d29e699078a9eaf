"""The reader for Python programs: a file's columns by name."""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import reading
from .loading import Source
from .matching import find_column
from .rows import is_value
from .table import Table
from .units import split_unit

_OPTION = re.compile(
    r"--(encoding|delimiter|decimal|header|skip|last-line|block|sheet|date-order)"
    r"(?: (\d+|[A-Z]+\b|all\b|dmy|mdy|ymd|[.,](?= or |$)))?"
)
_PHRASES = {
    "--no-header": "header=False",
    "--keep-elapsed": "keep_elapsed=True",
    " (--column t=1)": " (table[0])",
    "--column t=NUMBER": "the columns' indexes",
}


class _NoColumnError(InputError, KeyError):
    """A mapping must raise a KeyError, whose own text would be in quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


class DataTable(Mapping[str, NDArray[Any]]):
    """The columns of a data file, from `read_table`. It can be the data of `fit`.

    `table["time"]` finds the header `Time (s)` as the command does, and `table[0]` is the first column. A
    column is floats, with NaN where a value is missing, or strings if it is mostly text. The keys are the
    headers; a column with no header of its own has its number from 1, as in "#3".

    Attributes:
        units: The unit of each column by its key, or "".
        lines: The line of the file that each row is on, from 1.
    """

    def __init__(self, table: Table) -> None:
        self._table, headers = table, table.headers
        self._keys = {h if h and headers.count(h) == 1 else f"#{j + 1}": j for j, h in enumerate(headers)}
        self._arrays: dict[int, NDArray[Any]] = {}
        self.units: dict[str, str] = {key: table.units[j] for key, j in self._keys.items()}
        self.lines: NDArray[np.int64] = np.asarray(table.lines, np.int64)

    @property
    def notes(self) -> list[str]:
        """What was passed over or assumed. It grows as columns are used."""
        return list(map(_in_python_terms, self._table.notes))

    def _index(self, key: Any) -> int:
        width = len(self._keys)
        if isinstance(key, int | np.integer):
            if not -width <= key < width:
                raise _NoColumnError(f"there is no column at the index {key}, since the table has {width}")
            return int(key) % width
        if key in self._keys:
            return self._keys[key]
        if str(key).isdigit():
            raise _NoColumnError(f"no column is named {key!r}. For its number from 1, write '#{key}'.")
        try:
            j = find_column(self._table, str(key), "the table")
        except InputError as error:
            raise _NoColumnError(str(error).replace("Give a number.", "Give its key, as in '#2'.")) from None
        if (
            len(key) == 1 and key not in "xyz" and key not in split_unit(self._table.headers[j])[0]
        ):  # t is not T
            raise _NoColumnError(f"no column is named {key!r}. Did you mean {self._table.label(j)}?")
        return j

    def __getitem__(self, key: str | int) -> NDArray[Any]:
        j = self._index(key)
        if j not in self._arrays:
            cells = self._table.glimpse(j)
            is_text = 2 * sum(map(is_value, cells)) < len(cells)
            with _python_terms():
                self._arrays[j] = self.text(j) if is_text else self._table.numbers(j)
        return self._arrays[j]

    def text(self, key: str | int) -> NDArray[np.str_]:
        """A column as it is written, such as labels that look like numbers.

        Args:
            key: The column's name, or its index from 0.

        Example:
            >>> labels = qgen.read_table(b"well,y\\n01,0.5\\n02,0.7").text("well")
        """
        with _python_terms():
            return np.array(self._table.text(self._index(key)))

    def to_pandas(self) -> Any:
        """A DataFrame of all columns.

        Example:
            >>> frame = qgen.read_table(b"t;y\\n0;1,5\\n1;2,5").to_pandas()
        """
        return importlib.import_module("pandas").DataFrame(dict(self))

    def __contains__(self, key: object) -> bool:
        try:
            return isinstance(key, str) and self._index(key) >= 0
        except KeyError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        return f"<DataTable of {len(self.lines):,} rows: {', '.join(map(repr, self))}>"


def read_table(
    source: Source,
    *,
    header: int | Literal[False] | None = None,
    skip: int = 0,
    last_line: int | None = None,
    block: int | Literal["all"] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    keep_elapsed: bool = False,
) -> DataTable:
    """Reads a data file as `qgen fit` does: text, xlsx, .npy or Parquet, also compressed with gzip.

    What an option leaves open is found from the content. A file that could be read in two ways is refused.

    Args:
        source: A path, an open file, the content as bytes, or "-" for standard input.
        header: The line that names the columns, from 1 at the top of the file, or False if none does.
        skip: The number of lines to pass over at the top.
        last_line: The line at which the table ends.
        block: Which of several tables to read, from 1. "all" joins them, and adds a column "block".
        sheet: A workbook's sheet, by name or by its number from 1.
        delimiter: What stands between cells: one character, "tab" or "space".
        decimal: The decimal mark.
        encoding: The encoding of a text, such as "cp1252".
        date_order: The order of day, month and year in dates.
        keep_elapsed: Whether times such as 0:15:00 count from 0:00:00, and not from the column's earliest.

    Returns:
        A mapping from the columns' names to arrays. Its `notes` say what was passed over or assumed.

    Raises:
        InputError: The file cannot be read, or is ambiguous. The message names the line, and the way on.

    Example:
        >>> table = qgen.read_table(b"Time (s);Signal\\n0;9,1\\n1;5,4\\n2;3,4\\n3;2,0")
        >>> seconds, signal = table["time"], table["Signal"]
    """
    with _python_terms():
        table = reading.read_table(
            source,
            header=header,
            skip=skip,
            last_line=last_line,
            block=block,
            sheet=sheet,
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
            date_order=date_order,
            keep_elapsed=keep_elapsed,
        )
    return DataTable(table)


@contextmanager
def _python_terms() -> Iterator[None]:
    try:
        yield
    except _NoColumnError:
        raise
    except InputError as error:
        raise InputError(_in_python_terms(str(error))) from None


def _in_python_terms(message: str) -> str:
    """With keywords in place of the command's flags."""

    def keyword(found: re.Match[str]) -> str:
        name, value = found[1].replace("-", "_"), found[2]
        if value is None:
            return name
        return f"{name}={value}" if value.isdigit() or value.isupper() else f'{name}="{value}"'

    for flag, phrase in _PHRASES.items():
        message = message.replace(flag, phrase)
    return _OPTION.sub(keyword, re.sub(r", or leave the row out with --where \"[^\"]*\"", "", message))
