"""The methods that a compiled solver and an exported package share."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arguments import arrays
from .arguments.batch import BatchData
from .arguments.columns import read_inputs
from .arguments.dimensions import lined_up_batch
from .arguments.experiments import coded_experiments
from .arguments.groups import families, group_starts
from .arguments.input_errors import (
    InputErrors,
    SigmaX,
    check_options,
    lined_up_sigma_x,
    observations_with_errors,
    read_sigma_x,
    zeros_for,
)
from .arguments.inputs import Inputs, named_inputs
from .arguments.observations import observations
from .arguments.options import DEFAULTS, Options, parse
from .arguments.packed import packed
from .arguments.parameters import ByParameter, read_q, read_values
from .arguments.starts import read_start
from .compiled import Code, CodeOwner, CurveOfDistances, code_of
from .drivers import batch, dask_blocks, errors_in_x, grouped, single
from .drivers.evaluation import evaluate
from .drivers.trajectory import Trajectory, trajectory
from .errors import InputError, warn
from .keywords import FitOptions, lists_options
from .results import diagnosis
from .results.curves import Curves
from .results.fit import Fit
from .results.fits import Fits, with_coordinates
from .results.grouped_fit import GroupedFit, grouped_fit
from .results.kept import kept_curves
from .results.messages import Tried
from .results.solution import Solution
from .spec import ILL_CONDITIONED, Array
from .status import Status

if TYPE_CHECKING:
    from typing_extensions import Unpack

FitType = TypeVar("FitType", bound=Fit)


class Solver(CodeOwner, Generic[FitType]):
    """A model's compiled code. It keeps no state between calls, so threads can share it."""

    def __init__(self, code: Code, fit_type: type[FitType]) -> None:
        code = CurveOfDistances(code) if code.spec.errors_in else code
        super().__init__(code)
        self._spec, self._library, self._fit_type = code.spec, code.library, fit_type

    @lists_options
    def fit(
        self,
        x: Inputs | None,
        y: ArrayLike | None,
        start: ByParameter | None = None,
        *,
        sigma: ArrayLike | None = None,
        sigma_x: SigmaX | None = None,
        **options: Unpack[FitOptions],
    ) -> FitType:
        """Fits the model to one data set.

        Args:
            x: The inputs: one array, or anything indexed by their names, such as a dict or a DataFrame.
            y: The observations, as (points,) or (points, outputs), or an image with inputs of its shape.
            start: Where the parameters begin, by name or in the model's order. What it leaves out is
                searched for.
            sigma: The standard deviation of y: one number, one for each point, or a covariance matrix.
            sigma_x: The standard deviation of the inputs: one number, one for each point, or a mapping by
                input. 0 means exact. It makes the fit an orthogonal distance regression. With None for y, the
                curve is where the formula is 0.
            **options

        Returns:
            A `Fit`. If it did not converge, its `success` is false and a `FitWarning` says why.

        Raises:
            InputError: The data or an option cannot be used.

        Example:
            >>> fit = solver.fit(t, y, {"k": 1}, sigma=2, bounds={"k": (0, None)}, fixed={"c": 10})
            >>> rate, error = fit.params["k"], fit.stderr["k"]
        """
        return self._fit(
            x, y, start, sigma, parse(self._spec, options) if options else DEFAULTS, True, sigma_x
        )

    @lists_options
    def solve(
        self,
        start: ByParameter | None = None,
        *,
        sigma: ArrayLike | None = None,
        **options: Unpack[FitOptions],
    ) -> FitType:
        """Minimises the sum of squares of a system of residuals, which is a model without inputs.

        Args:
            start: Where the parameters begin, by name or in the model's order. What it leaves out is
                searched for.
            sigma: What each residual is divided by: one number, one for each, or a covariance matrix.
            **options

        Returns:
            A `Fit`, as `fit` does.

        Example:
            >>> system = qgen.compile(qgen.Model(["u + v - 3", "u*v - 2"], params=["u", "v"]))
            >>> root = system.solve({"u": 0, "v": 3}).params
        """
        spec = self._spec
        if spec.inputs:
            raise InputError(
                f"solve is for models without inputs, and this one has {', '.join(spec.inputs)}; use fit"
            )
        zeros = np.zeros(spec.output_shape, spec.response_dtype)
        return self._fit(None, zeros, start, sigma, parse(spec, options))

    def _fit(
        self,
        x: Any,
        y: Any,
        start: Any,
        sigma: Any,
        options: Options,
        warns: bool = True,
        sigma_x: Any = None,
    ) -> FitType:
        spec = self._spec
        if sigma_x is not None and (sigma_x := read_sigma_x(spec, x, sigma_x, y is not None)):
            rows, errors = observations_with_errors(spec, x, y, sigma, sigma_x, options)
            outcome = errors_in_x.run(self, rows, errors, read_start(spec, start, options), options)
            solution = Solution(self, rows, options, outcome, errors)
        else:
            data = packed(spec, x, y, sigma, options) or observations(spec, x, y, sigma, options)
            outcome = single.run(self._library("core"), spec, data, read_start(spec, start, options), options)
            solution = Solution(self, data, options, outcome)
        fit = self._fit_type(solution)
        result = outcome.result
        status, condition = result.status, result.condition
        if warns and (status or condition > ILL_CONDITIONED[spec.dtype]):
            is_doubtful = (
                spec.inputs
                and condition > ILL_CONDITIONED[spec.dtype]
                and (condition == math.inf or diagnosis.runaways(solution))
            )
            if is_doubtful or status not in (Status.CONVERGED, Status.STOPPED):
                warn(fit.message)
        return fit

    @lists_options
    def fit_many(
        self,
        x: Inputs | None,
        y: ArrayLike | None,
        start: ByParameter | None = None,
        *,
        sigma: ArrayLike | None = None,
        sigma_x: SigmaX | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        dim: str | Sequence[Hashable] | None = None,
        covariance: bool = False,
        **options: Unpack[FitOptions],
    ) -> Fits:
        """Fits the model to each of many data sets, on all cores.

        Args:
            x: The inputs, as for `fit`: shared by all fits, or with y's leading axes. With None, those of an
                xarray DataArray are its coordinates.
            y: The observations, as (..., points) or (..., points, outputs), with one fit for each index of
                the leading axes. A Dask array gives lazy results, and a DataArray labelled ones.
            start: One start for all fits, or values with y's leading axes. What it leaves out is searched
                for.
            sigma: The standard deviation of y, shared or with y's leading axes; or one covariance matrix.
            sigma_x: The standard deviation of the inputs, as for `fit`: shared or with y's leading axes.
            threads: The most threads to use. By default, one for each core that the process may use.
            progress: Whether to draw a progress bar. By default a long run draws one on a terminal.
            dim: For a DataArray, the dimension to fit along; with several outputs, that and their dimension.
            covariance: Whether to keep each fit's covariance matrix.
            **options

        Returns:
            A `Fits`, whose members are arrays over the fits. One `FitWarning` counts those that failed.

        Example:
            >>> fits = solver.fit_many(t, np.stack([y, 2 * y]), {"a": 90, "k": 1, "c": 8})
            >>> rates = fits.params["k"][fits.success]
        """
        spec, chosen = self._spec, parse(self._spec, options)
        has_y = y is not None
        y = zeros_for(spec, x) if y is None and sigma_x is not None else y
        given, lined_up = y, None
        if arrays.is_labelled(y):
            lined_up = lined_up_batch(spec, x, y, start, sigma, dim)
            x, y, start, sigma = lined_up.x, lined_up.y, lined_up.start, lined_up.sigma
        elif dim is not None:
            raise InputError("dim is for an xarray DataArray; other arrays are fitted along their last axis")
        is_lazy, run = dask_blocks.is_lazy(y), partial(_run_batch, threads, progress, covariance)
        if sigma_x is not None and (by_input := read_sigma_x(spec, x, sigma_x, has_y)):
            check_options(spec, chosen, sigma, has_y)
            errors = InputErrors(lined_up_sigma_x(by_input, given, lined_up), has_y)
            results, data = errors_in_x.run_many(run, self, x, y, start, sigma, errors, chosen)
        else:
            results, data = run(self, x, y, start, sigma, chosen)
        curves = Curves(self, data.inputs, data.points, data.units)
        can_predict = "cost" in results  # an export of format 1 cannot
        tried, kept = Tried.under(chosen, data.searches), None if is_lazy else kept_curves(data)
        fits = Fits(spec.params, results, curves if can_predict else None, tried, kept)
        if not is_lazy and (message := fits.message):
            warn(message)
        return fits if lined_up is None else with_coordinates(fits, given, lined_up.across, lined_up.along)

    @lists_options
    def fit_grouped(
        self,
        x: Inputs | None,
        y: ArrayLike | None,
        start: ByParameter | None = None,
        *,
        groups: Mapping[Any, ArrayLike],
        sigma: ArrayLike | None = None,
        sigma_x: SigmaX | None = None,
        **options: Unpack[FitOptions],
    ) -> GroupedFit:
        """Makes one fit in which some parameters have a value for each group of rows.

        The others are shared. The method is always Levenberg-Marquardt, and there is no trace.

        Args:
            x: The inputs of all rows, as for `fit`.
            y: The observations of all rows.
            start: As for `fit`. A grouped parameter may have one value, or one for each group: by label,
                or in the order of the sorted labels.
            groups: For a parameter's name, or a tuple of names, the label of each row.
            sigma: The standard deviation of y: one number, or one for each row.
            sigma_x: The standard deviation of the inputs, as for `fit`.
            **options

        Returns:
            A `GroupedFit`. If it did not converge, its `success` is false and a `FitWarning` says why.

        Example:
            >>> sample = np.arange(len(t)) % 2
            >>> fit = solver.fit_grouped(t, y, {"a": 90, "k": 1, "c": 8}, groups={("a", "c"): sample})
            >>> amplitudes = dict(zip(fit.labels["a"], fit.params["a"]))
        """
        spec, chosen = self._spec, parse(self._spec, options)
        if sigma_x is not None and (by_input := read_sigma_x(spec, x, sigma_x, y is not None)):
            data, errors = observations_with_errors(spec, x, y, sigma, by_input, chosen)
        else:
            data, errors = observations(spec, x, y, sigma, chosen), None
        grouping = families(spec, groups, data, x, y)
        starts = group_starts(spec, start, grouping, chosen)
        if errors is None:
            outcome = grouped.run(self._library("grouped"), spec, data, grouping, starts, chosen)
        else:
            outcome = errors_in_x.run_grouped(self, data, errors, grouping, starts, chosen)
        fit = grouped_fit(self, data, grouping, outcome, errors)
        if fit.status not in (Status.CONVERGED, Status.STOPPED) or fit.no_effect or fit.confounded:
            warn(fit.message)
        return fit

    def predict(self, x: Inputs | None, params: ByParameter) -> Array:
        """Evaluates the model.

        Args:
            x: The inputs, as for `fit`. Several are broadcast together.
            params: A value for every parameter, by name or in the model's order.

        Returns:
            An array of the inputs' shape, with a last axis for the outputs if there are several.

        Example:
            >>> curve = solver.predict(t, {"a": 100, "k": 1, "c": 10})
        """
        spec = self._spec
        return evaluate(self._library("core"), spec, read_inputs(spec, x), read_values(spec, params))[0]

    def trajectory(
        self, x: Inputs, params: ByParameter, times: ArrayLike | None = None, experiment: Any = None
    ) -> Trajectory:
        """Integrates a model's differential equations, and gives every state, observed or not.

        Args:
            x: The rows that give the doses and the inputs, as for `fit`.
            params: A value for every parameter, by name or in the model's order.
            times: Any times from t0 on. By default, enough for a smooth curve up to the last row.
            experiment: The label of the experiment to follow, if the rows have several.

        Returns:
            A `Trajectory`, with `time`, `states` by name, and `outputs`.

        Example:
            >>> model = qgen.Model("N", ["r"], rates={"N": "r*N*(1 - N)"}, initial={"N": 0.1})
            >>> grown = qgen.compile(model).trajectory([0, 10], {"r": 0.8}).states["N"]
        """
        spec = self._spec
        labels = coded_experiments(spec, named_inputs(spec, x))[1]
        xs, values = read_inputs(spec, x), read_values(spec, params)
        return trajectory(self._library("core"), spec, xs, labels, values, times, experiment)

    def q_jacobian(self, x: Inputs | None, params: ByParameter, q: ByParameter = 1.0) -> Array:
        """Evaluates Jackson's quotient (f(q p) - f(p)) / ((q - 1) p) in each parameter p.

        Args:
            x: The inputs, as for `fit`.
            params: A value for every parameter, by name or in the model's order.
            q: One number, or one for each parameter. At 1 the quotient is the classical derivative.

        Returns:
            (points, params), or (points, outputs, params). It is NaN where q p leaves the model's domain.

        Example:
            >>> jacobian = solver.q_jacobian(t, [100, 1, 10], q=0.9)
        """
        spec, library = self._spec, self._library("core")
        return evaluate(library, spec, read_inputs(spec, x), read_values(spec, params), read_q(spec, q))[1]


def _run_batch(
    threads: int | None,
    progress: bool | None,
    covariance: bool,
    solver: CodeOwner,
    x: Any,
    y: Any,
    start: Any,
    sigma: Any,
    options: Options,
) -> tuple[dict[str, Any], BatchData]:
    if dask_blocks.is_lazy(y):
        return dask_blocks.run(solver, x, y, start, sigma, options, threads, covariance)
    code = code_of(solver)
    data = BatchData(code.spec, x, y, start, sigma, options)
    return batch.run(code.library("batch"), code.spec, data, options, threads, progress, covariance), data


def fit_without_warning(
    solver: Solver[FitType], x: Any, y: Any, start: Any, sigma: Any, options: Mapping[str, Any]
) -> FitType:
    """`solver.fit`, for a caller that reports a failure in its own way."""
    return solver._fit(x, y, start, sigma, parse(code_of(solver).spec, options), warns=False)
