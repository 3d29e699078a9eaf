"""Users' arrays, of any real type and layout, as the numbers that the C reads."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import Array


def numeric(value: Any, what: str, may_be_complex: bool = False) -> Array:
    """An array of numbers, copied only if it must be. A masked array keeps its mask."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    try:
        if isinstance(value, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in value):
            value = np.ma.stack(value)
        array: Array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            pandas_missing = getattr(value, "fillna", None)
            array = array if pandas_missing is None else np.asarray(pandas_missing(np.nan))
            array = array.astype(complex if may_be_complex else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} is not an array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind == "c" and not may_be_complex:
        raise InputError(f"{what} is complex, but must be real for this model")
    if kind not in "fiubc":
        held = "dates or times; convert them to numbers" if kind in "mM" else "text or other objects"
        raise InputError(f"{what} must hold numbers, but holds {held}")
    return array


def is_masked(array: Array | None) -> bool:
    return type(array) is not np.ndarray and array is not None and bool(np.ma.is_masked(array))


def unmasked_nan(columns: list[Array]) -> list[Array]:
    """For each array, whose last axis holds one point, the points that are NaN and that no mask covers.

    A mask leaves out its own points, and is no licence for NaN elsewhere.
    """
    masked = reduce(np.logical_or, (np.ma.getmaskarray(each).all(axis=-1) for each in columns))
    return [np.asarray(np.ma.filled(np.isnan(each), False).any(axis=-1) & ~masked) for each in columns]


def plain(array: Array, dtype: Any, copy: bool = False) -> Array:
    """Contiguous and aligned, with NaN for what is masked."""
    if type(array) is np.ndarray and array.dtype == dtype and array.flags.carray:
        return array.copy() if copy else array
    with np.errstate(over="ignore"):  # the C refuses the infinities
        if is_masked(array):
            array = np.ma.filled(
                array.astype(dtype), complex(np.nan, np.nan) if np.dtype(dtype).kind == "c" else np.nan
            )
        converted: Array = np.require(np.asarray(array), dtype, ["C", "A"])
    return converted.copy() if copy and np.may_share_memory(converted, array) else converted


def stretched(array: Array, shape: tuple[int, ...]) -> Array:
    """A broadcast view that keeps a mask."""
    if array.shape == shape:
        return array
    view = np.broadcast_to(array, shape)
    if is_masked(array):
        return np.ma.masked_array(view, np.broadcast_to(np.ma.getmaskarray(array), shape))
    return view


def can_stretch(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return len(shape) <= len(to) and all(a in (1, b) for a, b in zip(shape[::-1], to[::-1], strict=False))


def is_labelled(array: Any) -> bool:
    return hasattr(array, "dims") and hasattr(array, "coords")


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") and hasattr(array, "rechunk")
