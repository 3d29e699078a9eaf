"""One fit whose parameters belong to groups of rows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import arrays, single
from .data import Data
from .errors import InputError
from .grouped_result import GroupedFit
from .library import Library
from .options import METHODS, Options, by_parameter, start_values
from .spec import Array, Spec
from .status import RUNNING, Status

MOST_REDUCED = 3000  # as in the header


class Family(NamedTuple):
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


def _starts(
    library: Library, spec: Spec, data: Data, start: Any, grouping: list[Family | None], options: Options
) -> list[Array]:
    """For each parameter. What is missing comes from one fit to all the rows together."""
    items = by_parameter(spec, start, "start")
    own: dict[int, Array] = {}
    for j, (name, item, family) in enumerate(zip(spec.params, items, grouping, strict=True)):
        if family is not None and item is not None and np.ndim(item) > 0:
            own[j] = arrays.plain(arrays.numeric(item, f"the start of {name!r}"), "float64")
            if own[j].shape != family.labels.shape:
                raise InputError(
                    f"the start of {name!r} has the shape {own[j].shape}, for {len(family.labels)} groups"
                )
            low, high = options.bounds[j] if options.bounds else (-math.inf, math.inf)
            bad = ~(np.isfinite(own[j]) & (low <= own[j]) & (own[j] <= high))
            if bad.any() and low != high:
                label = family.labels[bad.argmax()]
                raise InputError(
                    f"the start of {name!r} for the group {label} is not finite, or is outside its bounds"
                )
            items[j] = None if low == high else float(own[j][0])
    common = start_values(spec, items, options)
    given = [not math.isnan(value) for value in common]
    if options.search or not all(given):
        pooled = replace(options, schedule="anneal", q=None, max_iterations=None, search=True)
        found = single.run(library, spec, data, common, pooled)["values"]
        common = [
            old if kept and not options.search else new
            for old, new, kept in zip(common, found, given, strict=True)
        ]
    return [own.get(j, np.full(len(f.labels) if f else 1, common[j])) for j, f in enumerate(grouping)]


def _descend(
    library: Library, spec: Spec, data: Data, start: Any, groups: Any, options: Options
) -> GroupedFit:
    if options.trace or options.method != METHODS[0] or data.cholesky is not None:
        raise InputError(
            "fit_grouped has only Levenberg-Marquardt, no trace, and no covariance matrix for sigma"
        )
    grouping = families(spec, groups, data)
    c_data, c_groups, result = library.new("data"), library.new("groups"), library.new("grouped_result")
    data.fill(c_data, library, spec)
    sizes: dict[int, int] = {}
    for j, family in enumerate(grouping):
        sizes[id(family)] = sizes.get(id(family), 0) + (len(family.labels) if family else 1)
        if family is not None:
            c_groups.labels[j], c_groups.counts[j] = (
                library.ffi.from_buffer("int32_t[]", family.codes),
                len(family.labels),
            )
    size = library.grouped_bytes(c_data, c_groups)
    if size == 0:
        reduced = sum(sizes.values()) - max((n for key, n in sizes.items() if key != id(None)), default=0)
        raise InputError(
            "the problem is too large: with its largest family eliminated, "
            f"{reduced:,} unknowns remain, and the "
            f"limit is {MOST_REDUCED:,} (and 2**31 rows). "
            "Give parameters the same labels, or split the problem."
        )
    starts = _starts(library, spec, data, start, grouping, options)
    values = np.concatenate(starts).astype(spec.dtype)
    errors, states = np.empty_like(values), np.empty(len(values), np.uint8)
    c_groups.values, c_groups.errors = library.reals(values), library.reals(errors)
    c_groups.states = library.ffi.from_buffer("unsigned char[]", states)
    work = library.ffi.from_buffer(np.empty(size // 8 + 1))
    status = library.begin_grouped(work, c_data, c_groups, options.to_c(library, data.omit_nan))
    while status == RUNNING:  # an iteration at a time, so that Ctrl-C is heard
        status = library.iterate_grouped(work, 1)
    library.finish_grouped(work, result)
    if math.isnan(result.cost):
        raise _error(spec, data, starts, grouping, options, result)
    cuts = np.cumsum([len(each) for each in starts])[:-1]

    def by_name(array: Array) -> dict[str, Any]:
        parts = zip(spec.params, np.split(array, cuts), grouping, strict=True)
        return {name: part if family else part.item() for name, part, family in parts}

    return GroupedFit(
        params=by_name(values.astype(float)),
        stderr=by_name(errors.astype(float)),
        labels={name: family.labels for name, family in zip(spec.params, grouping, strict=True) if family},
        ssr=result.ssr,
        cost=result.cost,
        dof=result.count - result.rank,
        iterations=result.iterations,
        status=Status(result.status),
        _states=by_name(states),
        _formulas=spec.formulas,
    )


def run(library: Library, spec: Spec, data: Data, start: Any, groups: Any, options: Options) -> GroupedFit:
    """A descent that ends badly is tried once more, from the best fit to all the rows together."""
    fit = _descend(library, spec, data, start, groups, options)
    ended_badly = fit.status in (Status.PLATEAU, Status.STALLED, Status.ITERATION_LIMIT) or fit.confounded
    may_rescue = options.rescue and options.schedule == "anneal" and options.max_iterations is None
    if ended_badly and may_rescue and spec.inputs and start is not None and not options.search:
        with suppress(InputError):  # no one set of parameters need be valid for all groups
            again = _descend(library, spec, data, None, groups, options)
            return again if again.cost < fit.cost * (1 - 1e-6) else fit
    return fit


def _error(
    spec: Spec, data: Data, starts: list[Array], grouping: list[Family | None], options: Options, result: Any
) -> InputError:
    if result.status == Status.TOO_FEW_POINTS:
        return InputError(f"too few points: {result.count} observations for {sum(map(len, starts))} unknowns")
    row = result.row if result.row < data.points else 0
    start = [
        values[family.codes[row] if family else 0] for values, family in zip(starts, grouping, strict=True)
    ]
    return single.error(spec, data, start, options, result)
