"""The inputs of differential equations as tables have them: names for experiments, and gaps between doses."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from . import arrays

_LARGEST_EXACT = {"float64": 2**53, "float32": 2**24}  # of whole numbers


def coded_experiments(spec: Spec, xs: list[Any]) -> tuple[list[Any], Array | None]:
    """If the solver's type cannot hold the experiments' labels, gives each its place among the sorted labels.

    Returns the inputs, and those labels or None.
    """
    system = spec.system
    if system is None or system.experiment is None or not system.takes_labels:
        return xs, None
    given = xs[system.experiment]
    if arrays.is_dask(given):
        return xs, None
    values = np.asarray(given)
    if values.dtype.kind in "fiub" and not np.any(np.abs(values.astype(float)) > _LARGEST_EXACT[spec.dtype]):
        return xs, None
    try:
        labels, codes = np.unique(values, return_inverse=True)
    except TypeError:
        name = spec.inputs[system.experiment]
        raise InputError(f"the input {name!r} has a missing label, or mixes text and numbers") from None
    codes = np.where(values != values, np.nan, codes.reshape(values.shape))  # NaN and NaT stay missing
    coded = given.copy(data=codes) if arrays.is_labelled(given) else codes
    return [coded if i == system.experiment else x for i, x in enumerate(xs)], labels


def with_zero_doses(spec: Spec, xs: list[Array]) -> list[Array]:
    """With 0 for each missing value of an input that only doses use."""
    for i in spec.system.dose_inputs if spec.system else ():
        x = np.ma.filled(xs[i], 0)
        xs[i] = np.where(np.isnan(x), 0, x) if x.dtype.kind == "f" else x
    return xs
