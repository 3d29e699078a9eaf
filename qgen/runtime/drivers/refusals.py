"""Turns the C's refusal to begin a fit into an error that names the cause."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments.columns import nan_message, too_few
from ..arguments.observations import Data
from ..arguments.options import Options
from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from ..status import Status
from .evaluation import evaluate
from .time_order import time_order
from .trajectory import integrate

# Relative distances from a point at which the model is NaN. They are large enough to outlast rounding.
_NUDGES = {"float64": (1e-4, 1e-6), "float32": (1e-2, 1e-3)}
_MOST_GROWTH = 2  # between the two nudges, of a model that has a limit. At a pole it grows tenfold or more.


def error(
    library: Library,
    spec: Spec,
    data: Data,
    start: Sequence[float],
    options: Options,
    result: Any,
    order: Array | None = None,
) -> InputError:
    """`result` is the C's, with its status and the row at fault. It had the rows in `order`, if given."""
    if order is not None and result.row < data.points:
        result.row = int(order[result.row])
    if result.status == Status.BAD_DATA:
        return _bad_row(spec, data, result.row)
    if result.status == Status.NON_FINITE:
        return _undefined(
            library, spec, data, start, result.row if result.row < data.points else None, options
        )
    if result.status == Status.TOO_FEW_POINTS:
        return too_few(result.count, options.free(spec))
    return InputError(f"the start, a bound or an option is out of the range of {spec.dtype}")


def _bad_row(spec: Spec, data: Data, row: int) -> InputError:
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


def _undefined(
    library: Library, spec: Spec, data: Data, start: Sequence[float], row: int | None, options: Options
) -> InputError:
    """The error for a start at which the fit cannot begin."""
    inputs = ", ".join(f"{name} = {x.flat[row or 0]:g}" for name, x in zip(spec.inputs, data.x, strict=True))
    where = f" for row {row} ({inputs})" if inputs and row is not None else ""
    searched = options.search or any(map(math.isnan, start))
    at = ", ".join(f"{name} = {value:g}" for name, value in zip(spec.params, start, strict=True))
    tried = "at every start that was tried" if searched else f"at the start ({at})"
    if spec.system and (failure := _integration_failure(library, spec, data, start, row, options)):
        return InputError(f"{tried}, {failure}; check the rates, or give another start")
    if spec.errors_in and row is not None:
        return InputError(
            f"the curve has no nearest point that could be found {tried}{where}; check that the model is "
            "defined near there, or give another start"
        )
    if spec.unknowns and (row is not None or not inputs):
        return InputError(
            f"no root was found for {', '.join(spec.unknowns)}, or the model is undefined at it, "
            f"{tried}{where}; check that the equation changes sign in its bracket, or give another start"
        )
    if where and row is not None and not spec.system and not spec.convolutions:
        point = [float(x.flat[row]) for x in data.x]
        values, others = _trial_values(spec, start, options)
        if _is_indeterminate(library, spec, data, point, values):
            start_can_help = not searched and np.isfinite(_model_at(library, spec, point, others)).all()
            return InputError(
                f"the model is undefined {tried}{where}: it is 0/0 there, or 0 times infinity, though it is "
                "finite close by. Write its limit into the formula, as in where(u == 0, 1, sin(u)/u), or "
                + ("move the start a little" if start_can_help else "leave that row out")
            )
    if searched:
        remedy = "check the data and the bounds" if options.bounds else "check the data, or give bounds"
        remedy += ", or give a start for every parameter" * any(map(math.isnan, start))
        return InputError(f"the model is undefined (not finite) {tried}{where}; {remedy}")
    cause, remedy = "is undefined (not finite)", "give another start, or search=True"
    if row is None and options.loss == "poisson":
        cause = "must be positive for counts, and is not"
    elif row is None:
        cause = "or its derivative overflows"
        remedy += "; if that start is right, rescale the data" + " or use float64" * (spec.dtype == "float32")
    return InputError(f"the model {cause} {tried}{where}; {remedy}")


def _integration_failure(
    library: Library, spec: Spec, data: Data, start: Sequence[float], row: int | None, options: Options
) -> str:
    """When and why the integration fails in the experiment of that row, if it does."""
    assert spec.system is not None
    xs, place, which = [x.ravel() for x in data.x], spec.system.experiment, ""
    if place is not None and row is not None:
        code = xs[place][row]
        label = f"{code:g}" if data.experiments is None else data.experiments[int(code)]
        xs, which = [x[xs[place] == code] for x in xs], f" (for {spec.inputs[place]} {label})"
    order = time_order(spec.system, xs)
    xs = xs if order is None else [x[order] for x in xs]
    failure = integrate(library, spec, spec.system, xs, _trial_values(spec, start, options)[0])[2]
    return failure and failure + which


def _trial_values(spec: Spec, start: Sequence[float], options: Options) -> tuple[Array, Array]:
    """The start with its gaps filled, and other values near it. No two parameters move alike."""
    lower, upper = np.transpose(options.limits(spec))
    uneven = 1 / np.sqrt(np.arange(len(start)) + 2.0)
    values = np.clip(np.where(np.isnan(start), uneven, start), lower, upper)
    return values, np.clip(values + 0.01 * uneven * np.where(values == 0, 1, values), lower, upper)


def _model_at(library: Library, spec: Spec, point: Sequence[float] | Array, values: Array) -> Array:
    return evaluate(library, spec, [np.array([x]) for x in point], values)[0]


def _is_indeterminate(library: Library, spec: Spec, data: Data, point: list[float], values: Array) -> bool:
    """Whether the model is NaN at a point, but stays bounded as the point is approached from one side."""
    if not np.isnan(_model_at(library, spec, point, values)).any():
        return False
    spans = [float(np.max(np.abs(x), where=np.isfinite(x), initial=0)) or 1.0 for x in data.x]
    steps = np.array([abs(x) or span for x, span in zip(point, spans, strict=True)])
    steps /= np.sqrt(np.arange(len(steps)) + 1.0)  # so that a difference of two inputs moves too
    for side in (1, -1):
        far, near = (
            np.abs(_model_at(library, spec, point + side * nudge * steps, values))
            for nudge in _NUDGES[spec.dtype]
        )
        if np.isfinite(far).all() and np.all(near <= _MOST_GROWTH * far):
            return True
    return False
