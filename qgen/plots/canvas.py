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
_LOGARITHMIC_SPAN = 1e3  # the ratio of the greatest weighted observation to the least


def require_matplotlib() -> Any:
    try:
        import matplotlib.figure
    except ImportError:
        raise ImportError(
            "plots need Matplotlib, which is qgen's `plot` extra: pip install matplotlib"
        ) from None
    return matplotlib


@contextmanager
def figure(path: Target, width: float, height: float, layout: str = "constrained") -> Iterator[Any]:
    """A figure for a file needs no screen. Any other belongs to pyplot, so that `plt.show()` shows it."""
    matplotlib = require_matplotlib()
    if path is None:
        from matplotlib import pyplot
    canvas = (pyplot.figure if path is None else matplotlib.figure.Figure)(
        figsize=(width, height), layout=layout
    )
    try:
        yield canvas
    except BaseException:
        if path is None:
            pyplot.close(canvas)
        raise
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


def is_logarithmic(y: Array, is_weighted: bool, log_y: bool | None) -> bool:
    """Whether y gets a logarithmic scale: as the user asks, or else if weights make small values count."""
    y = y[np.isfinite(y)]
    if log_y and y.size and y.max() <= 0:
        raise InputError("a logarithmic y needs values above 0, and the data have none")
    if log_y is None:
        return bool(is_weighted and y.size and 0 < y.min() < y.max() / _LOGARITHMIC_SPAN)
    return bool(log_y)


def scale_y(axes: Any, y: Array, is_log: bool) -> None:
    """Sets the y axis to suit the data, which neither a pole nor a huge band may flatten."""
    y = y[np.isfinite(y)]
    if is_log:
        axes.set_yscale("log")
        if (shown := y[y > 0]).size:
            axes.set_ylim(shown.min() / 1.5, shown.max() * 1.5)
        if hidden := y.size - shown.size:
            note = f"not shown: {hidden:,} at or below 0"
            axes.text(0.01, 0.01, note, transform=axes.transAxes, fontsize=7, color="0.3", va="bottom")
    elif y.size and (high := y.max()) > (low := y.min()):
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, 1.5 * low - 0.5 * high), min(top, 1.5 * high - 0.5 * low))


def dots(count: int) -> dict[str, Any]:
    """The style of so many observations."""
    return {"marker": "o", "linestyle": "none", "markersize": 4 if count < 200 else 1.8}


def draw_observations(
    axes: Any, x: Array, y: Array, sigma: Array | None, sigma_x: Array | None = None, **style: Any
) -> None:
    """Points, with their error bars."""
    if sigma is not None:
        axes.vlines(x, y - sigma, y + sigma, style["color"], lw=0.6, alpha=0.35)
    if sigma_x is not None:
        axes.hlines(y, x - sigma_x, x + sigma_x, style["color"], lw=0.6, alpha=0.35)
    axes.plot(x, y, **style)


def residual_axes(axes: Any, is_weighted: bool) -> None:
    axes.axhline(0, color="0.5", linewidth=0.8)
    axes.set_ylabel("residual / σ" if is_weighted else "residual")
