"""Bounds on the work of one fit, in passes over the data. Comments name the C that each term counts."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..runtime.contents import Contents

_HALVINGS = 60  # of a line search
_RELABELLING_SOLVES = 20  # under a robust loss
_KINK_SHRINKS = 20  # by a quarter each, which reaches a negligible share of any gain
_THRESHOLD_DISTANCES = {"float64": 63, "float32": 34}  # that double from 4 eps to 4096
_SECANTS = 7
_KINDS_OF_CHANGE = {False: 1, True: 5}  # by whether the model is periodic
_SEARCH_ROUNDS_PER_PARAMETER, _MOST_SEARCH_ROUNDS = 40, 640
_SEARCH_DESCENT = 240 + 20  # steps, and the iterations that meet a stall, tighten an integration or end it
_CANDIDATES, _CANDIDATES_PER_PARAMETER, _SCANNED_CANDIDATES = 128, 16, 4 * 2048
_SCAN_DESCENTS = 28  # on four times as many points each, up to 2**64


class Traits(NamedTuple):
    """What the bounds depend on, of a model."""

    params: int
    nonlinear: int
    thresholds: int
    has_kinks: bool
    has_open_bounds: bool
    has_twins: bool
    is_periodic: bool
    integrates: bool


class Work:
    """The header states these, and the loops that they count take their limits from here."""

    halvings, relabelling_solves, kink_shrinks = _HALVINGS, _RELABELLING_SOLVES, _KINK_SHRINKS

    def __init__(self, model: Traits, has: Contents, dtype: str) -> None:
        self._model, self._has, self._dtype = model, has, dtype
        count = model.params
        self.kink_rounds = 20 + 4 * count
        self._stationarity = count if has.search or model.has_kinks else 0
        self.iteration = self._iteration(tries=1, solves=1)
        # qg_verdict: qg_unsteadiness, the best point, the stationarity test, qg_classify and qg_is_plateau.
        self.finish = 2 * has.search + self._stationarity + (2 + _SECANTS) * count
        # Another method tries many steps, and a loss needs more solves and one more pass to finish. With q,
        # an iteration may linearise once more, and each pass begins again for each q that leaves the domain.
        iteration = self._iteration(1 + _HALVINGS * has.methods, _RELABELLING_SOLVES if has.losses else 1) + 1
        factor = max(math.ceil(iteration / self.iteration), math.ceil((self.finish + 2) / self.finish))
        self.options_factor = factor * (1 + count * has.methods)

    def _iteration(self, tries: int, solves: int) -> int:
        model, count = self._model, self._model.params
        passes = tries + 2 * self._has.search + self._stationarity + 2 * model.integrates  # qg_descend
        passes += model.nonlinear * model.has_open_bounds  # qg_find_open_bounds
        if model.has_kinks:  # qg_follow_kink
            passes += self.kink_rounds * _KINK_SHRINKS + 1 + count
        if model.thresholds:  # qg_move_thresholds
            passes += 4 * _THRESHOLD_DISTANCES[self._dtype] * model.thresholds + 1
        if self._has.search:
            choice = _KINDS_OF_CHANGE[model.is_periodic] * model.nonlinear * (1 + solves)
            relabel = choice + (1 + choice) * model.has_twins
            # qg_after_descent: qg_relabel, qg_how_it_ended, qg_keep_if_lowest, and two new descents.
            passes += relabel + 2 * count + (2 + relabel) + 2
        return passes

    @property
    def search_iterations(self) -> int:
        model = self._model
        rounds = min(max(4, _SEARCH_ROUNDS_PER_PARAMETER * model.nonlinear), _MOST_SEARCH_ROUNDS)
        each = max(_CANDIDATES, _CANDIDATES_PER_PARAMETER * model.params * model.has_twins) + _SEARCH_DESCENT
        if model.is_periodic:
            each = max(each, _SCANNED_CANDIDATES + _SCAN_DESCENTS * _SEARCH_DESCENT)
        return _SEARCH_DESCENT + rounds * each
