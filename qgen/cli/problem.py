"""From a formula and a table to a model and its arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..formula import parse
from ..formula.joining import response
from ..model import Model
from ..runtime.spec import Array
from ..tables import Table, find_column, match_columns, read_table
from . import values

_READING = ("encoding", "delimiter", "decimal", "skip", "sheet", "date_order")


@dataclass
class Problem:
    model: Model
    x: dict[str, Array]
    y: Array
    sigma: Array | None
    groups: list[str] | None
    lines: list[int]
    headers: dict[str, str]  # of the inputs by name, the responses as "[0]", "[1]", and the groups as "[by]"
    notes: list[str]

    def rows(self, chosen: Any) -> Problem:
        sigma, lines = None if self.sigma is None else self.sigma[chosen], [self.lines[i] for i in chosen]
        x = {name: column[chosen] for name, column in self.x.items()}
        return Problem(self.model, x, self.y[chosen], sigma, None, lines, self.headers, self.notes)


def problem(arguments: dict[str, Any], known: list[str]) -> Problem:
    """`known` are the names that options have marked as parameters."""
    values.formulas(arguments["formula"], lambda _: True)  # refuses a mistyped option at once
    header = False if arguments["no_header"] else arguments["header"]
    table = read_table(arguments["file"], header=header, **{name: arguments[name] for name in _READING})
    choices: dict[str, str | int] = dict(values.pairs(arguments["column"], "--column", split=False))

    def is_column(name: str) -> bool:
        try:
            return name in choices or find_column(table, name) >= 0
        except InputError:
            return False

    texts = values.formulas(arguments["formula"], is_column)
    formula, responses = parse(texts, known), [response(text) for text in texts]
    special = {
        name: find_column(table, arguments[name], f"--{name}")
        for name in ("sigma", "imag", "by")
        if arguments[name]
    }
    if len(texts) > 1 and (None in responses or special.keys() - {"by"}):
        raise InputError(
            'several outputs each need a response, as in "u = ...; v = ...", and take no --sigma or --imag'
        )
    if formula.is_complex() != ("imag" in special):
        raise InputError("a formula with 1j, the imaginary unit, and --imag COLUMN go together")

    named = [choices.pop(name or "y", name) if name not in formula.names else name for name in responses]
    ys = [
        find_column(table, key, f"the response (--column {r or 'y'}=...)")
        for key, r in zip(named, responses, strict=True)
        if key
    ]
    ys = (
        ys
        or [j for j, text in enumerate(table.headers) if text.lower() == "y" and text not in formula.names][
            :1
        ]
    )
    match = match_columns(table, formula.names, choices, parameters=known, reserved=[*ys, *special.values()])
    columns = ", ".join(table.label(j) for j in range(min(len(table.headers), 30)))
    if not match.columns and (taken := [name for name in known if name in table.headers]):
        raise InputError(
            f"an option makes the column {taken[0]} a parameter, which leaves the formula no input."
        )
    if not match.columns:
        raise InputError(
            f"none of the formula's names ({', '.join(formula.names)}) is a column ({columns}). "
            "Say which is which with --column NAME=COLUMN."
        )
    if "e" in match.parameters and "e" not in known and formula.raises_e():
        raise InputError("e is not Euler's number: write exp(...). If it is a parameter, use --params e.")
    if not match.parameters:
        raise InputError(
            "every name in the formula is a column, so there is nothing to fit. "
            "Mark parameters with --params."
        )
    ys = ys or [j for j in range(len(table.headers)) if j not in (*match.columns.values(), *special.values())]
    if len(ys) != len(texts):
        raise InputError(
            f'it is not clear which column is the response ({columns}). Begin the formula with "NAME = ".'
        )
    for name, j in match.columns.items():
        if j in ys:
            raise InputError(
                f"{name} would be both an input and the response. If it is a parameter, use --params {name}."
            )

    numbers = {
        j: table.numbers(j)
        for j in (*match.columns.values(), *ys, *(j for n, j in special.items() if n != "by"))
    }
    groups = table.text(special["by"]) if "by" in special else None
    _check_gaps(table, numbers, groups, arguments["nan_policy"] == "omit")
    y = numbers[ys[0]] if len(ys) == 1 else np.column_stack([numbers[j] for j in ys])
    others = {f"[{key}]": j for key, j in (dict(enumerate(ys)) | special).items()}
    headers = {name: table.headers[j] or f"column {j + 1}" for name, j in (match.columns | others).items()}
    roles = [f"{name} is column {table.label(j)}" for name, j in match.columns.items()]
    roles += [f"the response is column {table.label(j)}" for j in ys]
    roles += [f"--{name} is column {table.label(j)}" for name, j in special.items()]
    summary = f"Read {len(table):,} rows: {'; '.join(roles)}. Parameters: {', '.join(match.parameters)}."
    return Problem(
        model=Model(texts, match.parameters, list(match.columns)),
        x={name: numbers[j] for name, j in match.columns.items()},
        y=y + 1j * numbers[special["imag"]] if "imag" in special else y,
        sigma=numbers.get(special.get("sigma", -1)),
        groups=groups,
        lines=table.lines,
        headers=headers,
        notes=[*table.notes, summary],
    )


def _check_gaps(table: Table, numbers: dict[int, Array], groups: list[str] | None, omit: bool) -> None:
    if groups is not None and "" in groups:
        raise InputError(
            f"line {table.lines[groups.index('')]} has no group. Fill in the column of --by in every row."
        )
    gaps = {j: np.isnan(column) for j, column in numbers.items() if np.isnan(column).any()}
    if gaps and not omit:
        j, gap = next(iter(gaps.items()))
        raise InputError(
            f"line {table.lines[gap.argmax()]} has no value in column {table.label(j)}. "
            "Use --nan-policy omit to leave such rows out."
        )
    if gaps:
        table.notes.append(f"Left out {np.any(list(gaps.values()), axis=0).sum()} rows with a missing value.")
