"""Carries out `qgen predict` and `qgen invert`."""

from __future__ import annotations

import math
import os
import re
from typing import Any

import click
import numpy as np

from ..errors import InputError
from ..runtime.results import inverse
from . import output, readings, saved, values
from .course import courses, free_inputs
from .curve import NOT_FITTED, Curve
from .messages import FAILED, say
from .mistakes import check_level
from .new_points import Points, PointsFile, listed, replaces_its_column
from .output import Block
from .records import NO_RESPONSE
from .saved import Saved


def run(arguments: dict[str, Any], is_inverse: bool) -> None:
    _check(arguments)
    fits = saved.load(arguments["result"], arguments["formula"], arguments["level"])
    if is_inverse and fits[0].curve.spec.rows != 1:
        raise InputError("only a curve with one real output can be inverted")
    if any(fit.curve.noise == NO_RESPONSE for fit in fits):
        raise InputError("this fit is of an equation, so it has no response to predict or to invert")
    if is_inverse or arguments["at"]:
        free_inputs(fits[0].curve.solver, "--at" if arguments["at"] else "inverse")
        fits = _by_experiment(fits)
    file = PointsFile(arguments, fits, is_inverse) if arguments["file"] else None
    blocks = []
    for fit in fits:
        points = file.points(fit) if file else listed(arguments, fit.curve, is_inverse)
        shown, given, sigma, _ = points
        if sigma is not None and fit.curve.is_fitted and fit.curve.noise != "sigma":
            raise InputError("the fit had no --sigma, so the noise of new points is that of its own")
        if sigma is not None and np.any(sigma < 0):
            raise InputError("--sigma cannot be negative")
        if count := len(next(iter(given.values()))):
            headings = {"by": fit.by} if not (file and file.by is not None) else {"by": None}
            labels = [(h, [v] * count) for k, v in fit.labels.items() if (h := headings.get(k, k))]
            blocks.append([*labels, *shown, *_results(arguments, fit.curve, points, is_inverse)])
    statuses = np.concatenate([block[-1][1] for block in blocks])
    notes = file.notes() if file else _unconverted(list(dict(shown)), fits[0].curve)
    if is_inverse:
        notes.append(inverse.doubts(statuses, "--within LOW:HIGH"))
    if failed := np.count_nonzero(statuses == NOT_FITTED):
        notes.append(f"{failed} of {len(statuses)} rows come from a fit that did not converge.")
    for note in filter(None, notes):
        say(note)
    if arguments["as_json"]:
        click.echo(output.as_json([row for block in blocks for row in output.as_objects(block)]))
    else:
        click.echo("".join(output.as_csv(blocks)), nl=False)
    if failed:
        raise SystemExit(FAILED)


def _unconverted(names: list[str], curve: Curve) -> list[str]:
    """Notes on the names of --at that could be taken for the fitted file's own columns."""
    return [
        f"In the fit, {name} was {curve.sources[name]}. --at gives the result of that, and is not converted."
        for name in names
        if replaces_its_column(name, curve)
    ]


def _by_experiment(fits: list[Saved]) -> list[Saved]:
    """With rates, a fit is followed through each of its experiments."""
    found = [(fit, label, course) for fit in fits for label, course in courses(fit.curve).items()]
    return [
        fit._replace(
            curve=course, labels=fit.labels | ({"experiment": label} if len(found) > len(fits) else {})
        )
        for fit, label, course in found
    ]


def _check(arguments: dict[str, Any]) -> None:
    check_level(arguments["level"])
    if bool(arguments["file"]) == bool(arguments["at"]):
        raise InputError("give the new points either in a FILE or with --at NAME=NUMBERS")
    file = arguments["file"] or ""
    if re.fullmatch(r"(\w+=)?[-+0-9.,:e]*[0-9]", file) and not os.path.exists(file):
        raise InputError(f"there is no file {file!r}. For numbers, write --at {file}")
    if arguments["file"] == arguments["result"] == "-":
        raise InputError("standard input, -, can be read only once")
    for name in ("column", "let", "where") if arguments["at"] else ():
        if arguments[name]:
            raise InputError(f"--{name} is for a FILE. --at takes the formula's own names.")
    if arguments.get("exact") and (arguments["sigma"] or arguments["replicates"] > 1):
        raise InputError(
            "--exact means that the responses have no noise, so it takes no --sigma or --replicates"
        )


def _results(arguments: dict[str, Any], curve: Curve, points: Points, is_inverse: bool) -> Block:
    given = readings.completed(points.values, curve, "--let" if arguments["file"] else "--at", is_inverse)
    if not is_inverse:
        return curve.predictions(given, points.sigma)
    within = values.limits(arguments["within"], "--within") if arguments["within"] else None
    replicates = math.inf if arguments["exact"] else arguments["replicates"] * points.replicates
    return curve.inverses(given.pop(curve.responses[0]), given, points.sigma, replicates, within)
