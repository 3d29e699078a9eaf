"""Integrates a model's differential equations in the C, and says why that failed if it does."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arguments import arrays
from ..arguments.observations import Data
from ..dynamics import Dynamics
from ..errors import InputError, warn
from ..library import Library
from ..spec import Array, Spec, choices
from . import interruption
from .time_order import in_time_order

_GRID_TIMES = 500
_MOST_DRAWN_ROWS = 2000  # beyond this many, the rows alone make a smooth curve
_CAUSES = {  # by the C's qg_integration_status
    1: "the time is not finite",
    2: "an initial value or a dose is not finite",
    3: "a rate is not finite there, as when a state leaves the domain of a root or a logarithm",
    4: "no step is short enough, as when a state grows without limit",
    5: "it reached the limit on steps, as when a state oscillates very fast",
    6: "a rate switches back and forth without end; smooth its jump, as with tanh",
}


class Trajectory(NamedTuple):
    """The solution of a model's differential equations in one experiment.

    Attributes:
        time: The times at which it is given.
        states: The values of each state, by name. At the time of a dose, they are those before it.
        outputs: What is observed, as (times,) or (times, outputs).
    """

    time: Array
    states: dict[str, Array]
    outputs: Array


def trajectory(
    library: Library,
    spec: Spec,
    xs: list[Array],
    labels: Array | None,
    values: Iterable[float],
    times: Any,
    experiment: Any,
) -> Trajectory:
    """`labels` are those that the experiments' input stands for, if it holds their places."""
    if (system := spec.system) is None:
        raise InputError("trajectory is for models with rates; use predict")
    try:
        shape = np.broadcast_shapes(*(x.shape for x in xs))
    except ValueError:
        raise InputError("the inputs must have one value for each row, or one for all") from None
    xs = [arrays.plain(arrays.stretched(x, shape), spec.dtype).ravel() for x in xs]
    rows = _rows_of(spec, system, xs, labels, experiment) & ~np.isnan(xs[system.time])
    if not rows.any():
        raise InputError(f"no row has a value of {spec.inputs[system.time]!r}")
    data = Data([x[rows] for x in xs], np.empty((int(rows.sum()), *spec.output_shape)), int(rows.sum()))
    xs = in_time_order(spec, system, data)[0].x
    wanted = _grid(system, xs[system.time]) if times is None else _checked_times(spec, system, times)
    order = np.argsort(wanted, axis=None)
    states, outputs, failure = integrate(library, spec, system, xs, values, wanted.ravel()[order])
    if failure:
        warn(f"{failure}; the trajectory is NaN from there on")
    back = np.argsort(order).reshape(wanted.shape)
    return Trajectory(wanted, dict(zip(system.states, states.T[:, back], strict=True)), outputs[back])


def integrate(
    library: Library,
    spec: Spec,
    system: Dynamics,
    xs: list[Array],
    values: Iterable[float],
    times: Array | None = None,
) -> tuple[Array, Array, str]:
    """The states and the outputs at rows in order of time, or at `times`; and any failure, in words."""
    count = len(xs[0] if times is None else times)
    states = np.empty((count, len(system.states)), spec.dtype)
    outputs = np.empty((count, *spec.output_shape), spec.dtype)
    data, c_data = Data(xs, outputs, len(xs[0])), library.new("data")
    data.fill(c_data, library, spec)
    pointers = map(library.reals, (times, states, outputs))
    task = partial(library.trajectory, c_data, [float(value) for value in values], count, *pointers)
    effort = interruption.call(task, count * spec.work_per_point > interruption.PIECE, (data, times, states))
    if not effort.status:
        return states, outputs, ""
    where = f"{spec.inputs[system.time]} = {effort.time:.6g}"
    return states, outputs, f"the integration fails at {where}: {_CAUSES[effort.status]}"


def _rows_of(spec: Spec, system: Dynamics, xs: list[Array], labels: Array | None, experiment: Any) -> Array:
    if system.experiment is None:
        if experiment is not None:
            raise InputError("this model has no experiments to choose from")
        return np.ones(len(xs[0]), bool)
    column, name = xs[system.experiment], spec.inputs[system.experiment]
    codes = np.unique(column[~np.isnan(column)])
    known = list(codes if labels is None else labels[codes.astype(int)])
    shown = [f"{label:g}" if labels is None else str(label) for label in known]
    if experiment is None and len(known) > 1:
        raise InputError(
            f"the rows are of {len(known)} values of {name!r}; say which, as in experiment={shown[0]}"
        )
    for code, label in zip(codes, known, strict=True):
        if experiment is None or np.array([label]) == experiment:
            return np.asarray(column == code)
    raise InputError(f"no row has the {name} {experiment!r}{choices(experiment, shown[:20])}")


def _grid(system: Dynamics, row_times: Array) -> Array:
    """From t0 to the last row, with a time on both sides of each row, where a dose may make a jump."""
    even = np.linspace(system.t0, row_times[-1], _GRID_TIMES, dtype=row_times.dtype)
    after = np.nextafter(row_times, np.inf)[row_times < row_times[-1]]
    return np.unique(
        np.concatenate([even, row_times, after[: len(after) * (len(after) <= _MOST_DRAWN_ROWS)]])
    )


def _checked_times(spec: Spec, system: Dynamics, given: Any) -> Array:
    times = arrays.plain(arrays.numeric(given, "times"), spec.dtype, copy=True)
    if (bad := ~(np.isfinite(times) & (times >= times.dtype.type(system.t0)))).any():
        raise InputError(
            f"times must be finite and at least {system.t0:g}, but one is {times[bad].flat[0]:g}"
        )
    return times
