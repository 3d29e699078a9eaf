"""Settles which column of a file is which: the inputs, the response, the sigmas and the groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..model import Model
from ..tables import Table, match_columns
from ..tables.units import split_unit
from . import each, slips
from .columns import EACH, LINE, ROW, Columns
from .history import History, history_of
from .request import USUAL_INPUTS, Request, sigma_x_key
from .unnamed import default_columns

_LONGEST_PARAMETER = 3  # a longer name that differs from a header in letter case alone is that column


@dataclass
class Roles:
    model: Model
    columns: Columns
    inputs: dict[str, int]
    responses: dict[str, int]  # none if the formula is 0 on the curve
    special: dict[str, int]  # by option: sigma, imag, by and sigma-x
    sigma_x: dict[str, int]  # by input
    conditions: list[int]  # that a row must meet to be read at all
    windows: list[int]  # that it must meet to be fitted too
    curves: list[list[int]]  # for each curve, the columns that EACH stands for
    notes: list[str]
    warnings: list[str]


def assign(table: Table, arguments: dict[str, Any], known: list[str]) -> Roles:
    """`known` are the names that options have marked as parameters."""
    return _Assignment(table, arguments, known).roles()


def _on_both_sides(name: str, is_one_of_each: bool = False) -> InputError:
    other_way = (
        "If it is an input, leave it out of --each."
        if is_one_of_each
        else f'To solve for it at each point, write "equation({name}) = ... - {name}; {name}".'
    )
    return InputError(
        f"{name} would be both an input and the response. "
        f"If it is a parameter, use --params {name}. {other_way}"
    )


class _Assignment(Request):
    def roles(self) -> Roles:
        columns = self.columns
        defaults = default_columns(self)
        columns.choices |= {name: columns.key(j, may_repeat=name == "y") for name, j in defaults.items()}
        if self.selection:
            self._name_each()
        for name, expression in self.lets:
            columns.add(expression, name)
        conditions = [columns.add(condition) for condition in self.conditions]
        special = {name: columns.given(key, f"--{name}") for name, key in self.keys.items()}
        if "imag" in special:
            special["imag"] = self._imaginary_part(special["imag"])
        ys = [] if self.is_equation else self._named_responses()
        columns.chosen |= set(defaults)
        inputs, parameters = self._inputs([*ys, *special.values()])
        if ys or not (self.is_equation or (self.may_lack_response and len(inputs) > 1)):
            ys = ys or self._spare_columns([*inputs.values(), *special.values()], conditions)
            self._check_responses(inputs, ys)
        slips.check_sigma_x(self, inputs, [*ys, *special.values(), *conditions])
        curves = self._curves(inputs, ys, special)
        model = Model(self.texts, parameters, list(inputs))
        windows = self._windows(history_of(model), inputs, ys, conditions)
        return Roles(
            model,
            columns,
            inputs,
            {name or "y": j for name, j in zip(self.response_names, ys, strict=False)},
            special,
            {name: special[sigma_x_key(key)] for key in self.sigma_x for name in ([key] if key else inputs)},
            [j for j in conditions if j not in windows],
            windows,
            curves,
            self.notes,
            slips.warnings(self, parameters, [*inputs.values(), *ys], special, conditions),
        )

    def _windows(
        self, history: History | None, inputs: dict[str, int], ys: list[int], conditions: list[int]
    ) -> list[int]:
        """Where rows act on later ones, a choice of times or responses must keep the doses and channels."""
        if history is None:
            return []
        along = self.columns.origins(*ys, *(inputs[name] for name in (history.time, *history.amounts)))
        along |= {ROW, LINE} if history.is_convolution else set()
        return [j for j in conditions if along & self.columns.origins(j)]

    def _name_each(self) -> None:
        name = self.y_name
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
            return [self._response(name or "y") for name in self.response_names]
        if self.selection:
            return [EACH]
        ys = [text for text in self.table.headers if text.lower() == "y" and text not in names]
        return [columns.find(text, "the response", may_repeat=True) for text in ys[:1]]

    def _response(self, name: str) -> int:
        columns = self.columns
        try:
            return columns.named(name, f"the response (--column {name}=...)", may_repeat=len(self.texts) == 1)
        except InputError as error:
            if len(self.texts) > 1 or columns.has(name):
                raise
            raise InputError(f"{error}{slips.advice_for_no_response(self)}") from None

    def _is_claimed(self, j: int) -> bool:
        """Whether a name in the formula is plainly this column of --each, and not just like it."""
        bare = split_unit(self.table.headers[j])[0]
        return any(
            (name == bare or name in USUAL_INPUTS or len(name) > _LONGEST_PARAMETER)
            and j in self.in_file(name)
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
        claimed = {j for name in names for j in self.in_file(name) if self._is_claimed(j)}
        reserved = [*reserved, *columns.replicates, *(j for j in self.selection if j not in claimed)]
        subject, by = self.formula.system and self.formula.system.experiment, self.keys.get("by")
        if subject and by and self.in_file(subject) == columns.namesakes(by):  # it may well serve for both
            reserved = [j for j in reserved if j not in self.in_file(subject)]
        others = [name for name in names if name not in made]
        match = match_columns(self.table, others, choices, parameters=self.known, reserved=reserved)
        inputs = {name: (made | match.columns)[name] for name in names if name not in match.parameters}
        slips.check_names(self, inputs, match.parameters)
        for name in match.parameters:  # under a header such as "I (A)", it has not been taken for an input
            if name in self.response_names and name not in self.known and columns.has(name):
                raise _on_both_sides(name)
        return inputs, match.parameters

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
                f"it is not clear which column is the response ({self.columns.listing()}). "
                'Begin the formula with "NAME = ", or fit several with --each.'
            )
        for name, j in inputs.items():
            is_one_of_each = j in self.selection and (
                self.selection[j] or (j > 0 and len(inputs) > 1 and name not in self.columns.choices)
            )
            if j in ys or is_one_of_each:
                raise _on_both_sides(name, is_one_of_each)

    def _curves(self, inputs: dict[str, int], ys: list[int], special: dict[str, int]) -> list[list[int]]:
        columns, name = self.columns, self.y_name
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
