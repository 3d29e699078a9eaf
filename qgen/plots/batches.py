"""Chooses what a picture of a batch shows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.arguments import arrays
from ..runtime.arguments.units import in_unit
from ..runtime.compiled import code_of
from ..runtime.results.curves import Curves
from ..runtime.results.fits import Fits
from ..runtime.results.kept import SAMPLE_SIZE, KeptCurves, evenly_spread
from ..runtime.spec import Array, choices
from ..runtime.status import Status
from . import captions
from .canvas import Target
from .groups import MOST_PANELS, Group, plot_groups
from .maps import plot_maps

_KINDS = ("curves", "maps")


def plot_batch(
    fits: Fits,
    curves: Curves,
    kept: KeptCurves | None,
    path: Target,
    kind: str | None,
    which: Any,
    y: Any,
    log_y: bool | None,
) -> Any:
    spec, shape = code_of(curves.solver).spec, tuple(fits.ssr.shape)
    if kind not in (None, *_KINDS):
        raise InputError(f"there is no kind of plot {kind!r}{choices(kind, _KINDS)}")
    if not math.prod(shape):
        raise InputError("the batch is empty, so there is nothing to draw")
    wants_curves = which is not None or y is not None or log_y is not None
    if kind == "maps" and wants_curves:
        raise InputError('which, y and log_y are for kind="curves"')
    is_image = sum(size > 1 for size in shape) == 2
    if kind == "maps" or (kind is None and not wants_curves and (is_image or not spec.inputs)):
        return plot_maps(fits, spec.formulas, path)

    count = math.prod(shape)
    if which is not None:
        places = _places(which, shape)
    elif kept is not None and len(kept.places) < count and y is None:
        places = kept.places
    else:
        places = evenly_spread(count, count if count <= MOST_PANELS else SAMPLE_SIZE)
    places = places[evenly_spread(len(places), MOST_PANELS)]
    remark = f"  ({len(places)} of {count:,} fits)" if len(places) < count else ""
    if y is None and (kept is None or not np.isin(places, kept.places).all()):
        remark += "  (give y to see the data)"
    elif y is not None:
        y = _observations(y, fits, curves)
    named = zip(_names(fits.ssr, places), places, strict=True)
    groups = {name: _group(fits, curves, kept, y, place) for name, place in named}
    return plot_groups(curves.solver, groups, path, log_y=log_y, shared=[], remark=remark)


def _places(which: Any, shape: tuple[int, ...]) -> Array:
    """In the flattened batch."""
    try:
        given = np.asarray(which)
        if not given.size or (given.dtype == bool and not given.any()):
            raise InputError("which chooses no fit")
        if given.dtype == bool and given.shape == shape:
            return np.flatnonzero(given)
        if given.dtype.kind in "iu" and (len(shape) == 1 or given.shape[-1:] == (len(shape),)):
            indexes = given.reshape(-1, len(shape))
            return np.array(np.ravel_multi_index(tuple((indexes + (indexes < 0) * shape).T), shape))
    except InputError:
        raise
    except ValueError:
        pass
    raise InputError(f"which must be indexes into the fits' shape {shape}, or a mask of that shape")


def _observations(y: Any, fits: Fits, curves: Curves) -> Any:
    """The caller's y with the fits' axes first. It is not converted yet, since it may be large or lazy."""
    if arrays.is_labelled(y):
        is_alike = arrays.is_labelled(fits.ssr) and set(fits.ssr.dims) <= set(y.dims)
        y = (y.transpose(*fits.ssr.dims, ...) if is_alike else y).data
    y = in_unit(y, curves.units.y, "y")
    y = y if arrays.is_dask(y) else arrays.numeric(y, "y", True)
    wanted = (*fits.ssr.shape, curves.points, *code_of(curves.solver).spec.output_shape)
    if y.shape != wanted:
        raise InputError(f"y has the shape {y.shape}, but the fitted data had {wanted}")
    return y


def _names(array: Any, places: Array) -> list[str]:
    """The fits' coordinates if those tell them apart, and else their indexes."""
    indexes = [np.unravel_index(place, array.shape) for place in places]
    if arrays.is_labelled(array):
        labels = [[array.get_index(d)[i] for d, i in zip(array.dims, at, strict=True)] for at in indexes]
        names = [", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in own) for own in labels]
        if len(set(names)) == len(names):
            return names
    return [f"[{', '.join(map(str, index))}]" for index in indexes]


def _computed(array: Any, dtype: Any) -> Array:
    return arrays.plain(np.asanyarray(array.compute() if arrays.is_dask(array) else array), dtype)


def _input_of(x: Any, index: tuple[Any, ...]) -> Any:
    """One fit's row of an input, whose axes line up with y's from the right and may have the length 1."""
    sizes = x.shape[:-1]
    return x[tuple(i if n > 1 else 0 for i, n in zip(index[len(index) - len(sizes) :], sizes, strict=True))]


def _group(fits: Fits, curves: Curves, kept: KeptCurves | None, y: Any, place: int) -> Group:
    spec, shape = code_of(curves.solver).spec, fits.ssr.shape
    index = np.unravel_index(place, shape)
    inputs = {
        name: np.broadcast_to(_computed(_input_of(x, index), spec.dtype), curves.points)
        for name, x in zip(spec.inputs, curves.inputs, strict=True)
    }
    observed, sigma = np.full((curves.points, *spec.output_shape), np.nan, spec.response_dtype), None
    errors = None
    if kept is not None:
        found = np.flatnonzero(kept.places == place)
        observed = kept.y[found[0]] if found.size else observed
        if kept.sigma is not None and (found.size or len(kept.sigma) < len(kept.places)):
            sigma = kept.sigma[found[0] if len(kept.sigma) > 1 else 0]
        if kept.errors:
            known = {
                n: rows
                for n, rows in kept.errors.sigma_x.items()
                if found.size or len(rows) < len(kept.places)
            }
            errors = kept.errors._replace(
                sigma_x={n: rows[found[0] if len(rows) > 1 else 0] for n, rows in known.items()}
            )
    if y is not None:
        observed = _computed(y[index], spec.response_dtype)
    params = dict(zip(spec.params, np.asarray(fits.values)[index].tolist(), strict=True))
    status = Status(np.asarray(fits.status)[index])
    values = [
        captions.estimate(n, v, float(fits.stderr[n][index])) for n, v in params.items() if math.isfinite(v)
    ]
    return Group(
        inputs, observed, sigma, params, values, "" if status == Status.CONVERGED else str(status), errors
    )
