"""The points at which a saved fit is read: those of --at, or the rows of a file."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.spec import Array
from ..tables.dates import is_clock, is_date
from ..tables.units import are_different, split_unit
from . import expressions, readings, values
from .columns import EACH, Columns, Rows, read
from .curve import Curve
from .expressions import Expression
from .history import coded, history_of
from .messages import counted
from .output import Block
from .saved import Saved


class Points(NamedTuple):
    shown: Block  # what begins each row of the output
    values: dict[str, Array]
    sigma: Array | None
    replicates: Array | int = 1  # the number of cells of which each response is the mean


def replaces_its_column(name: str, curve: Curve) -> bool:
    """Whether a --let of the fit made the name from a column that is also called so, as "t = t/60" does."""
    if name not in curve.sources or (source := Expression(curve.sources[name], name)).is_name:
        return False
    return name.casefold() in (split_unit(header)[0].casefold() for header in source.names)


def listed(arguments: dict[str, Any], curve: Curve, is_inverse: bool) -> Points:
    """The points of --at."""
    given, sigma = readings.points(arguments["at"], "--at", curve.solver, is_inverse), None
    if arguments["sigma"]:
        formula = Expression(arguments["sigma"], "--sigma")
        if strangers := [name for name in formula.names if name not in given]:
            raise InputError(f"--sigma names {strangers[0]}, to which --at gives no values")
        sigma = formula.evaluate(given.__getitem__, lambda name: given[name].astype(str))
    return Points(list(given.items()), given, sigma)


class PointsFile:
    """The points in a file. Its columns are found and converted as those of the fitted file were."""

    def __init__(self, arguments: dict[str, Any], fits: list[Saved], is_inverse: bool) -> None:
        self.keeps_elapsed = arguments["keep_elapsed"] or fits[0].keeps_elapsed
        self.is_inverse, self.table = (
            is_inverse,
            read(arguments["file"], arguments | {"keep_elapsed": self.keeps_elapsed}),
        )
        self.warnings: dict[str, None] = {}
        self.columns = columns = Columns(
            self.table, values.pairs(arguments["column"], "--column", split=False)
        )
        self.as_read = Columns(self.table, {})  # which no --let changes
        for text in arguments["let"]:
            name, expression = expressions.definition(text)
            columns.add(expression, name)
        conditions = [columns.add(expressions.condition(text)) for text in arguments["where"]]
        self.sigma = columns.given(arguments["sigma"], "--sigma") if arguments["sigma"] else None
        by = (
            columns.named(fits[-1].by, "the groups")
            if "by" in fits[-1].labels and columns.has(fits[-1].by)
            else None
        )
        columns.summarise(conditions, columns.replicates or [EACH], by)
        self.rows = columns.selected(conditions)
        self.meanings: dict[str, None] = {}
        self.example = next((fit.curve for fit in fits if fit.curve.sources), fits[0].curve)
        self.by = None if by is None else self._groups(fits, by)
        names = {*self.example.spec.inputs, *self.example.responses, *columns.chosen}
        if strangers := [name for name in columns.choices if name not in names]:
            raise InputError(f"--column {strangers[0]}: the formula has no input or response of that name")

    def _groups(self, fits: list[Saved], by: int) -> Array:
        """If the file has the column of --by, each row belongs to the fit of its own group."""
        cells = self.columns.cells(by, self.rows)
        known = {fit.labels.get("by") for fit in fits}
        for row, label in zip(self.rows.indexes, cells, strict=True):
            if label not in known:
                raise InputError(
                    f"line {self.table.lines[row]} is of the group {label!r}, which was not fitted. "
                    "Leave such rows out with --where."
                )
        return cells

    def notes(self) -> list[str]:
        return [
            *self.table.notes,
            f"Read {counted(len(self.table), 'row')}: {'; '.join(self.meanings)}.",
            *self.warnings,
        ]

    def _warn_of_times(self, columns: Columns, j: int) -> None:
        """Dates and clock times are counted from each file's own earliest."""
        for k in (k for k in sorted(columns.origins(j)) if 0 <= k < columns.width):
            cells = self.table.glimpse(k)
            if any(is_date(cell) or (is_clock(cell) and not self.keeps_elapsed) for cell in cells[:1]):
                warning = (
                    f"Warning: {columns.describe(k)} is counted from its own earliest value. If the fitted "
                    "file began at another time, add the difference in seconds with --let."
                )
                self.warnings[warning] = None

    def _warn_of_units(self, name: str, curve: Curve, columns: Columns, j: int) -> None:
        """qgen converts no units, so a column in another one would be misread."""
        if name in self.columns.defined or name not in curve.sources:  # the user has seen to it
            return
        remedy, source = f'convert it with --let "{name} = ...".', Expression(curve.sources[name], name)
        if j < columns.width and not source.is_name:
            if columns is self.columns or replaces_its_column(name, curve):
                self.warnings[
                    f"Warning: in the fit, {name} was {source.written}. Here it is {columns.describe(j)} as "
                    f"it stands. If that is as the fitted file had it, {remedy}"
                ] = None
        elif are_different(
            then := curve.units.get(name, []), now := columns.units(j, *columns.replicates[:1])
        ):
            self.warnings[
                f"Warning: {name} was read in {' and '.join(then)} for the fit, and is in "
                f"{' and '.join(now)} here. Its numbers are used as they stand, so {remedy}"
            ] = None

    def points(self, fit: Saved) -> Points:
        curve, self.as_read.replicates = fit.curve if fit.curve.sources else self.example, []
        rows = self.rows if self.by is None else Rows(self.rows.indexes[self.by == fit.labels.get("by")])
        varying = [name for name in curve.spec.inputs if name not in curve.constants()] or curve.spec.inputs
        wanted = curve.responses[:1] if self.is_inverse else list(varying)
        history = None if self.is_inverse else history_of(curve.solver.model)
        experiment = history.experiment if history else None
        wanted = [name for name in wanted if name != experiment]
        optional = [name for name in curve.spec.inputs if name not in wanted]
        if self.is_inverse and len(varying) == 1:  # the file may well hold the true values of that input
            optional.remove(varying[0])
        found = {name: self._column(name, curve, len(wanted) == 1) for name in wanted}
        found |= {name: place for name in optional if (place := self._known_column(name, curve))}
        shown: Block = [
            (self.as_read.header(j), self.as_read.cells(j, rows)) for j in range(self.columns.width)
        ]
        given, replicates = (
            {experiment: np.zeros(len(rows.indexes))} if experiment else {},
            np.ones(len(rows.indexes)),
        )
        for name, (columns, j) in found.items():
            meaning, heading = columns.describe(j), name
            self._warn_of_times(columns, j)
            self._warn_of_units(name, curve, columns, j)
            if history and name in history.amounts:
                columns.take_gaps_as_zero(j)
            if name == experiment:
                given[name] = coded(columns.cells(j, rows))[0]
            elif EACH not in columns.origins(j):
                given[name] = columns.numbers(j, rows)
            elif name in curve.responses:
                given[name], replicates = _mean(columns, j, rows)
                meaning, heading = f"the mean of {len(columns.replicates)} replicate columns", f"{name}_mean"
            else:
                raise InputError(f"several columns could be {name}. Choose one with --column {name}=NUMBER.")
            is_own = name in curve.responses and "column" in fit.labels  # each curve has another
            self.meanings[f"{name} is {'that of each curve' if is_own else meaning}"] = None
            if is_own:
                shown.append((name, given[name]))
            elif not 0 <= j < columns.width:
                shown.append((heading, given[name]))
        sigma = None if self.sigma is None else _mean(self.columns, self.sigma, rows)[0]
        return Points(shown, given, sigma, replicates)

    def _known_column(self, name: str, curve: Curve) -> tuple[Columns, int] | None:
        """What the options say, or else what the fit did, or else the column of that name."""
        if name in self.columns.defined or name in self.columns.choices:
            return self.columns, self.columns.named(name, name, may_repeat=True)
        source = Expression(curve.sources[name], name) if name in curve.sources else None
        needed = source.names if source else []
        if source and all(self.as_read.has(each) or each in ("row", "line") for each in needed):
            if source.is_name and self.as_read.has(needed[0]):
                return self.as_read, self.as_read.find(needed[0], name, may_repeat=True)
            return self.as_read, self.as_read.add(source)
        same = self.as_read.namesakes(name)
        if same and not any(self.as_read.namesakes(each) == same for each in needed):
            return self.as_read, self.as_read.find(name, name, may_repeat=True)
        return None

    def _column(self, name: str, curve: Curve, is_alone: bool) -> tuple[Columns, int]:
        if found := self._known_column(name, curve):
            return found
        source = curve.sources.get(name)
        is_plain = source is None or Expression(source, name).is_name
        if is_alone and is_plain and self.columns.width == 1:
            return self.as_read, 0
        made = "" if is_plain else f" In the fit it was {source}."
        raise InputError(
            f"no column ({self.columns.listing()}) gives {name}.{made} "
            f'Say which does with --column {name}=COLUMN, or make it with --let "{name} = ...".'
        )


def _mean(columns: Columns, j: int, rows: Rows) -> tuple[Array, Array]:
    """In each row, the mean over the replicates that have a value, and their number."""
    cells = np.array([columns.numbers(j, Rows(rows.indexes, k)) for k in columns.replicates or [EACH]])
    counts = np.count_nonzero(~np.isnan(cells), axis=0)
    return np.nansum(cells, axis=0) / np.where(counts, counts, np.nan), np.maximum(counts, 1)
