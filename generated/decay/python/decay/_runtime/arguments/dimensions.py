"""Lines up xarray arguments by the names of their dimensions."""

from __future__ import annotations

import importlib
from itertools import dropwhile
from typing import Any, NamedTuple

from ..errors import InputError
from ..spec import Spec
from .arrays import is_labelled
from .inputs import is_named, named_inputs
from .parameters import by_parameter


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


class LinedUpBatch(NamedTuple):
    """The arguments of a batch without their labels, and the names of y's dimensions."""

    x: Any
    y: Any
    start: Any
    sigma: Any
    across: list[Any]  # the dimensions that tell the fits apart
    along: list[Any]  # the dimensions of one fit


def lined_up_batch(spec: Spec, x: Any, y: Any, start: Any, sigma: Any, dim: Any) -> LinedUpBatch:
    """For a y that is a DataArray, to be fitted along `dim`."""
    along = [dim] if isinstance(dim, str) else list(dim or ())
    wanted = len(spec.output_shape) + bool(spec.inputs)
    if len(along) != wanted or not set(along) <= set(y.dims):
        what = (
            "the dimension to fit along" if wanted == 1 else "the dimensions of the points and of the outputs"
        )
        raise InputError(f"dim must name {what}, from {', '.join(map(str, y.dims))}, not {dim!r}")
    across = [name for name in y.dims if name not in along]
    if x is None and spec.inputs:
        by_dim = len(spec.inputs) == 1 and spec.inputs[0] not in y.coords and along[0] in y.coords
        x = y.coords[along[0]] if by_dim else dict(y.coords)
    given = zip(spec.inputs, named_inputs(spec, x), strict=True)
    xs = {name: lined_up(value, y, across + along[:1]) for name, value in given}
    if is_labelled(start):
        start = lined_up(start, y, [*across, "parameter"]) if "parameter" in start.dims else start.data
    elif is_named(start):
        items = zip(spec.params, by_parameter(spec, start, "start"), strict=True)
        start = {name: lined_up(item, y, across) for name, item in items}
    return LinedUpBatch(
        xs, y.transpose(*across, *along).data, start, lined_up(sigma, y, across + along), across, along
    )
