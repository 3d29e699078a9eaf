"""From a file to the arrays of each curve in it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Model
from ..runtime.spec import Array
from . import dosing
from .columns import EACH, Rows, read
from .history import coded, history_of
from .messages import counted
from .problem import Problem, joined
from .roles import Roles, assign


class Contents(NamedTuple):
    """What one file holds."""

    model: Model
    problems: list[Problem]
    notes: list[str]
    warnings: list[str]


def contents(file: str, arguments: dict[str, Any], known: list[str]) -> Contents:
    """`known` are the names that options have marked as parameters."""
    roles = assign(read(file, arguments), arguments, known)
    reader, problems = _Reader(roles, arguments["nan_policy"] == "omit"), []
    for curve in roles.curves:
        labels = {"file": file} if len(arguments["files"]) > 1 else {}
        labels |= {"column": roles.columns.header(curve[0])} if arguments["each"] else {}
        try:
            problems += reader.problems(curve, labels)
        except InputError as error:
            if not arguments["each"]:
                raise
            problems.append(Problem(labels, error=str(error)))  # the other columns keep their results
    notes = [*reader.notes_of_file(), *roles.notes, *reader.notes(), _summary(roles)]
    doubts = dosing.warnings(roles, reader.history, problems) if reader.history else []
    return Contents(roles.model, problems, notes, roles.warnings + doubts)


def _summary(roles: Roles) -> str:
    columns, selected = roles.columns, [j for curve in roles.curves for j in curve]
    span = f"{len(selected)} columns, {columns.describe(selected[0])} to {columns.describe(selected[-1])}"
    each = span.replace("column ", "") if len(selected) > 1 else columns.describe(selected[0])

    def described(j: int) -> str:
        if j == EACH:
            return f"each of {each}" if len(selected) > 1 else each
        return columns.describe(j) + (f", for {each}" if EACH in columns.origins(j) else "")

    parts = [f"{name} is {described(j)}" for name, j in roles.inputs.items()]
    is_alone = len(roles.responses) == 1
    parts += [
        f"the response {'' if is_alone else name + ' '}is {described(j)}"
        for name, j in roles.responses.items()
    ]
    parts += [] if roles.responses else ["there is no response, so the formula is 0 on the curve"]
    parts += [f"--{name} is {columns.describe(j)}" for name, j in roles.special.items()]
    return (
        f"Read {counted(len(columns.table), 'row')}: {'; '.join(parts)}. "
        f"Parameters: {', '.join(roles.model.params)}."
    )


class _Reader:
    """Takes the numbers of one curve after another, and counts the rows that it leaves out."""

    def __init__(self, roles: Roles, omit: bool) -> None:
        self.roles, self.columns, self.omit = roles, roles.columns, omit
        self.history = history_of(roles.model)
        for name in self.history.amounts if self.history else ():
            self.columns.take_gaps_as_zero(roles.inputs[name])
        self.lines = roles.columns.lines
        self.kept: list[int] = []
        self.incomplete = self.partial = 0
        self.figures: dict[str, set[float]] = {}  # each summary's values

    def notes_of_file(self) -> list[str]:
        """Without those on the empty cells that a dosing table is meant to have. Others are counted."""
        table, roles = self.columns.table, self.roles
        if not (self.history and self.history.amounts):
            return table.notes
        sparse = self.columns.origins(
            *roles.responses.values(), *(roles.inputs[n] for n in self.history.amounts)
        )
        expected = tuple(
            f"Column {table.label(j)} has no value" for j in sparse if 0 <= j < self.columns.width
        )
        return [note for note in table.notes if not note.startswith(expected)]

    def notes(self) -> list[str]:
        found = [
            f"{text} is {min(values):.7g}."
            if len(values) == 1
            else f"Each curve has its own {text}, from {min(values):.7g} to {max(values):.7g}."
            for text, values in self.figures.items()
        ]
        if (self.roles.conditions or self.roles.windows) and self.kept:
            kept = " to ".join(f"{count:,}" for count in sorted({min(self.kept), max(self.kept)}))
            found.append(f"--where keeps {kept} of the {len(self.lines):,} rows.")
        if self.history and self.roles.windows:
            role = "are convolved" if self.history.is_convolution else "give their doses and inputs"
            found.append(f"Rows that are left out for their time or their response still {role}.")
        if self.incomplete:
            found.append(f"Left out {counted(self.incomplete, 'row')} with a missing value.")
        if self.partial:
            found.append(
                f"In {counted(self.partial, 'row')}, only the responses that have values are fitted."
            )
        return found

    def problems(self, replicates: list[int], labels: dict[str, str]) -> list[Problem]:
        """One for each group of rows."""
        roles = self.roles
        self.columns.summarise([*roles.conditions, *roles.windows], replicates, roles.special.get("by"))
        selections = [self.columns.selected(self.roles.conditions, j) for j in replicates]
        parts = [self._problem(rows, labels) for rows in selections]
        whole = joined(self._dosed_once(parts))
        order: Any = slice(None)
        if len(parts) > 1 and not (self.history and self.history.is_convolution):
            order = np.argsort(whole.lines, kind="stable")
            whole = whole.rows(order)
        if "by" not in self.roles.special:
            return [self._with_sources(whole, replicates[0])]
        groups = np.concatenate([self.columns.cells(self.roles.special["by"], rows) for rows in selections])
        members: dict[str, list[int]] = {}
        for row, label in enumerate(groups[order]):
            members.setdefault(label, []).append(row)
        if "" in members:
            raise InputError(
                f"line {whole.lines[members[''][0]]} has no group. Fill in the column of --by in every row."
            )
        return [
            self._with_sources(whole.rows(rows, by=label), replicates[0]) for label, rows in members.items()
        ]

    def _with_sources(self, case: Problem, each: int) -> Problem:
        """With the formulas that would convert a new file as this curve was converted."""
        columns, named, sigma = (
            self.columns,
            self.roles.inputs | self.roles.responses,
            self.roles.special.get("sigma"),
        )
        row, names = int(np.searchsorted(self.lines, case.lines[0])), {j: name for name, j in named.items()}
        for text, value in columns.figures(row):
            if not np.isnan(value):
                self.figures.setdefault(text, set()).add(value)
        return replace(
            case,
            sources={name: str(columns.formula(j, None, each, row)) for name, j in named.items()},
            sigma_formula=None if sigma is None else columns.formula(sigma, names, row=row),
        )

    def _dosed_once(self, replicates: list[Problem]) -> list[Problem]:
        """A row's dose follows the observation of its last replicate."""
        if self.history is None or len(replicates) == 1:
            return replicates
        if self.history.has_other_doses:
            raise InputError(
                "with replicate columns, each dose needs a column of its amounts, as in gut += amount"
            )
        for part in replicates[:-1]:
            part.x |= {name: np.zeros(len(part.y)) for name in self.history.amounts}
        return replicates

    def _problem(self, rows: Rows, labels: dict[str, str]) -> Problem:
        roles, columns, special = self.roles, self.columns, self.roles.special
        named, ys = roles.inputs | roles.responses, list(roles.responses.values())
        x, experiments = self._inputs(rows)
        numbers = self._measurements(rows, x)
        outputs = [numbers[j] for j in ys] or [np.zeros(len(rows.indexes))]
        y = outputs[0] if len(outputs) == 1 else np.column_stack(outputs)
        others = {f"[{key}]": j for key, j in (dict(enumerate(ys)) | special).items()}
        return Problem(
            labels,
            x=x,
            y=y + 1j * numbers[special["imag"]] if "imag" in special else y,
            sigma=numbers[special["sigma"]] if "sigma" in special else None,
            has_response=bool(ys),
            sigma_x={name: numbers[j] for name, j in roles.sigma_x.items()},
            experiments=experiments,
            lines=self.lines[rows.indexes],
            headers={name: columns.header(j, rows.each) for name, j in (roles.inputs | others).items()},
            units={name: columns.units(j, rows.each) for name, j in named.items()},
        )

    def _inputs(self, rows: Rows) -> tuple[dict[str, Array], tuple[str, Array] | None]:
        history, x, experiments = self.history, {}, None
        for name, j in self.roles.inputs.items():
            if history and name == history.experiment:
                x[name], labels = coded(self.columns.cells(j, rows))
                experiments = name, labels
                if np.isnan(x[name]).any():
                    line = self.lines[rows.indexes[np.isnan(x[name])][0]]
                    raise InputError(f"line {line} has no {name}. Fill in that column in every row.")
            else:
                x[name] = self.columns.numbers(j, rows)
        return x, experiments

    def _measurements(self, rows: Rows, x: dict[str, Array]) -> dict[int, Array]:
        """The responses and the sigmas by column, with NaN in each row that is read but not fitted."""
        roles, ys = self.roles, list(self.roles.responses.values())
        wanted = [*ys, *(j for name, j in roles.special.items() if name != "by")]
        fitted = self.columns.selected(roles.windows, rows.each, rows.indexes)
        self.kept.append(len(fitted.indexes))
        numbers = {j: self.columns.numbers(j, fitted) for j in wanted}
        is_fitted = np.ones(len(rows.indexes), bool)
        if self.history:
            is_fitted = np.isin(rows.indexes, fitted.indexes)
            numbers = {j: _spread(column, is_fitted) for j, column in numbers.items()}
            is_event = (
                np.any([x[name] != 0 for name in self.history.amounts], axis=0) | self.history.is_driven
            )
            is_fitted &= ~(is_event & np.isnan([numbers[j] for j in ys]).all(axis=0))
            numbers = {j: np.where(is_fitted, column, np.nan) for j, column in numbers.items()}
        gaps = {roles.inputs[name]: np.isnan(column) for name, column in x.items()}
        self._check_gaps(
            gaps | {j: np.isnan(column) & is_fitted for j, column in numbers.items() if j not in gaps}, rows
        )
        return numbers

    def _check_gaps(self, gaps: dict[int, Array], rows: Rows) -> None:
        gaps = {j: gap for j, gap in gaps.items() if gap.any()}
        if not gaps:
            return
        ys = list(self.roles.responses.values())
        is_lost = np.any(list(gaps.values()), axis=0)
        is_partial = np.zeros_like(is_lost)
        if len(ys) > 1 and not self.roles.sigma_x:  # a row's other responses still count
            counts = sum(gaps[j].astype(int) for j in ys if j in gaps)
            is_partial = (
                is_lost & (counts == sum(gap.astype(int) for gap in gaps.values())) & (counts < len(ys))
            )
        if not self.omit:
            j, gap = next(iter(gaps.items()))
            what = "values" if is_partial[gap][0] else "rows"
            cause = self.columns.gap(j, Rows(rows.indexes[gap][:1], rows.each))
            raise InputError(f"{cause} Use --nan-policy omit to leave such {what} out.")
        self.incomplete += int(np.count_nonzero(is_lost & ~is_partial))
        self.partial += int(np.count_nonzero(is_partial))


def _spread(values: Array, places: Array) -> Array:
    found = np.full(len(places), np.nan)
    found[places] = values
    return found
