"""A model's tables, as the numbers of C arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import FormulaError
from ..formula.piecewise import Table
from .dialect import Dialect, Verbatim
from .text import comment

_NUMBERS_IN_A_LINE = 4
_LEAST_STEPS = 16  # of floating point, between two knots


class TableArrays(NamedTuple):
    label: Verbatim
    pieces: int
    degree: int
    density: Verbatim  # pieces for each unit of x
    starts: list[Verbatim]  # lines of numbers
    rows: list[Verbatim]


def table_arrays(table: Table, dialect: Dialect) -> TableArrays:
    info, pieces = np.finfo(dialect.dtype), table.pieces
    for start, width, _ in pieces:
        if dialect.dtype == "float32" and width < _LEAST_STEPS * float(info.eps) * abs(start):
            raise FormulaError(
                f"float32 cannot tell the points of the table {table.name!r} apart near x = {start:g}; "
                "subtract an offset from its x, or use float64"
            )

    def line(numbers: Iterable[float]) -> Verbatim:
        return Verbatim(
            ", ".join(dialect.literal(v if abs(v) > 2 * float(info.tiny) else 0) for v in numbers)
        )

    starts = [piece.start for piece in pieces]
    return TableArrays(
        label=comment(table.name),
        pieces=len(pieces),
        degree=len(pieces[0].coefficients) - 1,
        density=line([(len(table.knots) - 1) / table.span]),
        starts=[line(starts[i : i + _NUMBERS_IN_A_LINE]) for i in range(0, len(starts), _NUMBERS_IN_A_LINE)],
        rows=[line([1 / piece.width, *piece.coefficients]) for piece in pieces],
    )
