"""How large a file may be, and what is said of one that is larger."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError

MOST_BYTES = 2 * 10**9  # of a file, also once it is unpacked
MOST_LOOSE_CELLS = 20 * 10**6  # that are each held as text, at about 200 bytes
_WAY_ON = "Split the file, or load it in Python and give qgen.fit the arrays."


def check_bytes(count: int, what: str = "The file is") -> None:
    if count > MOST_BYTES:
        raise InputError(f"{what} larger than the limit of {MOST_BYTES / 1e9:g} GB. {_WAY_ON}")


def check_loose_cells(count: int, where: str) -> None:
    if count > MOST_LOOSE_CELLS:
        raise InputError(f"There are more than the limit of {MOST_LOOSE_CELLS:,} cells {where}. {_WAY_ON}")


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "There is not enough memory to read the file. Split it, or free some memory."
        ) from None
