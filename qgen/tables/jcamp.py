"""Refuses JCAMP-DX whose numbers are packed or scaled, and so are not the columns that they look like."""

import re

from ..errors import InputError
from .wording import quote

_DATA = re.compile(
    rb"^ *## *(?:XY ?DATA|XY ?POINTS|RA ?DATA|PEAK ?TABLE|DATA ?TABLE) *=(?P<form>.*)\n"
    rb"(?P<rows>(?:(?! *##).*\n){0,50})",
    re.MULTILINE | re.IGNORECASE,
)
_FACTORS = re.compile(rb"^ *## *[XY]? ?FACTOR *=(?P<values>[^$\n]*)", re.MULTILINE | re.IGNORECASE)
_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d+)?")  # E without a sign is a packed digit
_ADVICE = "which qgen does not read. Export the spectrum as CSV, or as text with one x and y on each line."
_LONGEST_HEADING = 2**20  # bytes


def refuse_packed(text: bytes) -> None:
    head = text[:_LONGEST_HEADING]
    if b"#" not in head or not (tables := list(_DATA.finditer(head))):
        return
    for table in tables:
        named = re.search(rb"\((\w+)\.\.", table["form"])  # as in (XYW..XYW)
        width = max(len(named[1]), 2) if named else 2
        for row in table["rows"].splitlines():
            cells = re.findall(rb"[^\s,;]+", row.partition(b"$$")[0])
            if cells and (len(cells) != width or not all(map(_NUMBER.fullmatch, cells))):
                raise InputError(f"The file is JCAMP-DX with packed rows, such as {_shown(row)}, {_ADVICE}")
    for factors in _FACTORS.finditer(head):
        if any(float(value) != 1 for value in _NUMBER.findall(factors["values"])):
            raise InputError(f"The file is JCAMP-DX with scaled values, {_shown(factors[0])}, {_ADVICE}")


def _shown(line: bytes) -> str:
    return quote(line.decode(errors="replace"))
