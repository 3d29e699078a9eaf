"""All that is known of one fit. `Fit` is its public face, and reports, diagnoses and plots read it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arguments.input_errors import InputErrors
from ..arguments.observations import LARGEST_COPY, Data
from ..arguments.options import Options
from ..arguments.packed import PackedData, unpacked
from ..arguments.units import NO_UNITS, Units
from ..compiled import CodeOwner, code_of
from ..drivers.errors_in_x import adjusted_inputs, as_distances
from ..drivers.evaluation import evaluate
from ..drivers.single import Outcome
from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from ..status import CONFOUNDED, DETERMINED, HELD, NO_EFFECT, ON_BOUND, Status

_FINGERPRINT_VALUES = 4096  # of each array


class Solution:
    """`numbers` are those that the C left, by the names in `Outcome.NAMES`."""

    __slots__ = ("_fingerprint", "_source", "input_errors", "numbers", "options", "solver")

    def __init__(
        self,
        solver: CodeOwner,
        data: Data | PackedData,
        options: Options,
        numbers: Outcome | dict[str, Any],
        input_errors: InputErrors | None = None,
    ) -> None:
        self.solver, self._source, self.options, self.numbers = solver, data, options, numbers
        self.input_errors = input_errors
        self._fingerprint = _fingerprint(data) if type(data) is Data and data.y.size > LARGEST_COPY else None

    @property
    def spec(self) -> Spec:
        return code_of(self.solver).spec

    @property
    def library(self) -> Library:
        return code_of(self.solver).library("core")

    @property
    def data(self) -> Data:
        data = self._source = unpacked(self._source)
        if self._fingerprint is not None and self._fingerprint != _fingerprint(data):
            raise InputError("the data were changed after the fit, and a large fit keeps no copy of them")
        return data

    @property
    def objective(self) -> Solution:
        """The fit whose residuals were minimised. With errors in x, they are the distances from the curve."""
        if self.input_errors is None:
            return self
        return Solution(*as_distances(self.solver, self.data, self.input_errors), self.options, self.numbers)

    def adjusted(self) -> dict[str, Array]:
        if self.input_errors is None:
            return {name: x.copy() for name, x in zip(self.spec.inputs, self.data.x, strict=True)}
        return adjusted_inputs(self.solver, self.data, self.input_errors, self.values)

    @property
    def is_weighted(self) -> bool:
        data = unpacked(self._source)
        return data.sigma is not None or data.cholesky is not None

    @property
    def units(self) -> Units:
        return self._source.units if isinstance(self._source, Data) else NO_UNITS

    @property
    def values(self) -> Array:
        values: Array = self.numbers["values"].copy()
        return values

    @property
    def status(self) -> Status:
        return Status(self.numbers["status"])

    @property
    def cost(self) -> float:
        return float(self.numbers["cost"])

    @property
    def dof(self) -> int:
        return int(self.numbers["count"] - self.numbers["rank"])

    @property
    def reduced_chi2(self) -> float:
        return self.cost / self.dof if self.dof > 0 else math.nan

    def by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(code_of(self.solver).spec.params, values.tolist(), strict=True))

    def in_state(self, state: int) -> tuple[str, ...]:
        states = zip(self.spec.params, self.numbers["states"], strict=True)
        return tuple(name for name, found in states if found == state)

    def curve(self, values: Iterable[float]) -> Array:
        """The model at the data's inputs, in y's shape."""
        data = self.data
        return evaluate(self.library, self.spec, data.x, values)[0].reshape(data.y.shape)

    def linearised(self, xs: list[Array]) -> tuple[Array, Array]:
        """The fitted model and its Jacobian at some inputs."""
        return evaluate(self.library, self.spec, xs, self.values, (1.0,) * len(self.spec.params))

    def residuals(self) -> Array:
        data = self.data
        residuals: Array = data.y - self.curve(self.values)
        for _, array in data.named(self.spec) if data.omit_nan else ():
            rows = residuals.reshape(data.points, -1)
            rows[np.broadcast_to(np.isnan(array), rows.shape)] = np.nan
        return residuals

    def weighted_residuals(self) -> Array:
        data, residuals = self.data, self.residuals()
        parts = residuals.reshape(-1).view(self.spec.dtype)
        if data.cholesky is not None:
            parts[:] = np.linalg.solve(data.cholesky, parts)
        elif data.sigma is not None:
            parts /= data.sigma.reshape(-1).view(self.spec.dtype)
        return residuals

    def r_squared(self) -> float:
        residuals = self.residuals().reshape(self.data.points, -1)
        used = ~np.isnan(residuals)
        y = np.where(used, self.data.y.reshape(residuals.shape), 0).astype(np.result_type(residuals, float))
        total = float(np.sum(np.abs(y - y.sum(axis=0) / np.maximum(used.sum(axis=0), 1))[used] ** 2))
        return 1 - float(np.sum(np.abs(residuals[used]) ** 2)) / total if total > 0 else math.nan

    def aic(self) -> float:
        return self._information_criterion(2)

    def bic(self) -> float:
        return self._information_criterion(math.log(self.numbers["count"]))

    def _information_criterion(self, per_parameter: float) -> float:
        count, misfit = self.numbers["count"], self.cost
        if self.options.loss != "poisson":
            misfit = count * math.log(misfit / count) if misfit / count > 0 else -math.inf
        return float(misfit + per_parameter * self.numbers["rank"])

    def scaled_root(self) -> Array:
        """The inverse of the R factor of the Jacobian with unit columns."""
        root: Array = self.numbers["root"] * self.numbers["norms"][:, None]
        return root

    def correlation(self) -> Array:
        determined = np.equal(self.numbers["states"], DETERMINED)[:, None]
        root = np.where(determined, self.scaled_root(), np.nan)
        unit = root / np.linalg.norm(root, axis=1, keepdims=True)
        return np.asarray(np.clip(unit @ unit.T, -1, 1))

    def condition(self) -> float:
        free = np.equal(self.numbers["states"], DETERMINED)
        inverse = self.scaled_root()[np.ix_(free, free)]
        if self.in_state(NO_EFFECT) or self.in_state(CONFOUNDED) or not np.isfinite(inverse).all():
            return math.inf
        return float(np.linalg.cond(inverse)) if free.any() else 1.0

    def unscaled_root(self) -> Array:
        """Times its transpose, it is the covariance at unit variance. A row is 0 if fixed or on a bound."""
        is_held = np.isin(self.numbers["states"], (HELD, ON_BOUND))[:, None]
        return np.where(is_held, 0.0, self.numbers["root"])

    def error_of(self, gradient: Array) -> Array:
        """The standard error of quantities whose gradients lie along the last axis."""
        n = self.numbers
        free = ~np.isin(n["states"], (HELD, ON_BOUND))
        return np.asarray(
            math.sqrt(n["variance"]) * np.linalg.norm(gradient[..., free] @ n["root"][free], axis=-1)
        )


def _fingerprint(data: Data) -> bytes:
    """Enough of the caller's arrays to notice that they were reused."""
    return b"".join(a.ravel()[:: max(1, a.size // _FINGERPRINT_VALUES)].tobytes() for a in (*data.x, data.y))
