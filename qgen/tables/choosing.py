"""Which of a file's tables is read."""

import re
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError
from .blocks import Block, find_blocks
from .layout import Layout, commonest_shape, lay_out, next_table, pass_over
from .preamble import blank_settings
from .rows import Grid, is_comment, is_empty
from .wording import name_lines, quote

ALL = "all"
_MOST_LISTED = 6
_SERIAL = re.compile(r"\d+|[A-Z]")


def choose(grid: Grid, header: int | None, block: int | str | None, notes: list[str]) -> list[Layout]:
    """One table, or all of them. `header` is a line, 0 if there is no header, or None to look for it."""
    tables = _Tables(grid, header, block is not None, notes)
    count = len(tables.blocks)
    if block == ALL:
        return tables.joined(notes)
    if isinstance(block, int) and block > count:
        below = f" from line {header} on" if header else ""
        raise InputError(f"--block {block}: the file holds {count} table{'s' * (count > 1)}{below}.")
    if block is None and count > 1:
        raise tables.refusal()
    number = int(block or 1) - 1
    chosen = tables.blocks[number]
    pass_over(grid, range(chosen.top), "as other tables", notes)
    layout = tables.layout(number, notes)
    is_last = number == count - 1 and not tables.is_cut
    pass_over(
        grid, range(chosen.stop, len(grid.rows)), "below the data" if is_last else "as another table", notes
    )
    return [layout]


class _Tables:
    def __init__(self, grid: Grid, header: int | None, wants_any: bool, notes: list[str]) -> None:
        self.grid, self.header = grid, header
        begin, end = 0, len(grid.rows)
        if header:
            if header not in grid.lines or is_empty(grid.rows[index := grid.index_of(header)]):
                raise InputError(
                    f"--header {header}: that line is empty, skipped or past the end of the file."
                )
            begin, end = index + 1, end if wants_any else next_table(grid, index)
        shape = commonest_shape(grid, begin, end)
        if not header and blank_settings(grid, shape, notes):
            shape = commonest_shape(grid, begin, end)
        names = grid.rows[begin - 1] if header else ()
        found = find_blocks(grid.part(begin, end), replace(shape, anchor=shape.anchor - begin), names)
        self.blocks = [Block(b.top + begin, b.first + begin, b.last + begin, b.stop + begin) for b in found]
        self.blocks[0].top = 0
        self._first: Layout | None = None
        self.is_cut = end < len(grid.rows)
        if header and not wants_any:  # it chooses a table, which ends where the next has its own header
            headed = next((k for k in range(1, len(found)) if self._header_line(k)), len(found))
            self.blocks, self.is_cut = self.blocks[:headed], self.is_cut or headed < len(found)

    def _own(self, number: int, notes: list[str], header: int | None) -> Layout:
        block = self.blocks[number]
        return lay_out(self.grid.part(block.top, block.stop), header, notes)

    def layout(self, number: int, notes: list[str]) -> Layout:
        """A later table without a header of its own has that of the first, if it is as wide."""
        if number == 0 or self.header == 0:
            return self._own(number, notes, self.header)
        with suppress(InputError):
            self._first = self._first or self._own(0, [], self.header)
        first, block = self._first, self.blocks[number]
        if self.header and self.grid.rows[block.first] == self.grid.rows[self.grid.index_of(self.header)]:
            return self._own(number, notes, self.grid.lines[block.first])  # a header of numbers, again
        if first is None or not first.names or self._has_header(block, first):
            return self._own(number, notes, None)
        layout = self._own(number, notes, 0)
        if len(layout.rows[0]) != len(first.rows[0]):
            return layout
        return replace(layout, names=first.names, units=first.units)

    def _has_header(self, block: Block, first: Layout) -> bool:
        """Whether the text above a later table names its columns, and is not just its title."""
        grid = self.grid
        try:
            own = lay_out(grid.part(block.top, block.stop), None, [])
        except InputError:
            return True  # so that the error is raised again
        if not own.header_line or not is_comment(grid.rows[grid.index_of(own.header_line)]):
            return bool(own.header_line)
        index = grid.index_of(first.header_line)
        is_nearest = all(map(is_empty, grid.rows[index + 1 : self.blocks[0].first]))
        return bool({*own.names} & {*first.names}) or (is_comment(grid.rows[index]) and is_nearest)

    def _header_line(self, number: int) -> int:
        with suppress(InputError):
            return self.layout(number, []).header_line
        return 0

    def joined(self, notes: list[str]) -> list[Layout]:
        grid = self.grid
        layouts = [self.layout(k, [] if k else notes) for k in range(len(self.blocks))]
        first = layouts[0]
        for layout in layouts[1:]:
            if len(layout.rows[0]) != len(first.rows[0]) or not self._are_alike(first, layout):
                raise InputError(
                    f"--block all: the table whose data begin on line {layout.lines[0]} has other columns "
                    "than the first. Choose one with --block NUMBER."
                )
        used = {line for layout in layouts for line in layout.lines}
        between = range(self.blocks[0].stop, self.blocks[-1].stop)
        if lines := [
            grid.lines[i] for i in between if grid.lines[i] not in used and not is_empty(grid.rows[i])
        ]:
            notes.append(f"Joined {len(layouts)} tables, and passed over {name_lines(lines)} between them.")
        pass_over(grid, range(between.stop, len(grid.rows)), "below the data", notes)
        return layouts

    def _are_alike(self, first: Layout, other: Layout) -> bool:
        if (other.names, other.units) == (first.names, first.units) or not other.header_line:
            return True
        # Titles such as "# Run 1" and "# Run 2" pass for the names of two columns.
        return (
            is_comment(self.grid.rows[self.grid.index_of(other.header_line)])
            and other.names[:-1] == first.names[:-1]
            and bool(_SERIAL.fullmatch(other.names[-1]))
        )

    def refusal(self) -> InputError:
        grid, blocks, ways = self.grid, self.blocks, []
        headers = [self._header_line(k) for k in range(min(len(blocks), _MOST_LISTED))]
        for number, (block, header) in enumerate(zip(blocks, headers, strict=False), 1):
            other_way = f" (or --header {header})" if all(headers[number - 1 :]) else ""
            span = name_lines(range(grid.lines[block.first], grid.lines[block.last] + 1))
            ways.append(f"--block {number}{other_way} for {span}")
        advice = ", ".join(ways) + ", and so on" * (len(blocks) > len(ways)) + "."
        with suppress(InputError):
            self.joined([])
            advice += " --block all joins them, and adds a column 'block' with each row's number."
        first = blocks[0].first
        texts = (i for i in range(blocks[1].top, blocks[1].first + 1) if not is_empty(grid.rows[i]))
        second = grid.index_of(headers[1]) if headers[1] else next(texts)
        return InputError(
            f"The file holds {len(blocks)} tables. Line {grid.lines[first]}, {quote(grid.text(first))}, is "
            f"the first row of one. Line {grid.lines[second]}, {quote(grid.text(second))}, begins another. "
            f"Choose {advice}"
        )
