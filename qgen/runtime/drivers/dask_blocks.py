"""`fit_many` on a Dask array. Dask is imported only when the caller has passed one."""

from __future__ import annotations

import importlib
import math
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from ..arguments import arrays
from ..arguments.arrays import is_dask
from ..arguments.batch import BatchData, Shape, split_shape, start_of_batch
from ..arguments.blocks import in_blocks
from ..arguments.columns import without_labels
from ..arguments.inputs import is_named
from ..arguments.options import Options
from ..arguments.parameters import by_parameter
from ..compiled import CodeOwner, code_of
from ..errors import InputError
from ..spec import Array, Spec
from . import batch

_Given = dict[Any, tuple[Any, Shape]]  # each argument, with the shape that one fit takes of it


def is_lazy(y: Any) -> bool:
    """Whether y is a Dask array, or a quantity of pint around one."""
    return type(y) is not np.ndarray and (is_dask(y) or is_dask(getattr(y, "magnitude", None)))


def run(
    solver: CodeOwner,
    x: Any,
    y: Any,
    start: Any,
    sigma: Any,
    options: Options,
    threads: int | None,
    covariances: bool,
) -> tuple[dict[str, Any], BatchData]:
    """Lazy arrays as `batch.run` gives them, with one task for each block of y; and the checked arguments.

    A worker compiles the solver, or finds it cached, when it first needs it.
    """
    da = importlib.import_module("dask.array")

    spec = code_of(solver).spec
    start = start_of_batch(spec, start, y)
    xs, y, sigma, units = without_labels(spec, x, y, sigma, is_batch=True)
    for value in (*xs, y, sigma, *(start.values() if isinstance(start, dict) else [start])):
        if is_dask(value) and any(map(math.isnan, value.shape)):
            raise InputError("a Dask array has chunks of unknown size; call its compute_chunk_sizes() first")
    leading, tail = split_shape(spec, y.shape)
    y = y.rechunk(dict.fromkeys(range(len(leading), y.ndim), -1))

    given = _by_key(spec, xs, y, start, sigma, tail)
    whole_batch = _checked(spec, given, options)
    is_matrix = whole_batch.cholesky is not None  # sigma is one covariance matrix for all fits
    shared, blocked = _in_blocks(given, y.chunks[: len(leading)], is_matrix)
    axes = tuple(f"fit{i}" for i in range(len(leading)))
    operands = [
        item
        for i, a in enumerate(blocked.values())
        for item in (a, axes + tuple(f"{i}.{k}" for k in range(a.ndim - len(axes))))
    ]
    layout = batch.layout(code_of(solver).library("batch"), spec, covariances)
    widths = [math.prod(shape) for shape, _ in layout.values()]
    packed = da.blockwise(
        partial(_fit_block, solver, options, threads or 1, is_matrix, covariances, shared, list(blocked)),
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
    whole_batch.units = units
    whole_batch.inputs = [
        lazy if is_dask(lazy) else read for lazy, read in zip(xs, whole_batch.inputs, strict=True)
    ]
    return results, whole_batch


def _by_key(spec: Spec, xs: list[Any], y: Any, start: Any, sigma: Any, tail: Shape) -> _Given:
    given: _Given = {"y": (y, tail)}
    given |= {("x", n): (v, tail[:1]) for n, v in zip(spec.inputs, xs, strict=True)}
    if start is not None and not is_named(start) and np.ndim(start) > 1:
        given["start"] = start, (len(spec.params),)
    else:
        given |= {
            ("start", n): (v, ())
            for n, v in zip(spec.params, by_parameter(spec, start, "start"), strict=True)
        }
    given["sigma"] = sigma, tail
    return given


def _checked(spec: Spec, given: _Given, options: Options) -> BatchData:
    """Mistakes show now, and not on a worker: the checks run on stand-ins that take no memory."""
    stand_ins = {
        key: np.broadcast_to(v.dtype.type(1), v.shape) if is_dask(v) else v for key, (v, _) in given.items()
    }
    lazy_start = any(is_dask(value) for key, (value, _) in given.items() if key[0] == "start")
    checked = replace(options, bounds=None) if lazy_start else options
    return BatchData(spec, *_arguments(stand_ins), checked)


def _in_blocks(given: _Given, chunks: Any, is_matrix: bool) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The arguments that every task gets whole, and those that are cut into y's chunks."""
    shared, blocked = {}, {}
    for key, (value, own) in given.items():
        value = value if is_dask(value) or value is None else arrays.numeric(value, str(key), True)
        if value is None or (
            not is_dask(value) and (value.ndim <= len(own) or (key == "sigma" and is_matrix))
        ):
            shared[key] = value
        elif key == "sigma" and is_matrix:
            shared[key] = np.asarray(value)
        else:
            if key == "sigma" and value.ndim == 1 and len(own) == 2 and value.shape == own[:1]:
                value = value[:, None]  # one for each point, as `spread_sigma` reads it
            blocked[key] = in_blocks(value, chunks, len(own))
    return shared, blocked


def _arguments(by_key: dict[Any, Any]) -> tuple[Any, Any, Any, Any]:
    """(x, y, start, sigma)"""

    def named(kind: str) -> dict[str, Any]:
        return {key[1]: value for key, value in by_key.items() if isinstance(key, tuple) and key[0] == kind}

    return named("x"), by_key["y"], by_key.get("start", named("start")), by_key["sigma"]


def _fit_block(
    solver: CodeOwner,
    options: Options,
    threads: int,
    is_matrix: bool,
    covariances: bool,
    shared: dict[Any, Any],
    keys: list[Any],
    *blocks: Array,
) -> Array:
    x, y, start, sigma = _arguments(shared | dict(zip(keys, blocks, strict=True)))
    library, spec = code_of(solver).library("batch"), code_of(solver).spec
    data = BatchData(spec, x, y, start, sigma, options, is_matrix)
    results = batch.run(library, spec, data, options, threads, False, covariances)
    layout = batch.layout(library, spec, covariances)
    columns = [array.reshape(*data.leading, math.prod(layout[name][0])) for name, array in results.items()]
    return np.concatenate(columns, axis=-1, dtype=spec.dtype)
