"""Lines up xarray arguments by the names of their dimensions."""

from __future__ import annotations

import importlib
from itertools import dropwhile
from typing import Any, NamedTuple

from ..errors import InputError
from ..spec import Spec
from .arrays import is_labelled, is_pandas
from .indexes import check_order
from .inputs import named_inputs
from .parameters import by_name


def lined_up(value: Any, like: Any, dims: list[Any], what: str = "an argument") -> Any:
    """An xarray argument's numbers, in a shape that stretches to the given dimensions of `like`."""
    if not is_labelled(value):
        return value
    if not set(value.dims) <= set(dims):
        raise InputError(
            f"{what} has the dimensions {value.dims}, but may have only {tuple(dims)}; rename them, or pass "
            "its .values to pair them by position"
        )
    try:
        importlib.import_module("xarray").align(value, like, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"the coordinates of {what} are not those of the other data: {error}") from None
    dims = list(dropwhile(lambda name: name not in value.dims, dims))
    return value.expand_dims([name for name in dims if name not in value.dims]).transpose(*dims).data


def lined_up_sigma(sigma: Any, y: Any, dims: list[Any], along: Any) -> Any:
    """A covariance matrix has a dimension that y lacks. Both of its own must be in the order of `along`."""
    if (
        is_labelled(sigma)
        and sigma.ndim == 2
        and not set(sigma.dims) <= set(dims)
        and len(set(sigma.shape)) == 1
    ):
        for dim in sigma.dims:
            check_order("y", y.indexes.get(along), "sigma", sigma.indexes.get(dim))
        return sigma.data
    return lined_up(sigma, y, dims, "sigma")


def lined_up_inputs(spec: Spec, xs: list[Any], like: Any = None, dims: list[Any] | None = None) -> list[Any]:
    """The inputs' numbers, along the dimensions `dims` of `like`.

    Without those, the arrays must agree on one order, since what they are paired with has no names.
    """
    labelled = [x for x in xs if is_labelled(x)]
    if not labelled:
        return xs
    if dims is None:
        like = max(labelled, key=lambda x: x.ndim)
        dims = list(like.dims)
        if other := [x.dims for x in labelled if list(x.dims) != [dim for dim in dims if dim in x.dims]]:
            raise InputError(
                f"the inputs have the dimensions {like.dims} and {other[0]}, and nothing says in which order "
                "to take them; give them the same ones with xarray.broadcast"
            )
    is_grid = {dim for x in labelled for dim in x.dims} == set(dims)  # so each input gets an axis for each
    found = [lined_up(x, like, dims, f"the input {name!r}") for name, x in zip(spec.inputs, xs, strict=True)]
    return [
        numbers[(None,) * (len(dims) - numbers.ndim)] if is_grid and is_labelled(x) and x.ndim else numbers
        for x, numbers in zip(xs, found, strict=True)
    ]


def lined_up_fit(spec: Spec, xs: list[Any], y: Any, sigma: Any) -> tuple[list[Any], Any, Any]:
    """The numbers of one fit's arguments, in the order of y's dimensions."""
    if is_labelled(y):
        dims = list(y.dims)
        points = dims[: len(dims) - len(spec.output_shape)]
        return (
            lined_up_inputs(spec, xs, y, points),
            y.data,
            lined_up_sigma(sigma, y, dims, next(iter(dims), None)),
        )
    like = max(filter(is_labelled, xs), key=lambda x: x.ndim, default=None)
    if like is not None and is_labelled(sigma):
        if set(sigma.dims) <= set(like.dims) and list(sigma.dims) == [
            d for d in like.dims if d in sigma.dims
        ]:
            sigma = lined_up(sigma, like, list(like.dims), "sigma")
        elif [dim for dim in sigma.dims if dim in like.dims] == list(like.dims):  # it has further axes of y
            sigma = lined_up(sigma, like, list(sigma.dims), "sigma")
        else:
            raise InputError(f"sigma has the dimensions {sigma.dims}, but the inputs have {like.dims}")
    return lined_up_inputs(spec, xs), y, sigma.data if is_labelled(sigma) else sigma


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
    xs = {name: lined_up(value, y, across + along[:1], f"the input {name!r}") for name, value in given}
    if (named := by_name(spec, start, "start")) is not None:
        for name, item in named.items() if len(across) == 1 else ():
            if is_pandas(item):
                check_order("y", y.indexes.get(across[0]), f"the start of {name!r}", item.index)
        start = {name: lined_up(item, y, across, f"the start of {name!r}") for name, item in named.items()}
    elif isinstance(start, list | tuple):
        start = [lined_up(item, y, across, "start") for item in start]
    for name, value in (*xs.items(), ("sigma", sigma)):
        if is_pandas(value):
            check_order("y", y.indexes.get(along[0]), name, value.index)
    sigma = lined_up_sigma(sigma, y, across + along, along[0])
    return LinedUpBatch(xs, y.transpose(*across, *along).data, start, sigma, across, along)
