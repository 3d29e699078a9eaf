"""Runs many fits in the C, in chunks and on threads."""

from __future__ import annotations

import numbers
import os
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from ..arguments.batch import BatchData
from ..arguments.observations import Data
from ..arguments.options import Options
from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from . import interruption
from .progress import Progress
from .single import whitening_work
from .time_order import batch_in_time_order

_CHUNK_OBSERVATIONS = 2**18  # few enough to convert in the cache, and for Ctrl-C to be heard soon
_FEWEST_IN_CHUNK = 16  # fits, to fill the lanes,
_LANE_POINTS = 2**15  # which take fits up to this long
_THREAD_OBSERVATIONS = 2**15  # less work than this is not worth a thread
_SCALAR_OBSERVATIONS = 2**12  # in one call, of the fits that the lanes leave to the single-fit solver
_ITERATIONS = 400  # so that the few curves with no minimum do not take longer than all the rest
_SEARCH_EFFORT = 4  # a fit with a search, in plain fits
_SEARCH_DESCENTS = 30  # the most that a search takes, in descents that run to the iteration limit
_LANE_SPEEDUP = 10  # over the single-fit solver
_LONGEST_CALL = 30 * interruption.PIECE  # if every fit ran to its iteration limit, which few do
_FIND_START, _FIND_LOWEST = 1, 2  # the C's search modes
# A workspace takes megabytes, so the last few are kept, each with its library. One is removed while in use.
_spare_workspaces: deque[tuple[Library, Any]] = deque(maxlen=4)


def layout(library: Library, spec: Spec, covariances: bool) -> dict[str, tuple[tuple[int, ...], Any]]:
    """The shape and type of each result of one fit. An export of format 1 gives no statistics."""
    count, real = len(spec.params), spec.dtype
    results: dict[str, tuple[tuple[int, ...], Any]] = {
        "values": ((count,), real),
        "errors": ((count,), real),
        "states": ((count,), np.uint8),
        "ssr": ((), real),
        "iterations": ((), np.intc),
        "status": ((), np.uint8),
    }
    if library.has("evaluate_batch"):
        results |= {"cost": ((), real), "r_squared": ((), real), "dof": ((), np.intc)}
    elif covariances:
        raise InputError("this export is from an earlier qgen, and gives no covariances; export it again")
    return results | ({"covariance": ((count, count), real)} if covariances else {})


def run(
    library: Library,
    spec: Spec,
    data: BatchData,
    options: Options,
    threads: int | None,
    progress: bool | None,
    covariances: bool = False,
) -> dict[str, Array]:
    """The arrays of `layout`, with y's leading axes in front."""
    library.require("batch", "fit_many")
    if data.searches:
        library.require("search", "a search for starts")
    if options.trace:
        raise InputError("fit_many keeps no trace; use fit on the one curve that you want to follow")
    if threads is not None and (not isinstance(threads, numbers.Integral) or threads < 1):
        raise InputError(f"threads must be a whole number, 1 or more, not {threads!r}")
    if spec.system and data.fits:
        data = batch_in_time_order(spec, spec.system, data)
    job = _Job(library, spec, data, options, threads, covariances)
    only_waits = job.has_long_calls and interruption.hears_signals()
    helpers = [interruption.Worker(job.help) for _ in range(job.threads - (not only_waits))]
    with Progress(job.data.fits, progress) as bar:
        try:
            for helper in helpers:
                helper.start()
            if not only_waits:
                job.work(bar)
            for helper in helpers:
                helper.wait(lambda: bar.show(job.done))
        except BaseException:  # such as Ctrl-C
            job.stopped = True
            interruption.let_end(helpers)
            raise
    if job.failure is not None:
        raise job.failure
    return {name: array.reshape(data.leading + array.shape[1:]) for name, array in job.results.items()}


def allowed_cores() -> int:
    """The cores that this process may use, by its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))


class _Job:
    """Threads take chunks in turn. No fit's result depends on its chunk."""

    def __init__(
        self,
        library: Library,
        spec: Spec,
        data: BatchData,
        options: Options,
        threads: int | None,
        covariances: bool,
    ) -> None:
        self.library, self.spec, self.data, self.options = library, spec, data, options
        self.c_options = options.to_c(library, data.omit_nan)
        if options.max_iterations is None and options.loss in ("linear", "poisson"):
            self.c_options.max_iterations = _ITERATIONS
        fits = data.fits
        self.results = {
            name: np.empty((fits, *shape), dtype)
            for name, (shape, dtype) in layout(library, spec, covariances).items()
        }
        size = max(data.points * spec.rows, 16) * (_SEARCH_EFFORT if data.searches else 1)
        self.scalar_fits = max(1, _SCALAR_OBSERVATIONS // size)
        useful = min(fits, fits * size // _THREAD_OBSERVATIONS)
        self.threads = min(threads or allowed_cores(), useful) if useful > 1 else 1
        self.most = max(_FEWEST_IN_CHUNK if data.points <= _LANE_POINTS else 1, _CHUNK_OBSERVATIONS // size)
        if data.searches and "cost" not in self.results:  # an export of format 1 searches in one call
            self.most = self.scalar_fits
        self.has_long_calls = self._most_work_in_a_call() > _LONGEST_CALL
        self.taken, self.done, self.lock, self.stopped = 0, 0, threading.Lock(), False
        self.failure: Exception | None = None

    def _most_work_in_a_call(self) -> float:
        data, spec = self.data, self.spec
        iterations = max(self.c_options.max_iterations, 1) * (_SEARCH_DESCENTS if data.searches else 1)
        in_lanes = max(min(self.most, data.fits), _FEWEST_IN_CHUNK)  # a vector costs the same when part full
        fits = max(in_lanes / _LANE_SPEEDUP, min(self.scalar_fits, data.fits))
        return float(
            fits * iterations * (data.points * spec.work_per_point + whitening_work(spec, data.cholesky))
        )

    def help(self) -> None:
        try:
            self.work(None)
        except Exception as error:  # raised again in the caller's thread
            self.failure, self.stopped = error, True

    def work(self, bar: Progress | None) -> None:
        owner = work = None
        with suppress(IndexError):
            owner, work = _spare_workspaces.pop()
        work = work if owner is self.library else self.library.new("batch_workspace")
        while not self.stopped and self.taken < self.data.fits:
            with self.lock:  # chunks shrink towards the end, so that the threads finish together
                first, left = self.taken, self.data.fits - self.taken
                share = left if self.threads == 1 else max(left // (2 * self.threads), self.most // 16, 1)
                self.taken = end = first + min(self.most, share, left)
            if end > first:
                self.fit_chunk(work, first, end)
                with self.lock:
                    self.done += end - first
            if bar is not None:
                bar.show(self.done)
        _spare_workspaces.append((self.library, work))

    def fit_chunk(self, work: Any, first: int, end: int) -> None:
        library, data, spec = self.library, self.data, self.spec
        c = library.new("batch")
        y, start = data.y.take(first, end), data.start(first, end, spec.dtype)
        if self.options.nan_policy == "raise" or (data.omit_nan and self.options.nan_policy is None):
            spoiled, message = data.unmasked_nan(first, end)
            if message and self.options.nan_policy == "raise":
                raise InputError(message)
            y = np.where(spoiled.reshape(-1, *[1] * (y.ndim - 1)), np.inf, y) if message else y
        chunk = Data([x.take(first, end) for x in data.x], y, data.points, cholesky=data.cholesky)
        c.fits, c.start, c.start_stride = (
            end - first,
            library.reals(start),
            start.shape[-1] * (len(start) > 1),
        )
        for i, x in enumerate(data.x):
            c.x_stride[i] = 0 if x.is_shared else data.points
        if data.sigma is not None:
            chunk.sigma = data.sigma.take(first, end)
            c.sigma_stride = 0 if data.sigma.is_shared else data.points * spec.rows
        scratch = chunk.fill(c.data, library, spec)
        for name, array in self.results.items():
            setattr(c, name, library.ffi.cast("void *", library.ffi.from_buffer(array[first:end])))
        if data.searches and "cost" not in self.results:
            library.search_batch(work, c, self.c_options)
        else:
            if data.searches:
                c.search = _FIND_LOWEST if self.options.search else _FIND_START
            left = library.begin_batch(work, c, self.c_options)
            while left and not self.stopped:
                left = library.continue_batch(work, c, self.scalar_fits)
        del scratch
        if self.results["status"][first:end].any():  # a start must not pass for a result
            self.results["values"][first:end][np.isnan(self.results["ssr"][first:end])] = np.nan
