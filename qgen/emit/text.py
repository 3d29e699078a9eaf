"""Users' names and formulas as C can safely hold them. They reach C only through this file."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from .dialect import Dialect, Verbatim

_PLAIN_NAME = re.compile(r"(?!qg_|QG_)[A-Za-z](?:_?[A-Za-z0-9]){0,30}")

LONGEST_LABEL = 60  # characters of a user's name that a comment shows


def variables(names: Sequence[str], kind: str) -> list[str]:
    """C variables for users' names. The final underscore keeps `int`, `y0` and `NULL` harmless."""
    return [f"{name}_" if _PLAIN_NAME.fullmatch(name) else f"{kind}{i}" for i, name in enumerate(names)]


def enumerators(names: Sequence[str], kind: str, dialect: Dialect) -> list[Verbatim]:
    """Names for indices, such as QG_PARAM_k. One that C cannot spell goes by its position."""
    stem = dialect.name(f"QG_{kind}")
    return [Verbatim(f"{stem}_{name if _PLAIN_NAME.fullmatch(name) else i}") for i, name in enumerate(names)]


def comment(text: str, width: int | None = None) -> Verbatim:
    """One line of ASCII that can neither end nor open a comment, nor form a trigraph."""
    plain = " ".join(text.split()).encode("ascii", "backslashreplace").decode()
    plain = re.sub(r"[^ -~]", lambda match: f"\\x{ord(match.group()):02x}", plain)
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)[:width]
    return Verbatim(plain + "." if plain.endswith("\\") else plain)


def comment_lines(text: str, width: int = 92) -> list[Verbatim]:
    return [comment(line) for line in textwrap.wrap(comment(text), width, break_on_hyphens=False)]
