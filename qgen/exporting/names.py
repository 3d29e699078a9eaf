"""The name of an export is a C prefix, a file name and a Python package, so it must suit all three."""

from __future__ import annotations

import keyword
import re
import sys
from typing import Any

from ..errors import InputError

# A header of one of these names would hide the system's, once its folder is on the include path.
_HEADERS = (
    "alloca assert complex ctype endian errno features fenv float inttypes limits locale malloc math memory "
    "pthread pyconfig python sched setjmp signal stdarg stdbool "
    "stddef stdint stdio stdlib string strings time "
    "unistd wchar"
)
_TAKEN = {*_HEADERS.split(), "numpy", "cffi", "pycparser", "setuptools", "qgen"}


def well_formed(name: Any) -> bool:
    return isinstance(name, str) and re.fullmatch(r"[A-Za-z](?:_?[A-Za-z0-9]){0,39}", name) is not None


def checked_name(name: Any) -> str:
    if not well_formed(name):
        raise InputError(
            f"{name!r} cannot name a solver: give a name (--name) of up to 40 ASCII letters and digits that "
            "begins with a letter, with single underscores between them"
        )
    if keyword.iskeyword(name) or name in sys.stdlib_module_names or name.lower() in _TAKEN:
        raise InputError(f"{name!r} cannot name a solver, since Python or C has it already; try '{name}_fit'")
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name, re.IGNORECASE):
        raise InputError(
            f"{name!r} cannot name a solver, since Windows allows no such file; try '{name}_fit'"
        )
    return str(name)
