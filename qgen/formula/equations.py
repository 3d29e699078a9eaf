"""Unknowns that equations define, as the statements `equation(u) = ...`, `lower(u) = ...` and so on.

The equations are formulas in the unknowns' names. The outputs use the operation `root` in place of each name.
Its arguments are all the equations and brackets, so that a walk from an output meets all that it depends on.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..errors import FormulaError
from .expressions import Intermediates, Parser, quote
from .tokens import mistake, suggestion
from .tree import Formula

MAX_UNKNOWNS = 8
_ROLES = ("equation", "lower", "guess", "upper")


def equation_statements(equations: Any, brackets: Any, text: Callable[[Any], str]) -> list[tuple[str, str]]:
    """What the keywords of `Model` say, as declarations. `text` writes a formula or a number."""
    given = {"equations": _by_name(equations, "equations"), "brackets": _by_name(brackets, "brackets")}
    statements = [(f"equation({quote(name)}) =", text(each)) for name, each in given["equations"].items()]
    for name, bracket in given["brackets"].items():
        is_listed = hasattr(bracket, "__len__") and not isinstance(bracket, str | Mapping | set)
        if not is_listed or len(bracket) not in (2, 3):
            raise FormulaError(f"the bracket of {name!r} must be (lower, upper) or (lower, guess, upper)")
        roles = _ROLES[1:] if len(bracket) == 3 else ("lower", "upper")
        for role, end in zip(roles, bracket, strict=True):
            if isinstance(end, numbers.Real) and not hasattr(end, "free_symbols"):
                end = float(end)
            if end is None or end == {"lower": -math.inf, "upper": math.inf}.get(role):
                continue
            if isinstance(end, float) and not math.isfinite(end):
                raise FormulaError(f"the bracket of {name!r} cannot have {end} as its {role} value")
            statements.append((f"{role}({quote(name)}) =", text(end)))
    return statements


def _by_name(given: Any, what: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise FormulaError(f"{what} must be a mapping from the name of each unknown")
    named: dict[Any, Any] = {getattr(key, "name", key): value for key, value in given.items()}
    for name in named:
        if not isinstance(name, str) or not name:
            raise FormulaError(f"the keys of {what} must be names or SymPy symbols, and {name!r} is neither")
    return named


def read_equation(parser: Parser) -> bool:
    """Reads an equation or a part of its bracket, if one comes next. An equation may have two sides."""
    tokens = parser.ahead("name", "(", "name", ")", "=")
    if not tokens or tokens[0].text not in _ROLES:
        return False
    f, role, name = parser.formula, tokens[0].text, tokens[2].text
    parser.position += len(tokens)
    first, node = parser.token, parser.expression()
    if role == "equation" and parser.take("="):
        node = f.add("sub", parser.value(node), parser.value(parser.expression()))
    elif role == "equation" and f.nodes[node].op == "eq":
        node = f.add("sub", *f.nodes[node].args)
    if f.is_condition(node):
        raise parser.error("expected a formula, and not a condition", first)
    if f.unknowns.setdefault(name, {}).setdefault(role, node) != node:
        raise parser.error(f"{role}({name}) is given twice", tokens[0])
    f.names.setdefault(name, (parser.text, tokens[2].column))
    return True


def resolve_unknowns(formula: Formula, declared: Collection[str], named: Intermediates) -> None:
    """Checks the equations, and makes the outputs depend on their roots."""
    unknowns = formula.unknowns
    if not unknowns:
        return
    _check(formula, declared, named)
    needs = [unknown["equation"] for unknown in unknowns.values()]
    needs += [node for unknown in unknowns.values() for role, node in unknown.items() if role != "equation"]
    moved = {}
    for index in formula.below(formula.outputs):
        op, args, text = formula.nodes[index]
        if op == "name" and text in unknowns:
            moved[index] = formula.add("root", *needs, text=text)
        else:
            moved[index] = formula.add(op, *(moved[arg] for arg in args), text=text)
    formula.outputs = [moved[index] for index in formula.outputs]
    formula.names = {name: place for name, place in formula.names.items() if name not in unknowns}


def _check(formula: Formula, declared: Collection[str], named: Intermediates) -> None:
    unknowns, below, is_complex = formula.unknowns, formula.names_below(), formula.complex_nodes()
    if len(unknowns) > MAX_UNKNOWNS:
        raise FormulaError(f"a model has up to the limit of {MAX_UNKNOWNS} equations, not {len(unknowns)}")
    defined = [name for name, unknown in unknowns.items() if "equation" in unknown]
    for name, unknown in unknowns.items():
        fault = ""
        if name not in defined:
            fault = f"{name!r} has a bracket, but no equation{suggestion(name, defined)}"
        elif name in declared or name in named.nodes:
            fault = f"{name!r} has an equation, so it cannot also be a parameter, an input or an intermediate"
        elif not below[unknown["equation"]] & unknowns.keys():
            fault = f"the equation for {name!r} does not contain it"
        elif any(is_complex[node] for node in unknown.values()):
            fault = f"the equation for {name!r} and its bracket must be real; solve for two real parts"
        elif any(below[node] & unknowns.keys() for role, node in unknown.items() if role != "equation"):
            fault = f"the bracket of {name!r} may depend on parameters and inputs, but not on an unknown"
        if fault:
            raise mistake(fault, *formula.names[name])
    for name in unknowns:
        if not any(name in below[unknown["equation"]] for unknown in unknowns.values()):
            raise mistake(f"no equation contains {name!r}", *formula.names[name])
    if not any(below[output] & unknowns.keys() for output in formula.outputs):
        name = next(iter(unknowns))
        raise mistake(f"{name!r} has an equation, but the formula never uses it", *formula.names[name])


def with_named_roots(formula: Formula, nodes: list[int]) -> Formula:
    """The closed formula of some nodes, in which each unknown is a name."""
    roots = {index: node.text for index, node in enumerate(formula.nodes) if node.op == "root"}
    return formula.part(nodes, roots)
