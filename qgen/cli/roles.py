"""Settles which column of a file is which: the inputs, the response, the sigmas and the groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..formula import parse
from ..formula.joining import response
from ..model import Model
from ..tables import Table, match_columns
from ..tables.units import split_unit
from . import each, expressions, values
from .columns import EACH, Columns

_MOST_LISTED = 30
_USUAL_INPUTS = ("x", "t")
_LONGEST_PARAMETER = 3  # a longer name that differs from a header in letter case alone is that column


@dataclass
class Roles:
    model: Model
    columns: Columns
    inputs: dict[str, int]
    responses: dict[str, int]
    special: dict[str, int]  # by option: sigma, imag and by
    conditions: list[int]
    curves: list[list[int]]  # for each curve, the columns that EACH stands for
    notes: list[str]
    warnings: list[str]


def assign(table: Table, arguments: dict[str, Any], known: list[str]) -> Roles:
    """`known` are the names that options have marked as parameters."""
    return _Assignment(table, arguments, known).roles()


class _Assignment:
    def __init__(self, table: Table, arguments: dict[str, Any], known: list[str]) -> None:
        self.table, self.arguments, self.known = table, arguments, known
        self.columns = Columns(table, values.pairs(arguments["column"], "--column", split=False))
        self.lets = [expressions.definition(text) for text in arguments["let"]]
        self.texts = values.formulas(
            arguments["formula"], lambda name: name in dict(self.lets) or self.columns.has(name)
        )
        self.formula = parse(self.texts, known)
        self.response_names = [response(text) for text in self.texts]
        self.keys = {name: arguments[name] for name in ("sigma", "imag", "by") if arguments[name]}
        self.selection = each.select(self.columns, arguments["each"]) if arguments["each"] else {}
        self.notes: list[str] = []

    def roles(self) -> Roles:
        columns = self.columns
        self._check_outputs()
        defaults = self._default_columns() if columns.width > 1 else self._lone_column()
        columns.choices |= {name: f"#{j + 1}" for name, j in defaults.items()}
        if self.selection:
            self._name_each()
        for name, expression in self.lets:
            columns.add(expression, name)
        conditions = [columns.add(expressions.condition(text)) for text in self.arguments["where"]]
        special = {name: columns.given(key, f"--{name}") for name, key in self.keys.items()}
        if "imag" in special:
            special["imag"] = self._imaginary_part(special["imag"])
        ys = self._named_responses()
        columns.chosen |= set(defaults)
        inputs, parameters = self._inputs([*ys, *special.values()])
        ys = ys or self._spare_columns([*inputs.values(), *special.values()], conditions)
        self._check_responses(inputs, ys)
        curves = self._curves(inputs, ys, special)
        return Roles(
            Model(self.texts, parameters, list(inputs)),
            columns,
            inputs,
            {name or "y": j for name, j in zip(self.response_names, ys, strict=True)},
            special,
            conditions,
            curves,
            self.notes,
            self._warnings(inputs, ys, special, conditions, parameters),
        )

    def _check_outputs(self) -> None:
        names = self.response_names
        if len(names) > 1 and (None in names or len(set(names)) < len(names) or self.keys.keys() - {"by"}):
            raise InputError(
                'several outputs each need a response, as in "u = ...; v = ...", '
                "and take no --sigma or --imag"
            )
        if self.formula.is_complex() != ("imag" in self.keys):
            raise InputError("a formula with 1j, the imaginary unit, and --imag COLUMN go together")
        if self.selection and (len(names) > 1 or "imag" in self.keys):
            raise InputError("--each needs a formula with one real output")

    def _in_file(self, name: str) -> list[int]:
        return self.columns.namesakes(self.columns.choices.get(name, name))

    def _default_columns(self) -> dict[str, int]:
        """x and y, where the formula does not name them and only two columns can be meant."""
        headers, y_name = self.table.headers, self.response_names[0] or "y"
        if len(self.texts) > 1 or not self.table.has_header:
            return {}
        names = [*self.formula.names, *(name for _, each in self.lets for name in each.names)]
        names = [name for name in names if name not in self.known and name != y_name]
        ys = [j for j, alone in self.selection.items() if j or alone] or self._in_file(y_name)
        if not ys and self.response_names[0] == "y":  # a is no more the column A than y is a column
            names = [
                n for n in names if n in _USUAL_INPUTS or len(n) > 1 or n in headers or not self._in_file(n)
            ]
        taken = {*ys, *(j for key in self.keys.values() for j in self.columns.namesakes(key))}
        spare = [j for j in range(len(headers)) if j not in taken]
        named = {j for name in names for j in self._in_file(name)} - taken
        if len(spare) != (1 if ys else 2) or len(named) > 1:
            return {}
        found, free = {}, [name for name in names if name not in dict(self.lets) or name in _USUAL_INPUTS]
        times = [j for j in spare if headers[j].lower().startswith("t")]
        if not named and "x" in free and not self.columns.has("x"):
            found["x"] = spare[0]
        elif not named and "t" in free and not self.columns.has("t") and len(times) == 1:
            found["t"] = times[0]
        elif not named or ("x" in free and not self.columns.has("x")):
            return {}
        if not ys and y_name == "y" and "y" not in self.formula.names and not self.columns.has("y"):
            found["y"] = next(j for j in spare if j not in (*named, *found.values()))
        if found.keys() - {"y"} or (found and self.response_names[0]):
            taken_as = " and ".join(
                f"{n} is taken to be column {self.table.label(j)}" for n, j in found.items()
            )
            self.notes.append(
                f"No column is named {' or '.join(found)}, so {taken_as}. --column changes that."
            )
        return found

    def _lone_column(self) -> dict[str, int]:
        """A histogram or a trace with no column for its input: y is the column, and x counts the rows."""
        columns, names = self.columns, self.formula.names
        if "x" in names and "x" not in (*self.known, *dict(self.lets)) and not columns.has("x"):
            self.lets.insert(0, expressions.definition("x = row"))
            self.notes.append(
                'The file has one column, so x is the row number, from 1. --let "x = ..." changes that.'
            )
        is_unnamed = self.response_names == ["y"] and not (columns.has("y") or self.selection)
        return {"y": 0} if is_unnamed else {}

    def _name_each(self) -> None:
        name = self.response_names[0] or "y"
        if name in self.columns.choices:
            raise InputError(f"--each and --column {name}=... both say what {name} is; give one of them")
        self.columns.replicates = [EACH]
        self.columns.defined[name] = EACH
        if not self.columns.has("y") and "y" not in self.formula.names:
            self.columns.defined["y"] = EACH

    def _imaginary_part(self, j: int) -> int:
        """Instruments for impedance save the part with its sign changed, and say so in the header."""
        if not (0 <= j < self.columns.width and self.table.headers[j].startswith(("-", "−", "–"))):
            return j
        self.notes.append(
            f"The name of {self.columns.describe(j)} has a minus sign, so the imaginary part is its "
            f"negative. --imag +{j + 1} takes it as it is."
        )
        return self.columns.given(f"-{j + 1}", "--imag")

    def _named_responses(self) -> list[int]:
        columns, names = self.columns, self.formula.names
        if self.response_names != [None] or (
            "y" not in names and {"y"} & {*columns.choices, *columns.defined}
        ):
            return [
                columns.named(name, f"the response (--column {name}=...)", may_repeat=len(self.texts) == 1)
                for name in (name or "y" for name in self.response_names)
            ]
        if self.selection:
            return [EACH]
        ys = [text for text in self.table.headers if text.lower() == "y" and text not in names]
        return [columns.find(text, "the response", may_repeat=True) for text in ys[:1]]

    def _is_claimed(self, j: int) -> bool:
        """Whether a name in the formula is plainly this column of --each, and not just like it."""
        bare = split_unit(self.table.headers[j])[0]
        return any(
            (name == bare or name in _USUAL_INPUTS or len(name) > _LONGEST_PARAMETER)
            and j in self._in_file(name)
            for name in self.formula.names
            if name not in self.known
        )

    def _inputs(self, reserved: list[int]) -> tuple[dict[str, int], list[str]]:
        columns, names = self.columns, list(self.formula.names)
        made = {
            name: columns.named(name, "")
            for name in names
            if name in columns.defined or columns.choices.get(name) in columns.defined
        }
        if clash := [name for name in made if name in self.known]:
            raise InputError(f"{clash[0]} is a column that --let makes, and is also given as a parameter")
        choices = {
            name: key
            for name, key in columns.choices.items()
            if name not in made and (name in names or name not in columns.chosen)
        }
        claimed = {j for name in names for j in self._in_file(name) if self._is_claimed(j)}
        reserved = [*reserved, *columns.replicates, *(j for j in self.selection if j not in claimed)]
        others = [name for name in names if name not in made]
        match = match_columns(self.table, others, choices, parameters=self.known, reserved=reserved)
        inputs = {name: (made | match.columns)[name] for name in names if name not in match.parameters}
        self._check_names(inputs, match.parameters)
        return inputs, match.parameters

    def _listing(self) -> str:
        return ", ".join(self.table.label(j) for j in range(min(self.columns.width, _MOST_LISTED)))

    def _check_names(self, inputs: dict[str, int], parameters: list[str]) -> None:
        if not inputs and (taken := [name for name in self.known if name in self.table.headers]):
            raise InputError(
                f"an option makes the column {taken[0]} a parameter, which leaves the formula no input."
            )
        if not inputs:
            raise InputError(
                f"none of the formula's names ({', '.join(self.formula.names)}) is a column "
                f"({self._listing()}). {self._advice_for_no_input()}"
            )
        if "e" in parameters and "e" not in self.known and self.formula.raises_e():
            raise InputError("e is not Euler's number: write exp(...). If it is a parameter, use --params e.")
        if not parameters:
            raise InputError(
                "every name in the formula is a column, so there is nothing to fit. "
                "Mark parameters with --params."
            )

    def _advice_for_no_input(self) -> str:
        bare = {split_unit(header)[0] for header in self.table.headers} - set(self.response_names)
        for name in self.formula.names:
            for left, right in ((name[:1], name[1:]), (name[:-1], name[-1:])):
                if left.isalpha() and right.isalpha() and len(name) == 2 and bare & {left, right}:
                    return f"Did you mean {left}*{right} for {name}? A product needs its *."
        name = next((name for name in _USUAL_INPUTS if name in self.formula.names), "NAME")
        counted = f'count the rows with --let "{name} = row".'
        if self.columns.width == 1:
            return f"With no column for the input, {counted}"
        return f"Say which is which with --column {name}=COLUMN, or {counted}"

    def _spare_columns(self, used: list[int], conditions: list[int]) -> list[int]:
        """Those with no other use, which are the response if the formula names none."""
        spare = [j for j in range(self.columns.width) if j not in used]
        for others in (used, conditions):
            if len(spare) > 1:
                spare = [j for j in spare if j not in self.columns.origins(*others)]
        if (
            len(spare) > 1
            and (header := self.table.headers[spare[0]])
            and self.columns.namesakes(header) == spare
        ):
            return [self.columns.find(header, "the response", may_repeat=True)]
        return spare

    def _check_responses(self, inputs: dict[str, int], ys: list[int]) -> None:
        if len(ys) != len(self.texts):
            raise InputError(
                f"it is not clear which column is the response ({self._listing()}). "
                'Begin the formula with "NAME = ", or fit several with --each.'
            )
        for name, j in inputs.items():
            is_one_of_each = j in self.selection and (
                self.selection[j] or (j > 0 and len(inputs) > 1 and name not in self.columns.choices)
            )
            if j in ys or is_one_of_each:
                other_way = " If it is an input, leave it out of --each." if is_one_of_each else ""
                raise InputError(
                    f"{name} would be both an input and the response. "
                    f"If it is a parameter, use --params {name}.{other_way}"
                )

    def _curves(self, inputs: dict[str, int], ys: list[int], special: dict[str, int]) -> list[list[int]]:
        columns, name = self.columns, self.response_names[0] or "y"
        if self.selection:
            if EACH not in columns.origins(*ys):
                raise InputError(f"--each calls each of its columns {name}, but --let {name} does not use it")
            used = columns.origins(*inputs.values(), *ys, *special.values())
            found = each.curves(columns, (j for j, alone in self.selection.items() if alone or j not in used))
            if not found:
                raise InputError("every column of --each has another use, so there is nothing to fit")
        else:
            found = [columns.replicates or [EACH]]
        if repeated := next((curve for curve in found if len(curve) > 1), None):
            self._check_replicates(repeated, inputs, ys)
            self.notes.append("Columns of the same name are fitted as replicates of one curve.")
        return found

    def _check_replicates(self, repeated: list[int], inputs: dict[str, int], ys: list[int]) -> None:
        """Where an input's header repeats too, each column has its own, and they are no replicates."""
        headers, origins = self.table.headers, self.columns.origins(*inputs.values())
        has_twin = any(
            0 <= j < len(headers) and headers[j] and headers.count(headers[j]) > 1 for j in origins
        )
        is_input = EACH in origins and not self.selection
        if has_twin or is_input or EACH not in self.columns.origins(*ys):
            raise InputError(
                f"{headers[repeated[0]]!r} heads columns {', '.join(str(j + 1) for j in repeated)}, which "
                "cannot be replicates of the response at one input. Choose one with --column NAME=NUMBER."
            )

    def _warnings(
        self,
        inputs: dict[str, int],
        ys: list[int],
        special: dict[str, int],
        conditions: list[int],
        parameters: list[str],
    ) -> list[str]:
        columns, used = self.columns, [*inputs.values(), *ys]
        found = [
            f"{name} is fitted as a parameter. The constant is written pi; "
            f"--params {name} keeps it a parameter."
            for name in parameters
            if name.lower() == "pi" and name not in self.known
        ]
        key = self.keys.get("sigma", "").strip()
        if key.isdigit() and special["sigma"] in {
            *columns.origins(*used),
            *self.selection,
            *columns.replicates,
        }:
            found.append(
                f"--sigma {key} takes the sigmas from {columns.describe(special['sigma'])}, which is also "
                f"fitted. For the constant, write --sigma {key}.0; for that column, --sigma '#{key}'."
            )
        unused = columns.unused([*used, *special.values(), *conditions])
        found += [f"nothing uses the column {name} that --let makes." for name in unused]
        for j, text in columns.comparisons():
            if 0 <= j < columns.width and text not in self.table.text(j):
                found.append(f"no row has {text!r} in {columns.describe(j)}.")
        return found
