"""A small curve whose arrays need no conversion, copied end to end into one buffer.

The C fits such a curve in a few microseconds, and one buffer is the cheapest thing to hand it. This is a
layout and not a set of rules: it takes only arrays that `observations` would pass on unchanged, and it
refuses nothing.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..spec import Spec
from .observations import Data
from .options import Options

_NDARRAY, _FLOAT64 = np.ndarray, np.dtype("float64")  # looked up once, since each look-up shows in the time
_MOST_POINTS = 4096  # beyond this, the fit takes so long that the layout saves nothing


class PackedData:
    """`buffer` holds each input, then y, and then sigma if the fit is `weighted`."""

    __slots__ = ("buffer", "omit_nan", "points", "weighted")

    def __init__(self, buffer: bytes, points: int, weighted: bool, omit_nan: bool) -> None:
        self.buffer, self.points, self.weighted, self.omit_nan = buffer, points, weighted, omit_nan


def unpacked(data: Data | PackedData) -> Data:
    if isinstance(data, Data):
        return data
    columns = list(np.frombuffer(data.buffer).reshape(-1, data.points).copy())
    sigma = columns.pop() if data.weighted else None
    return Data(columns[:-1], columns[-1], data.points, sigma, omit_nan=data.omit_nan)


def packed(spec: Spec, x: Any, y: Any, sigma: Any, options: Options) -> PackedData | None:
    """None unless all are plain float64 vectors of one length. Counts have a check of their own."""
    if type(y) is not _NDARRAY or y.dtype is not _FLOAT64 or not spec.is_plain or options.loss == "poisson":
        return None
    shape = y.shape
    if len(shape) != 1 or not 0 < shape[0] <= _MOST_POINTS:
        return None
    buffer = b""
    for column in map(x.get, spec.inputs) if type(x) is dict else (x,):
        if type(column) is not _NDARRAY or column.dtype is not _FLOAT64 or column.shape != shape:
            return None
        buffer += column.tobytes()
    if len(spec.inputs) > 1 and type(x) is not dict:
        return None
    buffer += y.tobytes()
    if sigma is not None:
        if type(sigma) is not _NDARRAY or sigma.dtype is not _FLOAT64 or sigma.shape != shape:
            return None
        buffer += sigma.tobytes()
    return PackedData(buffer, shape[0], sigma is not None, options.nan_policy == "omit")
