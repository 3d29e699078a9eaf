"""Fits each of many curves by itself."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.arguments.options import parse
from ..runtime.compiled import code_of
from ..runtime.results.messages import Tried, ending
from ..runtime.spec import Array
from ..runtime.status import Status
from ..solver import Solver
from .messages import in_command_terms
from .problem import Problem
from .records import Record, call, failure, record

# With these, or at a fixed q, no batch is used: a search lists the other minima, and the rest ask for one
# particular descent. With errors in x a batch would cost two more builds.
_ONE_BY_ONE = ("search", "target_ssr", "step_tolerance")


def fit_separately(
    arguments: dict[str, Any], parts: list[Problem], solver: Solver, start: Any, options: dict[str, Any]
) -> list[Record]:
    """Curves with the same inputs are one batch. Each result is finished as a single fit, for its report."""
    one_by_one = options["schedule"] == "fixed" or any(options[name] for name in _ONE_BY_ONE)
    ends = {} if one_by_one or arguments["sigma_x"] else _in_batches(parts, solver, start, options)
    records = []
    for place, part in enumerate(parts):
        try:
            if part.error:
                records.append(failure(solver.model, part.error))
            elif place in ends:
                records.append(_finished(arguments, part, solver, ends[place], options))
            else:
                records.append(
                    record(call(solver.fit, part, start, **options), solver.model, part, arguments)
                )
        except InputError as error:  # the other curves keep their results
            records.append(failure(solver.model, str(error)))
    return records


class _End(NamedTuple):
    values: Array
    status: Status
    iterations: int
    searched: bool


def _in_batches(parts: list[Problem], solver: Solver, start: Any, options: dict[str, Any]) -> dict[int, _End]:
    """A curve that is refused is left out, so that a single fit can say why."""
    alike: dict[bytes, list[int]] = {}
    for place, part in enumerate(parts):
        if not part.error:
            alike.setdefault(b"".join(column.tobytes() for column in part.x.values()), []).append(place)
    ends, searched = {}, not {*start, *options["fixed"]}.issuperset(solver.model.params)
    for places in alike.values():
        members = [parts[place] for place in places]
        y = np.array([part.y for part in members])[:, None]  # with this axis, sigma is no covariance matrix
        sigma = None if members[0].sigma is None else np.array([part.sigma for part in members])[:, None]
        with suppress(InputError):
            fits = solver.fit_many(members[0].x, y, start, sigma=sigma, **options)
            for i, place in enumerate(places):
                if math.isfinite(fits.ssr[i, 0]):
                    ends[place] = _End(
                        fits.values[i, 0], Status(fits.status[i, 0]), int(fits.iterations[i, 0]), searched
                    )
    return ends


def _finished(
    arguments: dict[str, Any], part: Problem, solver: Solver, end: _End, options: dict[str, Any]
) -> Record:
    """A fit that has converged goes on to full precision. Any other is only measured where it ended."""
    goes_on = end.status == Status.CONVERGED
    finishing = options | {"rescue": False} | ({} if goes_on else {"max_iterations": 0})
    found = record(call(solver.fit, part, end.values, **finishing), solver.model, part, arguments)
    found["iterations"] += end.iterations
    if not goes_on:
        tried = Tried.under(parse(code_of(solver).spec, options), end.searched)
        found |= {
            "success": False,
            "status": str(end.status),
            "message": in_command_terms(ending(end.status, tried)),
        }
    if end.status == Status.NO_SIGNAL:
        found["stderr"] = {name: 0.0 if error == 0 else math.nan for name, error in found["stderr"].items()}
        found = {name: value for name, value in found.items() if name not in ("intervals", "derived")}
        found["covariance"] *= math.nan
        found["prediction"]["covariance_root"] *= math.nan
    return found
