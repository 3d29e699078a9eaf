"""Reference values for a model with rates: of its equations at single points, and of one short solution."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..formula.system import System
from ..model import Model
from ..runtime.spec import Array
from .integration import Integrator, Solved
from .points import Point
from .reference import Curve, Expected, Reference

_LEAST_ROWS = 12
_SPANS = tuple(
    4.0**-n for n in range(-1, 16)
)  # of time, of which the longest that the reference can solve serves
_INPUT_FACTORS = (1, 32, 1024)  # a small input may hardly move the states
_ENOUGH_MOVEMENT = 0.2  # half the change in an output, as a share of its size
_LEAST_MOVEMENT = 1e-3
_ENOUGH_FINITE = 0.5  # of the outputs along a curve
_SOLVED = 1e-11  # the reference's own error, where it counts as solved
_DIFFERENCE = 1e-4  # of a parameter, for a central difference
_QS = (0.875, 1.125, 0.96875)  # exact in float32
_ALLOWED = {
    "float64": (1e-9, 1e-6),
    "float32": (1e-4, 2e-3),
}  # of a column's size: of values, and of Jacobians
# The error of the same integration in float32 shows how much the formulas amplify small errors.
_TIMES_FLOAT32_ERROR = {"float64": 3e-3, "float32": 30.0}


class SolutionCase(NamedTuple):
    """The solution at the rows of the curve. The Jacobians are (rows, outputs, params)."""

    q: list[float]
    states: Expected
    values: Expected
    classical: Expected
    quotients: Expected


class _Merit(NamedTuple):
    """How much a curve gives to compare. The earlier fields count first."""

    is_solved: bool
    share_finite: float
    movement: float
    span: float


class SystemReference:
    """`equations` is the reference of the rates, initial values, outputs and doses, as one closed formula
    that has the states among its parameters.
    """

    def __init__(self, model: Model, system: System, dtype: str) -> None:
        self.model, self.system, self.dtype = model, system, dtype
        closed = copy.copy(model)
        initial = [system.initial[state] for state in system.states]
        closed.tree = model.tree.part(
            [*system.rates.values(), *initial, *model.tree.outputs, *system.doses.values()]
        )
        closed.params = (*model.params, *system.states)
        self.equations = Reference(closed, dtype)

    def prepare(self, parts: Collection[str]) -> None:
        """Does now what the checks of these parts will need."""
        _ = self.curve, (self.equations.cases, self.solution) if "core" in parts else None

    @property
    def curve(self) -> Curve:
        return self._chosen[0]

    @cached_property
    def _chosen(self) -> tuple[Curve, Integrator]:
        """The curve, and the integrator for it. Only rates that jump or are singular need one that adapts."""
        model, system = self.model, self.system
        driving = [name for name in model.inputs if name not in (system.time, system.experiment)]
        points = [
            point | {name: factor * point[name] for name in driving}
            for factor in _INPUT_FACTORS[: None if driving else 1]
            for point in self.equations.points[:2]
        ]
        plain = Integrator(model.tree, system, adapts=False)
        curve, merit = self._best_curve(plain, points, _SPANS)
        if merit.share_finite >= _ENOUGH_FINITE and merit.movement >= _LEAST_MOVEMENT:
            return curve, plain
        adapting = Integrator(model.tree, system, adapts=True)
        other, other_merit = self._best_curve(adapting, self.equations.points[:4], _SPANS[:2])
        return (other, adapting) if other_merit > merit else (curve, plain)

    def _best_curve(
        self, integrator: Integrator, points: list[Point], spans: Sequence[float]
    ) -> tuple[Curve, _Merit]:
        pairs = [(point, span) for point in points for span in spans]
        tables = [self._rows(point, span) for point, span in pairs]
        params = np.array([[point[name] for name in self.model.params] for point, _ in pairs])
        solved = self._solved(integrator, params, np.array(tables))
        is_solved = solved.error <= _SOLVED
        f = np.where(np.isfinite(solved.outputs) & is_solved, solved.outputs, np.nan)
        sizes, changes = _largest(f)[0], _largest(f / 2 - f[-1] / 2)[0]
        movement = np.minimum(changes / (sizes + np.finfo(float).tiny), _ENOUGH_MOVEMENT).mean(axis=0)
        finite = np.minimum(np.isfinite(f).mean(axis=(0, 1)), _ENOUGH_FINITE)
        merits = list(map(_Merit, is_solved, finite, movement.round(3), (span for _, span in pairs)))
        best = merits.index(max(merits))
        return Curve(params[best], list(tables[best]), tables[best].shape[1]), merits[best]

    def _rows(self, point: Point, span: float) -> Array:
        """(inputs, rows). They have a repeated time, doses, steps of the inputs, and two experiments."""
        system, names = self.system, self.model.tree.names_below()
        count = max(_LEAST_ROWS, 4 + math.ceil(len(self.model.params) / len(self.model.tree.outputs)))
        numbers = np.arange(count)
        is_second = (numbers >= count - 4) & (system.experiment is not None)
        ticks = np.where(is_second, numbers - count + 5, numbers - (numbers > 5))
        others = set().union(*(names[n] for n in (*system.rates.values(), *system.initial.values())))
        dosing = set().union(*(names[node] for node in system.doses.values())) - others
        columns = []
        for name in self.model.inputs:
            if name == system.time:
                columns.append((system.t0 or 0.0) + span * ticks / ticks.max())
            elif name == system.experiment:
                columns.append(point[name] * (1 + is_second / 64))
            elif name in dosing:
                columns.append(point[name] * (numbers % 4 == 0))
            else:
                columns.append(point[name] * (1 + (numbers // 3 % 2) / 64))
        return np.array([[*map(self.equations.sampler.rounded, column.tolist())] for column in columns])

    def _solved(self, integrator: Integrator, params: Array, tables: Array, dtype: str = "float64") -> Solved:
        """`params` is (sets, params), and `tables` is (sets, inputs, rows)."""
        with np.errstate(all="ignore"):
            rows = [dict(zip(self.model.inputs, row, strict=True)) for row in tables.T.astype(dtype)]
            return integrator(dict(zip(self.model.params, params.T.astype(dtype), strict=True)), rows)

    @cached_property
    def solution(self) -> SolutionCase:
        """A quotient is a plain difference of two solutions, and a derivative a central one."""
        (p, xs, _), integrator = self._chosen
        q = [_QS[j % len(_QS)] for j in range(len(p))]
        factors = [1 + n * _DIFFERENCE for n in (1, -1, 2, -2)]
        moves = [np.diag(p * (np.array(factor) - 1)) for factor in (*factors, q)]
        sets = np.vstack([p, *(p + move for move in moves)])
        solved = self._solved(integrator, sets, np.array([xs] * len(sets)))
        rough = self._solved(integrator, sets[:1], np.array([xs]), "float32")
        is_solved = solved.error <= 10 * _SOLVED
        states, f = (np.where(is_solved, each, np.nan) for each in solved[:2])
        with np.errstate(all="ignore"):
            values = self._expected(f[..., 0], rough.outputs[..., 0])
            up, down, far_up, far_down, moved = np.split(f[..., 1:], len(moves), axis=-1)
            near, far = (up - down) / (2 * _DIFFERENCE * p), (far_up - far_down) / (4 * _DIFFERENCE * p)
            quotients = (moved - f[..., :1]) / ((np.array(q) - 1) * p)
            leaves_domain = (np.isfinite(f[..., :1]) & ~np.isfinite(moved)).any(axis=(0, 1))
            quotients[..., leaves_domain] = np.nan  # the C gives up such a column in every row
            from_values, share = 10 * values.allowed[..., None] / np.abs(p), _ALLOWED[self.dtype][1]
            return SolutionCase(
                q,
                self._expected(states[..., 0], rough.states[..., 0]),
                values,
                Expected(
                    (4 * near - far) / 3, from_values + share * _largest(near) + 3 * _largest(near - far)
                ),
                Expected(quotients, 10 * from_values + share * _largest(quotients)),
            )

    def _expected(self, values: Array, rough: Array) -> Expected:
        sizes = _largest(values)
        least = float(np.finfo(self.dtype).eps) * sizes.max() + float(np.finfo(self.dtype).tiny)
        amplified = _TIMES_FLOAT32_ERROR[self.dtype] * _largest(rough - values)
        return Expected(values, _ALLOWED[self.dtype][0] * sizes + 100 * least + amplified)


def _largest(values: Array) -> Array:
    """In the same shape: the largest finite size in any row."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    return np.broadcast_to(sizes.max(axis=0), values.shape)
