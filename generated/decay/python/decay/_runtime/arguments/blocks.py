"""Cuts an argument into the blocks of a Dask array of fits."""

from __future__ import annotations

import importlib
from typing import Any


def in_blocks(value: Any, chunks: tuple[Any, ...], own_axes: int) -> Any:
    """`chunks` are those of the fits' axes, and the last `own_axes` are kept whole.

    An axis of length 1 is left for each block to stretch, since Dask's `broadcast_to` would drop a mask.
    """
    array = importlib.import_module("dask.array").asanyarray(value)
    array = array[(None,) * (len(chunks) + own_axes - array.ndim)]
    across = (-1 if size == 1 else each for size, each in zip(array.shape, chunks, strict=False))
    return array.rechunk((*across, *[-1] * own_axes))
