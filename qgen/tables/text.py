"""From a text to its rows: those that are looked at one by one, and the regular runs between them."""

import re

from .limits import check_loose_cells
from .numbers import decimal_marks
from .rows import Grid
from .runs import Run, inner_run, spans
from .splitting import checked_delimiter, find_delimiter, split, split_line

_COUNTED = 2**16  # bytes at a time
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_LINES_SEEN = 60  # of a large text, to find its delimiter and decimal mark


def read_text(
    text: bytes,
    skip: int,
    header: int | None,
    last_line: int | None,
    delimiter: str | None,
    decimal: str | None,
    notes: list[str],
    in_bulk: bool = True,
) -> tuple[Grid, list[Run]]:
    """The text is UTF-8, and each of its lines ends with a line break."""
    end = len(text) if last_line is None else _end_of_line(text, last_line)
    begin = min(_end_of_line(text, skip), end)
    if begin < end and (declared := _DECLARATION.fullmatch(first := _line_at(text, begin))):
        skip, begin = skip + 1, begin + len(first.encode()) + 1
        delimiter = delimiter or declared[1]
        notes.append(f"Line {skip} declares the delimiter {declared[1]!r}.")
    top = min(max(begin, _end_of_line(text, (header or 1) - 1)), end)
    above, below = spans(text, begin, top), spans(text, top, end)
    glimpse = [line for span in below[:1] for line in _lines(text, *span)]
    if len(below) > 1:
        places = range(below[1][0], end, 1 + (end - top) // _LINES_SEEN)
        glimpse = glimpse[:_LINES_SEEN] + [_line_at(text, text.rindex(b"\n", 0, at) + 1) for at in places]
    delimiter = find_delimiter(glimpse, decimal) if delimiter is None else checked_delimiter(delimiter)
    cells = (cell for line in glimpse[-_LINES_SEEN:] for cell in split_line(line, delimiter))
    mark = decimal or ("," if delimiter != "," and decimal_marks(cells) == {","} else ".")

    lines: list[str] = []
    numbers: list[int] = []
    runs, line, loose = [], skip + 1, 0
    for start, stop in above + below:
        is_long = in_bulk and max(len(above), len(below)) > 1 and start not in (begin, top)
        if is_long and (run := inner_run(text, start, stop, line, delimiter, mark)):
            runs.append(run)
            lines += _lines(text, start, run.place.start) + _lines(text, run.place.stop + 1, stop)
            numbers += [*range(line, run.line), *range(run.numbers.stop, run.numbers.stop + run.step)]
        else:
            own = _lines(text, start, stop)
            loose += len(own) * (len(own[0].split(delimiter.strip(" ") or None)) or 1)
            check_loose_cells(loose, "in rows that are not regular")
            lines += own
            numbers += range(line, line + len(own))
        line = numbers[-1] + 1
    grid = split(lines, numbers, delimiter)
    grid.spacing = {run.line - 1: len(run) for run in runs if run.step > 1}
    return grid, runs


def _lines(text: bytes, begin: int, end: int) -> list[str]:
    return text[begin : end - 1].decode().split("\n")


def _line_at(text: bytes, begin: int) -> str:
    return text[begin : text.index(b"\n", begin)].decode()


def _end_of_line(text: bytes, number: int) -> int:
    """The place after so many lines, or the end of the text."""
    place = 0
    while place < len(text) and (count := text.count(b"\n", place, place + _COUNTED)) < number:
        place, number = place + _COUNTED, number - count
    for _ in range(number if place < len(text) else 0):
        place = text.index(b"\n", place) + 1
    return min(place, len(text))
