"""The methods that a compiled solver and an exported package share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from . import arrays, batch, diagnosis, grouped, lazy, quick, single
from .batch_curves import Curves
from .batch_data import BatchData
from .batch_result import Fits
from .data import Data, observations
from .errors import InputError, warn
from .grouped_result import GroupedFit
from .library import Library
from .options import DEFAULTS, Options, by_parameter, finite, parse, parse_q, start_values
from .result import Fit
from .spec import ILL_CONDITIONED, Array, Spec
from .status import Status

FitType = TypeVar("FitType", bound=Fit)


class Solver(ABC, Generic[FitType]):
    """A model's compiled code. It keeps no state between calls, so threads can share it."""

    _spec: Spec
    _fit_type: type[FitType]

    @abstractmethod
    def _library(self, part: str) -> Library:
        """The compiled code that holds "core", "batch" or "grouped"."""

    def fit(self, x: Any, y: Any, start: Any = None, *, sigma: Any = None, **options: Any) -> FitType:
        """Fits the model to y at the inputs x. Parameters that `start` leaves out are searched for."""
        return self._fit(x, y, start, sigma, parse(self._spec, options) if options else DEFAULTS)

    def solve(self, start: Any = None, *, sigma: Any = None, **options: Any) -> FitType:
        """Minimises the sum of squares of a system of residuals."""
        spec = self._spec
        if spec.inputs:
            raise InputError(
                f"solve is for models without inputs, and this one has {', '.join(spec.inputs)}; use fit"
            )
        zeros = np.zeros(spec.output_shape, spec.response_dtype)
        return self._fit(None, zeros, start, sigma, parse(spec, options))

    def _fit(self, x: Any, y: Any, start: Any, sigma: Any, options: Options, quiet: bool = False) -> FitType:
        spec, library = self._spec, self._library("core")
        data: Data | partial[Data]
        if spec.is_plain and (found := quick.run(library, spec, x, y, start, sigma, options)):
            data, outcome = found
        else:
            data = observations(spec, x, y, sigma, options)
            outcome = single.run(library, spec, data, start_values(spec, start, options), options)
        fit = self._fit_type(self, data, options, outcome)
        if quiet:
            return fit
        status, condition = outcome.result.status, outcome.result.condition
        doubtful = (
            condition > ILL_CONDITIONED[spec.dtype]
            and spec.inputs
            and (condition == math.inf or diagnosis.runaways(fit))
        )
        if (status and status != Status.STOPPED) or doubtful:
            warn(fit.message)
        return fit

    def fit_many(
        self,
        x: Any,
        y: Any,
        start: Any = None,
        *,
        sigma: Any = None,
        threads: int | None = None,
        progress: bool | None = None,
        dim: Any = None,
        covariance: bool = False,
        **options: Any,
    ) -> Fits:
        """One fit for each index of y's leading axes; y is (..., points) or (..., points, outputs).

        A Dask array gives lazy results. For an xarray DataArray, `dim` names the dimension to fit along.
        """
        if arrays.is_labelled(y):
            run = partial(self.fit_many, threads=threads, progress=progress, covariance=covariance, **options)
            return lazy.run_labelled(self._spec, run, x, y, start, sigma, dim)
        if dim is not None:
            raise InputError("dim is for an xarray DataArray; other arrays are fitted along their last axis")
        chosen = parse(self._spec, options)
        if arrays.is_dask(y):
            return lazy.run_dask(self, x, y, start, sigma, chosen, threads, covariance)
        data = BatchData(self._spec, x, y, start, sigma, chosen)
        results = batch.run(self._library("batch"), self._spec, data, chosen, threads, progress, covariance)
        curves = Curves(self, data.inputs, data.points) if "cost" in results else None
        fits = Fits(self._spec.params, results, curves)
        if message := fits.message:
            warn(message)
        return fits

    def fit_grouped(
        self,
        x: Any,
        y: Any,
        start: Any = None,
        *,
        groups: Mapping[Any, Any],
        sigma: Any = None,
        **options: Any,
    ) -> GroupedFit:
        """One fit in which each parameter in `groups` has a value for each label of the rows."""
        chosen = parse(self._spec, options)
        data = observations(self._spec, x, y, sigma, chosen)
        fit = grouped.run(self._library("grouped"), self._spec, data, start, groups, chosen)
        if fit.status not in (Status.CONVERGED, Status.STOPPED) or fit.no_effect or fit.confounded:
            warn(fit.message)
        return fit

    def predict(self, x: Any, params: Mapping[str, Any] | Sequence[Any] | Array) -> Array:
        """The model at the inputs x."""
        return self._evaluate(arrays.inputs(self._spec, x), self._values(params))[0]

    def q_jacobian(self, x: Any, params: Mapping[str, Any] | Sequence[Any] | Array, q: Any = 1.0) -> Array:
        """Jackson's quotients of the model: (points, params), or (points, outputs, params)."""
        return self._evaluate(arrays.inputs(self._spec, x), self._values(params), parse_q(self._spec, q))[1]

    def _values(self, params: Any) -> list[float]:
        items = list(zip(self._spec.params, by_parameter(self._spec, params, "params"), strict=True))
        if missing := [name for name, item in items if item is None]:
            raise InputError(f"params has no value for {', '.join(missing)}")
        return [finite(item, f"the parameter {name!r}") for name, item in items]

    def _evaluate(
        self, xs: list[Array], values: Any, q: Sequence[float] | None = None
    ) -> tuple[Array, Array]:
        """The model, and with q its q-Jacobian."""
        spec, library, count = self._spec, self._library("core"), len(self._spec.params)
        try:
            shape = np.broadcast_shapes(*(x.shape for x in xs))
        except ValueError:
            shapes = ", ".join(f"{name} {x.shape}" for name, x in zip(spec.inputs, xs, strict=True))
            raise InputError(f"the shapes of the inputs do not match: {shapes}") from None
        f = np.empty(shape + spec.output_shape, spec.response_dtype)
        data = Data([arrays.plain(arrays.stretched(x, shape), spec.dtype) for x in xs], f, math.prod(shape))
        c_data, p = library.new("data"), [float(value) for value in values]
        data.fill(c_data, library, spec)
        if q is None:
            library.evaluate(c_data, p, library.reals(f))
            return f, np.empty(0)
        jacobian = np.empty((*f.shape, 1 + spec.is_complex, count), spec.dtype)
        library.q_jacobian(c_data, p, list(q), library.reals(f), library.reals(jacobian))
        return f, jacobian[..., 0, :] + 1j * jacobian[..., 1, :] if spec.is_complex else jacobian[..., 0, :]
