"""Finds x and y in a file that has other names for them, where only one reading makes sense."""

from __future__ import annotations

from . import expressions
from .request import USUAL_INPUTS, Request


def default_columns(request: Request) -> dict[str, int]:
    """The columns that names stand for although no header says so. The request gains a note of it."""
    if len(request.texts) > 1:
        return {}
    if request.columns.width == 1:
        return _of_one_column(request)
    found = _of_two_columns(request) if request.table.has_header else {}
    if found.keys() - {"y"} or (found and request.response_names[0]):
        taken_as = " and ".join(f"{n} is taken to be {request.columns.describe(j)}" for n, j in found.items())
        request.notes.append(
            f"No column is named {' or '.join(found)}, so {taken_as}. --column changes that."
        )
    return found


def _of_one_column(request: Request) -> dict[str, int]:
    """A histogram or a trace with no column for its input: y is the column, and x counts the rows."""
    columns = request.columns
    if (
        "x" in request.formula.names
        and "x" not in (*request.known, *dict(request.lets))
        and not columns.has("x")
    ):
        request.lets.insert(0, expressions.definition("x = row"))
        request.notes.append(
            'The file has one column, so x is the row number, from 1. --let "x = ..." changes that.'
        )
    is_input = (
        request.table.headers[0] in request.formula.names and request.table.headers[0] not in request.known
    )
    is_taken = is_input or columns.has("y") or request.selection
    return {"y": 0} if request.response_names == ["y"] and not is_taken else {}


def _of_two_columns(request: Request) -> dict[str, int]:
    """Two, that is, besides those that options take. All the columns of --each count as one."""
    columns, headers, in_file = request.columns, request.table.headers, request.in_file
    names = [*request.formula.names, *(name for _, each in request.lets for name in each.names)]
    names = [name for name in names if name not in (*request.known, *columns.defined, request.y_name)]
    ys = [j for j, alone in request.selection.items() if j or alone] or in_file(request.y_name)
    if not ys and request.response_names[0] == "y":  # a is no more the column A than y is a column
        names = [n for n in names if n in USUAL_INPUTS or len(n) > 1 or n in headers or not in_file(n)]
    taken = {*ys, *(j for key in request.keys.values() for j in columns.namesakes(key))}
    spare = [j for j in range(len(headers)) if j not in taken]
    if not ys and len(spare) > 2 and headers[spare[1]] and columns.namesakes(headers[spare[1]]) == spare[1:]:
        spare = spare[:2]  # the others are its replicates
    named = {j for name in names for j in in_file(name)} - taken
    if len(spare) != (1 if ys else 2) or len(named) > 1:
        return {}
    homeless = [name for name in USUAL_INPUTS if name in names and not columns.has(name)]
    times = [j for j in spare if headers[j].lower().startswith("t")]
    found = {}
    if not named and "x" in homeless:
        found["x"] = spare[0]
    elif not named and "t" in homeless and len(times) == 1:
        found["t"] = times[0]
    elif not named or "x" in homeless:
        return {}
    is_coordinate = "y" in request.formula.names  # as in the equation of a circle
    needs_y = request.may_lack_response if is_coordinate else not request.is_equation
    if not ys and request.y_name == "y" and needs_y and not columns.has("y"):
        found["y"] = next(j for j in spare if j not in (*named, *found.values()))
    return found
