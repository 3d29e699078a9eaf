"""Reads the texts of a model's outputs into one formula."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from ..errors import FormulaError
from ..runtime.spec import abridged
from .equations import read_equation, resolve_unknowns
from .errors_in import read_errors_in
from .expressions import MAX_DEPTH, MAX_OPERATIONS, Intermediates, Parser, quote
from .functions import FUNCTIONS
from .rates import complete_system, read_dose, read_experiment, read_initial_value, read_rate
from .tabulated import check_tables_are_used, read_table
from .tokens import mistake
from .tree import CONDITIONS, Formula

__all__ = ["MAX_DEPTH", "MAX_LENGTH", "MAX_OPERATIONS", "parse", "quote"]

MAX_LENGTH = 200_000

# Each reads one kind of statement other than `name = ...`, if that comes next, and returns whether it did.
_DECLARATIONS: tuple[Callable[[Parser], bool], ...] = (
    read_table,
    read_rate,
    read_initial_value,
    read_dose,
    read_experiment,
    read_equation,
    read_errors_in,
)


def parse(texts: Sequence[str], declared: Collection[str] = ()) -> Formula:
    """One output for each text. A declared name is a variable even if it is `pi`."""
    length = sum(len(abridged(text)) for text in texts)
    if length > MAX_LENGTH:
        raise FormulaError(f"the formula has {length:,} characters, and the limit is {MAX_LENGTH:,}")
    formula, named = Formula(), Intermediates({})
    for text in texts:
        formula.outputs.append(Parser(formula, text, declared, named).whole(_DECLARATIONS))
    for name, place in named.unused.items():
        raise mistake(f"{name!r} is defined but never used; give several outputs as a list", *place)
    check_tables_are_used(formula)
    complete_system(formula, declared)
    resolve_unknowns(formula, declared, named)
    flags = formula.complex_nodes()
    for op, args, _ in formula.nodes:
        takes_complex = FUNCTIONS[op].takes_complex if op in FUNCTIONS else op not in CONDITIONS
        if not takes_complex and any(flags[arg] for arg in args):
            what = "a comparison" if op in ("lt", "le", "eq", "ne") else op
            raise FormulaError(f"{what} does not take a complex value; apply re, im or Abs to it first")
    return formula
