"""Reads the `only` of an export."""

from __future__ import annotations

from collections.abc import Iterable

from ..errors import InputError
from ..runtime.contents import WHOLE, Contents


def chosen_parts(only: str | Iterable[str] | None) -> Contents:
    """The parts that are named, and those that they need."""
    if only is None:
        return WHOLE
    if not isinstance(only, Iterable):
        raise InputError(f"only must name parts, as in 'fit,batch', not {only!r}")
    names = only.replace(",", " ").split() if isinstance(only, str) else list(only)
    if not names:
        raise InputError(f"only names no part; choose from {', '.join(WHOLE.names)}")
    for name in names:
        if name not in WHOLE.names:
            raise InputError(f"a solver has no part {name!r}; choose from {', '.join(WHOLE.names)}")
    if "batch" in names and "vector" in names:  # the lanes are one loop, with all of these in it
        names += ["search", "methods", "losses"]
    return Contents(*(name in names for name in Contents._fields))
