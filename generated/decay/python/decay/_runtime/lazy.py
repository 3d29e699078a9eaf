"""`fit_many` on Dask arrays and on xarray's DataArray. Neither is imported unless the caller has done so."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from . import arrays, batch
from .arrays import is_dask, is_labelled
from .batch_curves import Curves, LabelledCurves
from .batch_data import BatchData, split_shape
from .batch_result import Fits
from .errors import InputError
from .options import Options, by_parameter
from .spec import Array, Spec

if TYPE_CHECKING:
    from .solver import Solver

_PARAMETER_AXES = ("parameter", "other_parameter")


def run_labelled(
    spec: Spec, run: Callable[..., Fits], x: Any, y: Any, start: Any, sigma: Any, dim: Any
) -> Fits:
    """Lines the arguments up by their dimensions' names, and puts y's coordinates on the results."""
    import xarray

    own = [dim] if isinstance(dim, str) else list(dim or ())
    wanted = len(spec.output_shape) + bool(spec.inputs)
    if len(own) != wanted or not set(own) <= set(y.dims):
        what = (
            "the dimension to fit along" if wanted == 1 else "the dimensions of the points and of the outputs"
        )
        raise InputError(f"dim must name {what}, from {', '.join(map(str, y.dims))}, not {dim!r}")
    others = [name for name in y.dims if name not in own]

    def lined_up(value: Any, dims: list[Any]) -> Any:
        return arrays.lined_up(value, y, dims)

    if x is None and spec.inputs:
        by_dim = len(spec.inputs) == 1 and spec.inputs[0] not in y.coords and own[0] in y.coords
        x = y.coords[own[0]] if by_dim else dict(y.coords)
    xs = {
        name: lined_up(v, others + own[:1])
        for name, v in zip(spec.inputs, arrays.named_inputs(spec, x), strict=True)
    }
    if is_labelled(start):
        start = lined_up(start, [*others, "parameter"]) if "parameter" in start.dims else start.data
    elif arrays.is_named(start):
        start = [lined_up(item, others) for item in by_parameter(spec, start, "start")]
        start = dict(zip(spec.params, start, strict=True))
    fits = run(xs, y.transpose(*others, *own).data, start, sigma=lined_up(sigma, others + own))
    coords = {name: coord for name, coord in y.coords.items() if set(coord.dims) <= set(others)}

    def labelled(array: Any) -> Any:
        axes = _PARAMETER_AXES[: array.ndim - len(others)]
        return xarray.DataArray(array, coords | {axis: list(spec.params) for axis in axes}, [*others, *axes])

    along = {name: coord for name, coord in y.coords.items() if name not in coords}
    curves = fits._curves and LabelledCurves(fits._curves, own, along)
    return Fits(spec.params, {name: labelled(array) for name, array in fits._arrays.items()}, curves)


def run_dask(
    solver: Solver[Any],
    x: Any,
    y: Any,
    start: Any,
    sigma: Any,
    options: Options,
    threads: int | None,
    covariances: bool,
) -> Fits:
    """One task for each block of y.

    A worker compiles the solver, or finds it cached, when it first needs it.
    """
    da = importlib.import_module("dask.array")

    spec, count = solver._spec, len(solver._spec.params)
    leading, tail = split_shape(spec, y.shape)
    y = y.rechunk(dict.fromkeys(range(len(leading), y.ndim), -1))
    given: dict[Any, tuple[Any, tuple[int, ...]]] = {"y": (y, tail)}
    given |= {("x", n): (v, tail[:1]) for n, v in zip(spec.inputs, arrays.named_inputs(spec, x), strict=True)}
    if start is not None and not arrays.is_named(start) and np.ndim(start) > 1:
        given["start"] = start, (count,)
    else:
        given |= {
            ("start", n): (v, ())
            for n, v in zip(spec.params, by_parameter(spec, start, "start"), strict=True)
        }
    given["sigma"] = sigma, tail

    # Mistakes show now, and not on a worker: the checks run on stand-ins that take no memory.
    stand_ins = {
        key: np.broadcast_to(v.dtype.type(1), v.shape) if is_dask(v) else v for key, (v, _) in given.items()
    }
    lazy_start = any(is_dask(value) for key, (value, _) in given.items() if key[0] == "start")
    checked = replace(options, bounds=None) if lazy_start else options
    covariance = BatchData(spec, *_arguments(stand_ins), checked).cholesky is not None

    shared, blocked, axes = {}, {}, tuple(f"fit{i}" for i in range(len(leading)))
    for key, (value, own) in given.items():
        value = value if is_dask(value) or value is None else arrays.numeric(value, str(key), True)
        if value is None or (
            not is_dask(value) and (value.ndim <= len(own) or (key == "sigma" and covariance))
        ):
            shared[key] = value
        elif key == "sigma" and covariance:
            shared[key] = np.asarray(value)
        else:
            whole = da.broadcast_to(da.asanyarray(value), leading + own)
            blocked[key] = whole.rechunk(y.chunks[: len(leading)] + tuple((size,) for size in own))
    operands = [
        item
        for i, a in enumerate(blocked.values())
        for item in (a, axes + tuple(f"{i}.{k}" for k in range(a.ndim - len(axes))))
    ]
    layout = batch.layout(solver._library("batch"), spec, covariances)
    widths = [math.prod(shape) for shape, _ in layout.values()]
    packed = da.blockwise(
        partial(_fit_block, solver, options, threads or 1, covariance, covariances, shared, list(blocked)),
        (*axes, "result"),
        *operands,
        new_axes={"result": sum(widths)},
        concatenate=True,
        meta=np.empty((0,) * (len(axes) + 1), spec.dtype),
        token="qgen-fit",
    )
    results = {
        name: packed[..., end - width : end].reshape(leading + shape).astype(dtype)
        for (name, (shape, dtype)), width, end in zip(layout.items(), widths, accumulate(widths), strict=True)
    }
    xs = arrays.named_inputs(spec, x)
    return Fits(spec.params, results, Curves(solver, xs, math.prod(tail[:1])) if "cost" in layout else None)


def _arguments(by_key: dict[Any, Any]) -> tuple[Any, Any, Any, Any]:
    """(x, y, start, sigma)"""

    def named(kind: str) -> dict[str, Any]:
        return {key[1]: value for key, value in by_key.items() if isinstance(key, tuple) and key[0] == kind}

    return named("x"), by_key["y"], by_key.get("start", named("start")), by_key["sigma"]


def _fit_block(
    solver: Solver[Any],
    options: Options,
    threads: int,
    covariance: bool,
    covariances: bool,
    shared: dict[Any, Any],
    keys: list[Any],
    *blocks: Array,
) -> Array:
    x, y, start, sigma = _arguments(shared | dict(zip(keys, blocks, strict=True)))
    library, spec = solver._library("batch"), solver._spec
    data = BatchData(spec, x, y, start, sigma, options, covariance)
    results = batch.run(library, spec, data, options, threads, False, covariances)
    layout = batch.layout(library, spec, covariances)
    columns = [array.reshape(*data.leading, math.prod(layout[name][0])) for name, array in results.items()]
    return np.concatenate(columns, axis=-1, dtype=spec.dtype)
