"""The reference for a model with errors in x: foot points by Gauss-Newton steps, on the curve's reference."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ..model import Model
from ..runtime.spec import Array
from .points import UNDEFINED, Point
from .reference import Reference

_SHARES = (2e-2, 1e-3, 0.0)  # of an input, for its sigma: the first at which the steps contract
_CONTRACTION = 0.1
_TRIAL_STEPS, _MOST_STEPS = 3, 20
_OFFSET = 0.6  # of y from the curve, in its sigmas
_FOOT_TOLERANCE = {"float64": 4e-10, "float32": 4e-6}  # the C's, which it takes in another norm
_MARGIN = 20  # over the rounding of a foot point


class Foot(NamedTuple):
    point: Point  # with the inputs adjusted
    nodes: Sequence[Any]  # of the curve there
    slopes: Array  # (outputs, inputs with errors)
    whitening: Array  # the inverse of the Cholesky factor of the effective variance
    distances: Array
    steps: list[float]  # the length of each, in sigmas


class DistanceReference(Reference):
    """Its points are the curve's, with sigmas and an observation near each."""

    def __init__(self, model: Model, dtype: str) -> None:
        super().__init__(model, dtype)
        self.of_curve = Reference(model, dtype, like=self)
        self.uncertain, rows = model.tree.errors_in, self.parts * len(model.tree.outputs)
        self.sigmas_x = model.inputs[-2 * rows - len(self.uncertain) : -2 * rows]
        self.responses, self.sigmas_y = model.inputs[-2 * rows : -rows], model.inputs[-rows:]

        # The same curve with the inputs in place of the parameters, so that its Jacobian is the slopes.
        below, self.of_slopes = self.formula.names_below(), copy.copy(self.of_curve)
        vars(self.of_slopes).update(
            model=SimpleNamespace(params=self.uncertain),
            moved_by={name: [i for i, names in enumerate(below) if name in names] for name in self.uncertain},
        )
        vars(self).update(
            evaluate=self.foot, points=[self._measured(point, _OFFSET) for point in self.points]
        )

    @cached_property
    def curve_points(self) -> list[Point]:
        """Several distances are exactly differentiable by their Jacobian only where they are 0."""
        offset = _OFFSET if len(self.responses) == 1 else 0.0
        return [self._measured(point, offset) for point in self.of_curve.curve_points]

    @cached_property
    def table_values(self) -> list[tuple[Point, Array]]:
        """With exact inputs, a y of 0 and a sigma of 1, the distances are the curve's values."""
        plain = dict.fromkeys((*self.sigmas_x, *self.responses), 0.0) | dict.fromkeys(self.sigmas_y, 1.0)
        return [(point | plain, values) for point, values in self.of_curve.table_values]

    def _linearised(self, point: Point) -> tuple[Sequence[Any], Array, Array]:
        nodes = self.of_curve.evaluate(point)
        return nodes, self.of_curve.outputs(nodes), self.of_slopes.jacobian(point, self._ones, nodes)

    @property
    def _ones(self) -> list[float]:
        return [1.0] * len(self.uncertain)

    def _measured(self, point: Point, offset: float) -> Point:
        _, values, slopes = self._linearised(point)
        for share in _SHARES:
            sigma_x = share * np.abs(_of(point, self.uncertain))
            sigma_y = np.abs(np.nan_to_num(slopes)) @ sigma_x + _SHARES[0] * np.abs(values)
            sigma_y = np.clip(
                np.where(sigma_y > 0, sigma_y, 1), *np.finfo(self.dtype).max ** np.array([-0.4, 0.4])
            )
            y = values + offset * sigma_y * (-1) ** np.arange(len(values))
            columns = zip(
                self.sigmas_x + self.responses + self.sigmas_y, [*sigma_x, *y, *sigma_y], strict=True
            )
            measured = point | {name: self.sampler.rounded(float(value)) for name, value in columns}
            trial = self.foot(measured, _TRIAL_STEPS)
            contracts = all(
                b <= _CONTRACTION * a + 1e-9 for a, b in zip(trial.steps, trial.steps[1:], strict=False)
            )
            if contracts and self.sampler.assess(trial.point)[0] < UNDEFINED:
                break
        return measured

    def foot(self, point: Point, most_steps: int = _MOST_STEPS) -> Foot:
        x, sigma_x = _of(point, self.uncertain), _of(point, self.sigmas_x)
        y, variance = _of(point, self.responses), np.diag(_of(point, self.sigmas_y) ** 2)
        adjusted, steps = x, []
        for _ in range(most_steps):
            at = point | dict(zip(self.uncertain, adjusted.tolist(), strict=True))
            nodes, values, slopes = self._linearised(at)
            slopes = np.where(sigma_x > 0, slopes, 0)
            scaled = slopes * sigma_x
            if not np.isfinite(scaled).all() or not np.isfinite(values).all():
                return Foot(at, nodes, slopes, variance * np.nan, y * np.nan, [np.nan] * 2)
            whitening = np.linalg.inv(np.linalg.cholesky(variance + scaled @ scaled.T))
            distances = whitening @ (values - y - slopes @ (adjusted - x))
            before, adjusted = adjusted, x - sigma_x * (scaled.T @ whitening.T @ distances)
            steps.append(float(np.sum(np.abs(adjusted - before) / np.where(sigma_x > 0, sigma_x, 1))))
            if np.all(np.abs(adjusted - before) <= 4 * np.finfo(float).eps * np.abs(x)):
                break
        return Foot(at, nodes, slopes, whitening, distances, steps)

    def outputs(self, values: Any) -> Array:
        return np.array(values.distances)

    def jacobian(self, point: Point, qs: Sequence[float], base: Any, perturb: Any = None) -> Array:
        return np.asarray(base.whitening @ self.of_curve.jacobian(base.point, qs, base.nodes))

    def rounding(self, point: Point, qs: Sequence[float]) -> tuple[Array, Array]:
        """That of the curve, and what it does to the foot point and to the slopes."""
        foot, sigma_x = self.foot(point), _of(point, self.sigmas_x)
        size, whitening = np.abs(_of(foot.point, self.uncertain)), np.abs(foot.whitening)
        value_error, quotient_error = self.of_curve.rounding(foot.point, qs)
        distance_error = whitening @ (value_error + self._resolution * self._terms(foot))
        shifts = self.foot_error(point, foot, distance_error) + self._resolution * size
        quotients = self.of_curve.jacobian(foot.point, qs, foot.nodes)
        slope_error = self.of_slopes.rounding(foot.point, self._ones)[1]
        for name, shift in zip(self.uncertain, shifts, strict=True):
            moved = foot.point | {name: foot.point[name] + float(shift)}
            nodes, _, slopes = self._linearised(moved)
            quotient_error = quotient_error + np.abs(self.of_curve.jacobian(moved, qs, nodes) - quotients)
            slope_error = slope_error + np.abs(slopes - foot.slopes)
        share = self._resolution + np.sum(whitening @ np.nan_to_num(slope_error) @ sigma_x)
        return (
            distance_error + share * np.abs(foot.distances).sum(),
            whitening @ np.nan_to_num(quotient_error) + share * (whitening @ np.abs(quotients)).sum(axis=0),
        )

    @property
    def _resolution(self) -> float:
        return _MARGIN * float(np.finfo(self.dtype).eps)

    def _terms(self, foot: Foot) -> Array:
        """The size of what cancels in each residual."""
        size = np.abs(_of(foot.point, self.uncertain))
        return np.asarray(np.abs(_of(foot.point, self.responses)) + np.abs(foot.slopes) @ size)

    def foot_error(self, point: Point, foot: Foot, distance_error: Array) -> Array:
        """How far its tolerance, and errors in the distances, can move each input of the foot point."""
        error = distance_error + _FOOT_TOLERANCE[self.dtype] * np.abs(foot.distances)
        return np.asarray(_of(point, self.sigmas_x) * error.sum())


def _of(point: Point, names: Sequence[str]) -> Array:
    return np.array([point[name] for name in names])
