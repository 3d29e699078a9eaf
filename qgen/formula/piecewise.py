"""A tabulated curve, as a polynomial between each two of its points."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

Numbers = tuple[float, ...]


class Piece(NamedTuple):
    """A polynomial in (u - start)/width, with its constant first."""

    start: float
    width: float
    coefficients: Numbers


@dataclass(frozen=True)
class Table:
    """`kind` is "cubic" or "linear", for which the one column is y, and the end values hold beyond the knots.
    Or it is "pieces": column k has the coefficients of (u - knot)**k, and the end pieces go on."""

    name: str
    kind: str
    knots: Numbers
    columns: tuple[Numbers, ...]

    @cached_property
    def pieces(self) -> list[Piece]:
        """The first and the last of these reach to infinity."""
        widths, y = [b - a for a, b in pairwise(self.knots)], self.columns[0]
        if self.kind == "pieces":
            rows = [
                tuple(math.prod([c, *[h] * k]) for k, c in enumerate(row))
                for h, *row in zip(widths, *self.columns, strict=True)
            ]
            return list(map(Piece, self.knots, widths, rows))
        rows = _natural_spline(widths, y) if self.kind == "cubic" else [(a, b - a) for a, b in pairwise(y)]
        zeros, width = (0.0,) * (len(rows[0]) - 1), self.span / len(widths)
        before = Piece(self.knots[0] - width, width, (y[0], *zeros))
        return [before, *map(Piece, self.knots, widths, rows), Piece(self.knots[-1], width, (y[-1], *zeros))]

    @property
    def span(self) -> float:
        return self.knots[-1] - self.knots[0]

    @cached_property
    def height(self) -> float:
        """The size of its values."""
        return max(map(abs, self._heights))

    @cached_property
    def middle(self) -> float:
        """The knot by which the curve has made half of its rises and falls: at a peak, or in a step."""
        travelled = list(accumulate(abs(b - a) for a, b in pairwise(self._heights)))
        return self.knots[min(bisect_right(travelled, travelled[-1] / 2), len(travelled))]

    @cached_property
    def _heights(self) -> list[float]:
        return [self.value(knot) for knot in self.knots]

    @cached_property
    def _starts(self) -> list[float]:
        return [piece.start for piece in self.pieces]

    def piece_at(self, u: Any) -> Piece:
        return self.pieces[max(0, bisect_right(self._starts, u) - 1)]

    def value(self, u: Any) -> Any:
        """In the precision of u, which is a float or one of mpmath's numbers."""
        start, width, coefficients = self.piece_at(u)
        share, total = (u - start) / width, 0 * u
        for c in reversed(coefficients):
            total = total * share + c
        return total


def _natural_spline(widths: Sequence[float], y: Numbers) -> list[Numbers]:
    """The cubics whose first two derivatives are continuous, and whose second is 0 at both ends."""
    unit = max(widths)  # so that nothing overflows, whatever the unit of x
    h = [width / unit for width in widths]
    slopes = [(b - a) / step for (a, b), step in zip(pairwise(y), h, strict=True)]
    # The tridiagonal equations for a sixth of the second derivative m, by elimination and back substitution.
    upper, m = [0.0] * len(y), [0.0] * len(y)
    for i in range(1, len(h)):
        pivot = 2 * (h[i - 1] + h[i]) - h[i - 1] * upper[i - 1]
        upper[i], m[i] = h[i] / pivot, (slopes[i] - slopes[i - 1] - h[i - 1] * m[i - 1]) / pivot
    for i in range(len(h) - 1, 0, -1):
        m[i] -= upper[i] * m[i + 1]
    bends = [(step * step * a, step * step * b) for step, (a, b) in zip(h, pairwise(m), strict=True)]
    return [
        (first, last - first - (2 * a + b), 3 * a, b - a)
        for (first, last), (a, b) in zip(pairwise(y), bends, strict=True)
    ]
