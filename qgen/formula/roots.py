"""Solves a formula's equations for the evaluator, apart from the emitted C.

Floats choose the root, by the rule that the manual gives. Newton's method in mpmath then adds the digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .tree import Formula

NEWTON_STEPS = 40
SLOW_STEP = 0.6  # between two signs, a step longer than this share of the last gives way to bisection
CELLS = 16  # between a start and a finite end of the bracket
# An open side is tried at distances that double from a share of the start. A start of 0 has no size, so
# there they begin far lower, and grow faster until they reach that share of 1.
DISTANCES, FIRST_SHARE, LEAST_DISTANCE, FIRST_GROWTH = 74, 2.0**-6, 2.0**-30, 8.0
SWEEPS = 20
_SWEEPS_HERE = 2  # a point that needs more is left out of validation
HALVINGS = 200
_DIFFERENCE, _SETTLED, _CLEARANCE, _NEAR = 1e-7, 1e-9, 2e-5, 1e-2  # in floats, as shares of an unknown
_POLISHING_STEPS = 9

Values = Callable[[Mapping[str, Any]], list[Any]]
Equations = Callable[[Sequence[float]], list[float]]


def most_evaluations(unknowns: int) -> int:
    """Of the equations, for one root in the emitted C."""
    search = 2 + 2 * DISTANCES * (1 + NEWTON_STEPS + HALVINGS)
    return (NEWTON_STEPS + unknowns * search) * (SWEEPS if unknowns > 1 else 1)


class Roots:
    """`evaluator` makes the function that gives each node of a closed formula, in floats or precisely."""

    def __init__(self, formula: Formula, evaluator: Callable[[Formula, bool], Values], mp: Any) -> None:
        """`mp` is the context of mpmath, or None for floats."""
        self.unknowns, self.mp = formula.unknowns, mp
        self.system = formula.part([unknown["equation"] for unknown in self.unknowns.values()])
        self.ends = formula.part([node for each in self.unknowns.values() for node in _ends(each).values()])
        self.rough, self.rough_ends = evaluator(self.system, False), evaluator(self.ends, False)
        self.precise = evaluator(self.system, True)
        self.given = [name for name in self.system.names | self.ends.names if name not in self.unknowns]
        below = formula.names_below()
        self.moved = [index for index, names in enumerate(below) if names & self.unknowns.keys()]
        self._chosen: dict[tuple[float, ...], list[float]] = {}
        self._root: list[Any] = []
        self._inverse: Any = None
        self._base = self._root, self._inverse

    def solved(self, point: Mapping[str, Any], is_moved: bool) -> dict[str, Any]:
        """The point with the unknowns added, which are NaN if there is no root.

        A point that `is_moved` a little from the last other one keeps its Jacobian for `corrected`. The
        quotient of the two then errs as the implicit function theorem does, with rounded derivatives.
        """
        key = tuple(float(point[name]) for name in self.given)
        if key not in self._chosen:
            self._chosen[key] = self._choose(dict(zip(self.given, key, strict=True)))
        self._root, self._inverse = list(self._chosen[key]), None
        if self.mp is not None and not math.isnan(self._root[0]):
            self._polish(point)
        if not is_moved:
            self._base = self._root, self._inverse
        elif self._inverse is not None and np.allclose(
            self._chosen[key], list(map(float, self._base[0])), _NEAR, 0
        ):
            self._inverse = self._base[1]
        return {**point, **dict(zip(self.unknowns, self._root, strict=True))}

    def corrected(self, name: str, *residuals: Any) -> Any:
        """An unknown of the last point, moved as rounding errors in the equations would move it."""
        k = list(self.unknowns).index(name)
        if self._inverse is None:
            return self._root[k] if self.mp is None else self.mp.nan
        return self._root[k] - sum(self._inverse[k, i] * residuals[i] for i in range(len(self._root)))

    def _residuals(self, values: Values, point: Mapping[str, Any], z: Sequence[Any]) -> list[Any]:
        found = values({**point, **dict(zip(self.unknowns, z, strict=True))})
        return [found[index] for index in self.system.outputs]

    def _choose(self, point: dict[str, float]) -> list[float]:
        values = self.rough_ends(point)
        found = iter([values[index] for index in self.ends.outputs])
        brackets = [{role: next(found) for role in _ends(unknown)} for unknown in self.unknowns.values()]
        numbers = [*point.values(), *(end for bracket in brackets for end in bracket.values())]
        if any(map(math.isnan, numbers)):
            return [math.nan] * len(brackets)
        limits = [sorted((b.get("lower", -math.inf), b.get("upper", math.inf))) for b in brackets]
        z = [
            _clamp(
                b.get("guess", (b["lower"] + b["upper"]) / 2 if {"lower", "upper"} <= b.keys() else 0), ends
            )
            for b, ends in zip(brackets, limits, strict=True)
        ]
        equations = partial(self._residuals, self.rough, point)
        with np.errstate(all="ignore"):
            root = _search(equations, z, limits)
            return root if root and _is_clear(equations, root) else [math.nan] * len(z)

    def _polish(self, point: Mapping[str, Any]) -> None:
        mp = self.mp
        z, short = mp.matrix(self._root), mp.mpf(10) ** -(mp.dps // 2)
        for _ in range(_POLISHING_STEPS):
            residuals, jacobian = mp.matrix(self._residuals(self.precise, point, list(z))), mp.zeros(len(z))
            for k in range(len(z)):
                moved, h = list(z), short * (abs(z[k]) or 1)
                moved[k] += h
                jacobian[:, k] = (mp.matrix(self._residuals(self.precise, point, moved)) - residuals) / h
            if not all(map(mp.isfinite, jacobian)):
                return
            try:
                inverse = mp.inverse(jacobian)
            except (ZeroDivisionError, TypeError):  # mpmath's two ways to say that it is singular
                return
            step = inverse * residuals
            z -= step
            if all(abs(change) <= short * abs(value) for change, value in zip(step, z, strict=True)):
                self._root, self._inverse = list(z), inverse
                return


def _ends(unknown: Mapping[str, int]) -> dict[str, int]:
    return {role: node for role, node in unknown.items() if role != "equation"}


def _clamp(value: float, limits: Sequence[float]) -> float:
    return min(max(value, limits[0]), limits[1])


def _is_clear(equations: Equations, root: list[float]) -> bool:
    """Whether the equations are nearly linear around a root, so that float32 too can tell it from a pole."""
    for side in (1, -1):
        near = [value * (1 + side * _CLEARANCE) for value in root]
        step = _newton_step(equations, near, equations(near))
        errors = (
            abs(a + change - b) - 0.1 * _CLEARANCE * abs(b)
            for a, change, b in zip(near, step, root, strict=True)
        )
        if any(root) and not all(error <= 0 for error in errors):
            return False
    return True


def _search(equations: Equations, z: list[float], limits: Sequence[Sequence[float]]) -> list[float] | None:
    """Newton's method from z. If that fails, each equation in turn is solved for its own unknown."""
    for _ in range(_SWEEPS_HERE):
        if root := _newton(equations, z, limits):
            return root
        before = list(z)
        for k in range(len(z)):

            def own(value: float, k: int = k) -> float:
                return equations([*z[:k], value, *z[k + 1 :]])[k]

            found = _nearest_root(own, z[k], limits[k], is_alone=len(z) == 1)
            if len(z) == 1:
                return None if found is None else [found]
            z[k] = _or_usable(found, own, z[k], limits[k])
        if z == before:
            break
    return None


def _or_usable(found: float | None, f: Callable[[float], float], at: float, limits: Sequence[float]) -> float:
    """Without a root, an unknown stays. But it leaves a value at which its equation is undefined."""
    if found is not None:
        return found
    return at if math.isfinite(f(at)) else _clamp(at + max(abs(at), 1), limits)


def _newton(equations: Equations, z: list[float], limits: Sequence[Sequence[float]]) -> list[float] | None:
    sides: dict[bool, float] = {}  # of one equation: the last place at which it had each sign
    last = last_residual = math.inf
    for _ in range(NEWTON_STEPS):
        residuals = equations(z)
        if not any(residuals):
            return z
        step = _newton_step(equations, z, residuals)
        if all(abs(change) <= _SETTLED * abs(value) for change, value in zip(step, z, strict=True)):
            return z
        moved = [_clamp(value + change, ends) for value, change, ends in zip(z, step, limits, strict=True)]
        if len(z) == 1 and abs(residuals[0]) > 0:
            sides[residuals[0] > 0] = z[0]
        if len(sides) == 2:
            low, high = sorted(sides.values())
            if not (low <= z[0] + step[0] <= high and abs(step[0]) <= SLOW_STEP * last):
                moved = [(low + high) / 2]
        elif len(z) == 1 and abs(residuals[0]) > last_residual:
            return None
        if moved == z or not all(map(math.isfinite, moved)):
            return None
        z, last, last_residual = moved, abs(moved[0] - z[0]), abs(residuals[0])
    return None


def _newton_step(equations: Equations, z: list[float], residuals: list[float]) -> list[float]:
    columns = []
    for k, value in enumerate(z):
        h = _DIFFERENCE * (abs(value) or 1)
        above, below = (equations([*z[:k], value + side * h, *z[k + 1 :]]) for side in (1, -1))
        columns.append([(a - b) / (2 * h) for a, b in zip(above, below, strict=True)])
    try:
        if np.isfinite(columns).all():
            return [-float(change) for change in np.linalg.solve(np.transpose(columns), residuals)]
    except np.linalg.LinAlgError:
        pass
    return [math.nan] * len(z)


def _outward(start: float, end: float) -> Iterator[float]:
    if math.isfinite(end):
        yield from (start + (end - start) * i / CELLS for i in range(1, CELLS))
        yield end
    else:
        distance = FIRST_SHARE * abs(start) or LEAST_DISTANCE
        while True:
            yield start + math.copysign(distance, end)
            distance *= FIRST_GROWTH if start == 0 and distance < FIRST_SHARE else 2


def _nearest_root(
    f: Callable[[float], float], start: float, limits: Sequence[float], is_alone: bool
) -> float | None:
    """The first change of sign that is a root, on the way out from the start, above it and below by turns."""
    last = [(start, f(start))] * 2
    if last[0][1] == 0:
        return start
    ways = [_outward(start, end) for end in reversed(limits)]
    for _ in range(DISTANCES):
        for side, way in enumerate(ways):
            if (place := next(way, None)) is not None:
                cell, last[side] = last[side], (place, f(place))
                if is_alone and cell[1] * last[side][1] < 0:
                    middle, ends = (cell[0] + place) / 2, sorted((cell[0], place))
                    if found := _newton(lambda z: [f(z[0])], [middle], [ends]):
                        return found[0]
                if (root := _root_between(f, *cell, *last[side])) is not None:
                    return root
    return None


def _root_between(f: Callable[[float], float], a: float, at_a: float, b: float, at_b: float) -> float | None:
    """By bisection. An end at which f is undefined counts as having the other sign."""
    if math.isnan(at_a):
        a, at_a, b, at_b = b, at_b, a, at_a
    if math.isnan(at_a) or at_a * at_b > 0:
        return None
    first_gap = math.nan
    for _ in range(HALVINGS):
        if at_b == 0 or at_a == 0:
            return b if at_b == 0 else a
        first_gap = first_gap if math.isfinite(first_gap) else abs(at_a - at_b)
        middle = (a + b) / 2
        if middle in (a, b):
            return a if abs(at_a - at_b) <= 1e-3 * first_gap < math.inf else None
        if (found := f(middle)) * math.copysign(1, at_a) > 0:
            a, at_a = middle, found
        else:
            b, at_b = middle, found
    return None
