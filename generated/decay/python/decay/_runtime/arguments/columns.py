"""The first step of every fit: x, y and sigma, in whatever containers they came, become arrays of numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..spec import Array, Spec
from . import arrays, inputs
from .options import Options

_LEAST_FLOAT32_SPREAD = 1e-4  # of an input, as a share of its size: below this, under 3 digits are left


class Columns(NamedTuple):
    """Arrays with their masks, in the shapes and number types that the caller gave."""

    x: list[Array]
    y: Array
    sigma: Array | None


def read_columns(spec: Spec, x: Any, y: Any, sigma: Any, options: Options) -> Columns:
    """Nothing is copied that need not be, and no value is read, since y may be larger than memory."""
    given = inputs.named_inputs(spec, x)
    if y is None:
        raise InputError("y is missing")
    columns = Columns(
        inputs.as_numbers(spec, given),
        arrays.numeric(y, "y", spec.is_complex),
        None if sigma is None else arrays.numeric(sigma, "sigma", spec.is_complex),
    )
    is_complex = columns.y.dtype.kind == "c"
    if spec.is_complex and not is_complex:
        raise InputError("the model is complex, but y is real; pass y + 1j*y_imag")
    if options.loss == "poisson" and (sigma is not None or is_complex):
        raise InputError(
            'loss="poisson" takes real counts, whose variance is their mean, so it takes no sigma'
        )
    return columns


def check_resolution(spec: Spec, xs: list[Array]) -> None:
    """Warns if float32 cannot tell an input's values apart, as with Unix times."""
    for name, x in zip(spec.inputs, xs, strict=True):
        if x.size > 1 and x.dtype.itemsize > 4:
            low, high = float(np.fmin.reduce(x, axis=None)), float(np.fmax.reduce(x, axis=None))
            if 0 < high - low < _LEAST_FLOAT32_SPREAD * max(abs(low), abs(high)):
                warn(f"float32 keeps under 3 digits of the spread of {name!r}; subtract its offset")


def too_few(count: int, free: int) -> InputError:
    return InputError(f"too few points: {count} observations cannot determine {free} parameters")


def nan_message(name: str, place: str) -> str:
    return f'{name} is NaN at {place}; pass nan_policy="omit" to leave such rows out'
