"""Tables in a formula's text, where each is a statement such as `shape() = cubic([0, 1, 2], [0, 4, 1])`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import FormulaError
from .expressions import Parser, is_built_in
from .piecewise import Numbers, Table
from .tokens import NAME
from .tree import Formula

MAX_POINTS = 100_000
MAX_DEGREE = 7
_INTERPOLATIONS = ("cubic", "linear")
_LARGEST_JUMP = 1e-9  # between two pieces, as a share of the curve's height


def table_statements(tables: Mapping[str, Any]) -> str:
    """What `Model`'s keyword says, as the text that goes before the first output."""
    if not isinstance(tables, Mapping):
        raise FormulaError('tables must give each curve by name, as in tables={"shape": (xs, ys)}')
    return "".join(
        f"{_checked_name(name)}() = {_from_points(name, given)}; " for name, given in tables.items()
    )


def definition(kind: str, *columns: Iterable[float]) -> str:
    """What stands right of the = in a table's statement."""
    lists = (", ".join(repr(float(number)).removesuffix(".0") for number in column) for column in columns)
    return f"{kind}({', '.join(f'[{each}]' if ',' in each else f'[{each},]' for each in lists)})"


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME, name):
        raise FormulaError(f"a table's name is made of letters, digits and _, and {name!r} is not")
    return name


def _from_points(name: str, given: Any) -> str:
    parts = list(given) if isinstance(given, tuple | list) or np.shape(given)[:1] == (2,) else []
    kind = parts.pop() if len(parts) == 3 and isinstance(parts[2], str) else "cubic"
    if len(parts) != 2 or kind not in _INTERPOLATIONS:
        raise FormulaError(f'the table {name!r} must be (xs, ys), or (xs, ys, "linear")')
    x, y = (
        _column(f"the {axis} of the table {name!r}", part) for axis, part in zip("xy", parts, strict=True)
    )
    if len(x) != len(y) or len(x) < 2:
        raise FormulaError(
            f"the table {name!r} needs at least 2 points with x and y, and has {len(x)} x and {len(y)} y"
        )
    order = np.argsort(x)
    return definition(kind, x[order], y[order])


def _column(what: str, given: Any) -> Any:
    if hasattr(given, "unit") or hasattr(given, "magnitude"):
        raise FormulaError(f"{what} has a unit; give plain numbers, in the unit that the formula works in")
    array = np.ma.asarray(given) if np.ndim(given) == 1 else None
    if array is None or array.dtype.kind not in "biuf":
        raise FormulaError(f"{what} must be a list of real numbers")
    numbers = np.ma.filled(array.astype(float), np.nan)
    if not np.isfinite(numbers).all():
        row = np.argmin(np.isfinite(numbers))
        raise FormulaError(f"{what} is missing or not finite at row {row}; leave that point out")
    return numbers


def read_table(parser: Parser) -> bool:
    """Reads `name() = kind([...], [...])`, if that comes next."""
    if not (tokens := parser.ahead("name", "(", ")", "=")):
        return False
    first, name, tables = tokens[0], tokens[0].text, parser.formula.tables
    parser.position += len(tokens)
    kind = parser.token.text
    if kind not in (*_INTERPOLATIONS, "pieces"):
        raise parser.unexpected("cubic([xs], [ys]) or linear([xs], [ys])")
    parser.position += 1
    parser.expect("(")
    lists = [_numbers(parser)]
    while parser.take(","):
        lists.append(_numbers(parser))
    parser.expect(")")
    table = Table(name, kind, lists[0], tuple(lists[1:]))
    if is_built_in(name):
        raise parser.error(f"{name} is a function already; give the table another name", first)
    if table not in tables:  # two models that are joined may both have it
        if any(other.name == name for other in tables):
            raise parser.error(f"two different tables are both named {name!r}", first)
        if fault := _fault(table):
            raise FormulaError(f"the table {name!r} {fault}")
        tables.append(table)
    return True


def _numbers(parser: Parser) -> Numbers:
    token = parser.token
    if token.kind != "list":
        raise parser.unexpected("a list of numbers, such as [0, 1, 2]")
    parser.position += 1
    try:
        return tuple(map(float, token.text[1:-1].strip().removesuffix(",").split(",")))
    except ValueError:
        raise parser.error("this list has an item that is not a number", token) from None


def _fault(table: Table) -> str:
    knots, has_pieces = table.knots, table.kind == "pieces"
    if not 2 <= len(knots) <= MAX_POINTS:
        return f"has {len(knots):,} points, and must have from 2 up to the limit of {MAX_POINTS:,}"
    lengths = [len(column) for column in table.columns]
    if not has_pieces and lengths != [len(knots)]:
        return "needs one list of x and one of y, of the same length"
    if has_pieces and (set(lengths) != {len(knots) - 1} or not 1 < len(lengths) <= MAX_DEGREE + 1):
        return f"needs its knots, and then 2 to {MAX_DEGREE + 1} lists with a coefficient for each piece"
    for a, b in pairwise(knots):
        if a >= b:
            return (
                f"has x = {a:g} twice; average those points" if a == b else "must have its x in rising order"
            )
    if not all(math.isfinite(sum(piece.coefficients) + piece.width) for piece in table.pieces):
        return "has numbers that are outside the range of floating point"
    for before, after in pairwise(table.pieces if has_pieces else ()):
        if abs(sum(before.coefficients) - after.coefficients[0]) > _LARGEST_JUMP * table.height:
            return f"jumps at x = {after.start:g}, and must be continuous"
    return ""


def check_tables_are_used(formula: Formula) -> None:
    used = {formula.table_of(args[0]).name for op, args, _ in formula.nodes if op == "table"}
    for table in formula.tables:
        if table.name not in used:
            raise FormulaError(f"the table {table.name!r} is not in the formula; call it as {table.name}(x)")
