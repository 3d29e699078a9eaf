"""The fitted curves of many fits."""

from __future__ import annotations

import importlib
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arguments import arrays
from ..arguments.blocks import in_blocks
from ..arguments.channels import check_shared_channels
from ..arguments.columns import inputs_without_labels
from ..arguments.dimensions import lined_up
from ..arguments.inputs import named_inputs
from ..arguments.units import NO_UNITS, Units
from ..compiled import CodeOwner, code_of
from ..drivers import interruption
from ..drivers.time_order import in_given_order, inputs_in_time_order
from ..errors import InputError
from ..spec import Array


@dataclass
class Curves:
    """Evaluates the model for `Fits.predict`. Pickles name this class."""

    solver: CodeOwner
    inputs: list[Any]  # those of the data
    points: int
    units: Units = NO_UNITS

    def __call__(self, x: Any, values: Any) -> Any:
        spec, leading = code_of(self.solver).spec, values.shape[:-1]
        xs = self.inputs if x is None else inputs_without_labels(spec, x, self.units)
        xs = [v if arrays.is_dask(v) else arrays.numeric(v, "an input") for v in xs]
        points = self.points if x is None else max((v.shape[-1] for v in xs if v.ndim), default=1)
        for name, each in zip(spec.inputs, xs, strict=True):
            if not arrays.can_stretch(each.shape, (*leading, points)):
                raise InputError(
                    f"the input {name!r} has the shape {each.shape}, which fits neither ({points},) nor "
                    f"{(*leading, points)}"
                )
        if not arrays.is_dask(values):
            return self._evaluate(points, values, *(v.compute() if arrays.is_dask(v) else v for v in xs))
        da, chunks = importlib.import_module("dask.array"), values.chunks[:-1]
        tail = (points,) * bool(spec.inputs) + spec.output_shape
        return da.map_blocks(
            partial(self._evaluate, points),
            values.rechunk((*chunks, -1)),
            *(in_blocks(v, chunks, 1) for v in xs),
            chunks=(*chunks, *((size,) for size in tail)),
            new_axis=range(len(leading) + 1, len(leading) + len(tail)),
            meta=np.empty((0,) * (len(leading) + len(tail)), spec.response_dtype),
        )

    def _evaluate(self, points: int, values: Array, *xs: Array) -> Array:
        spec, library, leading = (
            code_of(self.solver).spec,
            code_of(self.solver).library("batch"),
            values.shape[:-1],
        )
        f = np.empty((*leading, *(points,) * bool(spec.inputs), *spec.output_shape), spec.response_dtype)
        values, c = arrays.plain(values, spec.dtype), library.new("batch")
        c.fits, c.data.points, c.values = math.prod(leading), points, library.reals(values)
        kept = [
            arrays.plain(arrays.stretched(x, (*leading, points) if x.ndim > 1 else (points,)), spec.dtype)
            for x in xs
        ]
        check_shared_channels(spec, [x if x.ndim == 1 else None for x in kept])
        order = None
        if spec.system and f.size:
            kept, order = inputs_in_time_order(spec, spec.system, kept)
        kept += [np.full(points, value, spec.dtype) for value in spec.padding]
        for i, x in enumerate(kept):
            c.data.x[i], c.x_stride[i] = library.reals(x), points * (x.ndim > 1)
        is_long = f.size * spec.work_per_point > interruption.PIECE
        interruption.call(partial(library.evaluate_batch, c, library.reals(f)), is_long, (values, kept))
        return in_given_order(f, None if order is None else np.broadcast_to(order, (*leading, points)))


@dataclass
class LabelledCurves:
    """Puts y's dimensions and coordinates on the curves. Pickles name this class."""

    curves: Any
    dims: list[Any]  # of one fit
    coords: dict[Any, Any]  # that vary along those

    def __call__(self, x: Any, values: Any) -> Any:
        xarray, others = importlib.import_module("xarray"), list(values.dims[:-1])
        coords = {name: coord for name, coord in values.coords.items() if name != "parameter"}
        dims = list(self.dims)
        if x is None:
            coords |= self.coords
        else:
            spec = code_of(self.curves.solver).spec
            given = dict(zip(spec.inputs, named_inputs(spec, x), strict=True))
            for name, each in given.items():
                if arrays.is_labelled(each):
                    own = [dim for dim in each.dims if dim not in others]
                    if len(own) > 1:
                        raise InputError(f"the input {name!r} has more than one dimension of points: {own}")
                    dims[:1] = own or dims[:1]
                    coords |= {dim: each.coords[dim] for dim in own if dim in each.coords}
                    given[name] = lined_up(each, values, others + dims[:1])
            x = given
        return xarray.DataArray(self.curves(x, values.data), coords, others + dims)
