"""Files whose columns have types: NumPy's .npy, and Parquet."""

import io
from datetime import timedelta
from typing import Any

import numpy as np

from ..errors import InputError
from .columns import ArrayColumn, Column, TextColumn
from .dates import as_clock
from .decimals import Array
from .limits import check_bytes

NPY, PARQUET = b"\x93NUMPY", b"PAR1"
_MOST_ROWS_TURNED = 3

Columns = tuple[list[str], list[Column], int]  # the names, if there are any, the columns and their length


def read_npy(data: bytes, notes: list[str]) -> Columns:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except MemoryError:
        raise
    except Exception as error:  # NumPy passes on whatever parsing the file's header raises
        if "allow_pickle" in str(error):
            raise InputError("The .npy file holds Python objects, which are not safe to load.") from None
        raise InputError(f"The .npy file is damaged or cut short ({error}).") from None
    names = list(array.dtype.names or ())
    if (
        array.ndim not in ((1,) if names else (1, 2))
        or not array.size
        or any(array[n].ndim > 1 for n in names)
    ):
        raise InputError(
            f"The .npy file has the shape {array.shape} and the type {array.dtype}. "
            "A table is (rows,) or (rows, columns), with one value in each cell."
        )
    if array.ndim == 2 and len(array) <= _MOST_ROWS_TURNED and array.shape[1] > 2 * _MOST_ROWS_TURNED:
        notes.append(f"The array has the shape {array.shape}, so each of its rows was read as a column.")
        array = array.T
    arrays = [array[name] for name in names] if names else array.reshape(len(array), -1).T
    return names, list(map(_column, arrays)), len(array)


def read_parquet(data: bytes) -> Columns:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "The file is Parquet, which needs qgen's `parquet` extra: pip install pyarrow"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_bytes(8 * file.metadata.num_rows * file.metadata.num_columns, "Unpacked, the file is")
        table = file.read()
        if not table.num_rows or not table.num_columns:
            raise InputError("The Parquet file has no rows.")
        return table.column_names, [_arrow_column(pyarrow, each) for each in table.columns], table.num_rows
    except (MemoryError, InputError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"The Parquet file is damaged or cut short ({error}).") from None


def _arrow_column(pyarrow: Any, column: Any) -> Column:
    kind, types = column.type, pyarrow.types
    if types.is_timestamp(kind) and kind.tz:
        column = column.cast(pyarrow.timestamp(kind.unit))  # as UTC
    if (
        types.is_floating(kind)
        or types.is_timestamp(kind)
        or types.is_duration(kind)
        or (types.is_integer(kind) and not column.null_count)
    ):
        return _column(column.to_numpy())
    return TextColumn(list(map(_text, column.to_pylist())))


def _column(values: Array) -> Column:
    if values.dtype.kind == "c":
        raise InputError(
            "The file holds complex numbers. Save their real and imaginary parts as two columns."
        )
    if values.dtype.kind in "iuf":
        return ArrayColumn(values)
    if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] not in ("Y", "M"):
        values = values.astype(f"{values.dtype.kind}8[us]")
    return TextColumn(list(map(_text, values.tolist())))


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else as_clock(value) if isinstance(value, timedelta) else str(value)
