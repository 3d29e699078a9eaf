"""sigma_x, and the columns of a fit with errors in x.

The solver of such a fit gives each point's distances from the curve. Its inputs are the model's own, then the
sigma of each that has errors, each real part of y, and the sigma of each part. Its own y is 0.
"""

from __future__ import annotations

import importlib
import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..spec import Array, Spec, choices
from . import arrays
from .columns import nan_message
from .dimensions import LinedUpBatch, lined_up
from .inputs import Table, column_names, is_named, named_inputs
from .observations import Data, observations
from .options import Options
from .units import in_unit, inputs_without_units

SigmaX = ArrayLike | Table


class InputErrors(NamedTuple):
    """What a fit with errors in x has besides its `Data`."""

    sigma_x: dict[str, Array]  # for each input that has errors, in its shape
    has_y: bool  # or else the formula is 0 on the curve

    def of_rows(self, rows: Array) -> InputErrors:
        return self._replace(sigma_x={name: each.ravel()[rows] for name, each in self.sigma_x.items()})


def read_sigma_x(spec: Spec, x: Any, sigma_x: Any, has_y: bool) -> dict[str, Any]:
    """By input and in its unit, but otherwise as given. An input whose sigma is one 0 is left out."""
    if not spec.inputs:
        raise InputError("sigma_x is for a model with inputs, and this one has none")
    given = dict.fromkeys(spec.inputs, sigma_x)
    if is_named(sigma_x):
        given = {getattr(key, "name", key): sigma_x[key] for key in column_names(sigma_x)}
        for name in given.keys() - set(spec.inputs):
            raise InputError(f"sigma_x names {name!r}, which is not an input{choices(name, spec.inputs)}")
    units, found = inputs_without_units(spec, named_inputs(spec, x))[1].x, {}
    for name, unit in zip(spec.inputs, units, strict=True):
        value = in_unit(given.get(name), unit, f"sigma_x of {name!r}", is_difference=True)
        if value is not None and not (isinstance(value, numbers.Real) and value == 0):
            found[name] = value
    if not found and not has_y:
        raise InputError("without y, sigma_x must be above 0 for at least one input")
    return found


def lined_up_sigma_x(sigma_x: dict[str, Any], y: Any, batch: LinedUpBatch | None) -> dict[str, Any]:
    """Along the dimensions of a batch whose y is a DataArray."""
    if batch is None:
        return sigma_x
    dims = batch.across + batch.along[:1]
    return {name: lined_up(value, y, dims, f"sigma_x of {name!r}") for name, value in sigma_x.items()}


def check_options(spec: Spec, options: Options, sigma: Any, has_y: bool) -> None:
    if options.loss == "poisson" or (options.loss != "linear" and spec.rows > 1):
        outputs = "" if options.loss == "poisson" else " and several real outputs"
        raise InputError(f'loss="{options.loss}" cannot be used with sigma_x{outputs}')
    if sigma is not None and not has_y:
        raise InputError("sigma is that of y, and there is no y; give each input's in sigma_x")


def zeros_for(spec: Spec, x: Any) -> Any:
    """The y of a curve on which the formula is 0, with the inputs' shape, labels and laziness."""
    xs = inputs_without_units(spec, named_inputs(spec, x))[0]
    if not spec.output_shape and (labelled := list(filter(arrays.is_labelled, xs))):
        xarray = importlib.import_module("xarray")
        return xarray.zeros_like(max(labelled, key=lambda each: each.ndim), spec.response_dtype)
    xs = [each if arrays.is_dask(each) else arrays.numeric(each, "an input") for each in xs]
    try:
        shape = np.broadcast_shapes(*(each.shape for each in xs))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in zip(spec.inputs, xs, strict=True))
        raise InputError(f"the shapes of the inputs do not match: {shapes}") from None
    for each in xs:
        if arrays.is_dask(each) and each.shape == shape and len(shape) > 1:
            chunks, da = (*each.chunks, *spec.output_shape), importlib.import_module("dask.array")
            return da.zeros(shape + spec.output_shape, chunks=chunks, dtype=spec.response_dtype)
    return np.broadcast_to(np.zeros((), spec.response_dtype), shape + spec.output_shape)


def with_sigma_x(spec: Spec, x: Any, sigma_x: dict[str, Any]) -> tuple[Spec, dict[str, Any]]:
    """Each sigma as one more input, so that its shape, labels and mask are checked as theirs are."""
    labels = tuple(f"sigma_x[{name}]" for name in sigma_x)
    wide = replace(spec, inputs=spec.inputs + labels)
    return wide, dict(zip(wide.inputs, [*named_inputs(spec, x), *sigma_x.values()], strict=True))


def observations_with_errors(
    spec: Spec, x: Any, y: Any, sigma: Any, sigma_x: dict[str, Any], options: Options
) -> tuple[Data, InputErrors]:
    check_options(spec, options, sigma, y is not None)
    wide, columns = with_sigma_x(spec, x, sigma_x)
    data, own = (
        observations(wide, columns, zeros_for(spec, x) if y is None else y, sigma, options),
        len(spec.inputs),
    )
    if data.cholesky is not None:
        raise InputError(
            "with sigma_x, sigma is one number or one for each point, and not a covariance matrix"
        )
    errors = InputErrors(dict(zip(sigma_x, data.x[own:], strict=True)), y is not None)
    data.x, data.units = data.x[:own], data.units._replace(x=data.units.x[:own])
    _check_values(spec, data, errors)
    return data, errors


def _check_values(spec: Spec, data: Data, errors: InputErrors) -> None:
    sigmas = [(f"sigma_x of {name!r}", each.reshape(data.points, 1)) for name, each in errors.sigma_x.items()]
    for name, array in [*data.named(spec), *sigmas]:
        values, is_sigma = array.view(spec.dtype), name.startswith("sigma")
        if np.isfinite(values).all() and not (is_sigma and values.min() < 0):
            continue
        if not data.omit_nan and np.isnan(values).any():
            raise InputError(nan_message(name, f"row {np.argwhere(np.isnan(values))[0][0]}"))
        bad = np.isinf(values) | ((values < 0) & is_sigma)
        if bad.any():
            wanted = "finite, and 0 or more" if is_sigma else f"finite in {spec.dtype}"
            raise InputError(
                f"{name} must be {wanted}, but is {values[bad][0]:g} at row {np.argwhere(bad)[0][0]}"
            )
    if not errors.has_y or data.sigma is not None:
        is_exact: Any = np.ones(data.points, bool)
        if data.sigma is not None:
            is_exact = ~data.sigma.reshape(data.points, -1).view(spec.dtype).all(axis=1)
        for _, each in sigmas:
            is_exact &= each[:, 0] == 0
        if is_exact.any():
            raise InputError(
                f"row {is_exact.argmax()} is exact in every coordinate; give one a sigma above 0"
            )


def _real_parts(spec: Spec, array: Any, is_sigma: bool) -> list[Any]:
    """A column for each real output. A real sigma stands for both parts of a complex one."""
    count = len(spec.formulas)
    has_axis = bool(spec.output_shape) and np.ndim(array) > 0
    outputs = [array[..., k % array.shape[-1]] for k in range(count)] if has_axis else [array] * count
    if not spec.is_complex:
        return outputs
    is_shared = is_sigma and not np.iscomplexobj(array)
    return [part for each in outputs for part in (each.real, each.real if is_shared else each.imag)]


def distance_columns(
    spec: Spec, errors_in: tuple[str, ...], xs: list[Any], sigma_x: dict[str, Any], y: Any, sigma: Any
) -> list[Any]:
    """The inputs of the solver whose inputs `errors_in` have errors. Each stretches to the points' shape."""
    columns = [*xs, *(sigma_x.get(name, np.zeros(())) for name in errors_in)]
    return columns + _real_parts(spec, y, False) + _real_parts(spec, sigma, True)


def distance_data(spec: Spec, errors_in: tuple[str, ...], data: Data, errors: InputErrors) -> Data:
    """The data of one fit, as that solver takes them."""
    sigma = np.asarray(float(errors.has_y)) if data.sigma is None else data.sigma
    columns = distance_columns(spec, errors_in, data.x, errors.sigma_x, data.y, sigma)
    xs = [arrays.plain(arrays.stretched(each, data.x[0].shape), spec.dtype) for each in columns]
    return Data(xs, np.zeros(data.y.shape, data.y.dtype), data.points, omit_nan=data.omit_nan)
