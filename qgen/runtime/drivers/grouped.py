"""One fit whose parameters belong to groups of rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from ..arguments.groups import Family
from ..arguments.observations import Data
from ..arguments.options import Options
from ..errors import InputError
from ..keywords import METHODS
from ..library import Library
from ..spec import Array, Spec
from ..status import Status
from . import grouped_search
from .grouped_descent import GroupedOutcome, Problem

_BAD_ENDS = (Status.PLATEAU, Status.STALLED, Status.ITERATION_LIMIT)


def run(
    library: Library,
    spec: Spec,
    data: Data,
    grouping: list[Family | None],
    given: list[Array],
    options: Options,
) -> GroupedOutcome:
    """Other starts are tried if one is missing, if a search is asked for, or if the descent ends badly."""
    if options.trace or options.method != METHODS[0] or data.cholesky is not None:
        raise InputError(
            "fit_grouped has only Levenberg-Marquardt, no trace, and no covariance matrix for sigma"
        )
    library.require("groups", "fit_grouped")
    if options.search or any(math.isnan(values[0]) for values in given):
        library.require("search", "a search for starts")
    problem = Problem(library, spec, data, grouping)
    if any(math.isnan(values[0]) for values in given):
        return _lowest(problem, [], grouped_search.strategies(problem, given, options), options)
    if options.search:  # the start is then one candidate among the others, and need not be valid
        return _lowest(
            problem, [], [lambda: given, *grouped_search.strategies(problem, given, options)], options
        )
    fit = problem.descend(given, options)
    may_rescue = options.rescue and options.schedule == "anneal" and options.max_iterations is None
    may_rescue = may_rescue and "search" not in library.missing_parts
    if may_rescue and spec.inputs and (fit.status in _BAD_ENDS or fit.is_confounded):
        return _lowest(problem, [fit], grouped_search.strategies(problem, given, options), options)
    return fit


def _lowest(
    problem: Problem,
    fits: list[GroupedOutcome],
    strategies: Iterable[Callable[[], list[Array]]],
    options: Options,
) -> GroupedOutcome:
    """The lowest of the descents from each strategy's start. Of equals, the first that converged."""
    errors = []
    for find_start in strategies:
        try:
            fits.append(problem.descend(find_start(), options))
        except InputError as error:  # no one set of parameters need be valid for all groups
            errors.append(error)
    if not fits:
        raise errors[-1]
    least = min(fit.cost for fit in fits)
    equals = [fit for fit in fits if fit.cost <= least * (1 + 1e-6)]
    return max(equals, key=lambda fit: fit.status == Status.CONVERGED)._replace(searched=True)
