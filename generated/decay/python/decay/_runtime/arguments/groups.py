"""The arguments of a grouped fit: the families that its labels define, and a start for each group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from . import arrays
from .dimensions import lined_up
from .indexes import check_rows, is_default, row_labels
from .inputs import named_inputs
from .observations import Data
from .options import Options
from .parameters import by_parameter, number
from .starts import read_varying_start


class Family(NamedTuple):
    """One way to divide the rows into groups. Parameters with the same labels have the same family."""

    labels: Array  # sorted
    codes: Array  # for each row, its label's place among them


def families(spec: Spec, groups: Any, data: Data, x: Any = None, y: Any = None) -> list[Family | None]:
    """For each parameter. Those that are labelled alike get the same object, and so one family in the C.

    `x` and `y` are as the caller gave them, with any index or dimensions that the labels must follow.
    """
    if not isinstance(groups, Mapping):
        raise InputError('groups must be a mapping from parameters to labels, such as {("a", "c"): sample}')
    found: list[Family | None] = [None] * len(spec.params)
    for key, labels in groups.items():
        names = list(key) if isinstance(key, tuple | frozenset) else [key]
        what = f"the labels of {', '.join(map(str, names))}"
        family = _family(_along_rows(spec, labels, what, x, y), what, data)
        family = next((f for f in found if f and all(map(np.array_equal, f, family))), family)
        for name in names:
            j = spec.index(name, "groups")
            if found[j] is not None:
                raise InputError(f"{spec.params[j]!r} stands twice in groups")
            found[j] = family
    return found


def _along_rows(spec: Spec, labels: Any, what: str, x: Any, y: Any) -> Any:
    if row_labels(labels) is None and not arrays.is_labelled(labels):
        return labels
    xs = [] if x is None else named_inputs(spec, x)
    check_rows([("y", y), *(("the inputs", each) for each in xs), (what.replace("labels", "groups"), labels)])
    like = next(filter(arrays.is_labelled, (y, *xs)), None)
    if like is None or not arrays.is_labelled(labels):
        return labels
    dims = list(like.dims)[: like.ndim - len(spec.output_shape) * (like is y)]
    return arrays.stretched(arrays.with_mask(lined_up(labels, like, dims, what)), like.shape[: len(dims)])


def _family(given: Any, what: str, data: Data) -> Family:
    try:
        given = arrays.with_mask(given)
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


def _in_order(start: Any, family: Family, name: str) -> Any:
    """A start that is given by the groups' labels, in their sorted order. Any other stays as it is."""
    labels, index = family.labels.tolist(), row_labels(start)
    if isinstance(start, Mapping):
        places, values = {label: place for place, label in enumerate(start)}, list(start.values())
        found = [places.get(label, -1) for label in labels]
    elif index is None or (is_default(index) and not set(labels) <= set(index)):
        return start
    elif not index.is_unique:
        raise InputError(f"the start of {name!r} has a label twice")
    else:
        values, found = list(start), index.get_indexer(family.labels).tolist()
    if -1 in found:
        raise InputError(
            f"the start of {name!r} has labels, but none for the group {labels[found.index(-1)]!r}"
        )
    return np.array([number(values[place], f"the start of {name!r}") for place in found])


def group_starts(spec: Spec, start: Any, grouping: list[Family | None], options: Options) -> list[Array]:
    """The start of each group of each parameter, or NaN."""
    items = zip(spec.params, by_parameter(spec, start, "start"), grouping, strict=True)
    ordered = [_in_order(item, family, name) if family else item for name, item, family in items]
    common, varying = read_varying_start(spec, ordered, options)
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
