"""Where a model is evaluated to draw it. Every picture of a curve asks here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime.spec import Array

MOST_DRAWN = 20_000  # observations in one picture


def varying_inputs(solver: Any, inputs: Mapping[str, Array]) -> list[str]:
    """The inputs that a curve through these rows could be drawn against."""
    finite = {name: x[np.isfinite(x)] for name, x in inputs.items()}
    return [name for name, x in finite.items() if x.size and x.min() < x.max()]


def inputs_along(solver: Any, inputs: Mapping[str, Array], name: str, grid: Array) -> dict[str, Array]:
    """The rows at which to evaluate a smooth curve through the data's rows, against the input `name`.

    `grid` suits the axis. Each other input has one value in the data, and keeps it.
    """
    first = {other: x[np.isfinite(x).argmax()] for other, x in inputs.items()}
    return {other: grid if other == name else np.full(len(grid), first[other]) for other in inputs}
