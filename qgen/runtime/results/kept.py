"""What the results of batches and of grouped fits keep of their data, so that they can be drawn."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arguments.batch import BatchData, Rows
from ..arguments.input_errors import InputErrors
from ..arguments.observations import LARGEST_COPY
from ..spec import Array

SAMPLE_SIZE = 12  # the curves that stand for a large batch


class KeptCurves(NamedTuple):
    """Copies of some curves of a batch."""

    places: Array  # in the flattened batch, rising
    y: Array  # a row for each place
    sigma: Array | None  # likewise, or one row for all
    errors: InputErrors | None = None  # each sigma_x likewise


class KeptRows(NamedTuple):
    """The rows of a grouped fit."""

    solver: Any
    x: list[Array]
    y: Array
    sigma: Array | None
    codes: dict[str, Array]  # for each grouped parameter, the place of each row's label among its labels
    errors: InputErrors | None = None


def evenly_spread(count: int, most: int) -> Array:
    """At most so many of the indexes below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def kept_curves(data: BatchData) -> KeptCurves | None:
    """All of a small batch, and a sample of a large one, whose memory a result must not hold on to."""
    if not (size := data.y.array.size):
        return None
    is_small = size <= LARGEST_COPY
    most = min(max(LARGEST_COPY * data.fits // size, 1), SAMPLE_SIZE)
    places = np.arange(data.fits) if is_small else evenly_spread(data.fits, most)

    def copied(rows: Rows) -> Array:
        if is_small or rows.is_shared:
            return rows.take(0, data.fits).copy()
        return np.concatenate([rows.take(place, place + 1) for place in places.tolist()])

    errors = InputErrors({n: copied(rows) for n, rows in data.sigma_x.items()}, data.has_y)
    sigma = None if data.sigma is None else copied(data.sigma)
    return KeptCurves(places, copied(data.y), sigma, errors if data.sigma_x else None)
