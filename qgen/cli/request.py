"""What the formula and the options ask of one file's columns, before any is assigned."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..formula import parse
from ..formula.joining import response
from ..tables import Table
from . import each, expressions, values
from .columns import Columns

USUAL_INPUTS = ("x", "t")


class Request:
    def __init__(self, table: Table, arguments: dict[str, Any], known: list[str]) -> None:
        """`known` are the names that options have marked as parameters."""
        self.table, self.known = table, known
        self.columns = Columns(table, values.pairs(arguments["column"], "--column", split=False))
        self.lets = [expressions.definition(text) for text in arguments["let"]]
        self.conditions = [expressions.condition(text) for text in arguments["where"]]
        self.texts = values.formulas(
            arguments["formula"],
            lambda name: name in dict(self.lets) or self.columns.has(name),
            arguments["tables"],
        )
        self.formula = parse(self.texts, known)
        self.response_names = [response(text) for text in self.texts]
        self.keys = {name: arguments[name] for name in ("sigma", "imag", "by") if arguments[name]}
        self.selection = each.select(self.columns, arguments["each"]) if arguments["each"] else {}
        self.notes: list[str] = []
        self._check_outputs()

    @property
    def y_name(self) -> str:
        """What the first response is called."""
        return self.response_names[0] or "y"

    def in_file(self, name: str) -> list[int]:
        """The file's columns that a name leads to, by its --column or by itself."""
        return self.columns.namesakes(self.columns.choices.get(name, name))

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
