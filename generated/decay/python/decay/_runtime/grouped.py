"""One fit whose parameters belong to groups of rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import arrays, grouped_search
from .data import Data
from .errors import InputError
from .grouped_labels import families
from .grouped_problem import Problem
from .grouped_result import GroupedFit
from .library import Library
from .options import METHODS, Options, by_parameter, start_values
from .spec import Array, Spec
from .status import Status

_BAD_ENDS = (Status.PLATEAU, Status.STALLED, Status.ITERATION_LIMIT)


def run(library: Library, spec: Spec, data: Data, start: Any, groups: Any, options: Options) -> GroupedFit:
    """Other starts are tried if one is missing, if a search is asked for, or if the descent ends badly."""
    if options.trace or options.method != METHODS[0] or data.cholesky is not None:
        raise InputError(
            "fit_grouped has only Levenberg-Marquardt, no trace, and no covariance matrix for sigma"
        )
    problem = Problem(library, spec, data, families(spec, groups, data))
    given = _given(problem, start, options)
    if any(math.isnan(values[0]) for values in given):
        return _lowest(problem, [], grouped_search.ways(problem, given, options), options)
    if options.search:  # the start is then one way among the others, and need not be valid
        return _lowest(problem, [], [lambda: given, *grouped_search.ways(problem, given, options)], options)
    fit = problem.descend(given, options)
    may_rescue = options.rescue and options.schedule == "anneal" and options.max_iterations is None
    if may_rescue and spec.inputs and (fit.status in _BAD_ENDS or fit.confounded):
        return _lowest(problem, [fit], grouped_search.ways(problem, given, options), options)
    return fit


def _lowest(
    problem: Problem, fits: list[GroupedFit], ways: Iterable[Callable[[], list[Array]]], options: Options
) -> GroupedFit:
    """Of equals, the first that converged."""
    errors = []
    for way in ways:
        try:
            fits.append(problem.descend(way(), options))
        except InputError as error:  # no one set of parameters need be valid for all groups
            errors.append(error)
    if not fits:
        raise errors[-1]
    least = min(fit.cost for fit in fits)
    return max((fit for fit in fits if fit.cost <= least * (1 + 1e-6)), key=lambda fit: fit.success)


def _given(problem: Problem, start: Any, options: Options) -> list[Array]:
    """The start of each group of each parameter, or NaN."""
    spec = problem.spec
    items = by_parameter(spec, start, "start")
    own: dict[int, Array] = {}
    for j, (name, item, family) in enumerate(zip(spec.params, items, problem.grouping, strict=True)):
        if family is not None and item is not None and np.ndim(item) > 0:
            own[j] = arrays.plain(arrays.numeric(item, f"the start of {name!r}"), "float64")
            if own[j].shape != family.labels.shape:
                raise InputError(
                    f"the start of {name!r} has the shape {own[j].shape}, for {len(family.labels)} groups"
                )
            low, high = options.limits(spec)[j]
            bad = ~(np.isfinite(own[j]) & (low <= own[j]) & (own[j] <= high))
            if bad.any() and low != high:
                label = family.labels[bad.argmax()]
                raise InputError(
                    f"the start of {name!r} for the group {label} is not finite, or is outside its bounds"
                )
            items[j] = None if low == high else float(own[j][0])
    common = start_values(spec, items, options)
    return [
        own[j] if j in own and items[j] is not None else np.full(count, common[j])
        for j, count in enumerate(problem.counts)
    ]
