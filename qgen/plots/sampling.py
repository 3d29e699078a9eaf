"""Where a model is evaluated to draw it. Every picture of a curve asks here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime.compiled import code_of
from ..runtime.spec import Array

MOST_DRAWN = 20_000  # observations in one picture


def varying_inputs(solver: Any, inputs: Mapping[str, Array]) -> list[str]:
    """The inputs that a curve through these rows could be drawn against."""
    if convolved := code_of(solver).spec.convolutions:
        return [convolved[0]]
    finite = {name: x[np.isfinite(x)] for name, x in inputs.items()}
    return [name for name, x in finite.items() if x.size and x.min() < x.max()]


def inputs_along(solver: Any, inputs: Mapping[str, Array], name: str, grid: Array) -> dict[str, Array]:
    """The rows at which to evaluate a smooth curve through the data's rows, against the input `name`.

    `grid` suits the axis. Each other input has one value in the data, and keeps it. A convolution is
    defined only in its own channels.
    """
    if code_of(solver).spec.convolutions:
        return dict(inputs)
    first = {other: x[np.isfinite(x).argmax()] for other, x in inputs.items()}
    return {other: grid if other == name else np.full(len(grid), first[other]) for other in inputs}


def with_breaks(x: Array) -> Array:
    """With NaN wherever the next value is lower, so that no line joins one curve to the next."""
    return np.where(np.diff(x, append=np.inf) < 0, np.nan, x)
