"""Runs one fit in the C."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .data import LARGEST_COPY, Data, refusal, too_few, undefined
from .errors import InputError
from .library import Library
from .options import DEFAULTS, Options
from .spec import Array, Spec
from .status import RUNNING, Status

_LONGEST_TRACE = 1_000_000
_VECTORS = ("values", "errors", "norms")
_MATRICES = ("covariance", "root")
_SCALARS = ("variance", "ssr", "cost", "count", "rank", "status", "iterations", "restarts")


class Outcome:
    """The numbers that the C left, by name.

    Reading them all costs more than a small fit, so each waits for a use.
    """

    __slots__ = ("library", "minima", "result", "spec", "trace")
    NAMES = (*_VECTORS, *_MATRICES, *_SCALARS, "states", "minima", "trace")

    def __init__(
        self, library: Library, spec: Spec, result: Any, minima: Any = None, trace: Any = None
    ) -> None:
        self.library, self.spec, self.result, self.minima, self.trace = library, spec, result, minima, trace

    def __getitem__(self, name: str) -> Any:
        if name in _VECTORS:
            return np.array(list(getattr(self.result, name)))
        if name in _SCALARS:
            return getattr(self.result, name)
        if name == "minima":
            listed = range(0 if self.minima is None else self.minima.count)
            return [(np.array(list(self.minima.values[i])), self.minima.costs[i]) for i in listed]
        if name == "trace":
            return None if self.trace is None else self._trace()
        field = getattr(self.result, name)
        if name in _MATRICES:
            return (
                np.frombuffer(self.library.ffi.buffer(field), self.spec.dtype)
                .astype(float)
                .reshape(len(field), -1)
            )
        return list(field)

    def _trace(self) -> dict[str, Array]:
        rows = [self.trace[i] for i in range(min(self.result.iterations, len(self.trace)))]
        trace = {
            name: np.array([getattr(row, name) for row in rows]) for name in ("ssr", "damping", "step_norm")
        }
        for name in ("values", "q"):
            trace[name] = np.array([list(getattr(row, name)) for row in rows]).reshape(
                -1, len(self.spec.params)
            )
        return trace | {"accepted": np.array([row.accepted for row in rows], bool)}


def run(library: Library, spec: Spec, data: Data, start: list[float], options: Options) -> Outcome:
    """Raises for input that the C refuses."""
    work, c_data, result = library.new("workspace"), library.new("data"), library.new("result")
    scratch = data.fill(c_data, library, spec)
    c_options = (
        library.null if options is DEFAULTS and not data.omit_nan else options.to_c(library, data.omit_nan)
    )
    minima = trace = None
    if options.trace:
        c_options.trace = trace = library.new_array(
            "trace_row", min(c_options.max_iterations, _LONGEST_TRACE)
        )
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
    return Outcome(library, spec, result, minima, trace)


def error(spec: Spec, data: Data, start: Any, options: Options, result: Any) -> InputError:
    """Why the C would not begin."""
    if result.status == Status.BAD_DATA:
        return refusal(spec, data, result.row)
    if result.status == Status.NON_FINITE:
        return undefined(spec, data, start, result.row if result.row < data.points else None, options.loss)
    if result.status == Status.TOO_FEW_POINTS:
        return too_few(result.count, options.free(spec))
    return InputError(f"the start, a bound or an option is out of the range of {spec.dtype}")
