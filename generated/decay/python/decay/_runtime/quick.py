"""The commonest call, with the least Python: one small curve in plain arrays, and a whole start.

The C takes a few microseconds for such a fit, and the general checks take longer than that. Whatever
is unusual here, or is refused by the C, goes the general way, which gives the same bits or the error.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .data import Data
from .library import Library
from .options import DEFAULTS, Options
from .single import Outcome
from .spec import Spec

_FLOAT64 = np.dtype("float64")
_MOST_POINTS = 4096


def run(
    library: Library, spec: Spec, x: Any, y: Any, start: Any, sigma: Any, options: Options
) -> tuple[partial[Data], Outcome] | None:
    if type(y) is not np.ndarray or y.dtype is not _FLOAT64 or y.ndim != 1 or len(y) > _MOST_POINTS:
        return None
    if options.trace or options.search or options.loss == "poisson":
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
        weighted, omit_nan = sigma is not None, options.nan_policy == "omit"
        if weighted:
            if type(sigma) is not np.ndarray or sigma.dtype is not _FLOAT64 or sigma.shape != y.shape:
                return None
            packed += sigma.tobytes()
        c_options = library.null if options is DEFAULTS else options.to_c(library, omit_nan)
        result = library.new("result")
        if not library.fit_packed(packed, len(y), weighted, start, c_options, result):
            return None
    except (KeyError, TypeError, OverflowError):
        return None
    return partial(_unpacked, packed, len(y), weighted, omit_nan), Outcome(library, spec, result)


def _unpacked(packed: bytes, points: int, weighted: bool, omit_nan: bool) -> Data:
    columns = list(np.frombuffer(packed).reshape(-1, points).copy())
    sigma = columns.pop() if weighted else None
    return Data(columns[:-1], columns[-1], points, sigma, omit_nan=omit_nan)
