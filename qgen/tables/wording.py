"""Pieces of notes and messages."""

from collections.abc import Sequence


def quote(text: str) -> str:
    """A file's text, short and without control characters."""
    text = text.strip()
    text = text if len(text) <= 60 else text[:57] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def name_lines(numbers: Sequence[int]) -> str:
    """'line 3', 'lines 3-5' or 'lines 3, 7, 9', for line numbers in rising order."""
    if len(numbers) == 1:
        return f"line {numbers[0]}"
    if numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"lines {numbers[0]}-{numbers[-1]}"
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"lines {', '.join(map(str, numbers[:8]))}{more}"
