"""One fit: the data, the curve, its confidence band and peaks, the residuals and the fitted values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.results.fit import Fit, solution_of
from ..runtime.spec import Array, Spec
from . import captions
from .canvas import (
    CURVE,
    DATA,
    Target,
    dots,
    draw_observations,
    figure,
    is_logarithmic,
    residual_axes,
    scale_x,
    scale_y,
)
from .components import components
from .level_curves import plot_level_curve
from .sampling import MOST_DRAWN, inputs_along, varying_inputs, with_breaks

_MOST_CURVES = 10
_MOST_EXPERIMENTS = 12
_MOST_PANELS = 4
_PEAK_COLOURS = ("#2a9d5c", "#8e5bb5", "#e09f1f", "#17a2b8", "#d45d9e", "#8c6d31", "#6b8e23", "#555555")


def plot_fit(
    fit: Fit,
    path: Target = None,
    level: float = 0.95,
    names: Mapping[str, str] | None = None,
    *,
    log_y: bool | None = None,
) -> Any:
    """`names` gives the axis labels of inputs, and under "[0]", "[1]" those of the responses."""
    spec, data = solution_of(fit).spec, solution_of(fit).data
    if not spec.inputs:
        raise InputError("a system of residuals has no curve to draw; plot_trace shows how it was solved")
    labels = captions.axis_labels(solution_of(fit).solver, names)
    if (errors := solution_of(fit).input_errors) and not errors.has_y:
        return plot_level_curve(fit, path, level, labels)
    outputs = min(len(spec.formulas), _MOST_PANELS)
    inputs = dict(zip(spec.inputs, data.x, strict=True))
    varying = varying_inputs(solution_of(fit).solver, inputs) or [spec.inputs[0]]
    with figure(path, 7.5 if outputs == 1 else 5.5 * outputs, 5.6) as canvas:
        grid = canvas.add_gridspec(2, outputs, height_ratios=[3, 1])
        for k in range(outputs):
            panel = _Panel(fit, k, level, labels, canvas, grid, log_y)
            if spec.is_complex and not log_y:
                panel.nyquist(varying)
            elif spec.is_complex:
                panel.modulus(varying)
            elif experiment := _experiment_to_colour(spec, data.x):
                panel.curve(varying[0], by=experiment)
            elif len(varying) == 1:
                panel.curve(varying[0])
            else:
                panel.several_inputs(varying)
        warning = "" if fit.success else f"  ({fit.status}: not converged)"
        captions.add(canvas, spec.formulas, warning, captions.of_fit(fit))
    return canvas


def _experiment_to_colour(spec: Spec, xs: list[Array]) -> str | None:
    """The input that tells the experiments of differential equations apart, if there are a few."""
    if spec.system is None or (place := spec.system.experiment) is None:
        return None
    return spec.inputs[place] if 1 < len(np.unique(xs[place])) <= _MOST_EXPERIMENTS else None


class _Panel:
    """One output."""

    def __init__(
        self,
        fit: Fit,
        output: int,
        level: float,
        labels: dict[str, str],
        canvas: Any,
        grid: Any,
        log_y: bool | None,
    ) -> None:
        self.fit, self.output, self.level, self.labels = fit, output, level, labels
        self.canvas, self.grid, self.solver = canvas, grid, solution_of(fit).solver
        spec, data = solution_of(fit).spec, solution_of(fit).data
        residuals = fit.residuals.reshape(data.points, -1)[:, output]
        rows = np.flatnonzero(np.isfinite(residuals))[:: max(1, data.points // MOST_DRAWN)]
        if not len(rows):
            raise InputError("there is nothing to draw, since no row has both data and a finite model")
        self.inputs = {name: x.ravel() for name, x in zip(spec.inputs, data.x, strict=True)}  # of every row
        self.xs, self.residuals = {name: x[rows] for name, x in self.inputs.items()}, residuals[rows]
        self.y = data.y.reshape(data.points, -1)[rows, output]
        self.sigma = None if data.sigma is None else data.sigma.reshape(data.points, -1)[rows, output].real
        errors = solution_of(fit).input_errors
        self.sigma_x = {name: each.ravel()[rows] for name, each in errors.sigma_x.items()} if errors else {}
        if errors:
            self.scaled_residuals = fit.distances.reshape(data.points, -1)[rows, output]
        else:
            self.scaled_residuals = self.residuals if self.sigma is None else self.residuals / self.sigma
        self.is_log = is_logarithmic(
            np.abs(self.y) if spec.is_complex else self.y, self.sigma is not None, log_y
        )
        self.dots, self.response = dots(len(rows)), labels[f"[{output}]"]

    def _axes(self, shared: bool) -> tuple[Any, Any]:
        top = self.canvas.add_subplot(self.grid[0, self.output])
        bottom = self.canvas.add_subplot(self.grid[1, self.output], sharex=top if shared else None)
        top.tick_params(labelbottom=not shared)
        top.set_ylabel(self.response)
        residual_axes(bottom, self.sigma is not None)
        if self.sigma_x:
            bottom.set_ylabel("distance / σ")
        return top, bottom

    def _along(self, x: Mapping[str, Array]) -> list[Array]:
        """(lower, curve, upper) at these inputs."""
        lower, upper = self.fit.confidence_band(x, self.level)
        return [each.reshape(len(each), -1)[:, self.output] for each in (lower, self.fit.predict(x), upper)]

    def curve(self, name: str, by: str | None = None) -> None:
        """Against one input; with `by`, one curve for each value of that other input."""
        top, bottom = self._axes(shared=True)
        x, grid = self.xs[name], scale_x(top, self.xs[name])
        groups = np.zeros(len(x)) if by is None else self.xs[by]
        for number, value in enumerate(np.unique(groups)):
            rows = np.flatnonzero(groups == value)
            points, line = (DATA, CURVE) if by is None else (f"C{number}",) * 2
            own = (
                self.inputs
                if by is None
                else {n: v[self.inputs[by] == value] for n, v in self.inputs.items()}
            )
            along = inputs_along(self.solver, own, name, grid)
            lower, curve, upper = self._along(along)
            sigma = None if self.sigma is None else self.sigma[rows]
            legend = ("data", "fit") if by is None else (None, f"{self.labels[by]} = {self._shown(value)}")
            across = self.sigma_x[name][rows] if name in self.sigma_x else None
            draw_observations(
                top, x[rows], self.y[rows], sigma, across, color=points, label=legend[0], **self.dots
            )
            top.plot(with_breaks(along[name]), curve, color=line, label=legend[1], zorder=3)
            band = (
                f"{100 * self.level:g}% confidence band" if number == 0 and np.isfinite(lower).any() else None
            )
            top.fill_between(
                with_breaks(along[name]),
                lower,
                upper,
                color=line,
                alpha=0.25,
                linewidth=0,
                label=band,
                zorder=2,
            )
            bottom.plot(x[rows], self.scaled_residuals[rows], color=points, **self.dots)
            if by is None:
                self._peaks(top, along, name, curve)
        scale_y(top, self.y, self.is_log)
        self._responses(top, name)
        top.legend(frameon=False, fontsize=8)
        bottom.set_xlabel(self.labels[name])

    def _shown(self, value: float) -> str:
        """A value of the input that tells curves apart."""
        labels = solution_of(self.fit).data.experiments
        return f"{value:g}" if labels is None else captions.short(str(labels[int(value)]))

    def _responses(self, axes: Any, name: str) -> None:
        """Each measured response of a convolution, scaled to the height of the data."""
        for response, dashes in zip(
            solution_of(self.fit).spec.convolutions[1:], ("--", ":", "-."), strict=False
        ):
            scaled = self.inputs[response] * (self.y.real.max() / self.inputs[response].max())
            style = {"color": "0.5", "linewidth": 0.8, "label": f"{self.labels[response]}, scaled"}
            axes.set_ylim(axes.get_ylim())
            axes.plot(with_breaks(self.inputs[name]), scaled, dashes, **style)

    def _peaks(self, axes: Any, along: Mapping[str, Array], name: str, curve: Array) -> None:
        """Each peak of a sum, standing on the background."""
        found = components(getattr(self.solver, "model", None), self.output, self.fit.params, along, curve)
        if found is None:
            return
        x, background = along[name][found.rows], found.background
        for number, (key, peak) in enumerate(found.peaks):
            colour = _PEAK_COLOURS[number % len(_PEAK_COLOURS)]
            legend = captions.short(key) if len(found.peaks) <= len(_PEAK_COLOURS) else None
            axes.plot(x, background + peak, "--", color=colour, linewidth=1, label=legend)
            axes.fill_between(x, background, background + peak, color=colour, alpha=0.15, linewidth=0)
        if background.any():
            axes.plot(x, background, ":", color="0.25", linewidth=1.2, label="background")

    def several_inputs(self, varying: list[str]) -> None:
        """Images for a grid, a family of curves where one input has few values, and else data against fit."""
        levels = {name: np.unique(self.xs[name]) for name in varying}
        few, many = sorted(varying, key=lambda name: len(levels[name]))[:: len(varying) - 1]
        cells = len(levels[few]) * len(levels[many])
        if (
            len(varying) == 2
            and len(levels[few]) >= 5
            and len(self.y) <= cells <= min(1.2 * len(self.y), 4 * len(levels[few]) ** 2)
        ):
            self.images(*varying)
        elif len(varying) == 2 and len(levels[few]) <= _MOST_CURVES:
            self.curve(many, by=few)
        else:
            top, bottom = self._axes(shared=True)
            fitted = self.y - self.residuals
            top.plot(*[np.sort(fitted)] * 2, color=CURVE)
            top.plot(fitted, self.y, color=DATA, **self.dots)
            bottom.plot(fitted, self.scaled_residuals, color=DATA, **self.dots)
            bottom.set_xlabel(f"fitted {self.response}")
            if self.is_log:
                scale_y(top, self.y, True)
                top.set_xscale("log")

    def images(self, across: str, up: str) -> None:
        (us, columns), (vs, rows) = (np.unique(self.xs[name], return_inverse=True) for name in (across, up))
        reach = np.abs(self.residuals).max() or 1
        same: dict[str, Any] = {"vmin": self.y.min(), "vmax": self.y.max()}
        if self.is_log:
            same |= {"vmin": self.y[self.y > 0].min(), "norm": "log"}
        shown = [("data", self.y, same), ("fit", self.y - self.residuals, same)]
        shown.append(("residual", self.residuals, {"vmin": -reach, "vmax": reach, "cmap": "RdBu_r"}))
        if self.grid.ncols == 1:
            self.canvas.set_size_inches(11, 3.6)
        for cell, (title, values, style) in zip(
            self.grid[:, self.output].subgridspec(1, 3), shown, strict=True
        ):
            image = np.full((len(vs), len(us)), np.nan)
            image[rows, columns] = values
            axes = self.canvas.add_subplot(
                cell, title=title, xlabel=self.labels[across], ylabel=self.labels[up]
            )
            self.canvas.colorbar(axes.pcolormesh(us, vs, image, **style), ax=axes)

    def nyquist(self, varying: list[str]) -> None:
        top, bottom = self._axes(shared=False)
        _, curve, line = self._complex_curve(bottom, varying)
        top.plot(self.y.real, -self.y.imag, color=DATA, label="data", **self.dots)
        top.plot(curve.real, -curve.imag, line, color=CURVE, label="fit")
        top.set(xlabel="real part", ylabel="−imaginary part", title="Nyquist plot")
        top.set_aspect("equal", adjustable="datalim")
        top.legend(frameon=False, fontsize=8)

    def modulus(self, varying: list[str]) -> None:
        """Complex data on a logarithmic axis, as in a Bode plot."""
        top, bottom = self._axes(shared=True)
        x, curve, line = self._complex_curve(bottom, varying)
        top.plot(self.xs[varying[0]], np.abs(self.y), color=DATA, label="data", **self.dots)
        top.plot(x, np.abs(curve), line, color=CURVE, label="fit")
        scale_y(top, np.abs(self.y), True)
        top.set_ylabel("modulus")
        top.legend(frameon=False, fontsize=8)

    def _complex_curve(self, bottom: Any, varying: list[str]) -> tuple[Array, Array, str]:
        """Draws both parts of the residuals, and returns the fit's x, its values and its line's style."""
        name = varying[0]
        x, grid = self.xs[name], scale_x(bottom, self.xs[name])
        bottom.plot(x, self.scaled_residuals.real, color=DATA, label="real", **self.dots)
        bottom.plot(x, self.scaled_residuals.imag, color=CURVE, label="imaginary", **self.dots)
        bottom.set_xlabel(self.labels[name])
        bottom.legend(frameon=False, fontsize=8, ncols=2)
        if len(varying) > 1:
            return x, self.y - self.residuals, "+"
        along = inputs_along(self.solver, self.inputs, name, grid)
        return along[name], self._along(along)[1], "-"
