"""Starts for a grouped fit, from searches of single curves.

One fit to all rows together suits groups that are alike. It misses those that are not, such as peaks in
different places, and may lie on a branch that is as good only while all groups have the same parameters. So
each group of a single family is also fitted by itself, with the shared parameters held.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np

from ..arguments.groups import Family
from ..arguments.observations import Data
from ..arguments.options import Options
from ..errors import InputError
from ..spec import Array
from . import single
from .grouped_descent import Problem

_SAMPLE = 8  # groups on which the shared parameters are chosen
_PROPOSERS = 3  # of those, the groups whose own minima are tried for all
_MOST_SEEDS = 12
_MOST_SWAPS = 12
_WELL_CONDITIONED = 1e4
_FAR = 1e4  # times the largest value among the reliable groups
_PATIENCE = 20  # searches in a row that gain nothing, after which the better-fitted groups get none


def strategies(problem: Problem, given: list[Array], options: Options) -> list[Callable[[], list[Array]]]:
    """Functions that each find a start. `given` is the user's, with NaN for what is missing."""
    plain = options.for_helper_fit()
    pooled = partial(_pooled, problem, given, plain)
    families = list({id(family): family for family in problem.grouping if family}.values())
    if len(families) != 1 or len(families[0].labels) == 1:
        return [pooled]
    return [partial(_Groups(problem, families[0], given, plain).starts, options.search), pooled]


def _pooled(problem: Problem, given: list[Array], options: Options) -> list[Array]:
    """What the user gave stays, unless it is one value for all groups and has been tried as it is."""
    hints = [float(values[0]) for values in given]
    found = single.run(problem.library, problem.spec, problem.data, hints, replace(options, search=True))
    partly = any(map(math.isnan, hints))
    return [
        values if not math.isnan(values[0]) and (partly or np.ptp(values) > 0) else np.full(len(values), new)
        for values, new in zip(given, found["values"], strict=True)
    ]


def _is_well_determined(fit: single.Outcome) -> bool:
    return not fit["status"] and fit.result.condition < _WELL_CONDITIONED


class _Groups:
    """The groups of one family. A point has a value for each of the model's parameters."""

    def __init__(self, problem: Problem, family: Family, given: list[Array], options: Options) -> None:
        self.problem, self.options = problem, options
        self.count, self.hints = len(family.labels), np.column_stack(np.broadcast_arrays(*given))
        self.bounds = options.limits(problem.spec)
        free = [j for j, (low, high) in enumerate(self.bounds) if low < high]
        self.shared = [j for j in free if not problem.grouping[j]]
        self.own = [j for j in free if problem.grouping[j]]
        self.rows = np.split(
            np.argsort(family.codes, kind="stable"), np.cumsum(np.bincount(family.codes))[:-1]
        )

    def starts(self, search_all: bool) -> list[Array]:
        sample = np.unique(np.linspace(0, self.count - 1, _SAMPLE).astype(int))
        tried = [found for seed in self._seeds(sample) if (found := self._joint(sample, seed))]
        if not tried:
            raise InputError("no group can be fitted by itself; give a start")
        least = min(cost for cost, _ in tried)
        known = next(points for cost, points in tried if cost <= least * (1 + 1e-6))
        points = np.tile(self._typical(known), (self.count, 1))
        points[:, self.own] = np.where(np.isnan(self.hints), points, self.hints)[:, self.own]
        points[sample] = known
        if self.count > len(sample):
            self._fit_each(points, search_all)
        return self._columns(points)

    def _typical(self, points: Array) -> Array:
        """A whole point of some group: a blend of several need not be valid."""
        middle: Array = points[np.argsort(points[:, self.own[0]])[len(points) // 2] if self.own else 0]
        return middle

    def _replace_failures(self, points: Array, reliable: Array) -> None:
        """A blank group's fit may fail, or run off so far that it would spoil the start of all. It gets the
        point of a typical group among the `reliable` ones.
        """
        missing = np.isnan(points).any(axis=1)
        good = points[reliable if reliable.any() else ~missing]
        if len(good):
            far = (np.abs(points) > _FAR * np.abs(good).max(axis=0)).any(axis=1)
            points[missing | far] = self._typical(good)

    def _columns(self, points: Array) -> list[Array]:
        return [points[:, j] if family else points[:1, j] for j, family in enumerate(self.problem.grouping)]

    def _options(self, held: Iterable[int], point: Array, search: bool) -> Options:
        bounds = list(self.bounds)
        for j in held:
            bounds[j] = float(point[j]), float(point[j])
        return replace(self.options, bounds=tuple(bounds), search=search)

    def _fit(self, group: int, start: Array, options: Options) -> single.Outcome | None:
        problem, data = self.problem, self._data(self.rows[group])
        with suppress(InputError):  # such as too few points
            return single.run(problem.library, problem.spec, data, start.tolist(), options)
        return None

    def _data(self, rows: Array) -> Data:
        data = self.problem.data
        sigma = None if data.sigma is None else data.sigma.reshape(data.points, -1)[rows]
        y = data.y.reshape(data.points, *self.problem.spec.output_shape)[rows]
        return Data([x.ravel()[rows] for x in data.x], y, len(rows), sigma, omit_nan=data.omit_nan)

    def _seeds(self, sample: Array) -> list[Array]:
        """Points whose shared parameters are worth a try: the user's, and those of the groups' own minima."""
        seeds = [] if np.isnan(self.hints[0, self.shared]).any() else [self.hints[0]]
        options = self._options((), self.hints[0], search=True)
        alone = {g: fit for g in sample if self.shared and (fit := self._fit(g, self.hints[g], options))}
        if alone:
            seeds.append(np.median([fit["values"] for fit in alone.values()], axis=0))
        for group, fit in islice(alone.items(), _PROPOSERS):
            seeds += [fit["values"], *self._swapped(group, fit)]
            seeds += [point for point, cost in fit["minima"] if cost < 1.5 * fit["cost"]]
        distinct: list[Array] = []
        for seed in seeds:
            if not any(np.allclose(seed[self.shared], other[self.shared], 0.05, 0) for other in distinct):
                distinct.append(seed)
        return distinct[:_MOST_SEEDS]

    def _swapped(self, group: int, fit: single.Outcome) -> Iterator[Array]:
        """Equal minima in which a shared parameter has traded places with one of the group's, as rates do."""
        for j, k in islice(product(self.shared, self.own), _MOST_SWAPS):
            point = fit["values"]
            point[[j, k]] = point[[k, j]]
            if all(self.bounds[i][0] <= point[i] <= self.bounds[i][1] for i in (j, k)):
                other = self._fit(group, point, replace(self._options((j, k), point, False), rescue=False))
                if other and other["cost"] < 1.001 * fit["cost"]:
                    yield other["values"]

    def _joint(self, sample: Array, seed: Array) -> tuple[float, Array] | None:
        """The cost and the points of the sample: each group is searched at the seed, and then all descend."""
        points = self.hints[sample]
        points[:, self.shared] = seed[self.shared]
        options = self._options(self.shared, seed, search=True)
        reliable = np.zeros(len(sample), bool)
        for i, group in enumerate(sample):
            if fit := self._fit(group, points[i], options):
                points[i], reliable[i] = fit["values"], _is_well_determined(fit)
        self._replace_failures(points, reliable)
        rows = [self.rows[group] for group in sample]
        family = Family(sample, np.repeat(np.arange(len(rows), dtype=np.int32), list(map(len, rows))))
        whole, grouping = self.problem, [each and family for each in self.problem.grouping]
        with suppress(InputError):
            part = Problem(whole.library, whole.spec, self._data(np.concatenate(rows)), grouping)
            found = part.descend(self._columns(points), replace(self.options, max_iterations=200))
            return found.cost, np.column_stack(np.broadcast_arrays(*found.params.values()))
        return None

    def _fit_each(self, points: Array, search_all: bool) -> None:
        """Moves each group to its minimum, and searches for a lower one, the worst-fitted group first."""
        costs, options = np.full(self.count, math.inf), self._options(self.shared, points[0], search=False)
        reliable = np.zeros(self.count, bool)
        for group, point in enumerate(points):
            if fit := self._fit(group, point, options):
                point[:], costs[group], reliable[group] = fit["values"], fit["cost"], _is_well_determined(fit)
        options, fruitless = replace(options, search=True), 0
        for group in np.argsort(-costs / list(map(len, self.rows))):
            fruitless += 1
            if (fit := self._fit(group, points[group], options)) and fit["cost"] < 0.99 * costs[group]:
                points[group], reliable[group], fruitless = fit["values"], _is_well_determined(fit), 0
            if fruitless == _PATIENCE and not search_all:
                break
        self._replace_failures(points, reliable)
