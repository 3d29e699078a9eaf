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


def split(
    lines: list[str],
    skip: int,
    header: int | None,
    delimiter: str | None,
    decimal: str | None,
    notes: list[str],
) -> Grid:
    """The rows after the first `skip` lines."""
    if skip < len(lines) and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[skip], re.IGNORECASE)):
        skip += 1
        delimiter = delimiter or declared[1]
        notes.append(f"Line {skip} declares the delimiter {declared[1]!r}.")
    if delimiter is None:
        delimiter = _find_delimiter(lines, max(skip, (header or 1) - 1), decimal)
    else:
        delimiter = _NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
            raise InputError(f"--delimiter takes one punctuation mark, 'tab' or 'space', not {delimiter!r}.")
    if not delimiter:
        rows: list[Row] = [(line.strip().strip('"'),) for line in lines[skip:]]
        return Grid(rows, range(skip + 1, len(lines) + 1), "", lines)

    rows, numbers = _records(lines, skip, delimiter)
    if len(rows) < len(lines) - skip:
        _check_line_breaks(Grid(rows, numbers, delimiter, lines))
    return Grid(rows, numbers, delimiter, lines)


def _check_line_breaks(grid: Grid) -> None:
    rows, numbers, delimiter, lines = grid.rows, grid.lines, grid.delimiter, grid.source
    for row, first, after in zip(rows, numbers, [*numbers[1:], len(lines) + 1], strict=False):
        for inner in range(first + 1, after):  # the further lines of a cell with line breaks
            cells = split_line(lines[inner - 1].replace('"', ""), delimiter)
            if len(cells) == len(row) and any(
                is_value(a) and is_value(b) for a, b in zip(cells, row, strict=True)
            ):
                raise InputError(
                    f"A quote opened on line {first} swallows line {inner}, {quote(lines[inner - 1])}, "
                    "which looks like a row. Close or remove the quote."
                )


def split_line(line: str, delimiter: str) -> Row:
    return _records([line], 0, delimiter)[0][0] if delimiter else (line,)


def _records(lines: Sequence[str], start: int, delimiter: str) -> tuple[list[Row], Sequence[int]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    with suppress(csv.Error):  # the quick way, when every line is a row
        whole = list(
            map(tuple, csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True))
        )
        if len(whole) == len(lines) - start:
            return whole, range(start + 1, len(lines) + 1)
    rows: list[Row] = []
    numbers: list[int] = []
    while start < len(lines):
        rest = (lines[i] + "\n" for i in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        line = start + 1
        try:
            for row in reader:
                rows.append(tuple(row))
                numbers.append(line)
                line = start + reader.line_num + 1
            break
        except csv.Error:  # a stray quote spoils its own line only
            text = lines[line - 1]
            try:
                row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                row = [text]
            rows.append(tuple(row))
            numbers.append(line)
            start = line
    return rows, numbers


def _find_delimiter(lines: list[str], start: int, decimal: str | None) -> str:
    """The first of the usual delimiters under which a good part of the file is rows of one width."""
    chosen = [line for line in sample(lines[start:]) if line.strip()]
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
    if len(cell) > 200 or not _UNSPLIT.fullmatch(cell):
        return False
    return not is_value(cell) or (delimiter == "," and " " in cell)
