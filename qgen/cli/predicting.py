"""Carries out `qgen predict` and `qgen invert`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import click
import numpy as np

from ..errors import InputError
from ..runtime.results import inverse
from ..runtime.spec import Array
from . import expressions, output, readings, saved, values
from .columns import Columns, Rows, read
from .curve import NOT_FITTED, Curve
from .expressions import Expression
from .messages import FAILED, say
from .mistakes import check_level
from .output import Block
from .saved import Saved


class _Points(NamedTuple):
    shown: Block  # what begins each row of the output
    values: dict[str, Array]
    sigma: Array | None


def run(arguments: dict[str, Any], is_inverse: bool) -> None:
    _check(arguments)
    fits = saved.load(arguments["result"], arguments["formula"], arguments["level"])
    if is_inverse and fits[0].curve.spec.rows != 1:
        raise InputError("only a curve with one real output can be inverted")
    file = _File(arguments, fits, is_inverse) if arguments["file"] else None
    blocks = []
    for fit in fits:
        shown, given, sigma = file.points(fit) if file else _listed(arguments, fit.curve, is_inverse)
        if sigma is not None and fit.curve.is_fitted and fit.curve.noise != "sigma":
            raise InputError("the fit had no --sigma, so the noise of new points is that of its own")
        if sigma is not None and np.any(sigma < 0):
            raise InputError("--sigma cannot be negative")
        if count := len(next(iter(given.values()))):
            headings = {"by": fit.by} if not (file and file.by is not None) else {"by": None}
            labels = [(h, [v] * count) for k, v in fit.labels.items() if (h := headings.get(k, k))]
            blocks.append([*labels, *shown, *_results(arguments, fit.curve, given, sigma, is_inverse)])
    statuses = np.concatenate([block[-1][1] for block in blocks])
    notes = file.notes() if file else []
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


def _check(arguments: dict[str, Any]) -> None:
    check_level(arguments["level"])
    if bool(arguments["file"]) == bool(arguments["at"]):
        raise InputError("give the new points either in a FILE or with --at NAME=NUMBERS")
    if arguments["file"] == arguments["result"] == "-":
        raise InputError("standard input, -, can be read only once")
    for name in ("column", "let", "where") if arguments["at"] else ():
        if arguments[name]:
            raise InputError(f"--{name} is for a FILE. --at takes the formula's own names.")
    if arguments.get("exact") and (arguments["sigma"] or arguments["replicates"] > 1):
        raise InputError(
            "--exact means that the responses have no noise, so it takes no --sigma or --replicates"
        )


def _results(
    arguments: dict[str, Any], curve: Curve, given: dict[str, Array], sigma: Array | None, is_inverse: bool
) -> Block:
    given = readings.completed(given, curve, "--let" if arguments["file"] else "--at", is_inverse)
    if not is_inverse:
        return curve.predictions(given, sigma)
    within = values.limits(arguments["within"], "--within") if arguments["within"] else None
    replicates = math.inf if arguments["exact"] else arguments["replicates"]
    return curve.inverses(given.pop(curve.responses[0]), given, sigma, replicates, within)


def _listed(arguments: dict[str, Any], curve: Curve, is_inverse: bool) -> _Points:
    """The points of --at."""
    given, sigma = readings.points(arguments["at"], "--at", curve.solver, is_inverse), None
    if arguments["sigma"]:
        formula = Expression(arguments["sigma"], "--sigma")
        if strangers := [name for name in formula.names if name not in given]:
            raise InputError(f"--sigma names {strangers[0]}, to which --at gives no values")
        sigma = formula.evaluate(given.__getitem__, lambda name: given[name].astype(str))
    return _Points(list(given.items()), given, sigma)


class _File:
    """The points in a file. Its columns are found and converted as those of the fitted file were."""

    def __init__(self, arguments: dict[str, Any], fits: list[Saved], is_inverse: bool) -> None:
        self.arguments, self.is_inverse, self.table = (
            arguments,
            is_inverse,
            read(arguments["file"], arguments),
        )
        self.columns = columns = Columns(
            self.table, values.pairs(arguments["column"], "--column", split=False)
        )
        self.as_read = Columns(self.table, {})  # which no --let changes
        for text in arguments["let"]:
            name, expression = expressions.definition(text)
            columns.add(expression, name)
        self.rows = columns.selected([columns.add(expressions.condition(t)) for t in arguments["where"]])
        self.sigma = columns.given(arguments["sigma"], "--sigma") if arguments["sigma"] else None
        self.meanings: dict[str, None] = {}
        self.example = next((fit.curve for fit in fits if fit.curve.sources), fits[0].curve)
        self.by = self._groups(fits)
        names = {*self.example.spec.inputs, *self.example.responses, *columns.chosen}
        if strangers := [name for name in columns.choices if name not in names]:
            raise InputError(f"--column {strangers[0]}: the formula has no input or response of that name")

    def _groups(self, fits: list[Saved]) -> Array | None:
        """If the file has the column of --by, each row belongs to the fit of its own group."""
        if "by" not in fits[-1].labels or not self.columns.has(fits[-1].by):
            return None
        cells = self.columns.cells(self.columns.named(fits[-1].by, "the groups"), self.rows)
        known = {fit.labels.get("by") for fit in fits}
        for row, label in zip(self.rows.indexes, cells, strict=True):
            if label not in known:
                raise InputError(
                    f"line {self.table.lines[row]} is of the group {label!r}, which was not fitted. "
                    "Leave such rows out with --where."
                )
        return cells

    def notes(self) -> list[str]:
        return [*self.table.notes, f"Read {len(self.table):,} rows: {'; '.join(self.meanings)}."]

    def points(self, fit: Saved) -> _Points:
        curve = fit.curve if fit.curve.sources else self.example
        rows = self.rows if self.by is None else Rows(self.rows.indexes[self.by == fit.labels.get("by")])
        varying = [name for name in curve.spec.inputs if name not in curve.constants()] or curve.spec.inputs
        wanted = curve.responses[:1] if self.is_inverse else list(varying)
        optional = [name for name in curve.spec.inputs if name not in wanted]
        if self.is_inverse and len(varying) == 1:  # the file may well hold the true values of that input
            optional.remove(varying[0])
        found = {name: self._column(name, curve, len(wanted) == 1) for name in wanted}
        found |= {name: place for name in optional if (place := self._known_column(name, curve))}
        shown: Block = [
            (self.as_read.header(j), self.as_read.cells(j, rows)) for j in range(self.columns.width)
        ]
        given = {name: columns.numbers(j, rows) for name, (columns, j) in found.items()}
        for name, (columns, j) in found.items():
            self.meanings[f"{name} is {columns.describe(j)}"] = None
        shown += [(name, given[name]) for name, (columns, j) in found.items() if not 0 <= j < columns.width]
        return _Points(shown, given, None if self.sigma is None else self.columns.numbers(self.sigma, rows))

    def _known_column(self, name: str, curve: Curve) -> tuple[Columns, int] | None:
        """What the options say, or else what the fit did, or else the column of that name."""
        if name in self.columns.defined or name in self.columns.choices:
            return self.columns, self.columns.named(name, name)
        source = Expression(curve.sources[name], name) if name in curve.sources else None
        needed = source.names if source else []
        if source and all(self.as_read.has(each) or each in ("row", "line") for each in needed):
            is_plain = source.is_name and self.as_read.has(needed[0])
            return self.as_read, self.as_read.find(needed[0], name) if is_plain else self.as_read.add(source)
        same = self.as_read.namesakes(name)
        if same and not any(self.as_read.namesakes(each) == same for each in needed):
            return self.as_read, self.as_read.find(name, name)
        return None

    def _column(self, name: str, curve: Curve, is_alone: bool) -> tuple[Columns, int]:
        if found := self._known_column(name, curve):
            return found
        source = curve.sources.get(name)
        is_plain = source is None or Expression(source, name).is_name
        if is_alone and is_plain and self.columns.width == 1:
            return self.as_read, 0
        headers = ", ".join(self.table.label(j) for j in range(min(self.columns.width, 30)))
        made = "" if is_plain else f" In the fit it was {source}."
        raise InputError(
            f"no column ({headers}) gives {name}.{made} Say which does with --column {name}=COLUMN, "
            f'or make it with --let "{name} = ...".'
        )
