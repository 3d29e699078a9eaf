"""Carries out `qgen fit --by`."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import click
import numpy as np

from ..errors import InputError
from ..plots import plot_groups
from ..runtime.arguments.options import parse
from ..runtime.compiled import code_of
from ..runtime.results.messages import Tried, ending
from ..runtime.spec import Array
from ..runtime.status import Status
from ..solver import Solver
from . import output, values
from .messages import in_command_terms, say
from .problem import Problem
from .records import call, record

# With these, or at a fixed q, each group is fitted by itself: a search lists the other minima, and the rest
# ask for one particular descent.
_ONE_BY_ONE = ("search", "target_ssr", "step_tolerance")


def run(
    arguments: dict[str, Any], case: Problem, solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    members: dict[str, list[int]] = {}
    for row, label in enumerate(case.groups or ()):
        members.setdefault(label, []).append(row)
    parts = {label: case.rows(rows) for label, rows in members.items()}
    say("\n".join(case.notes))
    if arguments["share"]:
        records = _shared(values.names(arguments["share"]), case, parts, solver, start, options)
    else:
        records = _separate(arguments, parts, solver, start, options)
        if failed := [label for label, found in records.items() if not found["success"]]:
            say(f"{len(failed)} of {len(parts)} groups did not converge, first {failed[0]!r}.")
    if arguments["as_json"]:
        click.echo(output.as_json([{"format": output.FORMAT, "group": g, **r} for g, r in records.items()]))
    else:
        rows = [[(case.headers["[by]"], label), *_cells(arguments, r)] for label, r in records.items()]
        head, body = [name for name, _ in rows[0]], [[value for _, value in row] for row in rows]
        click.echo(output.as_csv([head, *body]), nl=False)
    if arguments["plot"] and (drawn := {g: r for g, r in records.items() if math.isfinite(r["ssr"])}):
        curves = {g: (parts[g].x, parts[g].y, parts[g].sigma, r["params"]) for g, r in drawn.items()}
        plot_groups(solver, curves, arguments["plot"], case.headers)
    return all(found["success"] for found in records.values())


def _cells(arguments: dict[str, Any], found: dict[str, Any]) -> list[tuple[str, Any]]:
    """One row of the CSV, each value with its heading."""
    cells = []
    for name, value in found["params"].items():
        cells += [(name, value), (f"{name}_stderr", found["stderr"][name])]
        if arguments["intervals"]:
            low, high = found.get("intervals", {}).get(name, (None, None))
            cells += [(f"{name}_lower", low), (f"{name}_upper", high)]
    for formula in arguments["derived"]:
        estimate = found.get("derived", {}).get(formula, {})
        cells += [(formula, estimate.get("value")), (f"{formula}_stderr", estimate.get("stderr"))]
    message = found["message"].replace("see the alternatives", "--json lists the alternatives")
    return [*cells, *((name, found[name]) for name in ("ssr", "success", "status")), ("message", message)]


def _separate(
    arguments: dict[str, Any], parts: dict[str, Problem], solver: Solver, start: Any, options: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """Groups with the same inputs are one batch. Each result is finished as a single fit, for its report."""
    one_by_one = options["schedule"] == "fixed" or any(options[name] for name in _ONE_BY_ONE)
    ends = {} if one_by_one else _in_batches(parts, solver, start, options)
    records = {}
    for label, part in parts.items():
        try:
            if label in ends:
                records[label] = _finished(arguments, part, solver, ends[label], options)
            else:
                records[label] = record(call(solver.fit, part, start, **options), arguments)
        except InputError as error:  # the other groups keep their results
            records[label] = _failure(part, str(error))
    return records


class _End(NamedTuple):
    values: Array
    status: Status
    iterations: int
    searched: bool


def _in_batches(
    parts: dict[str, Problem], solver: Solver, start: Any, options: dict[str, Any]
) -> dict[str, _End]:
    """A group that is refused is left out, so that a single fit can say why."""
    alike: dict[bytes, list[str]] = {}
    for label, part in parts.items():
        alike.setdefault(b"".join(column.tobytes() for column in part.x.values()), []).append(label)
    ends, searched = {}, not {*start, *options["fixed"]}.issuperset(solver.model.params)
    for labels in alike.values():
        members = [parts[label] for label in labels]
        y = np.array([part.y for part in members])[:, None]  # with this axis, sigma is no covariance matrix
        sigma = None if members[0].sigma is None else np.array([part.sigma for part in members])[:, None]
        with suppress(InputError):
            fits = solver.fit_many(members[0].x, y, start, sigma=sigma, **options)
            for i, label in enumerate(labels):
                if math.isfinite(fits.ssr[i, 0]):
                    ends[label] = _End(
                        fits.values[i, 0], Status(fits.status[i, 0]), int(fits.iterations[i, 0]), searched
                    )
    return ends


def _finished(
    arguments: dict[str, Any], part: Problem, solver: Solver, end: _End, options: dict[str, Any]
) -> dict[str, Any]:
    """A fit that has converged goes on to full precision. Any other is only measured where it ended."""
    goes_on = end.status == Status.CONVERGED
    finishing = options | {"rescue": False} | ({} if goes_on else {"max_iterations": 0})
    found = record(call(solver.fit, part, end.values, **finishing), arguments)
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
    return found


def _failure(part: Problem, message: str) -> dict[str, Any]:
    nothing = dict.fromkeys(part.model.params, math.nan)
    return {
        "params": nothing,
        "stderr": nothing,
        "ssr": math.nan,
        "success": False,
        "status": "bad data",
        "message": message,
    }


def _shared(
    shared: list[str],
    case: Problem,
    parts: dict[str, Problem],
    solver: Solver,
    start: Any,
    options: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """One fit of all groups."""
    own = tuple(name for name in case.model.params if name not in shared)
    fit = call(solver.fit_grouped, case, start, groups={own: np.array(case.groups, object)}, **options)
    summary = f"One fit of all groups: sum of squares {fit.ssr:.8g}, {fit.dof} degrees of freedom."
    say(f"{summary} {in_command_terms(fit.message)}")
    whole = {"success": fit.success, "status": str(fit.status)}
    whole |= {"shared": shared, "total_ssr": fit.ssr, "dof": fit.dof}
    codes, records = {label: code for code, label in enumerate(sorted(parts))}, {}
    for label, part in parts.items():
        params, stderr = (
            {n: v if n in shared else v[codes[label]] for n, v in d.items()} for d in (fit.params, fit.stderr)
        )
        residuals = (part.y - solver.predict(part.x, params)) / (1 if part.sigma is None else part.sigma)
        if np.isnan(residuals).all():
            records[label] = _failure(part, "the group has no rows left to fit")
            continue
        concerned = not fit.success or any(map(math.isnan, stderr.values()))
        message = in_command_terms(fit.message if concerned else ending(fit.status, Tried()))
        ssr = float(np.nansum(np.abs(residuals) ** 2))
        records[label] = {"params": params, "stderr": stderr, "ssr": ssr, "message": message} | whole
    return records
