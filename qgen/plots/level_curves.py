"""Fits without a y: the measured points, and the curve on which the formula is 0."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..runtime.compiled import code_of
from ..runtime.results.fit import Fit, solution_of
from ..runtime.spec import Array
from . import captions
from .canvas import CURVE, DATA, Target, dots, draw_observations, figure, residual_axes
from .sampling import MOST_DRAWN

_GRID = 300  # points along each axis
_MARGIN = 0.2  # around the data, as a share of their range
_ALIKE = 4  # axes whose ranges are within this factor get one scale, so that a circle is round
_MOST_NAMED = 10


class Points(NamedTuple):
    """One data set and its fit."""

    inputs: Mapping[str, Array]
    sigma_x: Mapping[str, Array]
    params: Mapping[str, float]


class _Plane:
    """The first two inputs that vary. With any others, the curve is a surface, and is not drawn."""

    def __init__(self, solver: Any, axes: Any, sets: Sequence[Points], labels: Mapping[str, str]) -> None:
        self.solver, self.axes, spec = solver, axes, code_of(solver).spec
        whole = {name: np.concatenate([each.inputs[name] for each in sets]) for name in spec.inputs}
        spans = {name: (np.nanmin(x), np.nanmax(x)) for name, x in whole.items()}
        varying = [name for name, (low, high) in spans.items() if low < high]
        self.names = ([*dict.fromkeys([*varying, *spec.inputs])] * 2)[:2]
        self.has_curve = len(varying) == 2 and spec.rows == 1
        widths = [spans[name][1] - spans[name][0] for name in self.names]
        margins = [_MARGIN * width for width in widths]
        if 0 < max(widths) <= _ALIKE * min(widths):
            axes.set_aspect("equal", adjustable="datalim")
            margins = [(max(widths) * (1 + 2 * _MARGIN) - width) / 2 for width in widths]
        ticks = [
            np.linspace(spans[name][0] - margin, spans[name][1] + margin, _GRID)
            for name, margin in zip(self.names, margins, strict=True)
        ]
        self.mesh = np.meshgrid(*ticks)
        self.grid = {name: low for name, (low, _) in spans.items()} | dict(
            zip(self.names, self.mesh, strict=True)
        )
        axes.set(xlabel=labels[self.names[0]], ylabel=labels[self.names[1]])

    def draw(self, points: Points, colours: tuple[str, str], names: tuple[str | None, str | None]) -> None:
        rows = slice(None, None, max(1, len(points.inputs[self.names[0]]) // MOST_DRAWN))
        u, v = (points.inputs[name][rows] for name in self.names)
        across, up = (points.sigma_x[name][rows] if name in points.sigma_x else None for name in self.names)
        draw_observations(self.axes, u, v, up, across, color=colours[0], label=names[0], **dots(len(u)))
        if self.has_curve and np.isfinite(list(points.params.values())).all():
            values = self.solver.predict(self.grid, points.params)
            if np.any(values < 0) and np.any(values > 0):
                self.axes.contour(*self.mesh, values, [0], colors=colours[1], linewidths=1.5, zorder=3)
                self.axes.plot([], [], color=colours[1], label=names[1])

    def shade(self, band: Callable[[Any], tuple[Array, Array]], name: str) -> None:
        """Where the formula's confidence band holds 0."""
        if self.has_curve:
            lower, upper = band(self.grid)
            inside = np.minimum(upper, -lower)
            if np.any(inside > 0):
                levels = [0, np.nanmax(inside[np.isfinite(inside)])]
                self.axes.contourf(*self.mesh, inside, levels, colors=CURVE, alpha=0.25)
                self.axes.fill([], [], color=CURVE, alpha=0.25, linewidth=0, label=name)


def plot_level_curve(fit: Fit, path: Target, level: float, labels: Mapping[str, str]) -> Any:
    solution = solution_of(fit)
    spec, data, errors = solution.spec, solution.data, solution.input_errors
    inputs = {name: x.ravel() for name, x in zip(spec.inputs, data.x, strict=True)}
    points = Points(
        inputs, {name: each.ravel() for name, each in (errors.sigma_x if errors else {}).items()}, fit.params
    )
    with figure(path, 7.5, 7) as canvas:
        top, bottom = canvas.subplots(2, height_ratios=[4, 1])
        plane = _Plane(solution.solver, top, [points], labels)
        plane.draw(points, (DATA, CURVE), ("data", "fit"))
        plane.shade(lambda grid: fit.confidence_band(grid, level), f"{100 * level:g}% confidence band")
        if not plane.has_curve:
            adjusted, step = fit.adjusted, max(1, data.points // MOST_DRAWN)
            top.plot(
                *(adjusted[name].ravel()[::step] for name in plane.names), "+", color=CURVE, label="adjusted"
            )
        top.legend(frameon=False, fontsize=8)
        rows = np.arange(0, data.points, max(1, data.points // MOST_DRAWN))
        bottom.plot(rows, fit.distances.reshape(data.points, -1)[rows].real, color=DATA, **dots(len(rows)))
        residual_axes(bottom, True)
        bottom.set(xlabel="row", ylabel="distance / σ")
        remark = "" if fit.success else f"  ({fit.status}: not converged)"
        captions.add(canvas, spec.formulas, " = 0" * (spec.rows == 1) + remark, captions.of_fit(fit))
    return canvas


def plot_level_curves(
    solver: Any,
    sets: Mapping[str, Points],
    path: Target,
    labels: Mapping[str, str],
    remark: str,
    shared: Sequence[str],
) -> Any:
    """Each in a colour of its own."""
    with figure(path, 7.5, 6.5) as canvas:
        plane = _Plane(solver, canvas.add_subplot(), list(sets.values()), labels)
        for number, (key, points) in enumerate(sets.items()):
            plane.draw(points, (f"C{number}",) * 2, (captions.short(key), None))
        if len(sets) <= _MOST_NAMED and any(sets):
            plane.axes.legend(frameon=False, fontsize=8)
        captions.add(canvas, code_of(solver).spec.formulas, remark, shared)
    return canvas
