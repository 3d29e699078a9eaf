"""Users' arrays, of any real type and layout, as the numbers that the C reads."""

from __future__ import annotations

import sys
from functools import reduce
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import Array
from .units import in_unit

_NUMBERS = {float, int, np.float64, np.float32, np.int64}
_NEVER_MASKED = {*_NUMBERS, bool, complex, str, np.ndarray, type(None)}


def numeric(value: Any, what: str, may_be_complex: bool = False) -> Array:
    """An array of numbers, copied only if it must be. Any kind of masked array becomes NumPy's kind.

    A quantity is refused here, so a caller that knows its unit converts it first.
    """
    if type(value) is np.ndarray and value.dtype.kind in "fiub":
        return value
    if (simple := if_bare(value)) is not None and simple.dtype.kind in "fiub":
        return simple
    value = in_unit(value.data if is_labelled(value) else value, None, what)
    try:
        array = with_mask(value)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            array = _from_objects(array, complex if may_be_complex else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} is not an array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind == "c" and not may_be_complex:
        raise InputError(f"{what} is complex, but must be real for this model")
    if kind not in "fiubc":
        held = "dates or times; convert them to numbers" if kind in "mM" else "text or other objects"
        raise InputError(f"{what} must hold numbers, but holds {held}")
    return array


def with_mask(value: Any) -> Array:
    """A plain array, or NumPy's masked array if the value, or anything inside it, has a mask."""
    if is_labelled(value):
        value = value.data
    if is_dask(value):
        value = value.compute()
    if isinstance(value, list | tuple):
        if not set(map(type, value)) <= _NEVER_MASKED:
            items = [with_mask(item) for item in value]
            if any(map(is_masked, items)):
                stacked: Array = np.ma.stack(items)
                return stacked
        return np.asarray(value)
    array = np.asanyarray(value)
    if hasattr(array, "unmasked"):  # astropy's Masked
        return np.ma.masked_array(np.asarray(array.unmasked), getattr(array, "mask", False))
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.masked_array(np.asarray(array), np.ma.getmask(array))
    return np.asarray(array)


def _from_objects(array: Array, kind: type) -> Array:
    """What pandas calls missing becomes NaN, as None does."""
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    flat = [np.nan if item is missing else item for item in np.asarray(array).flat]
    numbers: Array = np.array(flat, object).astype(kind).reshape(array.shape)
    return np.ma.masked_array(numbers, np.ma.getmask(array)) if is_masked(array) else numbers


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


def _is_from(library: str, value: Any, *kinds: str) -> bool:
    """A library that has not been imported cannot have made the value."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, kind, ()) for kind in kinds))


def is_labelled(value: Any) -> bool:
    """Whether it is xarray's DataArray."""
    return _is_from("xarray", value, "DataArray")


def is_pandas(value: Any) -> bool:
    return _is_from("pandas", value, "Series", "DataFrame")


def is_dask(value: Any) -> bool:
    return _is_from("dask.array", value, "Array")


def if_bare(value: Any) -> Array | None:
    """An array, a number or a list of numbers as an array. None if it may have labels, a unit or a mask."""
    kind = type(value)
    if (
        kind is np.ndarray
        or kind in _NUMBERS
        or (kind in (list, tuple) and set(map(type, value)) <= _NUMBERS)
    ):
        return np.asarray(value)
    return None
