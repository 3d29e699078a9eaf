"""What cffi is told about a solver. The declarations are read from its real header."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..runtime.options import LOSSES

_SECTIONS = {"Many fits": "batch", "Groups": "grouped"}


def declarations(header: str, prefix: str, parts: Collection[str]) -> str:
    kept = []
    for section in header.split("\n/* ---- ")[1:]:
        title = section[: section.index(" ----")]
        if not title.startswith("Private") and _SECTIONS.get(title, "core") in parts:
            kept.append(re.sub(r"/\*.*?\*/", "", "/* " + section, flags=re.DOTALL))
    text = re.sub(r"typedef struct (\w+) \1;", r"typedef struct { ...; } \1;", "\n".join(kept))
    text = re.sub(r"enum \{[^}]*\};", "", text)  # the indices of names are for C callers
    return re.sub(r"\n\s*\n", "\n", text) + f"{prefix}_loss {prefix}_loss_number(int number);\n"


def preamble(prefix: str) -> str:
    """cffi gives the address of its own wrapper for a function, and the lanes compare losses by address."""
    losses = ", ".join(["NULL", *(f"{prefix}_{loss}" for loss in LOSSES[1:])])
    return (
        f'#include "{prefix}.h"\n\n'
        f"static {prefix}_loss {prefix}_loss_number(int number)\n{{\n"
        f"    const {prefix}_loss losses[] = {{{losses}}};\n"
        "    return losses[number];\n}\n"
    )
