"""Arguments that give something for each parameter, by name or in order."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..spec import Spec
from .arrays import is_labelled, is_masked, is_pandas, numeric
from .indexes import is_default
from .inputs import Table, column_names, is_named

LARGEST = sys.float_info.max
ByParameter = ArrayLike | Table  # in the model's order, or by name


def by_parameter(spec: Spec, given: Any, what: str) -> list[Any]:
    """A mapping or a sequence as one item for each parameter, with None for those that it leaves out."""
    kind = type(given)
    if (kind is list or kind is tuple) and len(given) == len(spec.params):
        return list(given)
    if kind is dict and tuple(given) == spec.params:
        return list(given.values())
    if kind is np.ndarray and given.shape == (len(spec.params),) and given.dtype.kind == "f":
        return list(given.tolist())
    items: list[Any] = [None] * len(spec.params)
    if given is None:
        return items
    if (named := by_name(spec, given, what)) is not None:
        for name, item in named.items():
            items[spec.index(name, what)] = item
        return items
    if isinstance(given, str | set) or (
        np.ndim(given) == 0 if not isinstance(given, list | tuple) else False
    ):
        given = [given]
    if len(given) != len(items):
        raise InputError(f"{what} has {len(given)} items, but the parameters are {', '.join(spec.params)}")
    return list(given)


def by_name(spec: Spec, given: Any, what: str) -> Mapping[Any, Any] | None:
    """The items of an argument whose labels name parameters, or None if it only has them in order."""
    if type(given) is dict:
        return given
    if isinstance(given, Mapping):
        return {name: given[name] for name in given}
    if is_named(given):
        return {name: given[name] for name in column_names(given)}
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return dict(zip(given._fields, given, strict=True))
    if is_pandas(given) and not is_default(given.index):
        labels, items = list(given.index), list(given)
    elif is_labelled(given) and given.ndim:
        dim = _parameter_dim(spec, given)
        index, items = (
            given.indexes.get(dim),
            [given.isel({dim: j}, drop=True) for j in range(given.sizes[dim])],
        )
        labels = list(spec.params if index is None or is_default(index) else index)
        if len(labels) != len(items):
            raise InputError(
                f"{what} has {len(items)} items, but the parameters are {', '.join(spec.params)}"
            )
    else:
        return None
    if len(set(labels)) < len(labels):
        raise InputError(f"{what} has a label twice: {', '.join(map(str, labels))}")
    return dict(zip(labels, items, strict=True))


def _parameter_dim(spec: Spec, array: Any) -> Any:
    """The dimension of a DataArray that runs over the parameters, by its labels, its name or its place."""
    naming = (
        dim for dim in array.dims if dim in array.indexes and set(array.indexes[dim]) & set(spec.params)
    )
    return next(naming, "parameter" if "parameter" in array.dims else array.dims[-1])


def number(value: Any, what: str) -> float:
    if isinstance(value, float) or (type(value) is int and abs(value) <= LARGEST):
        return float(value)
    array = numeric(value, what)
    if array.size != 1:
        raise InputError(f"{what} must be one number, but has the shape {array.shape}")
    return math.nan if is_masked(array) else float(array.item())


def finite(value: Any, what: str) -> float:
    result = number(value, what)
    if not math.isfinite(result):
        raise InputError(f"{what} must be finite, not {result}")
    return result


def read_q(spec: Spec, q: Any) -> tuple[float, ...]:
    one_for_all = not is_named(q) and np.ndim(q) == 0
    items = [q] * len(spec.params) if one_for_all else by_parameter(spec, q, "q")
    values = tuple(1.0 if item is None else finite(item, "q") for item in items)
    if min(values) < 0:
        raise InputError(f"q must not be negative, but is {min(values)}")
    return values


def read_bounds(spec: Spec, bounds: Any, fixed: Any) -> tuple[tuple[float, float], ...]:
    for given, what, example in ((bounds, "bounds", '{"k": (0, None)}'), (fixed, "fixed", '{"c": 0}')):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{what} must be a mapping by name, such as {example}")
    pairs = []
    for name, pair, value in zip(
        spec.params, by_parameter(spec, bounds, "bounds"), by_parameter(spec, fixed, "fixed"), strict=True
    ):
        try:
            low, high = (None, None) if pair is None else pair
        except (TypeError, ValueError):
            raise InputError(f"the bounds of {name!r} must be a pair (lower, upper), not {pair!r}") from None
        low = -math.inf if low is None else number(low, f"the lower bound of {name!r}")
        high = math.inf if high is None else number(high, f"the upper bound of {name!r}")
        if not (low <= high and low < math.inf and high > -math.inf):
            raise InputError(f"the bounds of {name!r} are crossed or empty: lower {low}, upper {high}")
        if value is not None:
            value = finite(value, f"the fixed value of {name!r}")
            if not low <= value <= high:
                raise InputError(f"{name!r} is fixed at {value}, outside its bounds ({low}, {high})")
            low = high = value
        pairs.append((low, high))
    return tuple(pairs)


def read_values(spec: Spec, params: Any) -> list[float]:
    """A value for every parameter, at which to evaluate the model."""
    items = list(zip(spec.params, by_parameter(spec, params, "params"), strict=True))
    if missing := [name for name, item in items if item is None]:
        raise InputError(f"params has no value for {', '.join(missing)}")
    return [finite(item, f"the parameter {name!r}") for name, item in items]
