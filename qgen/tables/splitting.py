"""From lines to cells: finding the delimiter and following quotes."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from ..errors import InputError
from .rows import Grid, Row, is_value, sample, weight
from .wording import quote

_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
_UNSPLIT = re.compile(r"(?=.*\d)[-+.\deE]+[\s;|,][-+.\deE\s;|,]*")


def checked_delimiter(given: str) -> str:
    delimiter = _NAMES.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
        raise InputError(f"--delimiter takes one punctuation mark, 'tab' or 'space', not {given!r}.")
    return delimiter


def split(lines: list[str], numbers: list[int], delimiter: str) -> Grid:
    """`numbers` are the lines' own, in the file."""
    rows, starts = records(lines, delimiter)
    if len(rows) == len(lines):
        return Grid(rows, numbers, delimiter, lines)
    for row, first, after in zip(rows, starts, [*starts[1:], len(lines)], strict=False):
        for inner in range(first + 1, after):  # the further lines of a cell with line breaks
            cells = split_line(lines[inner].replace('"', ""), delimiter)
            if len(cells) == len(row) and any(
                is_value(a) and is_value(b) for a, b in zip(cells, row, strict=True)
            ):
                raise InputError(
                    f"A quote opened on line {numbers[first]} swallows line {numbers[inner]}, "
                    f"{quote(lines[inner])}, which looks like a row. Close or remove the quote."
                )
    return Grid(rows, [numbers[i] for i in starts], delimiter, [lines[i] for i in starts])


def split_line(line: str, delimiter: str) -> Row:
    return records([line], delimiter)[0][0] if delimiter else (line,)


def records(lines: Sequence[str], delimiter: str) -> tuple[list[Row], Sequence[int]]:
    """The rows, and the index of the line that each begins on."""
    if not delimiter:
        return [(line.strip().strip('"'),) for line in lines], range(len(lines))
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    with suppress(csv.Error):  # the quick way, when every line is a row
        whole = list(map(tuple, csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)))
        if len(whole) == len(lines):
            return whole, range(len(lines))
    rows: list[Row] = []
    starts: list[int] = []
    begin = 0
    while begin < len(lines):
        rest = (lines[i] + "\n" for i in range(begin, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        index = begin
        try:
            for row in reader:
                rows.append(tuple(row))
                starts.append(index)
                index = begin + reader.line_num
            break
        except csv.Error:  # a stray quote spoils its own line only
            try:
                row = next(csv.reader([lines[index]], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                row = [lines[index]]
            rows.append(tuple(row))
            starts.append(index)
            begin = index + 1
    return rows, starts


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The first of the usual delimiters under which a good part of the file is rows of one width."""
    chosen = [line for line in sample(lines) if line.strip()]
    scores = {}
    for delimiter in ["\t", ";", "|", *([" ", "", ","] if decimal == "," else [",", " ", ""])]:
        widths: dict[int, float] = defaultdict(float)
        for line in chosen:
            row = split_line(line, delimiter) if delimiter in line else ()
            if len(row) > 1 or not delimiter:
                unsplit = any(_is_unsplit(cell.strip(), delimiter) for cell in row)
                widths[len(row)] += weight(row, delimiter) / (100 if unsplit else 1)
        scores[delimiter] = max(widths.values(), default=0.0)
    if decimal == ",":
        scores[","] /= 10
    # Blanks also cut labels and dates, and so find more values than there are.
    best = max(
        score / 10 if delimiter == " " and _tabbed(chosen) else score for delimiter, score in scores.items()
    )
    found = next(delimiter for delimiter, score in scores.items() if score >= best / 3)

    if found == "," and decimal is None:
        title, *rest = chosen
        if (
            rest
            and "," not in title
            and title[0].isalpha()
            and all(re.fullmatch(r"-?\d+(,\d+)?", x) for x in rest)
        ):
            raise InputError(
                f"Under {quote(title)}, {quote(rest[0])} may be one number with a decimal comma, or two. "
                "Set --decimal , or --delimiter ,"
            )
    return found


def _tabbed(lines: list[str]) -> bool:
    return sum("\t" in line.strip() for line in lines) > len(lines) / 2


def _is_unsplit(cell: str, delimiter: str) -> bool:
    """Whether the cell is several numbers, or parts of them, that another delimiter would separate."""
    if delimiter == " " and cell.endswith((",", ";")):  # as in "serum 1, 0.5"
        return True
    if len(cell) > 200 or not _UNSPLIT.fullmatch(cell):
        return False
    return not is_value(cell) or (delimiter == "," and " " in cell)
