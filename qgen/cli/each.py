"""The columns that --each selects."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from ..errors import InputError
from ..tables import find_column
from .columns import Columns


def select(columns: Columns, items: Iterable[str]) -> dict[int, bool]:
    """The columns in the order given, each with whether it was named by itself."""
    found: dict[int, bool] = {}
    for item in items:
        for part in [item] if columns.namesakes(item) else filter(None, map(str.strip, item.split(","))):
            named = columns.namesakes(part)
            for j in named or _range(columns, part) or _pattern(columns, part):
                found[j] = found.get(j, False) or bool(named)
    if not found:
        raise InputError('--each takes names, ranges or patterns of columns, such as A1,A2 or 2:97 or "A*"')
    return found


def _range(columns: Columns, text: str) -> list[int]:
    """FIRST:LAST, by header or by number. An end that is left out is the table's."""
    for colon in re.finditer(":|(?<=[0-9])-", text):  # a header may hold such a mark too
        ends = text[: colon.start()].strip(), text[colon.end() :].strip()
        first = columns.namesakes(ends[0]) if ends[0] else [0]
        last = columns.namesakes(ends[1]) if ends[1] else [columns.width - 1]
        if first and last:
            if first[0] > last[-1]:
                raise InputError(f"--each {text}: {ends[0]} stands to the right of {ends[1]}")
            return list(range(first[0], last[-1] + 1))
    return []


def _pattern(columns: Columns, text: str) -> list[int]:
    """As in a shell. Letter case counts unless that leaves nothing."""
    headers = columns.table.headers
    for spelled in (str, str.casefold):
        if found := [j for j, header in enumerate(headers) if fnmatchcase(spelled(header), spelled(text))]:
            return found
    for end in filter(None, map(str.strip, text.split(":"))):
        find_column(columns.table, end, "--each")  # its error lists the columns
    raise InputError(f"--each: {text!r} is not a name, a range FIRST:LAST or a pattern of columns")


def curves(columns: Columns, selection: Iterable[int]) -> list[list[int]]:
    """Columns of one name are the replicates of one curve."""
    found: dict[str | int, list[int]] = {}
    for j in selection:
        found.setdefault(columns.table.headers[j] or j, []).append(j)
    return list(found.values())
