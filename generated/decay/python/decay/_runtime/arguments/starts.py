"""The start of a fit. NaN stands for a parameter that has none, and is to be searched for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from .arrays import numeric
from .options import Options
from .parameters import LARGEST, by_parameter, finite

_PLAIN_NUMBERS = {float, int}


def _start_of(name: str, item: Any) -> float:
    return math.nan if item is None else finite(item, f"the start of {name!r}")


def has_axes(item: Any) -> bool:
    """Whether an item of a start is an array or a list, and not one number."""
    return isinstance(item, list | tuple) or (
        item is not None and type(item) is not float and np.ndim(item) > 0
    )


def read_start(spec: Spec, start: Any, options: Options) -> list[float]:
    """One number for each parameter. A fixed parameter starts at its value."""
    values = by_parameter(spec, start, "start")
    for item in values:
        if type(item) not in _PLAIN_NUMBERS or not abs(item) <= LARGEST:  # some need converting, or refusing
            values = list(map(_start_of, spec.params, values))
            break
    if options.bounds is not None:
        for j, (low, high) in enumerate(options.bounds):
            if low == high:
                values[j] = low
            elif values[j] < low or values[j] > high:
                raise InputError(
                    f"the start of {spec.params[j]!r}, {values[j]}, is outside its bounds ({low}, {high})"
                )
    return values


def read_varying_start(spec: Spec, start: Any, options: Options) -> tuple[list[float], dict[int, Array]]:
    """A start in which a parameter may have an array, with a value for each fit or each group.

    Returns the numbers as `read_start` does, and those arrays by the index of their parameter.
    """
    items, varying = by_parameter(spec, start, "start"), {}
    for j, item in enumerate(items):
        if has_axes(item):
            varying[j], items[j] = numeric(item, f"the start of {spec.params[j]!r}"), None
    return read_start(spec, items, options), varying
