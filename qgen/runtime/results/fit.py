"""The result of one fit, and its statistics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.input_errors import InputErrors
from ..arguments.inputs import Inputs
from ..arguments.observations import Data
from ..arguments.options import Options
from ..drivers.single import Outcome
from ..drivers.trajectory import Trajectory, trajectory
from ..errors import InputError, warn
from ..spec import Array, choices
from ..status import DETERMINED, ON_BOUND, Flagged, Status
from ..stored import check_format
from . import bands, diagnosis, fit_report, inverse, profile
from .solution import Solution

_FORMAT = 2  # adds units, the labels of experiments and errors in x


class Trace(NamedTuple):
    """A row for each iteration: where it left the fit, and the step that it tried.

    Attributes:
        values: The parameters after the iteration, as (iterations, parameters).
        ssr: The sum of squares there.
        damping: The lambda that the step used.
        q: The q of each parameter that the step used, as (iterations, parameters).
        step_norm: The length of the step.
        accepted: Whether the step was taken.
    """

    values: Array
    ssr: Array
    damping: Array
    q: Array
    step_norm: Array
    accepted: Array


class Fit(Flagged):
    """The result of `fit` or `solve`. Print it for a report."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def _in_state(self, state: int) -> tuple[str, ...]:
        return self._solution.in_state(state)

    @property
    def values(self) -> Array:
        """The fitted parameters as an array, in the model's order."""
        return self._solution.values

    @property
    def params(self) -> dict[str, float]:
        """The fitted parameters, by name."""
        return self._solution.by_name(self._solution.numbers["values"])

    @property
    def stderr(self) -> dict[str, float]:
        """Standard errors by name: 0 for a fixed parameter, and NaN where the data do not determine one."""
        return self._solution.by_name(self._solution.numbers["errors"])

    @property
    def covariance(self) -> Array:
        """The covariance matrix of the parameters, in the model's order. Its diagonal is `stderr` squared."""
        return np.array(self._solution.numbers["covariance"])

    @property
    def correlation(self) -> Array:
        """The correlation matrix of the parameters. It is NaN for those that are fixed or not determined."""
        return self._solution.correlation()

    @property
    def ssr(self) -> float:
        """The sum of squared residuals, weighted if there is a sigma."""
        return float(self._solution.numbers["ssr"])

    @property
    def cost(self) -> float:
        """What was minimised: `ssr`, or the sum of the loss, or the Poisson deviance."""
        return self._solution.cost

    @property
    def status(self) -> Status:
        """How the fit ended."""
        return self._solution.status

    @property
    def success(self) -> bool:
        """Whether a stationarity test passed at the returned point."""
        return not self._solution.numbers["status"]

    @property
    def message(self) -> str:
        """How the fit ended, any reason to doubt it, and what to try."""
        return fit_report.message(self._solution.objective)

    @property
    def iterations(self) -> int:
        """The steps that were tried, accepted or not, rescues included."""
        return int(self._solution.numbers["iterations"])

    @property
    def trace(self) -> Trace | None:
        """Each iteration, if the fit had `trace=True`."""
        rows = self._solution.numbers["trace"]
        return None if rows is None else Trace(**rows)

    @property
    def condition(self) -> float:
        """The 2-norm condition number of the Jacobian of the free parameters, with unit columns."""
        return self._solution.condition()

    @cached_property
    def alternatives(self) -> list[diagnosis.Minimum]:
        """Other minima that a search found, and that fit about as well with another curve."""
        return diagnosis.alternatives(self._solution.objective)

    @property
    def dof(self) -> int:
        """Observations, less the rank: the number of parameters that they determine.

        A parameter that is fixed, is on a bound or has no effect is not counted, and confounded ones count
        only for the combinations of them that are determined.
        """
        return self._solution.dof

    @property
    def reduced_chi2(self) -> float:
        """`cost` over `dof`. It is near 1 for a good fit with true sigmas, and NaN if `dof` is 0."""
        return self._solution.reduced_chi2

    @property
    def residuals(self) -> Array:
        """y less the model, unweighted; NaN where a row was left out."""
        return self._solution.residuals()

    @property
    def adjusted(self) -> dict[str, Array]:
        """By input, the values at each point's nearest point on the curve. Without `sigma_x`, the data's own.

        `predict(adjusted)` gives the adjusted y.
        """
        return self._solution.adjusted()

    @property
    def distances(self) -> Array:
        """Each point's signed distance from the curve, in units of `sigma` and `sigma_x`; NaN if left out.

        Their squares add up to `ssr`. Without `sigma_x` they are the residuals over sigma.
        """
        return self._solution.objective.weighted_residuals()

    @cached_property
    def r_squared(self) -> float:
        """The share of y's variance that the model explains, unweighted."""
        return self._solution.r_squared()

    @property
    def aic(self) -> float:
        """Akaike's criterion, n log(cost/n) + 2 k, for n observations and the rank k = n - `dof`.

        With `loss="poisson"` the first term is the deviance.
        """
        return self._solution.aic()

    @property
    def bic(self) -> float:
        """The Bayesian information criterion: as `aic`, with k log(n) in place of 2 k."""
        return self._solution.bic()

    def confidence_intervals(
        self, level: float = 0.95, method: Literal["wald", "profile"] = "wald"
    ) -> dict[str, tuple[float, float]]:
        """The (lower, upper) limits of each parameter, by name.

        Args:
            level: The probability that an interval covers the true value.
            method: "wald" takes a multiple of the standard error. "profile" moves each parameter and refits
                the others, so its limits need not be symmetric; one that is never reached is the bound, or
                infinite.

        Example:
            >>> lower, upper = fit.confidence_intervals(0.9, "profile")["k"]
        """
        if method not in ("wald", "profile"):
            raise InputError(f"there is no method {method!r}{choices(method, ('wald', 'profile'))}")
        solution, t, intervals = self._solution.objective, bands.quantile(self._solution, level), {}
        for j, (name, value) in enumerate(self.params.items()):
            if method == "profile" and solution.numbers["states"][j] in (DETERMINED, ON_BOUND):
                intervals[name] = profile.limit(solution, j, -1, t), profile.limit(solution, j, 1, t)
            else:
                intervals[name] = value - t * self.stderr[name], value + t * self.stderr[name]
        return intervals

    def predict(self, x: Inputs | None = None) -> Array:
        """The fitted model.

        Args:
            x: The inputs at which to evaluate it, in any form that `fit` takes. By default, the data's own.

        Example:
            >>> smooth = fit.predict(np.linspace(0, 5, 200))
        """
        return bands.curve_at(self._solution, x)

    def trajectory(self, times: ArrayLike | None = None, experiment: Any = None) -> Trajectory:
        """The fitted solution of a model's differential equations, under the data's own doses and inputs.

        Args:
            times: Any times from t0 on. By default, enough for a smooth curve up to the last row.
            experiment: The label of the experiment to follow, if the data have several.

        Returns:
            A `Trajectory`, with `time`, `states` by name, observed or not, and `outputs`.

        Example:
            >>> model = qgen.Model("N", ["k", "N0"], rates={"N": "-k*N"}, initial={"N": "N0"})
            >>> later = qgen.compile(model).fit(t, y, [1, 100]).trajectory([6, 7]).states["N"]
        """
        solution = self._solution
        data = solution.data
        return trajectory(
            solution.library, solution.spec, data.x, data.experiments, solution.values, times, experiment
        )

    def confidence_band(self, x: Inputs | None = None, level: float = 0.95) -> tuple[Array, Array]:
        """The (lower, upper) limits of the curve itself, at each point.

        Args:
            x: The inputs at which to give the band. By default, the data's own.
            level: The probability that the band covers the true curve at any one point.

        Example:
            >>> lower, upper = fit.confidence_band(np.linspace(0, 5, 200))
        """
        return bands.band(self._solution, x, level)

    def prediction_band(
        self, x: Inputs | None = None, level: float = 0.95, sigma: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """The (lower, upper) limits of a new observation, at each point.

        Args:
            x: The inputs at which to give the band. By default, the data's own.
            level: The probability that the band covers a new observation.
            sigma: The sigma of the new observations. A weighted fit needs it at new inputs.

        Example:
            >>> lower, upper = fit.prediction_band([1.0, 2.0], level=0.9)
        """
        return bands.prediction_band(self._solution, x, level, sigma)

    def invert(
        self,
        y: ArrayLike,
        level: float = 0.95,
        sigma: ArrayLike | None = None,
        *,
        replicates: float = 1,
        within: tuple[float | None, float | None] | None = None,
        given: Mapping[str, float] | None = None,
    ) -> inverse.Inverse:
        """Reads the input off the fitted curve, as from a standard curve, with its confidence interval.

        The interval holds the inputs whose prediction band holds y. For a straight line it is Fieller's.

        Args:
            y: One response, or an array of them.
            level: The probability that an interval covers the true input.
            sigma: The sigma of the new observations, which a weighted fit needs. With 0, y is an exact
                level and not a measurement, so only the curve's own uncertainty counts.
            replicates: The number of observations of which each y is the mean.
            within: The (lower, upper) limits of the input, to choose a branch of a curve that turns.
            given: A value for each other input, if the model has several. Differential equations are
                inverted along the time, under the fitted doses, and this names only the experiment.

        Returns:
            `value`, `stderr`, `lower`, `upper` and `status`. A `FitWarning` counts the responses that the
            curve meets only outside the fitted range, more than once, or never.

        Example:
            >>> found = fit.invert([60.0, 30.0])
            >>> times, earliest, latest = found.value, found.lower, found.upper
        """
        found = bands.inverted(self._solution, y, level, sigma, replicates, within, dict(given or {}))
        if message := inverse.doubts(found.status, "within=(lower, upper)"):
            warn(message)
        return found

    def __str__(self) -> str:
        return fit_report.sections(self._solution).text()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"<Fit {self.status}: {values}, ssr={self.ssr:.6g}>"

    def _repr_html_(self) -> str:
        return fit_report.sections(self._solution).html()

    def __getstate__(self) -> dict[str, Any]:
        solution = self._solution
        return {
            "format": _FORMAT,
            "solver": solution.solver,
            "options": asdict(solution.options),
            "data": {name: getattr(solution.data, name) for name in Data.__slots__},
            "numbers": {name: solution.numbers[name] for name in Outcome.NAMES},
            "input_errors": solution.input_errors and tuple(solution.input_errors),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "result")
        numbers = {"searched": bool(state["numbers"]["minima"])} | state["numbers"]  # older pickles lack it
        errors = InputErrors(*state["input_errors"]) if state.get("input_errors") else None
        self._solution = Solution(
            state["solver"], Data(**state["data"]), Options(**state["options"]), numbers, errors
        )


def solution_of(fit: Fit) -> Solution:
    """For qgen's own modules. It is a function so that it is not among a result's public members."""
    return fit._solution
