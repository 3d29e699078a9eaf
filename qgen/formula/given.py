"""Reads a formula and its names in the forms that a caller may give: text, SymPy, or lists of them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..errors import FormulaError
from .parser import parse
from .tabulated import table_statements
from .tokens import mistake, suggestion
from .tree import Formula

MAX_OUTPUTS = 1000


def parsed(formula: Any, declared: Iterable[str] = ()) -> Formula:
    return parse([text_of(part) for part in outputs_of(formula)], set(declared))


def with_tables(formula: Any, tables: Mapping[str, Any]) -> list[str]:
    """The text of each output, with the tables written before the first."""
    statements = table_statements(tables)
    first, *others = (text_of(part, tables) for part in outputs_of(formula))
    return [statements + first, *others]


def formula_over(formula: Any, params: list[str]) -> Formula:
    """A formula that may use any of the parameters, and no other name."""
    tree = parsed(formula, params)
    for name, place in tree.names.items():
        if name not in params:
            raise mistake(f"{name!r} is not a parameter{suggestion(name, params)}", *place)
    return tree


def text_of(part: Any, tables: Collection[str] = ()) -> str:
    if isinstance(part, str):
        return part.strip()
    if isinstance(part, int | float):
        return repr(float(part))
    from .from_sympy import to_text

    return to_text(part, tables)


def own_symbols(parts: list[Any]) -> dict[str, Any]:
    """The user's SymPy symbols by name, so that results are in terms of those and not of look-alikes."""
    symbols: dict[str, Any] = {}
    for part in parts:
        for symbol in getattr(part, "free_symbols", ()):
            if symbols.setdefault(symbol.name, symbol) != symbol:
                raise FormulaError(f"two different SymPy symbols are both named {symbol.name!r}")
    return symbols


def outputs_of(formula: Any) -> list[Any]:
    parts = [formula]
    if not isinstance(formula, str | bytes) and (isinstance(formula, Iterable) or hasattr(formula, "shape")):
        parts = list(formula)
    if not 0 < len(parts) <= MAX_OUTPUTS:
        raise FormulaError(f"a model has from 1 up to the limit of {MAX_OUTPUTS} outputs, not {len(parts)}")
    return parts


def read_names(given: Iterable[Any] | str, what: str) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [quoted or bare for quoted, bare in re.findall(r"`([^`]+)`|([^,\s]+)", given)]
    if isinstance(given, set | frozenset) or not isinstance(given, Iterable):
        raise FormulaError(f"{what} must be a list of names, in order")
    names: dict[str, None] = {}
    for item in given:
        name = getattr(item, "name", item)
        if not isinstance(name, str) or not name:
            raise FormulaError(f"{what} must be names or SymPy symbols, and {item!r} is neither")
        if name in names:
            raise FormulaError(f"{name!r} stands twice in {what}")
        names[str(name)] = None
    return tuple(names)
