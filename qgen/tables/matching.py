"""Which of a formula's names are columns, and which are parameters."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from ..errors import InputError
from .table import Table
from .units import split_unit

_USUAL_PARAMETER = re.compile(
    r"(alpha|amp|area|base|beta|const|decay|delta|gamma|lam|mean|omega|phase|phi|rate|rho|scale|shift|sigma"
    r"|slope|tau|theta|top|width)\d*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Match:
    columns: dict[str, int]  # name to column index, from 0, in the formula's order
    parameters: list[str]


def _bare(text: str) -> str:
    """Without units, and with underscores for blanks."""
    return re.sub(r"[\s_.-]+", "_", unicodedata.normalize("NFKC", split_unit(text)[0]))


def _folded(text: str) -> str:
    return _bare(text).casefold()


def _unprefixed(text: str) -> str:
    """Without the name of a run or a device before it, as in 'Latest: Time (s)' or 'Run 1 | Time'."""
    return _folded(re.split(r":+\s*(?=[^\W\d])|\s*\|\s*(?=[^\W\d]\w)", split_unit(text)[0])[-1])


def _folded_name(name: str) -> str:
    return unicodedata.normalize("NFKC", name).replace(" ", "_").casefold()


# From the strictest to the loosest: how a header is spelled for comparison, and how a name is.
_SPELLINGS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (str, str),
    (_bare, lambda name: unicodedata.normalize("NFKC", name).replace(" ", "_")),
    (str.casefold, str.casefold),
    (_folded, _folded_name),
    (_unprefixed, _folded_name),
]
_CASELESS = 2  # the first of them that ignores letter case


def find_column(table: Table, key: str | int, option: str = "--column") -> int:
    """The index of the column with this name, or this number from 1. `option` is named in errors."""
    text = str(key).strip()
    named = [j for j, header in enumerate(table.headers) if header == text and isinstance(key, str)]
    if re.fullmatch(r"#?[0-9]{1,9}", text) and 1 <= (number := int(text.lstrip("#"))) <= len(table.headers):
        if named and named != [number - 1]:
            raise InputError(
                f"{option}: {text} is the name of column {named[0] + 1} and the number of another. "
                f"Write '#{named[0] + 1}' or '#{number}'."
            )
        return number - 1
    for of_header, of_name in _SPELLINGS:
        found = [j for j, header in enumerate(table.headers) if header and of_header(header) == of_name(text)]
        if len(found) > 1:
            raise InputError(f"{option}: {text!r} fits columns {_listing(table, found)}. Give a number.")
        if found:
            return found[0]
    everything = range(len(table.headers))
    near = _near_miss(table, text, everything)
    if near is None and len(text) > 2:  # a word of a longer header
        words = (re.findall(r"[^\W_]+", _folded(header)) for header in table.headers)
        near = next((j for j, own in enumerate(words) if text.casefold() in own), None)
    hint = "" if near is None else f" Did you mean {table.label(near)}?"
    raise InputError(
        f"{option}: there is no column {text!r}.{hint} The columns are {_listing(table, everything)}."
    )


def match_columns(
    table: Table,
    names: Iterable[str],
    choices: Mapping[str, str | int] | None = None,
    *,
    parameters: Collection[str] = (),
    reserved: Collection[int] = (),
) -> Match:
    """Sort a formula's names into columns and parameters.

    `choices` are the user's --column options. `parameters` are known to be parameters, whatever the
    headers say. `reserved` columns have another use (response, sigma, group), and match only exactly.
    """
    names = list(dict.fromkeys(names))
    columns = {}
    for name, key in (choices or {}).items():
        if name not in names:
            raise InputError(f"--column {name}={key}: the formula's names are {', '.join(names)}.")
        if name in parameters:
            raise InputError(f"--column {name}={key}: {name} is also given as a parameter.")
        columns[name] = find_column(table, key, f"--column {name}")

    # Of the names made up for a file with no header, "e" is too common a parameter to claim.
    headers = {j: h for j, h in enumerate(table.headers) if h and (table.has_header or h != "e")}
    caseless: list[str] = []
    for level, (of_header, of_name) in enumerate(_SPELLINGS if table.has_header else _SPELLINGS[:1]):
        taken = {*columns.values(), *(reserved if level else ())}
        free = {j: of_header(header) for j, header in headers.items() if j not in taken}
        for name in [name for name in names if name not in columns and name not in parameters]:
            found = [j for j, spelled in free.items() if spelled == of_name(name)]
            if len(found) > 1:
                raise InputError(
                    f"{name} fits columns {_listing(table, found)}. Choose one with --column {name}=NUMBER."
                )
            if rivals := [other for other, j in columns.items() if j in found]:
                raise InputError(
                    f"Both {rivals[0]} and {name} fit column {table.label(found[0])}. "
                    f"Set --column {rivals[0]}={found[0] + 1} or --column {name}={found[0] + 1}."
                )
            if found:
                columns[name] = found[0]
                if level >= _CASELESS:
                    caseless.append(name)

    left = [name for name in names if name not in columns]
    unused = [j for j in headers if j not in columns.values() and j not in reserved]
    _check_letters(table, caseless, columns, unused)
    for name in left:
        known = name in parameters or _USUAL_PARAMETER.fullmatch(name)
        if not known and (near := _near_miss(table, name, unused)) is not None:
            raise InputError(
                f"{name} is not a column. Did you mean {table.label(near)}? If so, correct it or set "
                f"--column {name}={near + 1}. If it is a parameter, give it a start value."
            )
    return Match({name: columns[name] for name in names if name in columns}, left)


def _check_letters(table: Table, caseless: list[str], columns: dict[str, int], unused: list[int]) -> None:
    """In one letter the case has meaning: T is not t, and the column A need not be the amplitude a."""
    mixed = len(caseless) < len(columns)  # other headers are spelled as the formula spells them
    for name, j in ((name, columns[name]) for name in caseless if len(name) == 1):
        if (rival := _near_miss(table, name, unused)) is not None:
            raise InputError(
                f"{name} could be column {table.label(rival)} or {table.label(j)}. "
                f"Set --column {name}={rival + 1} or --column {name}={j + 1}."
            )
        if (mixed and name.lower() not in "xyz") or (len(columns) > 1 and name.lower() in "abcdk"):
            raise InputError(
                f"{name} could be a parameter, or column {table.label(j)}. "
                f"Set --params {name} or --column {name}={j + 1}."
            )


def _near_miss(table: Table, name: str, candidates: Iterable[int]) -> int | None:
    scores = {
        j: max(_likeness(name.casefold(), spelled(table.headers[j])) for spelled in (_folded, _unprefixed))
        for j in candidates
    }
    return max((j for j in scores if scores[j] >= 0.75), key=scores.__getitem__, default=None)


def _likeness(name: str, header: str) -> float:
    if (name, header) in (("t", "time"), ("time", "t")):
        return 0.75
    # Short names are all alike, and conc0 or dose_max is named after a column on purpose.
    numbered = re.sub(r"[\d_]", "", name) == re.sub(r"[\d_]", "", header) and name.replace(
        "_", ""
    ) != header.replace("_", "")
    if min(len(name), len(header)) < 3 or numbered or header in name.split("_"):
        return 0.0
    shortened = header.startswith(name) or sorted(name) == sorted(header)
    return max(0.75 * shortened, SequenceMatcher(None, name, header).ratio())


def _listing(table: Table, columns: Iterable[int]) -> str:
    found = [f"{j + 1} {table.headers[j]!r}" if table.headers[j] else str(j + 1) for j in columns]
    return ", ".join(found[:30]) + (", ..." if len(found) > 30 else "")
