"""The first step of every fit: x, y and sigma, in whatever containers they came, become arrays of numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..spec import Array, Spec
from . import arrays, indexes
from .dimensions import lined_up_fit, lined_up_inputs
from .experiments import coded_experiments, with_zero_doses
from .inputs import named_inputs
from .options import Options
from .units import NO_UNITS, Units, inputs_without_units, without_units

_LEAST_FLOAT32_SPREAD = 1e-4  # of an input, as a share of its size: below this, under 3 digits are left


class Columns(NamedTuple):
    """Arrays with their masks, in the shapes and number types that the caller gave."""

    x: list[Array]
    y: Array
    sigma: Array | None
    units: Units


def without_labels(
    spec: Spec, x: Any, y: Any, sigma: Any, is_batch: bool
) -> tuple[list[Any], Any, Any, Units]:
    """The inputs, y and sigma, once their labels have been honoured and their units made to agree."""
    xs = coded_experiments(spec, named_inputs(spec, x))[0]
    if y is None:
        raise InputError("y is missing; to fit a curve on which the formula is 0, give sigma_x")
    bare = [*map(arrays.if_bare, (y, *xs))]
    bare_sigma = None if sigma is None else arrays.if_bare(sigma)
    if all(each is not None for each in bare) and (sigma is None or bare_sigma is not None):
        return bare[1:], bare[0], bare_sigma, NO_UNITS
    check = indexes.check_batch if is_batch else indexes.check_rows
    check([("y", y), *_described(spec, xs), ("sigma", sigma)])
    return without_units(spec, *lined_up_fit(spec, xs, y, sigma))


def _described(spec: Spec, xs: list[Any]) -> list[tuple[str, Any]]:
    return [(f"the input {name!r}", x) for name, x in zip(spec.inputs, xs, strict=True)]


def inputs_without_labels(spec: Spec, x: Any, fitted: Units | None) -> list[Any]:
    """Likewise for the inputs at which a model is evaluated. `fitted` has the units of a fit's own."""
    xs = coded_experiments(spec, named_inputs(spec, x))[0]
    bare = [*map(arrays.if_bare, xs)]
    if all(each is not None for each in bare):
        return bare
    indexes.check_rows(_described(spec, xs))
    return inputs_without_units(spec, lined_up_inputs(spec, xs), fitted)[0]


def read_inputs(spec: Spec, x: Any, fitted: Units | None = None) -> list[Array]:
    """The inputs at which to evaluate a model."""
    return _numeric(spec, inputs_without_labels(spec, x, fitted))


def _numeric(spec: Spec, xs: list[Any]) -> list[Array]:
    return with_zero_doses(spec, [arrays.numeric(value, what) for what, value in _described(spec, xs)])


def read_columns(spec: Spec, x: Any, y: Any, sigma: Any, options: Options, is_batch: bool = False) -> Columns:
    """Nothing is copied that need not be, and no value is read, since y may be larger than memory."""
    xs, y, sigma, units = without_labels(spec, x, y, sigma, is_batch)
    columns = Columns(
        _numeric(spec, xs),
        arrays.numeric(y, "y", spec.is_complex),
        None if sigma is None else arrays.numeric(sigma, "sigma", spec.is_complex),
        units,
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
