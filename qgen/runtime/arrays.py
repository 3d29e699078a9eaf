"""Users' arrays, of any real type and layout, as the numbers that the C reads."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from functools import reduce
from itertools import dropwhile
from typing import Any

import numpy as np

from .errors import InputError
from .spec import Array, Spec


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
    except (TypeError, ValueError) as error:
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


def is_named(x: Any) -> bool:
    """Whether x is indexed by name, as a dict, a table or a record array is."""
    names = getattr(getattr(x, "dtype", None), "names", None)
    return isinstance(x, Mapping) or bool(names) or hasattr(x, "columns") or hasattr(x, "column_names")


def named_inputs(spec: Spec, x: Any) -> list[Any]:
    """The model's inputs, in order and as they were given."""
    names = spec.inputs
    if not names:
        if x is not None and not is_named(x):
            raise InputError("this model has no inputs, since every name in it is a parameter; use solve()")
        return []
    if not is_named(x):
        if _is_stack(x, names):
            return list(x)
        if x is None or len(names) > 1:
            raise InputError(f"the model's inputs are {', '.join(names)}: give them by name{_hints(names)}")
        return [x]
    by_name = {getattr(key, "name", key): x[key] for key in x} if isinstance(x, dict) else x
    found = []
    for name in names:
        try:
            found.append(by_name[name])
        except (KeyError, ValueError, IndexError):
            raise InputError(f"the data have no input {name!r}{_hints([name])}") from None
    return found


def _is_stack(x: Any, names: tuple[str, ...]) -> bool:
    """Whether x has an item for each of the inputs x0, x1, ..., as a traced function takes them."""
    numbered = len(names) > 1 and names == tuple(f"{names[0][:-1]}{i}" for i in range(len(names)))
    return numbered and (isinstance(x, list | tuple) or np.ndim(x) > 1) and len(x) == len(names)


def _hints(names: Any) -> str:
    if "I" in names or "j" in names:
        return " (the imaginary unit is written 1j)"
    if "e" in names:
        return " (e is not Euler's number: write exp(...))"
    return " (a name in the formula that is not in params is an input)"


def inputs(spec: Spec, x: Any) -> list[Array]:
    return [
        numeric(v, f"the input {name!r}") for name, v in zip(spec.inputs, named_inputs(spec, x), strict=True)
    ]


def spread_sigma(spec: Spec, sigma: Array, shape: tuple[int, ...]) -> Array | None:
    """A sigma for each observation, in a form that stretches to y's shape; None if it is no such thing."""
    outputs = len(spec.output_shape) if spec.inputs else 0
    if outputs and sigma.ndim == 1 and sigma.shape == shape[-2:-1]:
        sigma = sigma[:, None]
    if not can_stretch(sigma.shape, shape) or (sigma.shape == (1,) and shape[-1] > 1):
        return None
    return sigma


def real_sigma(spec: Spec, sigma: Array) -> Array:
    """Contiguous. For complex data, a real sigma stands for both parts."""
    if spec.is_complex and sigma.dtype.kind != "c":
        sigma = sigma * (1 + 1j)
    return plain(sigma, spec.response_dtype)


def is_labelled(array: Any) -> bool:
    return hasattr(array, "dims") and hasattr(array, "coords")


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") and hasattr(array, "rechunk")


def lined_up(value: Any, like: Any, dims: list[Any]) -> Any:
    """An xarray argument's numbers, in a shape that stretches to the given dimensions of `like`."""
    if not is_labelled(value):
        return value
    if not set(value.dims) <= set(dims):
        raise InputError(f"an argument has the dimensions {value.dims}, but may have only {tuple(dims)}")
    try:
        importlib.import_module("xarray").align(value, like, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"an argument's coordinates are not those of y: {error}") from None
    dims = list(dropwhile(lambda name: name not in value.dims, dims))
    return value.expand_dims([name for name in dims if name not in value.dims]).transpose(*dims).data
