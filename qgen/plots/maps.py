"""Each parameter of a batch: as a map over an image, or against the place of its fit in a series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.results.fits import Fits
from ..runtime.spec import Array
from . import captions
from .canvas import DATA, Target, dots, draw_observations, figure, require_matplotlib

_MOST_MAPS = 23
_FAILED = "0.75"
_OUTLIERS = 1  # per cent at each end, which do not stretch a scale
_FEWEST_WITH_OUTLIERS = 200


def plot_maps(fits: Fits, formulas: Sequence[str], path: Target) -> Any:
    long = [axis for axis, size in enumerate(fits.ssr.shape) if size > 1]
    if len(long) not in (1, 2):
        raise InputError(
            f'maps need fits along one or two axes, not the shape {fits.ssr.shape}; use kind="curves"'
        )
    good, places = np.asarray(fits.success).squeeze(), [_coordinate(fits.ssr, axis) for axis in long]
    names = list(fits.params)[:_MOST_MAPS]
    shown = [(captions.short(name), fits.params[name], fits.stderr[name]) for name in names]
    shown.append(("R²", fits.r_squared, None))
    columns = len(shown) if len(shown) <= 3 else math.ceil(math.sqrt(len(shown)))
    rows = math.ceil(len(shown) / columns)
    with figure(path, 4 * columns, 3.1 * rows + 0.4) as canvas:
        for number, (title, given, errors) in enumerate(shown, 1):
            axes = canvas.add_subplot(rows, columns, number, title=title, xlabel=places[-1][0])
            values = np.where(good, np.asarray(given).squeeze(), np.nan)
            if len(long) == 2:
                _map(axes, values, places)
            else:
                bars = None if errors is None else np.asarray(errors).squeeze()
                draw_observations(axes, places[0][1], values, bars, color=DATA, **dots(len(values)))
        failed = good.size - np.count_nonzero(good)
        fate = "grey" if len(long) == 2 else "left out"
        captions.add(canvas, formulas, f"  ({fate}: {failed:,} not converged)" if failed else "")
    return canvas


def _coordinate(array: Any, axis: int) -> tuple[str, Array]:
    """An axis's name, and its coordinates if they are numbers in order, or else its indexes."""
    indexes = np.arange(array.shape[axis])
    if not hasattr(array, "dims"):
        return f"index along axis {axis}", indexes
    name, values = captions.short(str(array.dims[axis])), np.asarray(array.get_index(array.dims[axis]))
    if values.dtype.kind in "iuf" and (np.all(values[1:] > values[:-1]) or np.all(values[1:] < values[:-1])):
        return name, values
    return f"index of {name}", indexes


def _map(axes: Any, values: Array, places: list[tuple[str, Array]]) -> None:
    (name, down), (_, across) = places
    finite = values[np.isfinite(values)]
    share = _OUTLIERS if finite.size >= _FEWEST_WITH_OUTLIERS else 0
    low, high = np.percentile(finite, [share, 100 - share]) if finite.size else (0, 1)
    colours = require_matplotlib().colormaps["viridis"].with_extremes(bad=_FAILED)
    mesh = axes.pcolormesh(across, down, values, vmin=low, vmax=high, cmap=colours, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, extend="both" if share else "neither")
    axes.set_ylabel(name)
    if np.array_equal(down, np.arange(len(down))):  # as an image is shown, with its first row at the top
        axes.invert_yaxis()
