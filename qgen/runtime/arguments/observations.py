"""The observations of one fit, checked for shape and laid out for the C."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from . import arrays
from .channels import check_channels
from .columns import check_resolution, nan_message, read_columns
from .experiments import coded_experiments
from .inputs import named_inputs
from .options import Options
from .units import NO_UNITS, Units
from .weights import cholesky, real_sigma, spread_sigma

LARGEST_COPY = 100_000  # observations that a result keeps its own copy of


class Data:
    """Contiguous arrays in the solver's type. y has the shape that the user gave it."""

    __slots__ = ("cholesky", "experiments", "omit_nan", "points", "sigma", "units", "x", "y")

    def __init__(
        self,
        x: list[Array],
        y: Array,
        points: int,
        sigma: Array | None = None,
        cholesky: Array | None = None,
        omit_nan: bool = False,
        units: Units = NO_UNITS,
        experiments: Array | None = None,
    ) -> None:
        """`experiments` are the labels that the experiments' input stands for, if it holds their places."""
        self.experiments = experiments
        self.x, self.y, self.points, self.units = x, y, points, units
        self.sigma, self.cholesky, self.omit_nan = sigma, cholesky, omit_nan

    def fill(self, c: Any, library: Library, spec: Spec) -> list[Array]:
        """Points a NAME_data at the arrays. Keep what this returns for as long as that is in use."""
        c.points = self.points
        padding = [np.full(self.points, value, spec.dtype) for value in spec.padding]
        for i, x in enumerate(self.x + padding):
            c.x[i] = library.reals(x)
        c.y = library.reals(self.y)
        if self.sigma is not None:
            c.sigma = library.reals(self.sigma)
        if self.cholesky is None:
            return padding
        library.require("losses", "a covariance matrix for sigma")
        scratch = np.empty((len(self.cholesky), len(spec.params) + 2), spec.dtype)
        c.cholesky, c.scratch = library.reals(self.cholesky), library.reals(scratch)
        return [*padding, scratch]

    def named(self, spec: Spec) -> list[tuple[str, Array]]:
        """Each array with its name, a row for each point."""
        labelled = [(f"the input {name!r}", x) for name, x in zip(spec.inputs, self.x, strict=True)]
        labelled += [("y", self.y)] + ([] if self.sigma is None else [("sigma", self.sigma)])
        return [(name, array.reshape(self.points, -1)) for name, array in labelled]


def observations(spec: Spec, x: Any, y: Any, sigma: Any, options: Options) -> Data:
    xs, y, sigma, units = read_columns(spec, x, y, sigma, options)
    shape = _point_shape(spec, y, xs)
    copy, dtype = y.size <= LARGEST_COPY, spec.dtype
    has_labels = spec.system is not None and spec.system.experiment is not None
    data = Data(
        [arrays.plain(arrays.stretched(each, shape), dtype, copy) for each in xs],
        arrays.plain(y, spec.response_dtype, copy),
        math.prod(shape),
        omit_nan=options.nan_policy == "omit",
        units=units,
        experiments=coded_experiments(spec, named_inputs(spec, x))[1] if has_labels else None,
    )
    check_channels(spec, data.x)
    given = [*xs, y]
    if sigma is not None:
        given.append(sigma)
    if any(map(arrays.is_masked, given)):
        if not data.omit_nan:
            _refuse_unmasked_nan(spec, xs, y, shape)
        data.omit_nan = True
    if sigma is not None:
        _add_sigma(spec, data, sigma)
    if options.loss == "poisson":
        _check_counts(data.y)
    if dtype == "float32":
        check_resolution(spec, xs)
    return data


def _point_shape(spec: Spec, y: Array, xs: list[Array]) -> tuple[int, ...]:
    shape, outputs = y.shape, spec.output_shape
    if outputs:
        if shape[-1:] != outputs:
            raise InputError(f"y must have the shape (points, {outputs[0]}) for this model, not {shape}")
        shape = shape[:-1]
    for name, x in zip(spec.inputs, xs, strict=True):
        if (
            x.shape != shape
            and x.ndim
            and not (x.ndim == len(shape) > 1 and arrays.can_stretch(x.shape, shape))
        ):
            hint = "; fit_many fits one curve for each row" if x.shape == shape[-1:] else ""
            raise InputError(f"the input {name!r} has the shape {x.shape}, but y has {y.shape}{hint}")
    if y.size == 0:
        raise InputError("too few points: y is empty")
    return shape


def _refuse_unmasked_nan(spec: Spec, xs: list[Array], y: Array, shape: tuple[int, ...]) -> None:
    names = [*(f"the input {name!r}" for name in spec.inputs), "y"]
    columns = [each.reshape(math.prod(shape), -1) for each in (*(arrays.stretched(x, shape) for x in xs), y)]
    for name, bad in zip(names, arrays.unmasked_nan(columns), strict=True):
        if bad.any():
            raise InputError(nan_message(name, f"row {int(bad.argmax())}"))


def _add_sigma(spec: Spec, data: Data, sigma: Array) -> None:
    spread = spread_sigma(spec, sigma, data.y.shape)
    if spread is not None:
        data.sigma = real_sigma(spec, arrays.stretched(spread, data.y.shape))
        data.sigma = data.sigma.copy() if data.sigma.size <= LARGEST_COPY else data.sigma
        return
    size = data.points * spec.rows
    if sigma.shape != (size, size):
        raise InputError(
            f"sigma has the shape {sigma.shape}, but must have y's, {data.y.shape}, "
            f"or be a covariance matrix of the shape {(size, size)}"
        )
    if data.omit_nan:  # the factor of a smaller matrix is not a part of the whole one's
        keep = ~np.any([np.isnan(array).any(axis=1) for _, array in data.named(spec)], axis=0)
        if (spec.system or spec.convolutions) and not keep.all():
            raise InputError(
                "with rates or convolve, no row can be left out under a covariance matrix; give sigmas"
            )
        rows = np.repeat(keep, spec.rows)
        data.x = [x.ravel()[keep] for x in data.x]
        data.y, data.points = data.y.reshape(data.points, *spec.output_shape)[keep], int(keep.sum())
        sigma = sigma[np.ix_(rows, rows)]
    data.cholesky = cholesky(sigma, spec.dtype)


def _check_counts(y: Array) -> None:
    if np.any(y < 0):
        row = int(np.argwhere(y < 0)[0][0])
        raise InputError(f'loss="poisson" needs counts of 0 or more, but y is negative at row {row}')
