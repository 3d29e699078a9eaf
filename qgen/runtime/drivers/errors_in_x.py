"""Fits with errors in x. Each runs the usual driver on the solver of the model's distances.

A distance is linear in no parameter, which makes a search slow, and a wave that is dense enough comes near
every point. So where there is a y, any search is that of the ordinary fit, and its end is the start here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arguments import arrays
from ..arguments.batch import BatchData, Rows, split_shape
from ..arguments.columns import without_labels
from ..arguments.groups import Family
from ..arguments.input_errors import InputErrors, distance_columns, distance_data, with_sigma_x
from ..arguments.observations import Data
from ..arguments.options import Options
from ..arguments.parameters import by_parameter
from ..arguments.weights import real_sigma, spread_sigma
from ..compiled import CodeOwner, Distances, code_of
from ..errors import InputError
from ..spec import Array, Spec
from ..status import Status
from . import grouped, interruption, single
from .grouped_descent import GroupedOutcome

_SAME_COST = 1 + 1e-6  # of two ends that are this close, one that converged is taken

# Runs a batch: (solver, x, y, start, sigma, options) -> its results and its checked arguments.
BatchRunner = Callable[[CodeOwner, Any, Any, Any, Any, Options], tuple[dict[str, Any], BatchData]]


def as_distances(solver: CodeOwner, data: Data, errors: InputErrors) -> tuple[Distances, Data]:
    """The solver and the data whose residuals are the distances."""
    distances = Distances(solver, tuple(errors.sigma_x))
    return distances, distance_data(code_of(solver).spec, code_of(distances).spec.errors_in, data, errors)


def _ordinary(data: Data) -> Data:
    """Without weights, if some y is exact."""
    is_usable = data.sigma is not None and not np.any(data.sigma.view(data.x[0].dtype) == 0)
    return Data(data.x, data.y, data.points, data.sigma if is_usable else None, omit_nan=data.omit_nan)


def _for_start(options: Options) -> Options:
    return replace(options.for_helper_fit(), search=options.search)


def _may_rescue(options: Options) -> bool:
    return options.rescue and options == replace(options.for_helper_fit(), trace=options.trace)


def run(
    solver: CodeOwner, data: Data, errors: InputErrors, start: list[float], options: Options
) -> single.Outcome:
    distances, rows = as_distances(solver, data, errors)
    own, code = code_of(solver), code_of(distances)
    fit = partial(single.run, code.library("core"), code.spec, rows)
    if not errors.has_y:
        return fit(start, options)
    outcomes, descent = [], replace(options, search=False)
    if not options.search and not any(map(math.isnan, start)):
        outcomes.append(fit(start, options))
        if outcomes[0]["status"] in (Status.CONVERGED, Status.STOPPED) or not _may_rescue(options):
            return outcomes[0]
    elif not any(map(math.isnan, start)):
        with suppress(InputError):  # a search may begin where the model is undefined
            outcomes.append(fit(start, descent))
    with suppress(InputError):  # the model may be undefined at a measured x, and not at the adjusted one
        ordinary = single.run(own.library("core"), own.spec, _ordinary(data), start, _for_start(options))
        outcomes.append(fit(ordinary["values"].tolist(), descent))
    if not outcomes:
        return fit(start, options)
    least = min(outcome["cost"] for outcome in outcomes)
    return min(
        (each for each in outcomes if each["cost"] <= least * _SAME_COST), key=lambda each: each["status"]
    )


def run_grouped(
    solver: CodeOwner,
    data: Data,
    errors: InputErrors,
    grouping: list[Family | None],
    starts: list[Array],
    options: Options,
) -> GroupedOutcome:
    distances, rows = as_distances(solver, data, errors)
    own, code = code_of(solver), code_of(distances)
    if errors.has_y and (options.search or any(math.isnan(values[0]) for values in starts)):
        helper, options = _for_start(options), replace(options, search=False)
        ordinary = grouped.run(own.library("grouped"), own.spec, _ordinary(data), grouping, starts, helper)
        starts = [np.atleast_1d(np.array(values, float)) for values in ordinary.params.values()]
    return grouped.run(code.library("grouped"), code.spec, rows, grouping, starts, options)


def run_many(
    run_batch: BatchRunner,
    solver: CodeOwner,
    x: Any,
    y: Any,
    start: Any,
    sigma: Any,
    errors: InputErrors,
    options: Options,
) -> tuple[dict[str, Any], BatchData]:
    """The arguments are the caller's, and may be lazy. The data that it returns are in the model's terms."""
    spec, distances = code_of(solver).spec, Distances(solver, tuple(errors.sigma_x))
    own, wide = len(spec.inputs), code_of(distances).spec
    columns, y, sigma, units = without_labels(*with_sigma_x(spec, x, errors.sigma_x), y, sigma, is_batch=True)
    columns, y = (
        [_numbers(each, "an input or sigma_x") for each in columns],
        _numbers(y, "y", spec.is_complex),
    )
    leading, tail = split_shape(spec, y.shape)
    if spec.is_complex and y.dtype.kind != "c":
        raise InputError("the model is complex, but y is real; pass y + 1j*y_imag")
    given = _numbers(float(errors.has_y) if sigma is None else sigma, "sigma", spec.is_complex)
    if (spread := spread_sigma(spec, given, y.shape)) is None:
        raise InputError(
            f"with sigma_x, sigma must fit {tail} or y's {y.shape}, but has the shape {given.shape}"
        )
    sigma_x = dict(zip(errors.sigma_x, columns[own:], strict=True))
    for what, each in [
        ("sigma", spread),
        *((f"sigma_x of {name!r}", each) for name, each in sigma_x.items()),
    ]:
        if not arrays.is_dask(each) and np.any(each.real < 0):
            raise InputError(f"{what} must be 0 or more, but is {np.nanmin(each.real):g}")

    xs = distance_columns(spec, wide.errors_in, columns[:own], sigma_x, y, spread)
    xs = [each.reshape(()) if each.shape == (1,) else each for each in xs]
    zeros = np.zeros_like(y) if arrays.is_dask(y) else np.broadcast_to(np.zeros((), y.dtype), y.shape)
    first = None
    if errors.has_y and (options.search or _is_partial(spec, start, options)):
        weights = spread if sigma is not None and (arrays.is_dask(spread) or np.all(spread != 0)) else None
        ordinary = dict(zip(spec.inputs, columns, strict=False)), y, start, weights
        first = run_batch(solver, *ordinary, _for_start(options))[0]
        start = first["values"]
        options = replace(options, search=False)
        start = start if leading else start.tolist()
    results, data = run_batch(distances, dict(zip(wide.inputs, xs, strict=True)), zeros, start, None, options)
    if first is not None:  # a fit that found no start has failed for that fit's reason
        results["status"] = np.where(np.isnan(first["ssr"]), first["status"], results["status"])
    data.sigma_x = {name: data.x[own + wide.errors_in.index(name)] for name in sigma_x}
    data.has_y = errors.has_y
    data.inputs, data.x, data.units = data.inputs[:own], data.x[:own], units._replace(x=units.x[:own])
    if not arrays.is_dask(y):
        data.y = Rows("y", y, leading, tail, data.y.convert)
        data.sigma = (
            None if sigma is None else Rows("sigma", spread, leading, tail, partial(real_sigma, spec))
        )
    return results, data


def _numbers(value: Any, what: str, may_be_complex: bool = False) -> Any:
    return value if arrays.is_dask(value) else arrays.numeric(value, what, may_be_complex)


def _is_partial(spec: Spec, start: Any, options: Options) -> bool:
    """Whether a batch's start leaves out a parameter that is not fixed."""
    if start is not None and not isinstance(start, dict):
        return isinstance(start, list | tuple) and any(value is None for value in start)
    pairs = zip(by_parameter(spec, start, "start"), options.limits(spec), strict=True)
    return any(value is None and low < high for value, (low, high) in pairs)


def adjusted_inputs(solver: CodeOwner, data: Data, errors: InputErrors, values: Array) -> dict[str, Array]:
    """The inputs of each point's nearest point on the curve."""
    distances, rows = as_distances(solver, data, errors)
    spec, library = code_of(distances).spec, code_of(distances).library("core")
    c_data, found = library.new("data"), np.empty((*data.x[0].shape, len(spec.errors_in)), spec.dtype)
    rows.fill(c_data, library, spec)
    task = partial(library.adjust, c_data, values.tolist(), library.reals(found))
    interruption.call(task, data.points * spec.work_per_point > interruption.PIECE, rows)
    inputs = {name: x.copy() for name, x in zip(spec.inputs, data.x, strict=False)}
    return inputs | {name: found[..., i].copy() for i, name in enumerate(spec.errors_in)}
