"""Carries out `qgen fit` for many curves: those of --by, --each and several files."""

from __future__ import annotations

import math
from typing import Any

import click

from ..plots import plot_groups
from ..plots.captions import estimate
from ..plots.groups import Group
from ..solver import Solver
from ..tables.numbers import is_number
from . import output, saved, values
from .contents import Contents
from .curve import response_names
from .messages import say
from .problem import Problem
from .readings import Readings
from .records import BAD_DATA, Record
from .separate import fit_separately
from .shared import fit_shared


def run(
    arguments: dict[str, Any], files: list[Contents], solver: Solver, start: Any, options: dict[str, Any]
) -> bool:
    parts, readings = [part for file in files for part in file.problems], Readings(arguments, solver)
    _say_notes(arguments["files"], files)
    records = (fit_shared if arguments["share"] else fit_separately)(arguments, parts, solver, start, options)
    failed = [part for part, found in zip(parts, records, strict=True) if not found["success"]]
    if failed and not (arguments["share"] and len(failed) == len(parts)):
        ending = "failed" if any(found["status"] == BAD_DATA for found in records) else "did not converge"
        kind = "groups" if arguments["by"] else "curves"
        cause = next(found["message"] for found in records if not found["success"])
        say(f"{len(failed)} of {len(parts)} {kind} {ending}, first {failed[0].name!r}: {cause}")
    readings.add_to(records)
    headers = next(part.headers for part in parts if not part.error)
    for part in parts:  # so that a file or a column that could not be read has a whole row
        if arguments["by"]:
            part.labels.setdefault("by", "")
            part.headers = part.headers or headers
    if arguments["as_json"]:
        notes = [[*file.notes, *file.warnings] for file in files for _ in file.problems]
        click.echo(output.as_json(saved.objects(arguments, solver.model, parts, records, notes)))
    else:
        rows = (
            [*part.label_cells(), *_cells(arguments, found), *readings.cells(found)]
            for part, found in zip(parts, records, strict=True)
        )
        click.echo("".join(output.as_csv([(n, [v]) for n, v in row] for row in rows)), nl=False)
    if arguments["curve"]:
        readings.save_curves(parts, records)
    if arguments["plot"]:
        _plot(arguments, solver, parts, records)
    return not failed


def _plot(arguments: dict[str, Any], solver: Solver, parts: list[Problem], records: list[Record]) -> None:
    drawn = [(part, found) for part, found in zip(parts, records, strict=True) if math.isfinite(found["ssr"])]
    if not drawn:
        say("There is no fit to draw.")
        return
    common = {*values.names(arguments["share"]), *values.pairs(arguments["fixed"], "--fixed")}

    def estimates(found: Record, are_common: bool) -> list[str]:
        names = [name for name in found["params"] if (name in common) == are_common]
        return [estimate(name, found["params"][name], found["stderr"][name]) for name in names]

    def title(part: Problem) -> str:
        """A bare number would not say what it is."""
        is_bare = list(part.labels) == ["by"] and is_number(part.name)
        return f"{part.headers['[by]']} = {part.name}" if is_bare else part.name

    groups: dict[str, Group | str] = {
        title(part): found["status"] for part, found in zip(parts, records, strict=True)
    }
    groups |= {
        title(part): Group(
            part.x,
            part.y,
            part.sigma,
            found["params"],
            estimates(found, False),
            "" if found["success"] else found["status"],
        )
        for part, found in drawn
    }
    headers = drawn[0][0].headers | ({"[0]": response_names(solver)[0]} if arguments["each"] else {})
    shared = estimates(drawn[0][1], True)
    plot_groups(solver, groups, arguments["plot"], headers, log_y=arguments["log_y"], shared=shared)


def _say_notes(names: list[str], files: list[Contents]) -> None:
    """A note that holds for every file is said once."""
    holders: dict[str, list[str]] = {}
    for name, file in zip(names, files, strict=True):
        for note in (*file.notes, *(f"Warning: {warning}" for warning in file.warnings)):
            holders.setdefault(note, []).append(name)
    for note, (first, *others) in holders.items():
        where = f"{first} and {len(others)} more: " if others else f"{first}: "
        say(note if len(others) + 1 >= len(files) else where + note)


def _cells(arguments: dict[str, Any], found: Record) -> list[tuple[str, Any]]:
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
    cells += [*((name, found[name]) for name in ("ssr", "success", "status")), ("message", message)]
    taken = dict(cells)  # a parameter keeps its heading
    return cells + [(name + "_" * (name in taken), found[name]) for name in ("points", "r_squared", "aic")]
