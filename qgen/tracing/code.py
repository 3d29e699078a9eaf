"""What a function's compiled code names."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from types import CodeType


def codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that a function names."""
    return tuple(dict.fromkeys(name for part in codes(code) for name in part.co_names))
