"""What the formula and the options ask of one file's columns, before any is assigned."""

from __future__ import annotations

import re
from typing import Any

from ..errors import FormulaError, InputError
from ..formula import parse
from ..formula.joining import response
from ..tables import Table
from . import each, expressions, rewording, values
from .columns import Columns
from .joined_files import join

USUAL_INPUTS = ("x", "t")


def sigma_x_key(name: str) -> str:
    """What the option for the errors of this input is known by, among `Request.keys`."""
    return f"sigma-x {name}".strip()


def _as_constant(text: str) -> str:
    return f"{text}.0" if text.isdigit() else text


def _advice(error: str) -> str:
    """The options that mend an error in the formula."""
    if "left of =" in error:
        return (
            '\nTo fit a function of a column, make it first, as in --let "z = log(y)". '
            "To fit a curve on which an equation holds, give --sigma-x."
        )
    if found := re.match(r"unknown function '(\w{3,})'; if it is a factor", error):
        return f"\nIf it is a measured curve, give --table {found[1]}=FILE."
    if found := re.match(r"the table '(\w+)' is not in the formula", error):
        return f"\nFor a column from that file, as convolve needs, write --join {found[1]}=FILE."
    return ""


class Request:
    def __init__(self, table: Table, arguments: dict[str, Any], known: list[str]) -> None:
        """`known` are the names that options have marked as parameters."""
        self.table, self.known = table, known
        self.columns = Columns(table, values.pairs(arguments["column"], "--column", split=False))
        self.notes = [
            note for name, file in arguments["joined"].items() for note in join(self.columns, name, file)
        ]
        self.lets = [expressions.definition(text) for text in arguments["let"]]
        self.conditions = [
            part for text in arguments["where"] for part in expressions.condition(text).conjuncts()
        ]
        self.keys = {name: arguments[name] for name in ("sigma", "imag", "by") if arguments[name]}
        self.sigma_x = values.by_input(arguments["sigma_x"], "--sigma-x")  # under "" for all inputs
        self.keys |= {sigma_x_key(name): _as_constant(text) for name, text in self.sigma_x.items()}
        difference = rewording.as_difference(arguments["formula"]) if self.sigma_x else None
        self.is_equation = difference is not None  # so the formula is 0 on the curve, and has no response
        self._read_formula(difference or arguments["formula"], arguments)
        self.response_names = [response(text) for text in self.texts]
        self.selection = each.select(self.columns, arguments["each"]) if arguments["each"] else {}
        self._check_outputs()

    def _is_column(self, name: str) -> bool:
        return name in dict(self.lets) or self.columns.has(name)

    def _read_formula(self, text: str, arguments: dict[str, Any]) -> None:
        text = rewording.without_statement(text, "errors_in") if self.sigma_x else text
        self.texts = values.formulas(text, self._is_column, arguments["tables"])
        try:
            self.formula = parse(self.texts, self.known)
        except FormulaError as error:
            raise FormulaError(f"{error}{_advice(str(error))}") from None
        if names := self.formula.errors_in:
            raise InputError(f"errors_in needs the errors, as in --sigma-x {names[0]}=COLUMN")
        if not (arguments["each"] or "y" in {*self.columns.choices, *dict(self.lets)}):
            self.texts = rewording.with_responses(self.texts, self.formula, self._is_column)

    @property
    def may_lack_response(self) -> bool:
        """With errors in x, a formula that names no response may be one that is 0 on the curve."""
        return bool(self.sigma_x) and self.response_names == [None]

    @property
    def y_name(self) -> str:
        """What the first response is called."""
        return self.response_names[0] or "y"

    def in_file(self, name: str) -> list[int]:
        """The file's columns that a name leads to, by its --column or by itself."""
        return self.columns.namesakes(self.columns.choices.get(name, name))

    def _check_outputs(self) -> None:
        names = self.response_names
        if len(names) > 1 and (
            None in names or len(set(names)) < len(names) or {"sigma", "imag"} & set(self.keys)
        ):
            raise InputError(
                'several outputs each need a response, as in "u = ...; v = ...", '
                "and take no --sigma or --imag"
            )
        if self.formula.is_complex() != ("imag" in self.keys):
            raise InputError("a formula with 1j, the imaginary unit, and --imag COLUMN go together")
        if self.selection and (len(names) > 1 or "imag" in self.keys):
            raise InputError("--each needs a formula with one real output")
        if self.is_equation and (self.selection or "sigma" in self.keys):
            raise InputError(
                "an equation has no response, so it takes no --each or --sigma. Give each input's errors, "
                "as in --sigma-x x=0.1 --sigma-x y=0.2."
            )
