"""Where a model is evaluated to draw it. Every picture of a curve asks here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime.compiled import code_of
from ..runtime.dynamics import Dynamics
from ..runtime.spec import Array

MOST_DRAWN = 20_000  # observations in one picture
_LEAD_IN = 50  # times between the initial values and the first observation


def varying_inputs(solver: Any, inputs: Mapping[str, Array]) -> list[str]:
    """The inputs that a curve through these rows could be drawn against."""
    if convolved := code_of(solver).spec.convolutions:
        return [convolved[0]]
    if system := code_of(solver).spec.system:
        return [code_of(solver).spec.inputs[system.time]]
    finite = {name: x[np.isfinite(x)] for name, x in inputs.items()}
    return [name for name, x in finite.items() if x.size and x.min() < x.max()]


def inputs_along(solver: Any, inputs: Mapping[str, Array], name: str, grid: Array) -> dict[str, Array]:
    """The rows at which to evaluate a smooth curve through the data's rows, against the input `name`.

    `grid` suits the axis. Each other input has one value in the data, and keeps it. A convolution is
    defined only in its own channels.
    """
    if code_of(solver).spec.convolutions:
        return dict(inputs)
    if system := code_of(solver).spec.system:
        names = code_of(solver).spec.inputs
        return dict(zip(names, _trajectory_rows(system, [inputs[name] for name in names], grid), strict=True))
    first = {other: x[np.isfinite(x).argmax()] for other, x in inputs.items()}
    return {other: grid if other == name else np.full(len(grid), first[other]) for other in inputs}


def _trajectory_rows(system: Dynamics, xs: list[Array], grid: Array) -> Array:
    """(inputs, rows): each experiment's own rows in order, with rows between them that give no dose.

    Each own row is followed by one at the same time, so that the jump at a dose is upright.
    """
    table = np.array(xs, float)[:, ~np.isnan(xs[system.time])]
    labels = np.zeros(table.shape[1]) if system.experiment is None else table[system.experiment]
    if len(grid) > 3 and np.isclose(grid[2] - grid[1], grid[-2] - grid[-3]):  # the axis is linear
        grid = np.union1d(grid, np.linspace(system.t0, grid[0], _LEAD_IN))
    parts = []
    for label in np.unique(labels)[: max(1, MOST_DRAWN // (len(grid) + 1))]:
        own = table[:, labels == label]
        own = own[:, np.argsort(own[system.time], kind="stable")]
        if system.takes_more_rows:
            times = own[system.time]
            more = np.concatenate([times, grid[(grid >= system.t0) & (grid < times[-1])]])
            added = own[:, np.maximum(np.searchsorted(times, more, side="right") - 1, 0)]
            added[system.time], added[list(system.dose_inputs)] = more, 0
            own = np.hstack([own, added])
        parts.append(own[:, np.argsort(own[system.time], kind="stable")])
    return np.hstack(parts)


def with_breaks(x: Array) -> Array:
    """With NaN wherever the next value is lower, so that no line joins one curve to the next."""
    return np.where(np.diff(x, append=np.inf) < 0, np.nan, x)
