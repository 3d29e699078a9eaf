"""The C integrates through rows in order of experiment and time. Callers give them in any order."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ..arguments.batch import BatchData, Rows
from ..arguments.experiments import with_zero_doses
from ..arguments.observations import Data
from ..dynamics import Dynamics
from ..errors import InputError, warn
from ..spec import Array, Spec


def time_order(system: Dynamics, xs: Sequence[Array]) -> Array | None:
    """The order of the rows along the last axis, or None if they are in it.

    Rows at one time keep their order, which says whether a dose comes before an observation. Rows without a
    time come last.
    """
    time = xs[system.time]
    rises = time[..., 1:] >= time[..., :-1]
    if system.experiment is None:
        return None if rises.all() else _unless_in_place(np.argsort(time, axis=-1, kind="stable"))
    experiment = xs[system.experiment]
    later, earlier = experiment[..., 1:], experiment[..., :-1]
    if ((later > earlier) | ((later == earlier) & rises)).all():
        return None
    time, experiment = np.broadcast_arrays(time, experiment)
    return _unless_in_place(np.lexsort((time, np.where(np.isnan(time), np.nan, experiment))))


def _unless_in_place(order: Array) -> Array | None:
    return None if (order == np.arange(order.shape[-1])).all() else order


def check_rows(spec: Spec, system: Dynamics, xs: Sequence[Array]) -> None:
    """Refuses what would spoil the rows after it too, and so cannot simply be left out."""
    time, name = xs[system.time], spec.inputs[system.time]
    if (early := time < time.dtype.type(system.t0)).any():
        raise InputError(
            f"{name} is {time[early][0]:g} at {_place(early)}, which is before the initial values at "
            f"{name} = {system.t0:g}; give them at an earlier time (t0), or leave such rows out"
        )
    if (endless := np.isinf(time)).any():
        raise InputError(f"{name} is infinite at {_place(endless)}, which no integration can reach")
    for i in (*system.driving_inputs, *(() if system.experiment is None else (system.experiment,))):
        if (missing := np.isnan(xs[i])).any() and (missing := missing & ~np.isnan(time)).any():
            remedy = "its experiment" if i == system.experiment else "the value that holds from then on"
            raise InputError(
                f"the input {spec.inputs[i]!r} is missing at {_place(missing)}, and the integration needs "
                f"it; give each row {remedy}"
            )


def merged_experiments(system: Dynamics, names: Sequence[str], xs: Sequence[Array]) -> str:
    """A warning if the rows look like those of several experiments that nothing tells apart, or else ""."""
    if not (system.dose_inputs or system.driving_inputs):
        return ""
    xs = [x.ravel() for x in xs]
    time, order = xs[system.time], time_order(system, xs)
    order = np.arange(len(time)) if order is None else order
    visit = np.cumsum(np.append(False, time[1:] != time[:-1]))  # is the same in neighbouring rows of one time

    def simultaneous(rows: Array) -> tuple[Array, Array]:
        same = time[rows[1:]] == time[rows[:-1]]
        if system.experiment is not None:
            same &= xs[system.experiment][rows[1:]] == xs[system.experiment][rows[:-1]]
        return rows[:-1][same], rows[1:][same]

    def warning(first: Array, second: Array, what: str) -> str:
        return (
            f"row {first[0]} and row {second[0]} are both at {names[system.time]} = {time[first[0]]:g} in "
            f"one experiment, {what}. If they are of different subjects or runs, tell those apart with "
            "experiment(NAME) in the formula."
        )

    for i in system.dose_inputs:
        first, second = simultaneous(order[np.abs(xs[i][order]) > 0])
        is_odd = visit[first] != visit[second]
        if system.experiment is None and not system.driving_inputs:  # which might send the doses apart
            is_odd[:] = True
        if is_odd.any():
            return warning(first[is_odd], second[is_odd], "so their doses add up")
    first, second = simultaneous(order)
    for i in system.driving_inputs:
        if (is_odd := (visit[first] != visit[second]) & (xs[i][first] != xs[i][second])).any():
            return warning(first[is_odd], second[is_odd], f"but differ in {names[i]}")
    return ""


def warn_of_merged_experiments(spec: Spec, system: Dynamics, data: Data) -> None:
    if message := merged_experiments(system, spec.inputs, data.x):
        warn(message)


def _place(flags: Array) -> str:
    *fit, row = np.argwhere(flags)[0]
    return f"row {row}" + (f" of fit {fit[0]}" if fit and len(flags) > 1 else "")


def in_time_order(spec: Spec, system: Dynamics, data: Data) -> tuple[Data, Array | None]:
    """The data of one fit, and each row's place among the given ones, unless none has moved."""
    xs = [x.ravel() for x in data.x]
    order, time = time_order(system, xs), xs[system.time]
    is_in_range = time[0] >= system.t0 and time[-1] < np.inf
    if order is not None or system.driving_inputs or system.experiment is not None or not is_in_range:
        check_rows(spec, system, xs)
    if order is None:
        return data, None
    moved = copy.copy(data)
    moved.x = [x[order] for x in xs]
    moved.y = data.y.reshape(data.points, *spec.output_shape)[order]
    if data.sigma is not None:
        moved.sigma = data.sigma.reshape(data.points, -1)[order]
    if data.cholesky is not None:
        moved.cholesky = _reordered_factor(spec, data.cholesky, order)
    return moved, order


def _reordered_factor(spec: Spec, lower: Array, order: Array) -> Array:
    """The Cholesky factor of the covariance whose rows and columns are in that order."""
    rows = (order[:, None] * spec.rows + np.arange(spec.rows)).ravel()
    upper = np.asarray(np.linalg.qr(lower[rows].T.astype(float), mode="r"))
    return np.ascontiguousarray(upper.T * np.sign(np.diag(upper)), lower.dtype)


def batch_in_time_order(spec: Spec, system: Dynamics, data: BatchData) -> BatchData:
    """Where rows must move, the whole batch is copied."""
    xs = [rows.take(0, data.fits) for rows in data.x]
    check_rows(spec, system, xs)
    if (order := time_order(system, xs)) is None:
        return data
    is_shared = all(data.x[i].is_shared for i in (system.time, system.experiment) if i is not None)
    if data.cholesky is not None and not is_shared:
        raise InputError("under a shared covariance matrix, give each fit's rows in order of time")

    def moved(rows: Rows) -> Rows:
        given = rows.given(0, data.fits)
        array = np.take_along_axis(given, order.reshape(order.shape + (1,) * (given.ndim - 2)), axis=1)
        kept = array[0] if is_shared and rows.is_shared else array
        return Rows(rows.name, kept, (data.fits,), given.shape[1:], rows.convert)

    ordered = copy.copy(data)
    ordered.y, ordered.x = moved(data.y), [moved(rows) for rows in data.x]
    ordered.sigma = None if data.sigma is None else moved(data.sigma)
    ordered.observed = [ordered.y, *ordered.x, *([ordered.sigma] if ordered.sigma else [])]
    if data.cholesky is not None:
        ordered.cholesky = _reordered_factor(spec, data.cholesky, order[0])
    return ordered


def inputs_in_time_order(spec: Spec, system: Dynamics, xs: list[Array]) -> tuple[list[Array], Array | None]:
    """The inputs of many curves, with the points along the last axis, and the order that they are put in."""
    xs = with_zero_doses(spec, xs)
    check_rows(spec, system, xs)
    if (order := time_order(system, xs)) is None:
        return xs, None
    pairs = (np.broadcast_arrays(x, order) for x in xs)
    return [np.ascontiguousarray(np.take_along_axis(x, places, -1)) for x, places in pairs], order


def in_given_order(values: Array, order: Array | None) -> Array:
    """Undoes the order, along the axis that it sorts."""
    if order is None:
        return values
    places = np.argsort(order, axis=-1)
    return np.take_along_axis(
        values, places.reshape(places.shape + (1,) * (values.ndim - order.ndim)), order.ndim - 1
    )
