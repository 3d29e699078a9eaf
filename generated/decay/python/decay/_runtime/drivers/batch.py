"""Runs many fits in the C, in chunks and on threads."""

from __future__ import annotations

import numbers
import os
import threading
from functools import partial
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
_GRACE_SECONDS = 0.1  # for which an interrupted batch waits for its threads
_kept = threading.local()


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
    if options.trace:
        raise InputError("fit_many keeps no trace; use fit on the one curve that you want to follow")
    if threads is not None and (not isinstance(threads, numbers.Integral) or threads < 1):
        raise InputError(f"threads must be a whole number, 1 or more, not {threads!r}")
    job = _Job(library, spec, data, options, threads, covariances)
    helpers = [threading.Thread(target=job.help, name="qgen", daemon=True) for _ in range(job.threads - 1)]
    with Progress(job.data.fits, progress) as bar:
        try:
            for helper in helpers:
                helper.start()
            job.work(bar)
            for helper in helpers:
                interruption.wait_for(helper)
        finally:  # after Ctrl-C or an error, each helper ends when its current call into the C returns
            job.stopped = True
            for helper in filter(threading.Thread.is_alive, helpers):
                helper.join(_GRACE_SECONDS / len(helpers))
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
        iterations = max(self.c_options.max_iterations, 1) * (_SEARCH_DESCENTS if data.searches else 1)
        self.most_work = iterations * (
            data.points * spec.work_per_point + whitening_work(spec, data.cholesky)
        )
        self.most = max(_FEWEST_IN_CHUNK if data.points <= _LANE_POINTS else 1, _CHUNK_OBSERVATIONS // size)
        if data.searches and "cost" not in self.results:  # an export of format 1 searches in one call
            self.most = self.scalar_fits
        self.taken, self.lock, self.stopped = 0, threading.Lock(), False
        self.failure: Exception | None = None

    def help(self) -> None:
        try:
            self.work(None)
        except Exception as error:  # raised again in the caller's thread
            self.failure, self.stopped = error, True

    def work(self, bar: Progress | None) -> None:
        # A workspace is large, so each thread keeps its last one. It is taken while in use.
        owner, work = vars(_kept).pop("workspace", (None, None))
        work = work if owner is self.library else self.library.new("batch_workspace")
        while not self.stopped and self.taken < self.data.fits:
            with self.lock:  # chunks shrink towards the end, so that the threads finish together
                first, left = self.taken, self.data.fits - self.taken
                share = left if self.threads == 1 else max(left // (2 * self.threads), self.most // 16, 1)
                self.taken = end = first + min(self.most, share, left)
            if end > first:
                self.fit_chunk(work, first, end)
            if bar is not None:
                bar.show(end)
        _kept.workspace = self.library, work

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
        buffers = self, start, chunk, chunk.fill(c.data, library, spec)
        for name, array in self.results.items():
            setattr(c, name, library.ffi.cast("void *", library.ffi.from_buffer(array[first:end])))
        if data.searches and "cost" not in self.results:
            interruption.call(partial(library.search_batch, work, c, self.c_options), True, buffers)
        else:
            if data.searches:
                c.search = _FIND_LOWEST if self.options.search else _FIND_START
            # The lanes work on a whole vector of fits, however few there are.
            is_long = max(end - first, _FEWEST_IN_CHUNK) * self.most_work > _LANE_SPEEDUP * _LONGEST_CALL
            left = interruption.call(partial(library.begin_batch, work, c, self.c_options), is_long, buffers)
            while left and not self.stopped:
                is_long = min(left, self.scalar_fits) * self.most_work > _LONGEST_CALL
                left = interruption.call(
                    partial(library.continue_batch, work, c, self.scalar_fits), is_long, buffers
                )
        if self.results["status"][first:end].any():  # a start must not pass for a result
            self.results["values"][first:end][np.isnan(self.results["ssr"][first:end])] = np.nan
