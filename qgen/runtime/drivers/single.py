"""Runs one fit in the C."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..arguments.observations import Data
from ..arguments.options import DEFAULTS, Options
from ..arguments.packed import PackedData, unpacked
from ..library import Library
from ..spec import Array, Spec
from ..status import RUNNING
from . import interruption, refusals
from .time_order import in_time_order, warn_of_merged_experiments

_LONGEST_TRACE = 1_000_000
_VECTORS = ("values", "errors", "norms")
_MATRICES = ("covariance", "root")
_SCALARS = ("variance", "ssr", "cost", "count", "rank", "status", "iterations", "restarts")


class Outcome:
    """The numbers that the C left, by name.

    Reading them all costs more than a small fit, so each waits for a use.
    """

    __slots__ = ("library", "minima", "result", "spec", "trace")
    NAMES = (*_VECTORS, *_MATRICES, *_SCALARS, "states", "minima", "searched", "trace")

    def __init__(
        self, library: Library, spec: Spec, result: Any, minima: Any = None, trace: Any = None
    ) -> None:
        self.library, self.spec, self.result, self.minima, self.trace = library, spec, result, minima, trace

    def __getitem__(self, name: str) -> Any:
        if name in _VECTORS:
            field = getattr(self.result, name)
            return np.array(self.library.ffi.unpack(field, len(field)))
        if name in _SCALARS:
            return getattr(self.result, name)
        if name == "minima":
            listed = range(0 if self.minima is None else self.minima.count)
            return [(np.array(list(self.minima.values[i])), self.minima.costs[i]) for i in listed]
        if name == "searched":
            return self.minima is not None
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


def run(
    library: Library, spec: Spec, data: Data | PackedData, start: list[float], options: Options
) -> Outcome:
    """Searches if asked to, or if the start holds NaN. Raises InputError for what the C refuses."""
    result, spare, given = library.new_result(), library.spare_workspaces, data
    order = None
    if spec.system:
        data, order = in_time_order(spec, spec.system, unordered := unpacked(data))
        warn_of_merged_experiments(spec, spec.system, unordered)
    try:
        work = spare.pop()
    except IndexError:
        work = library.new("workspace")
    outcome, c_options = Outcome(library, spec, result), library.null
    if options is not DEFAULTS or data.omit_nan:
        c_options = options.to_c(library, data.omit_nan)
        if options.trace:
            capacity = c_options.trace_capacity = min(c_options.max_iterations, _LONGEST_TRACE)
            c_options.trace = outcome.trace = library.new_array("trace_row", capacity)
    iterations = interruption.PIECE // (data.points * spec.work_per_point or 1)
    if options.search or math.isnan(sum(start)):
        library.require("search", "a fit without a start for every parameter")
        outcome.minima = library.new("minima")
        status = _run_unpacked(work, unpacked(data), start, c_options, outcome)
    elif type(data) is PackedData and iterations:
        status = library.fit_packed(
            work, data.buffer, data.points, data.weighted, start, c_options, iterations, result
        )
        if status == RUNNING:
            while library.iterate(work, iterations) == RUNNING:
                pass
            status = library.finish(work, result)
    else:
        status = _run_unpacked(work, unpacked(data), start, c_options, outcome)
    spare.append(work)
    if status and math.isnan(result.cost):
        raise refusals.error(library, spec, unpacked(given), start, options, result, order)
    return outcome


def _run_unpacked(work: Any, data: Data, start: list[float], c_options: Any, outcome: Outcome) -> int:
    library, spec, c_data = outcome.library, outcome.spec, outcome.library.new("data")
    buffers = data, data.fill(c_data, library, spec), outcome
    arguments = work, c_data, start, c_options
    if outcome.minima is None:
        begin = partial(library.begin, *arguments)
    elif library.has("begin_search"):
        begin = partial(library.begin_search, *arguments, outcome.minima)
    else:  # an export of format 1 searches in one call
        interruption.call(partial(library.search, *arguments, outcome.result, outcome.minima), True, buffers)
        return int(outcome.result.status)
    interruption.run_in_pieces(
        begin,
        partial(library.iterate, work),
        partial(library.finish, work, outcome.result),
        data.points * spec.work_per_point + whitening_work(spec, data.cholesky),
        buffers,
    )
    return int(outcome.result.status)


def whitening_work(spec: Spec, cholesky: Array | None) -> int:
    """The work that a covariance matrix adds to an iteration: a triangular solve for each column."""
    return 0 if cholesky is None else cholesky.size * (len(spec.params) + 1)
