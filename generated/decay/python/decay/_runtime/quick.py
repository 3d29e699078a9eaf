"""The commonest call, with the least Python: one small curve, a whole start and default options.

The C takes a few microseconds for such a fit, and the general checks take longer than that. Whatever
is unusual here, in the arguments or in the result, goes the general way, which gives the same bits.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .data import Data
from .library import Library
from .single import Outcome
from .spec import Spec

_FLOAT64 = np.dtype("float64")
_MOST_POINTS = 4096


def run(library: Library, spec: Spec, x: Any, y: Any, start: Any) -> tuple[partial[Data], Outcome] | None:
    if type(y) is not np.ndarray or y.dtype is not _FLOAT64 or y.ndim != 1 or len(y) > _MOST_POINTS:
        return None
    try:
        packed = b""  # a copy, which the result keeps
        for column in [x[name] for name in spec.inputs] if type(x) is dict else [x] * (len(spec.inputs) == 1):
            if type(column) is not np.ndarray or column.dtype is not _FLOAT64 or column.shape != y.shape:
                return None
            packed += column.tobytes()
        kind = type(start)
        if not packed or kind not in (list, tuple, dict, np.ndarray) or len(start) != len(spec.params):
            return None
        if kind is dict:
            start = [start[name] for name in spec.params]
        elif kind is np.ndarray:
            start = start.tolist()
        packed += y.tobytes()
        result = library.new("result")
        if not library.fit_packed(packed, len(y), start, result):
            return None
    except (KeyError, TypeError, OverflowError):
        return None
    return partial(_unpacked, packed, len(y)), Outcome(library, spec, result)


def _unpacked(packed: bytes, points: int) -> Data:
    *x, y = np.frombuffer(packed).reshape(-1, points).copy()
    return Data(x, y, points)
