"""From a file to the arrays of each curve in it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Model
from ..runtime.spec import Array
from .columns import EACH, Rows, read
from .roles import Roles, assign


@dataclass
class Problem:
    """The data of one fit, or the `error` that there are none."""

    labels: dict[str, str]  # what tells it from the others: its "file", its "column" and its group, "by"
    x: dict[str, Array] = field(default_factory=dict)
    y: Array = field(default_factory=lambda: np.empty(0))
    has_response: bool = True  # or else y is 0, as the formula is on the curve
    sigma: Array | None = None
    sigma_x: dict[str, Array] = field(default_factory=dict)
    lines: Array = field(default_factory=lambda: np.empty(0, int))
    # Of the inputs by name, the responses as "[0]" and "[1]", and the columns of options, such as "[by]".
    headers: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # inputs and responses, as formulas in headers
    sigma_formula: str | None = None  # in the names of the inputs and the response, if they determine it
    error: str = ""

    @property
    def name(self) -> str:
        return ", ".join(filter(None, self.labels.values()))

    def label_cells(self) -> list[tuple[str, str]]:
        """The labels, each under its heading in a CSV."""
        return [(self.headers["[by]"] if key == "by" else key, label) for key, label in self.labels.items()]

    def rows(self, chosen: Any, **labels: str) -> Problem:
        return replace(
            self,
            labels=self.labels | labels,
            x={name: column[chosen] for name, column in self.x.items()},
            y=self.y[chosen],
            sigma=None if self.sigma is None else self.sigma[chosen],
            sigma_x={name: column[chosen] for name, column in self.sigma_x.items()},
            lines=self.lines[chosen],
        )

    def fitted(self) -> Array:
        """Which rows have all that a fit needs."""
        missing = np.isnan(self.y).reshape(len(self.y), -1).all(axis=1)
        for column in (
            *self.x.values(),
            *self.sigma_x.values(),
            *([] if self.sigma is None else [self.sigma]),
        ):
            missing |= np.isnan(column)
        return np.asarray(~missing)


class Contents(NamedTuple):
    """What one file holds."""

    model: Model
    problems: list[Problem]
    notes: list[str]
    warnings: list[str]


def joined(parts: list[Problem]) -> Problem:
    """The rows of several problems, one after another."""
    first = parts[0]
    if len(parts) == 1:
        return first
    return replace(
        first,
        x={name: np.concatenate([part.x[name] for part in parts]) for name in first.x},
        y=np.concatenate([part.y for part in parts]),
        sigma=None if first.sigma is None else np.concatenate([np.asarray(part.sigma) for part in parts]),
        sigma_x={name: np.concatenate([part.sigma_x[name] for part in parts]) for name in first.sigma_x},
        lines=np.concatenate([part.lines for part in parts]),
    )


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
    notes = [*roles.columns.table.notes, *roles.notes, *reader.notes(), _summary(roles)]
    return Contents(roles.model, problems, notes, roles.warnings)


def _summary(roles: Roles) -> str:
    columns, selected = roles.columns, [j for curve in roles.curves for j in curve]
    span = f"{len(selected)} columns, {columns.describe(selected[0])} to {columns.describe(selected[-1])}"
    each = span.replace("column ", "") if len(selected) > 1 else columns.describe(selected[0])

    def described(j: int) -> str:
        if j == EACH:
            return f"each of {each}" if len(selected) > 1 else each
        return columns.describe(j) + (f", for {each}" if EACH in columns.origins(j) else "")

    parts = [f"{name} is {described(j)}" for name, j in roles.inputs.items()]
    parts += [f"the response is {described(j)}" for j in roles.responses.values()]
    parts += [] if roles.responses else ["there is no response, so the formula is 0 on the curve"]
    parts += [f"--{name} is {columns.describe(j)}" for name, j in roles.special.items()]
    return (
        f"Read {len(columns.table):,} rows: {'; '.join(parts)}. Parameters: {', '.join(roles.model.params)}."
    )


class _Reader:
    """Takes the numbers of one curve after another, and counts the rows that it leaves out."""

    def __init__(self, roles: Roles, omit: bool) -> None:
        self.roles, self.columns, self.omit = roles, roles.columns, omit
        self.lines = np.asarray(roles.columns.table.lines)
        self.kept: list[int] = []
        self.incomplete = 0

    def notes(self) -> list[str]:
        found = []
        if self.roles.conditions and self.kept:
            kept = " to ".join(f"{count:,}" for count in sorted({min(self.kept), max(self.kept)}))
            found.append(f"--where keeps {kept} of the {len(self.lines):,} rows.")
        if self.incomplete:
            found.append(f"Left out {self.incomplete} rows with a missing value.")
        return found

    def problems(self, replicates: list[int], labels: dict[str, str]) -> list[Problem]:
        """One for each group of rows."""
        selections = [self.columns.selected(self.roles.conditions, j) for j in replicates]
        whole = joined([self._problem(rows, labels) for rows in selections])
        order = np.argsort(whole.lines, kind="stable") if len(replicates) > 1 else slice(None)
        whole = whole.rows(order)
        if "by" not in self.roles.special:
            return [whole]
        groups = np.concatenate([self.columns.cells(self.roles.special["by"], rows) for rows in selections])
        members: dict[str, list[int]] = {}
        for row, label in enumerate(groups[order]):
            members.setdefault(label, []).append(row)
        if "" in members:
            raise InputError(
                f"line {whole.lines[members[''][0]]} has no group. Fill in the column of --by in every row."
            )
        return [whole.rows(rows, by=label) for label, rows in members.items()]

    def _problem(self, rows: Rows, labels: dict[str, str]) -> Problem:
        roles, columns, special = self.roles, self.columns, self.roles.special
        named, ys = roles.inputs | roles.responses, list(roles.responses.values())
        wanted = [*roles.inputs.values(), *ys, *(j for name, j in special.items() if name != "by")]
        numbers = {j: columns.numbers(j, rows) for j in wanted}
        self._check_gaps(numbers, rows)
        self.kept.append(len(rows.indexes))
        outputs = [numbers[j] for j in ys] or [np.zeros(len(rows.indexes))]
        y = outputs[0] if len(outputs) == 1 else np.column_stack(outputs)
        others = {f"[{key}]": j for key, j in (dict(enumerate(ys)) | special).items()}
        names = {j: name for name, j in named.items()}
        return Problem(
            labels,
            x={name: numbers[j] for name, j in roles.inputs.items()},
            y=y + 1j * numbers[special["imag"]] if "imag" in special else y,
            sigma=numbers[special["sigma"]] if "sigma" in special else None,
            has_response=bool(ys),
            sigma_x={name: numbers[j] for name, j in roles.sigma_x.items()},
            lines=self.lines[rows.indexes],
            headers={name: columns.header(j, rows.each) for name, j in (roles.inputs | others).items()},
            sources={name: str(columns.formula(j, None, rows.each)) for name, j in named.items()},
            sigma_formula=columns.formula(special["sigma"], names) if "sigma" in special else None,
        )

    def _check_gaps(self, numbers: dict[int, Array], rows: Rows) -> None:
        gaps = {j: np.isnan(column) for j, column in numbers.items() if np.isnan(column).any()}
        if gaps and not self.omit:
            j, gap = next(iter(gaps.items()))
            cause = self.columns.gap(j, Rows(rows.indexes[gap][:1], rows.each))
            raise InputError(f"{cause} Use --nan-policy omit to leave such rows out.")
        self.incomplete += int(np.any(list(gaps.values()), axis=0).sum())
