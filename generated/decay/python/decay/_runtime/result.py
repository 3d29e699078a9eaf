"""The result of one fit, and its statistics."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import arrays, diagnosis, profile, report
from .data import LARGEST_COPY, Data
from .distributions import two_sided
from .errors import InputError
from .options import Options
from .single import Outcome
from .spec import Array, choices
from .status import DETERMINED, HELD, ON_BOUND, Flagged, Status
from .stored import check_format

if TYPE_CHECKING:
    from .solver import Solver

_FORMAT = 1


class Trace(NamedTuple):
    """A row for each iteration: where it left the fit, and the step that it tried."""

    values: Array
    ssr: Array
    damping: Array
    q: Array
    step_norm: Array
    accepted: Array


class Fit(Flagged):
    """The result of `fit` or `solve`. Print it for a report."""

    _sample: bytes | None = None

    def __init__(
        self, solver: Solver[Any], data: Data | Callable[[], Data], options: Options, numbers: Outcome
    ):
        self._solver, self._source, self._options = solver, data, options
        self._numbers: Outcome | dict[str, Any] = numbers
        if type(data) is Data and data.y.size > LARGEST_COPY:
            self._sample = _sample(data)

    @cached_property
    def _given(self) -> Data:
        return self._source if isinstance(self._source, Data) else self._source()

    @property
    def _data(self) -> Data:
        if self._sample is not None and self._sample != _sample(self._given):
            raise InputError("the data were changed after the fit, and a large fit keeps no copy of them")
        return self._given

    def _by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(self._solver._spec.params, values.tolist(), strict=True))

    def _in_state(self, state: int) -> tuple[str, ...]:
        states = zip(self._solver._spec.params, self._numbers["states"], strict=True)
        return tuple(name for name, found in states if found == state)

    @property
    def values(self) -> Array:
        return np.array(self._numbers["values"])

    @property
    def params(self) -> dict[str, float]:
        return self._by_name(self._numbers["values"])

    @property
    def stderr(self) -> dict[str, float]:
        """NaN for a parameter that the data do not determine, and 0 for a fixed one."""
        return self._by_name(self._numbers["errors"])

    @property
    def covariance(self) -> Array:
        return np.array(self._numbers["covariance"])

    @property
    def correlation(self) -> Array:
        determined = np.equal(self._numbers["states"], DETERMINED)[:, None]
        root = np.where(determined, self._numbers["root"] * self._numbers["norms"][:, None], np.nan)
        unit = root / np.linalg.norm(root, axis=1, keepdims=True)
        return np.asarray(np.clip(unit @ unit.T, -1, 1))

    @property
    def ssr(self) -> float:
        """The sum of squared residuals, weighted if there is a sigma."""
        return float(self._numbers["ssr"])

    @property
    def cost(self) -> float:
        """What was minimised: `ssr`, or the sum of the loss, or the Poisson deviance."""
        return float(self._numbers["cost"])

    @property
    def status(self) -> Status:
        return Status(self._numbers["status"])

    @property
    def success(self) -> bool:
        """Whether a stationarity test passed at the returned point."""
        return not self._numbers["status"]

    @property
    def message(self) -> str:
        return report.message(self)

    @property
    def iterations(self) -> int:
        return int(self._numbers["iterations"])

    @property
    def trace(self) -> Trace | None:
        return None if self._numbers["trace"] is None else Trace(**self._numbers["trace"])

    @property
    def condition(self) -> float:
        """The 2-norm condition number of the Jacobian of the free parameters, with unit columns."""
        free = np.equal(self._numbers["states"], DETERMINED)
        inverse = (self._numbers["root"] * self._numbers["norms"][:, None])[np.ix_(free, free)]
        if self.no_effect or self.confounded or not np.isfinite(inverse).all():
            return math.inf
        return float(np.linalg.cond(inverse)) if free.any() else 1.0

    @cached_property
    def alternatives(self) -> list[diagnosis.Minimum]:
        """Other minima that a search found, and that fit about as well."""
        return diagnosis.alternatives(self)

    @property
    def dof(self) -> int:
        """Observations, less the number of parameters that they determine."""
        return int(self._numbers["count"] - self._numbers["rank"])

    @property
    def reduced_chi2(self) -> float:
        return self.cost / self.dof if self.dof > 0 else math.nan

    def _curve(self, values: Array) -> Array:
        return self._solver._evaluate(self._data.x, values)[0].reshape(self._data.y.shape)

    @property
    def residuals(self) -> Array:
        """y less the model, unweighted; NaN where a row was left out."""
        data = self._data
        residuals: Array = data.y - self._curve(self.values)
        for _, array in data.named(self._solver._spec) if data.omit_nan else ():
            rows = residuals.reshape(data.points, -1)
            rows[np.broadcast_to(np.isnan(array), rows.shape)] = np.nan
        return residuals

    @cached_property
    def r_squared(self) -> float:
        """The share of y's variance that the model explains, unweighted."""
        residuals = self.residuals.reshape(self._data.points, -1)
        used = ~np.isnan(residuals)
        y = np.where(used, self._data.y.reshape(residuals.shape), 0).astype(np.result_type(residuals, float))
        total = float(np.sum(np.abs(y - y.sum(axis=0) / np.maximum(used.sum(axis=0), 1))[used] ** 2))
        return 1 - float(np.sum(np.abs(residuals[used]) ** 2)) / total if total > 0 else math.nan

    def _information(self, per_parameter: float) -> float:
        count, misfit = self._numbers["count"], self.cost
        if self._options.loss != "poisson":
            misfit = count * math.log(misfit / count) if misfit / count > 0 else -math.inf
        return float(misfit + per_parameter * self._numbers["rank"])

    @property
    def aic(self) -> float:
        return self._information(2)

    @property
    def bic(self) -> float:
        return self._information(math.log(self._numbers["count"]))

    def _quantile(self, level: float) -> float:
        known_noise = self._options.absolute_sigma or self._options.loss == "poisson"
        return two_sided(level, math.inf if known_noise else self.dof)

    def confidence_intervals(
        self, level: float = 0.95, method: str = "wald"
    ) -> dict[str, tuple[float, float]]:
        """By "wald", from the standard errors, or by "profile", which refits and needs no symmetry."""
        if method not in ("wald", "profile"):
            raise InputError(f"there is no method {method!r}{choices(method, ('wald', 'profile'))}")
        t, intervals = self._quantile(level), {}
        for j, (name, value) in enumerate(self.params.items()):
            if method == "profile" and self._numbers["states"][j] in (DETERMINED, ON_BOUND):
                intervals[name] = profile.limit(self, j, -1, t), profile.limit(self, j, 1, t)
            else:
                intervals[name] = value - t * self.stderr[name], value + t * self.stderr[name]
        return intervals

    def predict(self, x: Any = None) -> Array:
        """The fitted model at new inputs, or at the data's own."""
        return self._curve(self.values) if x is None else self._solver.predict(x, self.values)

    def _error_of(self, gradient: Array) -> Array:
        """The standard error of quantities whose gradients lie along the last axis."""
        n = self._numbers
        free = ~np.isin(n["states"], (HELD, ON_BOUND))
        return np.asarray(
            math.sqrt(n["variance"]) * np.linalg.norm(gradient[..., free] @ n["root"][free], axis=-1)
        )

    def _band(self, x: Any, level: float, noise: Any) -> tuple[Array, Array]:
        spec = self._solver._spec
        xs = self._data.x if x is None else arrays.inputs(spec, x)
        curve, jacobian = self._solver._evaluate(xs, self.values, (1.0,) * len(spec.params))
        spread = np.hypot(self._error_of(jacobian.real), np.real(noise))
        if spec.is_complex:
            spread = spread + 1j * np.hypot(
                self._error_of(jacobian.imag), np.imag(noise) + np.isreal(noise) * np.real(noise)
            )
        return curve - self._quantile(level) * spread, curve + self._quantile(level) * spread

    def confidence_band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """(lower, upper) for the curve itself, at each point."""
        return self._band(x, level, 0.0)

    def prediction_band(self, x: Any = None, level: float = 0.95, sigma: Any = None) -> tuple[Array, Array]:
        """(lower, upper) for a new observation. A weighted fit needs the `sigma` of new points."""
        data = self._given
        if self._options.loss == "poisson":
            return self._band(x, level, np.sqrt(np.maximum(self.predict(x), 0)))
        if sigma is None and (data.cholesky is not None or (data.sigma is not None and x is not None)):
            raise InputError("this fit is weighted, so a prediction band needs the sigma of the new points")
        sigma = (
            (1.0 if data.sigma is None else data.sigma)
            if sigma is None
            else arrays.numeric(sigma, "sigma", True)
        )
        return self._band(x, level, math.sqrt(self._numbers["variance"]) * sigma)

    def __str__(self) -> str:
        return report.sections(self).text()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"<Fit {self.status}: {values}, ssr={self.ssr:.6g}>"

    def _repr_html_(self) -> str:
        return report.sections(self).html()

    def __getstate__(self) -> dict[str, Any]:
        data = {name: getattr(self._data, name) for name in Data.__slots__}
        numbers = {name: self._numbers[name] for name in Outcome.NAMES}
        parts = {"solver": self._solver, "options": asdict(self._options), "data": data, "numbers": numbers}
        return {"format": _FORMAT, **parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "result")
        self._solver, self._options, self._source = (
            state["solver"],
            Options(**state["options"]),
            Data(**state["data"]),
        )
        self._numbers = state["numbers"]


def _sample(data: Data) -> bytes:
    """Enough of the caller's arrays to notice that they were reused."""
    return b"".join(a.ravel()[:: max(1, a.size // 4096)].tobytes() for a in (*data.x, data.y))
