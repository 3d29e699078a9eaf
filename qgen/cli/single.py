"""Carries out `qgen fit` for one curve."""

from __future__ import annotations

import math
from typing import Any

import click
import numpy as np

from ..errors import InputError
from ..plots import plot_fit, plot_traces
from ..result import Fit
from ..runtime.results import report
from ..solver import Solver
from . import output, saved, values
from .contents import Contents
from .messages import in_command_terms, say
from .readings import Readings
from .records import Record, call, record


def run(
    arguments: dict[str, Any], files: list[Contents], solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    ((model, (case,), notes, warnings),), readings = files, Readings(arguments, solver)
    whole_start = all(name in start or name in options["fixed"] for name in model.params)
    if options["trace"] and (options["search"] or not whole_start):
        if arguments["compare_q"]:
            raise InputError("--compare-q needs a --start for every parameter, and no --search")
        notes.append("The trace begins where the search ended. Give a whole --start to see a descent.")
    for warning in warnings:
        say(f"Warning: {warning}")
    fit: Fit = call(solver.fit, case, start, **options)
    found = record(fit, model, case, arguments)
    readings.add_to([found])
    trace = fit.trace if arguments["trace"] else None
    if arguments["as_json"]:
        found |= {"trace": trace._asdict()} if trace else {}
        click.echo(output.as_json(saved.objects(arguments, model, [case], [found], [notes + warnings])[0]))
    else:
        tables = _tables(found, arguments["level"])
        tables.append(
            [
                ["iteration", "sum of squares", "lambda", "q", "step", "accepted", *model.params],
                *_trace_rows(trace),
            ]
        )
        parts = ["\n".join(map(report.printable, notes)), in_command_terms(str(fit))]
        click.echo("\n\n".join(parts + ["\n".join(report.table(rows)) for rows in tables if rows[1:]]))
    if arguments["curve"]:
        readings.save_curves([case], [found])
    if arguments["plot"]:
        plot_fit(fit, arguments["plot"], arguments["level"], case.headers, log_y=arguments["log_y"])
    if arguments["trace_plot"]:
        qs = [values.number(q, "--compare-q") for q in values.names([arguments["compare_q"] or ""])]
        plot_traces(
            [fit, *(call(solver.fit, case, start, **options | {"q": q}) for q in qs)],
            arguments["trace_plot"],
        )
    return fit.success


def _tables(found: Record, level: float) -> list[list[list[str]]]:
    """Those that options add to the report. The first row of each is its head."""
    derived, intervals = found.get("derived", {}), found.get("intervals", {})
    tables = [
        [
            ["derived", "value", "std. error"],
            *(report.estimate(f, e["value"], e["stderr"], 0)[:3] for f, e in derived.items()),
        ],
        [
            [f"{100 * level:g}% interval", "from", "to"],
            *([n, *(f"{v:.7g}" for v in pair)] for n, pair in intervals.items()),
        ],
    ]
    for rows in filter(None, (found.get("predictions"), found.get("inverses"))):
        tables.append([list(rows[0]), *([_shown(value) for value in row.values()] for row in rows)])
    return tables


def _shown(value: Any) -> str:
    return str(value) if isinstance(value, str) else "-" if math.isnan(value) else f"{value:.7g}"


def _trace_rows(trace: Any) -> list[list[str]]:
    rows = []
    for i, (point, ssr, damping, q, step, accepted) in enumerate(zip(*trace or (), strict=True), 1):
        figures = [f"{ssr:.10g}", f"{damping:.3g}", f"{q[np.abs(q - 1).argmax()]:.6g}", f"{step:.3g}"]
        rows.append([str(i), *figures, "yes" if accepted else "no", *(f"{v:.7g}" for v in point)])
    return rows
