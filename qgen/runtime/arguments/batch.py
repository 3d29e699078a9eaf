"""The arrays of many fits, read a bounded chunk at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from . import arrays
from .channels import check_shared_channels
from .columns import check_resolution, nan_message, read_columns, too_few
from .indexes import check_fits
from .inputs import is_named
from .options import Options
from .parameters import by_name
from .starts import has_axes, read_varying_start
from .weights import cholesky, real_sigma, spread_sigma

Shape = tuple[int, ...]


class Rows:
    """An array with one row of the shape `tail` for each fit, or one row that all fits share."""

    def __init__(
        self, name: str, array: Array, leading: Shape, tail: Shape, convert: Callable[[Array], Array]
    ):
        if not arrays.can_stretch(array.shape, leading + tail):
            raise InputError(
                f"{name} has the shape {array.shape}, which fits neither {tail} nor {leading + tail}"
            )
        self.name, self.leading, self.convert, self.masked = name, leading, convert, arrays.is_masked(array)
        # By its shape and not by its size, so that a fit is treated alike in a batch of any length.
        self.is_shared = array.ndim <= len(tail)
        if self.is_shared:
            self.array = arrays.stretched(array, tail)[None]
            self.shared = convert(self.array)
            return
        self.array = arrays.stretched(array, leading + tail)
        if len(leading) > 1 and self.array.flags.c_contiguous:
            self.array, self.leading = self.array.reshape(math.prod(leading), *tail), (math.prod(leading),)

    def given(self, first: int, end: int) -> Array:
        if self.is_shared:
            return self.array
        if len(self.leading) == 1:
            return self.array[first:end]
        rows: Array = self.array[np.unravel_index(np.arange(first, end), self.leading)]
        return rows

    def take(self, first: int, end: int) -> Array:
        return self.shared if self.is_shared else self.convert(self.given(first, end))


class BatchData:
    """The checked arguments of `fit_many`."""

    def __init__(
        self,
        spec: Spec,
        x: Any,
        y: Any,
        start: Any,
        sigma: Any,
        options: Options,
        covariance: bool | None = None,
    ) -> None:
        """`covariance` says whether sigma is a covariance matrix, if that is already known."""
        start = start_of_batch(spec, start, y)
        xs, y, sigma, self.units = read_columns(spec, x, y, sigma, options, is_batch=True)
        self.leading, tail = split_shape(spec, y.shape)
        points = tail[:1] if spec.inputs else ()
        self.points, self.fits = math.prod(points), math.prod(self.leading)
        real = partial(arrays.plain, dtype=spec.dtype)
        self.y = Rows("y", y, self.leading, tail, partial(arrays.plain, dtype=spec.response_dtype))
        self.x = []
        self.inputs = [each if each.ndim > 1 else each.copy() for each in xs]  # for the fitted curves
        for name, each in zip(spec.inputs, xs, strict=True):
            if each.shape == (1,) != points:
                raise InputError(f"the input {name!r} has one value, but y has {self.points} points")
            self.x.append(Rows(f"the input {name!r}", each, self.leading, points, real))
        self.sigma: Rows | None = None
        self.sigma_x: dict[str, Rows] = {}  # a fit with errors in x sets these two, for its pictures
        self.has_y = True
        self.cholesky: Array | None = None
        if sigma is not None:
            self._add_sigma(spec, sigma, tail, covariance)
        self.starts, self.searches = _starts(spec, start, self.leading, options)
        self.observed = [self.y, *self.x, *([self.sigma] if self.sigma else [])]
        self.omit_nan = options.nan_policy == "omit" or any(rows.masked for rows in self.observed)
        if self.omit_nan and self.cholesky is not None:
            raise InputError("fit_many cannot leave out points under a shared covariance matrix; use fit")
        if spec.dtype == "float32":
            check_resolution(spec, [rows.given(0, 1) for rows in self.x])
        check_shared_channels(spec, [rows.shared[0] if rows.is_shared else None for rows in self.x])
        free = options.free(spec)
        if spec.inputs and self.points * spec.rows < max(free, 1):
            raise too_few(self.points * spec.rows, free)
        for rows in self.observed[1:]:
            if rows.is_shared and not self.y.masked:  # a mask may cover the fault
                self._check_shared(spec, rows)

    def _add_sigma(self, spec: Spec, sigma: Array, tail: Shape, covariance: bool | None) -> None:
        size = self.points * spec.rows
        spread = None if covariance else spread_sigma(spec, sigma, self.leading + tail)
        if sigma.shape == (size, size) and size > 1 and covariance is not False:
            try:
                self.cholesky = cholesky(sigma, spec.dtype)
            except InputError:
                if spread is None:
                    raise
            if spread is not None and self.cholesky is not None:
                raise InputError(
                    "sigma could be a covariance matrix or a sigma for "
                    "each point of each fit; give y one more "
                    "axis, as y[:, None], and then sigma[:, None] for the second meaning"
                )
        if spread is not None:
            self.sigma = Rows("sigma", spread, self.leading, tail, partial(real_sigma, spec))
        elif self.cholesky is None:
            raise InputError(
                f"sigma has the shape {sigma.shape}, which fits neither {tail} nor y's {self.leading + tail}"
            )

    def _check_shared(self, spec: Spec, rows: Rows) -> None:
        """A fault in what all fits share is an error, since it would fail every one."""
        values = rows.shared.view(spec.dtype).reshape(self.points, -1)
        if np.isfinite(values).all() and (rows is not self.sigma or values.min() > 0):
            return
        if not self.omit_nan and np.isnan(values).any():
            raise InputError(nan_message(rows.name, f"row {np.argwhere(np.isnan(values))[0][0]}"))
        bad = np.isinf(values) | ((values <= 0) & (rows is self.sigma))
        if bad.any():
            wanted = "finite and positive" if rows is self.sigma else "finite"
            raise InputError(
                f"{rows.name} must be {wanted}, but is {values[bad][0]:g} at row {np.argwhere(bad)[0][0]}"
            )

    def unmasked_nan(self, first: int, end: int) -> tuple[Array, str]:
        """Which fits of a chunk hold NaN that no mask covers, and a message about the first."""
        chunks = [rows.given(first, end) for rows in self.observed]
        chunks = [chunk.reshape(len(chunk), self.points, -1) for chunk in chunks]
        found, message = np.zeros(end - first, bool), ""
        for rows, bad in zip(self.observed, arrays.unmasked_nan(chunks), strict=True):
            if bad.any() and not message:
                fit, row = np.argwhere(bad)[0]
                index = ", ".join(map(str, np.unravel_index(first + fit, self.leading)))
                message = nan_message(rows.name, f"row {row} of fit [{index}]")
            found |= bad.any(axis=1)
        return found, message

    def start(self, first: int, end: int, dtype: str) -> Array:
        if len(self.starts) == 1:
            return self.starts[0].take(first, end)
        start = np.empty((end - first, len(self.starts)), dtype)
        for j, column in enumerate(self.starts):
            start[:, j] = column.take(first, end)
        return start


def split_shape(spec: Spec, shape: Shape) -> tuple[Shape, Shape]:
    """y's shape as (the axes of the fits, the axes of one fit)."""
    own = len(spec.output_shape) + bool(spec.inputs)
    if len(shape) < own or (spec.output_shape and shape[-1:] != spec.output_shape):
        wanted = ", ".join(["...", *["points"] * bool(spec.inputs), *map(str, spec.output_shape)])
        raise InputError(f"y must have the shape ({wanted}) for this model, not {shape}")
    return shape[:-own], shape[-own:]


def start_of_batch(spec: Spec, start: Any, y: Any) -> Any:
    """A start that has labels, as a dict. Its rows must be those of y."""
    named = None if type(start) in (list, np.ndarray) else by_name(spec, start, "start")
    for name, item in (named or {}).items() if arrays.is_pandas(y) else ():
        check_fits(y, f"the start of {name!r}", item)
    return start if named is None else named


def _starts(spec: Spec, start: Any, leading: Shape, options: Options) -> tuple[list[Rows], bool]:
    """The start as one block or as a column for each parameter, and whether a search is needed."""
    count, real = len(spec.params), partial(arrays.plain, dtype=spec.dtype)
    if start is not None and not is_named(start):
        block = start
        if isinstance(start, list | tuple):  # rows, or a number for each parameter
            has_rows = bool(start) and all(map(has_axes, start))
            block = arrays.numeric(start, "start") if has_rows else None
        if getattr(block, "ndim", 0) > 1:
            if block.shape[-1] != count:
                raise InputError(
                    f"start has the shape {block.shape}, but the parameters are {', '.join(spec.params)}"
                )
            return [Rows("start", arrays.numeric(block, "start"), leading, (count,), real)], options.search
    common, varying = read_varying_start(spec, start, options)
    searches = options.search or any(math.isnan(v) and j not in varying for j, v in enumerate(common))
    if not varying:
        return [Rows("start", np.array(common, float), leading, (count,), real)], searches
    columns = [
        Rows(f"the start of {name!r}", varying.get(j, np.array(common[j], float)), leading, (), real)
        for j, name in enumerate(spec.params)
    ]
    return columns, searches
