"""The arguments of a grouped fit: the families that its labels define, and a start for each group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from . import arrays
from .observations import Data
from .options import Options
from .starts import read_varying_start


class Family(NamedTuple):
    """One way to divide the rows into groups. Parameters with the same labels have the same family."""

    labels: Array  # sorted
    codes: Array  # for each row, its label's place among them


def families(spec: Spec, groups: Any, data: Data) -> list[Family | None]:
    """For each parameter. Those that are labelled alike get the same object, and so one family in the C."""
    if not isinstance(groups, Mapping):
        raise InputError('groups must be a mapping from parameters to labels, such as {("a", "c"): sample}')
    found: list[Family | None] = [None] * len(spec.params)
    for key, labels in groups.items():
        names = list(key) if isinstance(key, tuple | frozenset) else [key]
        family = _family(labels, f"the labels of {', '.join(map(str, names))}", data)
        family = next((f for f in found if f and all(map(np.array_equal, f, family))), family)
        for name in names:
            j = spec.index(name, "groups")
            if found[j] is not None:
                raise InputError(f"{spec.params[j]!r} stands twice in groups")
            found[j] = family
    return found


def _family(given: Any, what: str, data: Data) -> Family:
    try:
        labels = np.asarray(given)
    except ValueError:
        raise InputError(f"{what} are not an array: give one for each row") from None
    if np.ma.is_masked(given):
        raise InputError(f"{what} have a masked value at row {int(np.ma.getmaskarray(given).argmax())}")
    if labels.size != data.points or labels.shape != data.y.shape[: labels.ndim]:
        raise InputError(
            f"{what} have the shape {labels.shape}, but y has {data.y.shape}: give one for each row"
        )
    labels = labels.ravel()
    if labels.dtype.kind in "iuUS":  # rows that come group by group need no sort
        firsts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        runs = labels[firsts]
        if np.all(runs[1:] > runs[:-1]):
            return Family(
                runs, np.repeat(np.arange(len(runs), dtype=np.int32), np.diff(firsts, append=labels.size))
            )
    if labels.dtype.kind in "iu" and int(labels.max()) - int(labels.min()) < min(4 * labels.size, 2**31):
        # Nor do small integers, so that the time stays linear.
        low = labels.min()
        codes = np.subtract(labels, low, dtype=np.int32, casting="unsafe")
        present = np.zeros(int(codes.max()) + 1, bool)
        present[codes] = True
        codes = codes if present.all() else (np.cumsum(present, dtype=np.int32) - 1)[codes]
        return Family(np.flatnonzero(present).astype(labels.dtype) + low, codes)
    try:
        missing = np.asarray(labels != labels)
        if missing.any():
            raise InputError(f"{what} have a missing value at row {int(missing.argmax())}")
        unique, inverse = np.unique(labels, return_inverse=True)
    except TypeError:
        raise InputError(
            f"{what} cannot be sorted: they have missing values, or mix text and numbers"
        ) from None
    return Family(unique, inverse.astype(np.int32))


def group_starts(spec: Spec, start: Any, grouping: list[Family | None], options: Options) -> list[Array]:
    """The start of each group of each parameter, or NaN."""
    common, varying = read_varying_start(spec, start, options)
    starts = [
        np.full(len(f.labels) if f else 1, value, float) for f, value in zip(grouping, common, strict=True)
    ]
    for j, given in varying.items():
        what, family, (low, high) = f"the start of {spec.params[j]!r}", grouping[j], options.limits(spec)[j]
        values = arrays.plain(given, "float64")
        if family is None:
            if values.size != 1:
                raise InputError(f"{what} must be one number, but has the shape {values.shape}")
            values = values.ravel()
        elif values.shape != family.labels.shape:
            raise InputError(f"{what} has the shape {values.shape}, for {len(family.labels)} groups")
        if low == high:
            continue
        bad = ~(np.isfinite(values) & (low <= values) & (values <= high))
        if bad.any():
            group = f" for the group {family.labels[bad.argmax()]}" if family else ""
            raise InputError(f"{what}{group} is not finite, or is outside its bounds")
        starts[j] = values
    return starts
