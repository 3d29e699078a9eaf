"""Runs one descent of a grouped fit in the C."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arguments.groups import Family
from ..arguments.observations import Data
from ..arguments.options import Options
from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from ..status import CONFOUNDED, Status
from . import interruption, refusals
from .time_order import in_time_order, warn_of_merged_experiments

MOST_REDUCED = 3000  # as in the header


class GroupedOutcome(NamedTuple):
    """The numbers that a descent left. The mappings are by parameter, with an array for a grouped one."""

    params: dict[str, Any]
    stderr: dict[str, Any]
    states: dict[str, Any]
    labels: dict[str, Array]
    ssr: float
    cost: float
    dof: int
    iterations: int
    status: Status
    searched: bool = False

    @property
    def is_confounded(self) -> bool:
        return any(np.any(states == CONFOUNDED) for states in self.states.values())


class Problem:
    """`grouping` has each parameter's family, or None for a shared one."""

    def __init__(self, library: Library, spec: Spec, data: Data, grouping: list[Family | None]) -> None:
        self.library, self.spec, self.data, self.grouping = library, spec, data, grouping
        self._order = None
        if spec.system:
            data, self._order = in_time_order(spec, spec.system, data)
            warn_of_merged_experiments(spec, spec.system, self.data)
        codes = [
            family and (family.codes if self._order is None else family.codes[self._order])
            for family in grouping
        ]
        self._buffers = data, {id(family): each for family, each in zip(grouping, codes, strict=True)}
        self.counts = [len(family.labels) if family else 1 for family in grouping]
        self._c_data, self._c_groups = library.new("data"), library.new("groups")
        self._padding = data.fill(self._c_data, library, spec)
        sizes: dict[int, int] = {}
        for j, (family, count) in enumerate(zip(grouping, self.counts, strict=True)):
            sizes[id(family)] = sizes.get(id(family), 0) + count
            if family is not None:
                self._c_groups.labels[j] = library.ffi.from_buffer("int32_t[]", self._buffers[1][id(family)])
                self._c_groups.counts[j] = count
        self._bytes = library.grouped_bytes(self._c_data, self._c_groups)
        reduced = sum(self.counts) - max((n for key, n in sizes.items() if key != id(None)), default=0)
        # The model's rows, the elimination of the largest family, and the Cholesky factor of what remains.
        self._work = data.points * spec.work_per_point + sum(self.counts) * reduced**2
        if self._bytes == 0:
            raise InputError(
                f"the problem is too large: with its largest family eliminated, {reduced:,} unknowns remain, "
                f"and the limit is {MOST_REDUCED:,} (and 2**31 rows). "
                "Give parameters the same labels, or split the problem."
            )

    def descend(self, starts: list[Array], options: Options) -> GroupedOutcome:
        """From a value for each group of each parameter."""
        library, spec, grouping, c_groups = self.library, self.spec, self.grouping, self._c_groups
        result = library.new("grouped_result")
        values = np.concatenate(starts).astype(spec.dtype)
        errors, states = np.empty_like(values), np.empty(len(values), np.uint8)
        c_groups.values, c_groups.errors = library.reals(values), library.reals(errors)
        c_groups.states = library.ffi.from_buffer("unsigned char[]", states)
        work = library.ffi.from_buffer(np.empty(self._bytes // 8 + 1))
        interruption.run_in_pieces(
            partial(
                library.begin_grouped, work, self._c_data, c_groups, options.to_c(library, self.data.omit_nan)
            ),
            partial(library.iterate_grouped, work),
            partial(library.finish_grouped, work, result),
            self._work,
            (self, values, errors, states),
        )
        if math.isnan(result.cost):
            raise self._error(starts, options, result)
        cuts = np.cumsum([len(each) for each in starts])[:-1]

        def by_name(array: Array) -> dict[str, Any]:
            parts = zip(spec.params, np.split(array, cuts), grouping, strict=True)
            return {name: part if family else part.item() for name, part, family in parts}

        return GroupedOutcome(
            params=by_name(values.astype(float)),
            stderr=by_name(errors.astype(float)),
            labels={
                name: family.labels for name, family in zip(spec.params, grouping, strict=True) if family
            },
            ssr=result.ssr,
            cost=result.cost,
            dof=result.count - result.rank,
            iterations=result.iterations,
            status=Status(result.status),
            states=by_name(states),
        )

    def _error(self, starts: list[Array], options: Options, result: Any) -> InputError:
        if result.status == Status.TOO_FEW_POINTS:
            return InputError(f"too few points: {result.count} observations for {sum(self.counts)} unknowns")
        if self._order is not None and result.row < self.data.points:
            result.row = int(self._order[result.row])
        row = result.row if result.row < self.data.points else 0
        start = [
            v[family.codes[row] if family else 0] for v, family in zip(starts, self.grouping, strict=True)
        ]
        return refusals.error(self.library, self.spec, self.data, start, options, result)
