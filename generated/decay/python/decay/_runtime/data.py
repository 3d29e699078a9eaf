"""The observations of one fit, checked for shape and laid out for the C."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from . import arrays
from .errors import InputError, warn
from .library import Library
from .options import Options
from .spec import Array, Spec

LARGEST_COPY = 100_000  # observations that a result keeps its own copy of


class Data:
    """Contiguous arrays in the solver's type. y has the shape that the user gave it."""

    __slots__ = ("cholesky", "omit_nan", "points", "sigma", "x", "y")

    def __init__(
        self,
        x: list[Array],
        y: Array,
        points: int,
        sigma: Array | None = None,
        cholesky: Array | None = None,
        omit_nan: bool = False,
    ) -> None:
        self.x, self.y, self.points = x, y, points
        self.sigma, self.cholesky, self.omit_nan = sigma, cholesky, omit_nan

    def fill(self, c: Any, library: Library, spec: Spec) -> Array | None:
        """Points a NAME_data at the arrays. Keep what this returns for as long as that is in use."""
        c.points = self.points
        for i, x in enumerate(self.x):
            c.x[i] = library.reals(x)
        c.y = library.reals(self.y)
        if self.sigma is not None:
            c.sigma = library.reals(self.sigma)
        if self.cholesky is None:
            return None
        scratch = np.empty((len(self.cholesky), len(spec.params) + 2), spec.dtype)
        c.cholesky, c.scratch = library.reals(self.cholesky), library.reals(scratch)
        return scratch

    def named(self, spec: Spec) -> list[tuple[str, Array]]:
        """Each array with its name, a row for each point."""
        labelled = [(f"the input {name!r}", x) for name, x in zip(spec.inputs, self.x, strict=True)]
        labelled += [("y", self.y)] + ([] if self.sigma is None else [("sigma", self.sigma)])
        return [(name, array.reshape(self.points, -1)) for name, array in labelled]


def observations(spec: Spec, x: Any, y: Any, sigma: Any, options: Options) -> Data:
    xs, y = arrays.inputs(spec, x), response(spec, y)
    shape = _point_shape(spec, y, xs)
    copy, dtype = y.size <= LARGEST_COPY, spec.dtype
    data = Data(
        [arrays.plain(arrays.stretched(each, shape), dtype, copy) for each in xs],
        arrays.plain(y, spec.response_dtype, copy),
        math.prod(shape),
        omit_nan=options.nan_policy == "omit",
    )
    given = [*xs, y]
    if sigma is not None:
        sigma = arrays.numeric(sigma, "sigma", spec.is_complex)
        given.append(sigma)
    if any(map(arrays.is_masked, given)):
        if not data.omit_nan:
            _refuse_unmasked_nan(spec, xs, y, shape)
        data.omit_nan = True
    if sigma is not None:
        _add_sigma(spec, data, sigma)
    if options.loss == "poisson":
        check_counts(data.y, sigma)
    if dtype == "float32":
        check_resolution(spec, xs)
    return data


def response(spec: Spec, y: Any) -> Array:
    if y is None:
        raise InputError("y is missing")
    array = arrays.numeric(y, "y", spec.is_complex)
    if spec.is_complex and array.dtype.kind != "c":
        raise InputError("the model is complex, but y is real; pass y + 1j*y_imag")
    return array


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


def too_few(count: int, free: int) -> InputError:
    return InputError(f"too few points: {count} observations cannot determine {free} parameters")


def nan_message(name: str, place: str) -> str:
    return f'{name} is NaN at {place}; pass nan_policy="omit" to leave such rows out'


def _add_sigma(spec: Spec, data: Data, sigma: Array) -> None:
    spread = arrays.spread_sigma(spec, sigma, data.y.shape)
    if spread is not None:
        data.sigma = arrays.real_sigma(spec, arrays.stretched(spread, data.y.shape))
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
        rows = np.repeat(keep, spec.rows)
        data.x = [x.ravel()[keep] for x in data.x]
        data.y, data.points = data.y.reshape(data.points, *spec.output_shape)[keep], int(keep.sum())
        sigma = sigma[np.ix_(rows, rows)]
    data.cholesky = cholesky(sigma, spec.dtype)


def cholesky(covariance: Array, dtype: str) -> Array:
    matrix = arrays.plain(arrays.numeric(covariance, "a covariance matrix"), "float64")
    bad = ~np.isfinite(matrix).all(axis=1) | ~(np.diag(matrix) > 0)
    if bad.any():
        raise InputError(
            f"the covariance matrix sigma is not finite and positive definite: see row {bad.argmax()}"
        )
    scale = np.sqrt(np.diag(matrix))
    if np.any(np.abs(matrix - matrix.T) > 1e-6 * np.outer(scale, scale)):
        raise InputError("the covariance matrix sigma is not symmetric")
    try:
        return arrays.plain(np.linalg.cholesky(matrix), dtype)
    except np.linalg.LinAlgError:
        raise InputError("the covariance matrix sigma is not positive definite") from None


def check_counts(y: Array, sigma: Any) -> None:
    if sigma is not None or y.dtype.kind == "c":
        raise InputError(
            'loss="poisson" takes real counts, whose variance is their mean, so it takes no sigma'
        )
    if np.any(y < 0):
        row = int(np.argwhere(y < 0)[0][0])
        raise InputError(f'loss="poisson" needs counts of 0 or more, but y is negative at row {row}')


def check_resolution(spec: Spec, xs: list[Array]) -> None:
    """Warns if float32 cannot tell an input's values apart, as with Unix times."""
    for name, x in zip(spec.inputs, xs, strict=True):
        if x.size > 1 and x.dtype.itemsize > 4:
            low, high = float(np.fmin.reduce(x, axis=None)), float(np.fmax.reduce(x, axis=None))
            if 0 < high - low < 1e-4 * max(abs(low), abs(high)):
                message = f"float32 keeps under 3 digits of the spread of {name!r}; subtract its offset"
                warn(message)


def refusal(spec: Spec, data: Data, row: int) -> InputError:
    """What is wrong with the row that the C refused."""
    for name, array in data.named(spec):
        values = array[row].view(spec.dtype)
        if np.isnan(values).any() and not data.omit_nan:
            return InputError(nan_message(name, f"row {row}"))
        if np.isinf(values).any():
            return InputError(f"{name} is infinite, or too large for {spec.dtype}, at row {row}")
        if name == "sigma" and np.any(values <= 0):
            hint = '; for counts, use loss="poisson" in place of sigma' if values.min() == 0 else ""
            return InputError(f"sigma must be positive, but is {values.min():g} at row {row}{hint}")
    return InputError(
        f"the squares of y/sigma are out of the range of {spec.dtype} (see row {row}); rescale y"
    )


def undefined(spec: Spec, data: Data, start: Any, row: int | None, loss: str) -> InputError:
    """The error for a start at which the fit cannot begin."""
    inputs = ", ".join(f"{name} = {x.flat[row or 0]:g}" for name, x in zip(spec.inputs, data.x, strict=True))
    where = f" for row {row} ({inputs})" if inputs and row is not None else ""
    if any(math.isnan(value) for value in start):
        return InputError(
            f"the model is undefined (not finite) at every start that was tried{where}; "
            "check the data, or give a start or bounds"
        )
    at = ", ".join(f"{name} = {value:g}" for name, value in zip(spec.params, start, strict=True))
    cause = "is undefined (not finite)"
    if row is None:
        cause = (
            "must be positive for counts, and is not" if loss == "poisson" else "or its derivative overflows"
        )
    remedy = "give another start, or search=True"
    if row is None and loss != "poisson":
        remedy += "; if that start is right, rescale the data" + " or use float64" * (spec.dtype == "float32")
    return InputError(f"the model {cause} at the start ({at}){where}; {remedy}")
