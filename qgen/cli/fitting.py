"""Carries out `qgen fit`."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..errors import InputError
from ..plots import plot_fit, plot_traces
from ..plots.canvas import require_matplotlib
from ..result import Fit
from ..runtime.arguments.options import parse
from ..runtime.arguments.starts import read_start
from ..runtime.compiled import code_of
from ..runtime.errors import FitWarning
from ..runtime.keywords import OPTIONS
from ..runtime.results import report
from ..solver import Solver
from . import by_group, output, values
from .messages import FAILED, in_command_terms
from .problem import Problem, problem
from .records import call, record


def run(arguments: dict[str, Any]) -> None:
    _check(arguments)
    start, options = values.numbers(arguments["start"], "--start"), _options(arguments)
    known = [
        *start,
        *options["bounds"],
        *options["fixed"],
        *values.names(arguments["params"] + arguments["share"]),
    ]
    case = problem(arguments, known)
    solver = Solver(case.model, arguments["dtype"])
    spec = code_of(solver).spec
    read_start(spec, start, parse(spec, options))  # a mistake here is not one group's failure
    for name in known:
        spec.index(name, "an option")
    warnings.filterwarnings("ignore", "(?!float32)", FitWarning)  # the report says it
    success = (by_group.run if arguments["by"] else _single)(arguments, case, solver, start, options)
    if not success:
        raise SystemExit(FAILED)


def _check(arguments: dict[str, Any]) -> None:
    given = [arguments["formula"], arguments["file"], *arguments["unknown"]]
    if extra := [word for word in given if word.startswith("--")] or arguments["unknown"]:
        from ..formula.tokens import suggestion

        flags = [flag for param in click.get_current_context().command.params for flag in param.opts]
        hint = (
            suggestion(extra[0].split("=")[0], flags) if extra[0][0] == "-" else "; put the formula in quotes"
        )
        raise InputError(f"unexpected {extra[0]!r}{hint}")
    for name, needed in (("share", "by"), ("compare_q", "trace_plot")):
        if arguments[name] and not arguments[needed]:
            raise InputError(f"--{name} needs --{needed}".replace("_", "-"))
    for name, rival in (("trace", "by"), ("trace_plot", "by"), ("intervals", "share"), ("derived", "share")):
        if arguments[name] and arguments[rival]:
            raise InputError(f"--{name} does not go with --{rival}".replace("_", "-"))
    if os.path.isfile(arguments["formula"]) and not os.path.exists(arguments["file"]):
        raise InputError("the formula comes first, and then the file")
    if not 0 < arguments["level"] < 1:
        raise InputError(f"--level must be between 0 and 1, not {arguments['level']}")
    for path in filter(None, (arguments["plot"], arguments["trace_plot"])):
        require_matplotlib()
        if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"):
            raise InputError(
                f"cannot write the plot {path}: its name must end in .png, .svg, .pdf, .jpg or .eps"
            )
        if not Path(path).parent.is_dir():
            raise InputError(f"cannot write the plot {path}: there is no folder {Path(path).parent}")


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    options = {name: arguments[name] for name in OPTIONS}
    options |= {
        "bounds": values.bounds(arguments["bounds"]),
        "fixed": values.numbers(arguments["fixed"], "--fixed"),
    }
    if q := arguments["q"]:
        options["q"] = values.numbers([q], "--q") if "=" in q else values.number(q, "--q")
    return options | {"trace": bool(arguments["trace"] or arguments["trace_plot"])}


def _single(
    arguments: dict[str, Any], case: Problem, solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    whole_start = all(name in start or name in options["fixed"] for name in case.model.params)
    if options["trace"] and (options["search"] or not whole_start):
        if arguments["compare_q"]:
            raise InputError("--compare-q needs a --start for every parameter, and no --search")
        case.notes.append("The trace begins where the search ended. Give a whole --start to see a descent.")
    fit: Fit = call(solver.fit, case, start, **options)
    level, found = arguments["level"], record(fit, arguments)
    intervals, derived = found.get("intervals", {}), found.get("derived", {})
    trace = fit.trace if arguments["trace"] else None
    if arguments["as_json"]:
        found |= {"covariance": fit.covariance, "inputs": {n: case.headers[n] for n in case.x}}
        found |= {"notes": case.notes} | ({"trace": trace._asdict()} if trace else {})
        click.echo(output.as_json({"format": output.FORMAT, **found}))
    else:
        tables = [
            (
                ["derived", "value", "std. error"],
                [report.estimate(f, e["value"], e["stderr"], 0)[:3] for f, e in derived.items()],
            ),
            (
                [f"{100 * level:g}% interval", "from", "to"],
                [[n, *(f"{v:.7g}" for v in pair)] for n, pair in intervals.items()],
            ),
            (
                ["iteration", "sum of squares", "lambda", "q", "step", "accepted", *case.model.params],
                _trace_rows(trace),
            ),
        ]
        parts = ["\n".join(map(report.printable, case.notes)), in_command_terms(str(fit))]
        click.echo(
            "\n\n".join(parts + ["\n".join(report.table([head, *rows])) for head, rows in tables if rows])
        )
    if arguments["plot"]:
        plot_fit(fit, arguments["plot"], level, case.headers)
    if arguments["trace_plot"]:
        qs = [values.number(q, "--compare-q") for q in values.names([arguments["compare_q"] or ""])]
        plot_traces(
            [fit, *(call(solver.fit, case, start, **options | {"q": q}) for q in qs)],
            arguments["trace_plot"],
        )
    return fit.success


def _trace_rows(trace: Any) -> list[list[str]]:
    rows = []
    for i, (point, ssr, damping, q, step, accepted) in enumerate(zip(*trace or (), strict=True), 1):
        figures = [f"{ssr:.10g}", f"{damping:.3g}", f"{q[np.abs(q - 1).argmax()]:.6g}", f"{step:.3g}"]
        rows.append([str(i), *figures, "yes" if accepted else "no", *(f"{v:.7g}" for v in point)])
    return rows
