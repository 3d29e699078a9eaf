"""Carries out `qgen fit`."""

from __future__ import annotations

import math
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..errors import InputError
from ..plots import plot_fit, plot_groups, plot_traces
from ..plots.canvas import require_matplotlib
from ..result import Fit
from ..runtime import report
from ..runtime.errors import FitWarning
from ..runtime.options import Options, parse, start_values
from ..runtime.status import MESSAGES
from ..solver import Solver
from . import output, values
from .messages import FAILED, in_command_terms, say
from .problem import Problem, problem

_STATISTICS = ("ssr", "cost", "dof", "reduced_chi2", "r_squared", "aic", "bic", "condition", "iterations")
_FLAGS = ("on_bound", "no_effect", "confounded")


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
    start_values(
        solver._spec, start, parse(solver._spec, options)
    )  # a mistake here is not one group's failure
    for name in known:
        solver._spec.index(name, "an option")
    warnings.filterwarnings("ignore", "(?!float32)", FitWarning)  # the report says it
    success = (_by_group if arguments["by"] else _single)(arguments, case, solver, start, options)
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
    for name in ("trace", "trace_plot", "intervals", "derived"):
        if arguments[name] and arguments["by"]:
            raise InputError(f"--{name.replace('_', '-')} is for a single fit, and does not go with --by")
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
    options = {field.name: arguments[field.name] for field in fields(Options)}
    options |= {
        "bounds": values.bounds(arguments["bounds"]),
        "fixed": values.numbers(arguments["fixed"], "--fixed"),
    }
    if q := arguments["q"]:
        options["q"] = values.numbers([q], "--q") if "=" in q else values.number(q, "--q")
    return options | {"trace": bool(arguments["trace"] or arguments["trace_plot"])}


def _call(method: Any, case: Problem, start: Any, /, **options: Any) -> Any:
    try:
        return method(case.x, case.y, start, sigma=case.sigma, **options)
    except InputError as error:
        raise InputError(in_command_terms(str(error), case.lines)) from None


def _record(fit: Fit) -> dict[str, Any]:
    record = {"params": fit.params, "stderr": fit.stderr, "success": fit.success, "status": str(fit.status)}
    return (
        record
        | {"message": in_command_terms(fit.message)}
        | {n: getattr(fit, n) for n in _STATISTICS + _FLAGS}
    )


def _single(
    arguments: dict[str, Any], case: Problem, solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    fit: Fit = _call(solver.fit, case, start, **options)
    level = arguments["level"]
    intervals = fit.confidence_intervals(level, arguments["intervals"]) if arguments["intervals"] else {}
    derived = {formula: fit.derived(formula) for formula in arguments["derived"]}
    trace = fit.trace if arguments["trace"] else None
    if arguments["as_json"]:
        record = {
            "format": output.FORMAT,
            **_record(fit),
            "covariance": fit.covariance,
            "inputs": {n: case.headers[n] for n in case.x},
        }
        record |= {"alternatives": [each._asdict() for each in fit.alternatives], "notes": case.notes}
        extras = {
            "intervals": intervals,
            "derived": {f: e._asdict() for f, e in derived.items()},
            "trace": trace and trace._asdict(),
        }
        click.echo(output.as_json(record | {name: value for name, value in extras.items() if value}))
    else:
        tables = [
            (["derived", "value", "std. error"], [report.estimate(f, *e, 0)[:3] for f, e in derived.items()]),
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
            [fit, *(_call(solver.fit, case, start, **options | {"q": q}) for q in qs)],
            arguments["trace_plot"],
        )
    return fit.success


def _trace_rows(trace: Any) -> list[list[str]]:
    rows = []
    for i, (point, ssr, damping, q, step, accepted) in enumerate(zip(*trace or (), strict=True), 1):
        figures = [f"{ssr:.10g}", f"{damping:.3g}", f"{q[np.abs(q - 1).argmax()]:.6g}", f"{step:.3g}"]
        rows.append([str(i), *figures, "yes" if accepted else "no", *(f"{v:.7g}" for v in point)])
    return rows


def _by_group(
    arguments: dict[str, Any], case: Problem, solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    members: dict[str, list[int]] = {}
    for row, label in enumerate(case.groups or ()):
        members.setdefault(label, []).append(row)
    parts, names = {label: case.rows(rows) for label, rows in members.items()}, case.model.params
    say("\n".join(case.notes))
    if arguments["share"]:
        records = _shared(values.names(arguments["share"]), case, parts, solver, start, options)
    else:
        records = [_separate(part, solver, start, options) for part in parts.values()]
    labelled = list(zip(parts, records, strict=True))
    if arguments["as_json"]:
        click.echo(
            output.as_json(
                [{"format": output.FORMAT, "group": label, **record} for label, record in labelled]
            )
        )
    else:
        last = ("ssr", "success", "status", "message")
        head = [case.headers["[by]"], *(n + suffix for n in names for suffix in ("", "_stderr")), *last]
        body = [
            [label, *(r[kind][n] for n in names for kind in ("params", "stderr")), *(r[n] for n in last)]
            for label, r in labelled
        ]
        click.echo(output.as_csv([head, *body]), nl=False)
    if failed := [label for label, record in labelled if not record["success"]]:
        say(f"{len(failed)} of {len(parts)} groups did not converge, first {failed[0]!r}.")
    if arguments["plot"] and (drawn := [(label, r) for label, r in labelled if math.isfinite(r["ssr"])]):
        curves = {label: (parts[label].x, parts[label].y, list(r["params"].values())) for label, r in drawn}
        plot_groups(solver, curves, arguments["plot"], case.headers)
    return not failed


def _separate(part: Problem, solver: Solver, start: Any, options: dict[str, Any]) -> dict[str, Any]:
    try:
        return _record(_call(solver.fit, part, start, **options))
    except InputError as error:  # the other groups keep their results
        return _failure(part, str(error))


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
) -> list[dict[str, Any]]:
    """One fit of all groups. What has no start begins from the groups' own fits."""
    names, codes = case.model.params, {label: code for code, label in enumerate(parts)}
    if options["search"] or any(name not in start and name not in options["fixed"] for name in names):
        alone = [_separate(part, solver, start, options) for part in parts.values()]
        found = np.array(
            [list(r["params"].values()) if r["success"] else [math.nan] * len(names) for r in alone]
        )
        if np.isfinite(found).any():
            middle = np.nanmedian(found, axis=0)
            found = np.where(np.isnan(found), middle, found)
            start = {name: middle[j] if name in shared else found[:, j] for j, name in enumerate(names)}
            options = options | {"search": False}
    own = tuple(name for name in names if name not in shared)
    fit = _call(
        solver.fit_grouped,
        case,
        start,
        groups={own: [codes[label] for label in case.groups or ()]},
        **options,
    )
    say(f"One fit of all groups: sum of squares {fit.ssr:.8g}, {fit.dof} degrees of freedom.")
    records = []
    for code, part in enumerate(parts.values()):
        params, stderr = (
            {n: v if n in shared else v[code] for n, v in d.items()} for d in (fit.params, fit.stderr)
        )
        residuals = (part.y - solver.predict(part.x, params)) / (1 if part.sigma is None else part.sigma)
        if np.isnan(residuals).all():
            records.append(_failure(part, "the group has no rows left to fit"))
            continue
        record = {
            "params": params,
            "stderr": stderr,
            "ssr": float(np.nansum(np.abs(residuals) ** 2)),
            "success": fit.success,
        }
        message = fit.message if any(map(math.isnan, stderr.values())) else MESSAGES[fit.status]
        records.append(
            record | {"status": str(fit.status), "message": in_command_terms(message), "shared": shared}
        )
    return records
