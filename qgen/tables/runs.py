"""Long runs of regular rows, which are converted in bulk and are never looked at one by one.

A large text is cut into spans. Of a regular span only the first and the last line go on to the steps that
find the table, and the rows between them belong wherever those two do. A span is also regular if an empty
line follows each of its rows, as Python's csv module writes them on Windows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .decimals import Array, read_cells

SPAN = 2**18  # bytes, few enough for the work on them to stay in the cache
_FEWEST_SPANS = 4
# Once a block of this size has been freed, glibc keeps each span's working memory for the next. Otherwise it
# returns it to the system every time, and the page faults double the time.
_WORKING_MEMORY = 2**24
_SHARE_OF_OUTER = 64
_IS_COMMENT_MARK = np.isin(np.arange(256), list(b"#%/!;"))
_BLANK, _NEWLINE, _QUOTE = b' \n"'


@dataclass
class Run:
    text: bytes  # of the whole file
    place: slice  # of its lines in that, without the last line break
    line: int  # the number of the first
    step: int  # from the line of one row to that of the next: 2 if an empty one follows each
    values: Array  # (columns, rows), with NaN where a cell is not a plain number
    mark: str  # the decimal mark that they were read with, or "" if none has one
    is_filled: Array  # for each column, whether any of its cells has text

    def __len__(self) -> int:
        return int(self.values.shape[1])

    @property
    def numbers(self) -> range:
        """Of its rows' lines."""
        return range(self.line, self.line + self.step * len(self), self.step)

    def lines(self, rows: Array) -> list[str]:
        text = self.text[self.place]
        if len(rows) == len(self):
            return text.decode().split("\n")[:: self.step]
        rows = self.step * rows
        breaks = np.flatnonzero(np.frombuffer(text, np.uint8) == _NEWLINE)
        ends = np.concatenate([[-1], breaks, [len(text)]])
        places = zip(ends[rows].tolist(), ends[rows + 1].tolist(), strict=True)
        return [text[before + 1 : end].decode() for before, end in places]


def spans(text: bytes, begin: int, end: int) -> list[tuple[int, int]]:
    """Stretches of whole lines. The first and the last are short, as they may hold a heading or a footer."""
    if end - begin < _FEWEST_SPANS * SPAN:
        return [(begin, end)] if begin < end else []
    np.empty(_WORKING_MEMORY, np.uint8)
    found, short = list[tuple[int, int]](), SPAN // _SHARE_OF_OUTER
    while begin < end:
        size = max(short, min(SPAN, end - begin - short)) if found else short
        stop = text.find(b"\n", begin + size, end) + 1 or end
        stop += text.startswith(b"\n", stop, end)  # an empty line stays with its row
        found.append((begin, stop))
        begin = stop
    return found


def inner_run(text: bytes, begin: int, end: int, line: int, delimiter: str, mark: str) -> Run | None:
    """The span without its first and last row, if all its rows have one width, a number and no comment."""
    if not delimiter.isascii() or delimiter in (mark, "+", "-"):
        return None
    span, step = _single_spaced(text[begin:end])
    span = _without_padding(span, delimiter.encode())
    if _QUOTE in span:
        if not _quotes_are_plain(span, delimiter.encode()):
            return None
        span = span.translate(None, b'"')
    codes = np.frombuffer(span, np.uint8)
    ends, values = read_cells(span, delimiter.encode(), mark.encode())
    is_last = codes.take(ends) == _NEWLINE
    width, rows = int(is_last.argmax()) + 1, int(np.count_nonzero(is_last))
    if rows < 3 or rows * width != len(ends) or not is_last[width - 1 :: width].all():
        return None
    if step > 1 and width == 1:  # where an empty line is a missing value
        return None
    is_filled: Any = np.ones(width, bool)
    if (is_text := np.isnan(values)).any():
        starts = np.append(0, ends[:-1] + 1)
        firsts = codes.take(starts)
        has_number = (~is_text | (firsts - np.uint8(ord("0")) <= 9)).reshape(rows, width).T.copy().any(axis=0)
        if not has_number.all() or _IS_COMMENT_MARK.take(firsts[::width]).any():
            return None
        is_filled = (ends > starts).reshape(rows, width).T.copy().any(axis=1)
    inner = slice(text.index(b"\n", begin) + step, text.rindex(b"\n", begin, end - step))
    columns = values.reshape(rows, width)[1:-1].T.copy()
    return Run(text, inner, line + step, step, columns, mark if mark.encode() in span else "", is_filled)


def _single_spaced(span: bytes) -> tuple[bytes, int]:
    """Without the empty line after each row, if each has one; and the lines that a row took."""
    if not span.endswith(b"\n\n"):
        return span, 1
    codes = np.frombuffer(span, np.uint8)
    breaks = np.flatnonzero(codes == _NEWLINE)
    if not np.array_equal(breaks[::2] + 1, breaks[1::2]):
        return span, 1
    marked = codes.copy()
    marked[breaks[1::2]] = 0  # which no decoded text holds
    return marked.tobytes().translate(None, b"\0"), 2


def _without_padding(span: bytes, delimiter: bytes) -> bytes:
    """With no blanks around the cells, or with one between them if that is the delimiter."""
    if delimiter == b" ":
        span = span.replace(b"\t", b" ")
    if _BLANK not in span:
        return span
    codes = np.frombuffer(span, np.uint8)
    end = delimiter[0] if delimiter else _NEWLINE
    is_gap = (codes <= _BLANK) | (codes == end)
    if not (is_gap[0] or (is_gap[1:] & is_gap[:-1]).any()):
        return span
    before = np.append(np.uint8(_NEWLINE), codes[:-1])
    is_padding = (codes == _BLANK) & ((before == _BLANK) | (before == _NEWLINE) | (before == end))
    codes = codes[~is_padding] if is_padding.any() else codes
    after = np.append(codes[1:], np.uint8(_NEWLINE))
    is_padding = (codes == _BLANK) & ((after == _NEWLINE) | (after == end))
    return (codes[~is_padding] if is_padding.any() else codes).tobytes()


def _quotes_are_plain(span: bytes, delimiter: bytes) -> bool:
    """Whether they only enclose whole cells, and so hide no delimiter and no line break."""
    codes = np.frombuffer(span, np.uint8)
    ends = np.flatnonzero((codes == _NEWLINE) | (codes == (delimiter or b"\n")[0]))
    starts = np.append(0, ends[:-1] + 1)
    is_quoted = (codes.take(starts) == _QUOTE) & (codes.take(ends - 1) == _QUOTE) & (ends - starts > 1)
    return bool(2 * np.count_nonzero(is_quoted) == np.count_nonzero(codes == _QUOTE))
