"""Runs one fit in the C."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .data import LARGEST_COPY, Data, refusal, undefined
from .errors import InputError
from .library import Library
from .options import DEFAULTS, Options
from .spec import Array, Spec
from .status import RUNNING, Status

_LONGEST_TRACE = 1_000_000


class Outcome:
    """What the C left. Reading it into Python costs as much as a small fit, so that waits for a use."""

    __slots__ = ("library", "minima", "result", "trace")

    def __init__(self, library: Library, result: Any, minima: Any, trace: Any) -> None:
        self.library, self.result, self.minima, self.trace = library, result, minima, trace

    def read(self, spec: Spec) -> dict[str, Any]:
        c, ffi, count = self.result, self.library.ffi, len(spec.params)

        def array(field: Any, *shape: int) -> Array:
            return np.frombuffer(ffi.buffer(field), spec.dtype).astype(float).reshape(shape or -1)

        numbers = {name: getattr(c, name) for name in ("variance", "ssr", "cost", "count", "rank", "status")}
        numbers |= {name: array(getattr(c, name)) for name in ("values", "errors", "norms")}
        numbers |= {name: array(getattr(c, name), count, count) for name in ("covariance", "root")}
        numbers |= {"iterations": c.iterations, "restarts": c.restarts, "states": list(c.states)}
        listed = range(0 if self.minima is None else self.minima.count)
        numbers["minima"] = [(array(self.minima.values[i]), self.minima.costs[i]) for i in listed]
        numbers["trace"] = None
        if self.trace is not None:
            rows = [self.trace[i] for i in range(min(c.iterations, len(self.trace)))]
            trace = {name: np.array([getattr(row, name) for row in rows]) for name in ("ssr", "damping", "step_norm")}
            trace |= {n: np.array([list(getattr(row, n)) for row in rows]).reshape(-1, count) for n in ("values", "q")}
            numbers["trace"] = trace | {"accepted": np.array([row.accepted for row in rows], bool)}
        return numbers


def run(library: Library, spec: Spec, data: Data, start: list[float], options: Options) -> Outcome:
    """Raises for input that the C refuses."""
    work, c_data, result = library.new("workspace"), library.new("data"), library.new("result")
    scratch = data.fill(c_data, library, spec)
    c_options = library.ffi.NULL if options is DEFAULTS and not data.omit_nan else options.to_c(library, data.omit_nan)
    minima = trace = None
    if options.trace:
        c_options.trace = trace = library.new_array("trace_row", min(c_options.max_iterations, _LONGEST_TRACE))
        c_options.trace_capacity = len(trace)
    if options.search or math.isnan(sum(start)):
        minima = library.new("minima")
        status = library.search(work, c_data, start, c_options, result, minima)
    elif data.points <= LARGEST_COPY:
        status = library.fit(work, c_data, start, c_options, result)
    else:  # in pieces, so that Ctrl-C is heard
        status = library.begin(work, c_data, start, c_options)
        while status == RUNNING:
            status = library.iterate(work, 1)
        status = library.finish(work, result)
    del scratch
    if status and math.isnan(result.cost):
        raise error(spec, data, start, options, result)
    return Outcome(library, result, minima, trace)


def error(spec: Spec, data: Data, start: Any, options: Options, result: Any) -> InputError:
    """Why the C would not begin."""
    if result.status == Status.BAD_DATA:
        return refusal(spec, data, result.row)
    if result.status == Status.NON_FINITE:
        return undefined(spec, data, start, result.row if result.row < data.points else None, options.loss)
    if result.status == Status.TOO_FEW_POINTS:
        free = len(spec.params) - sum(low == high for low, high in options.bounds or ())
        return InputError(f"too few points: {result.count} observations cannot determine {free} parameters")
    return InputError(f"the start, a bound or an option is out of the range of {spec.dtype}")
