"""What a row looks like, before its place in the table is known."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

from .dates import is_clock, is_date
from .numbers import is_number, roughly

Row = tuple[str, ...]
T = TypeVar("T")

COMMENT = re.compile(r"(?!#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!))(?:#+|%+|//|!|;(?= ?[^\W\d]))\s*")
_RULER = re.compile(r"[-=_*~+:|# ]*[-=_~]{3}[-=_*~+:|# ]*|```\w*")
_SETTING = re.compile(r"[^\W\d][^:=,;\t]*(?:=|:(?!\d))|\(?\d+ (?:rows|records|points)\b")
_NUMBER_LIKE = re.compile(r"[<>~≤≥$€£\"']? ?[-+−]?[.,]?\d")


@dataclass
class Grid:
    """A file cut into rows of cells."""

    rows: list[Row]
    lines: Sequence[int]
    delimiter: str = ""  # " " for runs of blanks, "" for a worksheet or a single column
    source: Sequence[str] = ()  # the line of a text file that each row begins with
    # By the number of an empty line, how many pairs of a row and an empty line follow it in a run.
    spacing: dict[int, int] = field(default_factory=dict)

    def text(self, index: int) -> str:
        """The row as the user sees it."""
        if self.source:
            return self.source[index].strip()
        return " | ".join(trim(self.rows[index]))

    def index_of(self, line: int) -> int:
        """Of the row that begins on this line."""
        return bisect_left(self.lines, line)

    def part(self, begin: int, end: int | None) -> "Grid":
        return replace(
            self, rows=self.rows[begin:end], lines=self.lines[begin:end], source=self.source[begin:end]
        )


@dataclass
class Shape:
    """The commonest kind of data row."""

    anchor: int  # the index of the first such row
    values: tuple[int, ...]  # the columns that hold numbers or dates
    used: int  # its width without empty cells at the end
    width: int


def trim(row: Row) -> Row:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def sample(items: Sequence[T]) -> list[T]:
    """The beginning, and an even spread of the rest."""
    return [*items[:300], *items[300 :: 1 + len(items) // 300]]


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell)


def is_number_like(cell: str) -> bool:
    """Whether the cell is a value, or could be a damaged one."""
    return bool(_NUMBER_LIKE.match(cell.strip())) or is_value(cell)


def is_comment(row: Row) -> bool:
    return bool(row and COMMENT.match(row[0].lstrip()))


def is_empty(row: Row) -> bool:
    """Whether the row is blank, a ruler or a code fence."""
    cells = [cell for cell in row if cell.strip()]
    return all(_RULER.fullmatch(cell.strip()) for cell in cells)


def is_setting(row: Row, delimiter: str) -> bool:
    """Whether the row begins like 'Gain = 5' or 'Operator: Ada'."""
    return bool(row and _SETTING.match(" ".join(row) if delimiter == " " else row[0]))


def value_columns(row: Row) -> tuple[int, ...]:
    return tuple(j for j, cell in enumerate(row) if is_value(cell))


def weight(row: Row, delimiter: str) -> float:
    """How much the row looks like data, from 0 to 1. Prose and 'name, value' pairs count for little."""
    values = len(value_columns(row))
    if not values or is_comment(row):
        return 0.001 if values > 1 and delimiter != " " and re.fullmatch(r"#\w+", row[0]) else 0.0
    share = values / sum(1 for cell in row if cell.strip())
    if is_setting(row, delimiter):
        return share / 100
    return share if values > 1 else share / 10


def order_key(cell: str) -> tuple[float, ...]:
    """What puts values of one kind in order: a number's value, or the fields of a time or an ISO date."""
    return (roughly(cell),) if is_number(cell) else tuple(map(float, re.findall(r"\d+", cell)))


def is_sorted(keys: Sequence[tuple[float, ...]]) -> bool:
    """Whether they rise or fall, and are not all the same."""
    return len({a < b for a, b in pairwise(keys) if a != b}) == 1
