"""Opens and saves figures, and chooses their scales."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.spec import Array

Target = str | os.PathLike[str] | None
DATA, CURVE = "#33608c", "#d1492e"


def require_matplotlib() -> Any:
    try:
        import matplotlib.figure
    except ImportError:
        raise ImportError(
            "plots need Matplotlib, which is qgen's `plot` extra: pip install matplotlib"
        ) from None
    return matplotlib


@contextmanager
def figure(path: Target, width: float, height: float) -> Iterator[Any]:
    """A figure for a file needs no screen. Any other belongs to pyplot, so that `plt.show()` shows it."""
    matplotlib = require_matplotlib()
    if path is None:
        from matplotlib import pyplot
    canvas = (pyplot.figure if path is None else matplotlib.figure.Figure)(
        figsize=(width, height), layout="constrained"
    )
    yield canvas
    if path is not None:
        try:
            canvas.savefig(path, dpi=130)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write the plot {os.fspath(path)}: {error}") from None


def label(text: str) -> str:
    """Users' text is not to be read as mathematics."""
    return text.replace("$", r"\$")


def spans_decades(values: Array) -> bool:
    """Whether values lie more evenly on a logarithmic axis, as doses do. They may include 0."""
    levels = np.unique(values[np.isfinite(values)])
    positive = levels[levels > 0]
    if len(positive) < 4 or levels[0] < 0 or positive[-1] < 20 * positive[0]:
        return False
    middle, logs = np.median(positive), np.log(positive)
    return bool(
        abs((np.log(middle) - logs[0]) / (logs[-1] - logs[0]) - 0.5) < abs(middle / positive[-1] - 0.5) - 0.1
    )


def scale_x(axes: Any, x: Array) -> Array:
    """Sets the x axis to suit the data, and returns points at which to draw a curve."""
    low, high = np.nanmin(x), np.nanmax(x)
    count = int(np.clip(2 * x.size, 400, 4000))
    if not spans_decades(x):
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
        return np.linspace(low, high, count)
    least = np.min(x[x > 0])
    if low > 0:
        axes.set_xscale("log")
        return np.geomspace(low, high, count)
    axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.6)
    return np.append(np.linspace(0, least, 40), np.geomspace(least, high, count))
