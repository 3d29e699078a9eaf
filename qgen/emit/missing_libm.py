"""Gives float32 C the functions of C99 that avr-libc lacks."""

from __future__ import annotations

import re

_LACKING = ("expm1", "log1p", "asinh", "acosh", "atanh", "erf", "erfc", "tgamma", "rint")
PLACE = "/* ---- Small helpers ---- */"  # the replacements go before this line of the prelude


def lacking_functions(source: str) -> list[str]:
    """Those that the source calls in their float forms."""
    return [name for name in _LACKING if re.search(rf"\b{name}f\(", source)]
