"""The layout of a report, for a terminal or a notebook."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from ..spec import abridged
from ..status import CONFOUNDED, HELD, NO_EFFECT, ON_BOUND

NOTES = {HELD: "fixed", ON_BOUND: "on a bound", NO_EFFECT: "has no effect", CONFOUNDED: "not identifiable"}


def printable(text: str) -> str:
    """Users' text cannot move a terminal's cursor."""
    return "".join(c if c.isprintable() else " " for c in text)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [printable("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def estimate(name: str, value: float, error: float, state: int) -> list[str]:
    """A row for one parameter, with enough digits to show its error."""
    known = math.isfinite(error) and state != HELD
    digits = 3 + math.log10(abs(value)) - math.log10(error) if known and error and value else 7
    return [
        name,
        f"{value:.{int(min(max(digits, 7), 12))}g}",
        f"{error:.4g}" if known else "-",
        NOTES.get(state, ""),
    ]


def title(formulas: Sequence[str]) -> str:
    return textwrap.shorten(printable(abridged("; ".join(formulas))), 300, placeholder=" ...")


class Sections(NamedTuple):
    """Of any report. The first row of `parameters` is its head."""

    formulas: Sequence[str]
    message: str
    parameters: list[list[str]]
    figures: list[list[str]]

    def text(self) -> str:
        heading = [title(self.formulas), *textwrap.wrap(printable(self.message), 100)]
        blocks = (
            "\n".join(filter(None, lines))
            for lines in (heading, *map(table, (self.parameters, self.figures)))
        )
        return "\n\n".join(filter(None, blocks))

    def html(self) -> str:
        def cells(row: Sequence[str], tag: str = "td") -> str:
            inside = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            return f"<tr>{inside}</tr>"

        head = "".join(cells(row, "th") for row in self.parameters[:1])
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{escape(title(self.formulas))}</code><br>{escape(self.message)}</p>"
            f"<table>{head}{''.join(map(cells, self.parameters[1:]))}</table>"
            f"<table>{''.join(map(cells, self.figures))}</table></div>"
        )
