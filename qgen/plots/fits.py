"""The data, the curve, its confidence band and the residuals."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.compiled import code_of
from ..runtime.results import report
from ..runtime.results.fit import Fit, solution_of
from ..runtime.spec import Array
from .canvas import CURVE, DATA, Target, figure, label, scale_x

_MOST_DRAWN = 20_000
_MOST_CURVES = 10
_MOST_PANELS = 4


def plot_fit(
    fit: Fit, path: Target = None, level: float = 0.95, names: Mapping[str, str] | None = None
) -> Any:
    """`names` gives the axis labels of inputs, and under "[0]", "[1]" those of the responses."""
    spec, data = solution_of(fit).spec, solution_of(fit).data
    if not spec.inputs:
        raise InputError("a system of residuals has no curve to draw; plot_trace shows how it was solved")
    labels = {name: label(text) for name, text in ({n: n for n in spec.inputs} | dict(names or {})).items()}
    outputs = min(len(spec.formulas), _MOST_PANELS)
    varying = [i for i, x in enumerate(data.x) if np.nanmin(x) < np.nanmax(x)] or [0]
    with figure(path, 7.5 if outputs == 1 else 5.5 * outputs, 5.6) as canvas:
        grid = canvas.add_gridspec(2, outputs, height_ratios=[3, 1])
        for k in range(outputs):
            panel = _Panel(fit, k, level, labels, canvas, grid)
            if spec.is_complex:
                panel.nyquist(varying)
            elif len(varying) == 1:
                panel.curve(varying[0])
            else:
                panel.several_inputs(varying)
        warning = "" if fit.success else f"  ({fit.status}: not converged)"
        canvas.suptitle(
            label(textwrap.fill(report.title(spec.formulas) + warning, 90, max_lines=3)), fontsize=9
        )
    return canvas


class _Panel:
    """One output."""

    def __init__(
        self, fit: Fit, output: int, level: float, labels: dict[str, str], canvas: Any, grid: Any
    ) -> None:
        self.fit, self.output, self.level, self.labels = fit, output, level, labels
        self.canvas, self.grid, self.inputs = canvas, grid, solution_of(fit).spec.inputs
        data = solution_of(fit).data
        residuals = fit.residuals.reshape(data.points, -1)[:, output]
        rows = np.flatnonzero(np.isfinite(residuals))[:: max(1, data.points // _MOST_DRAWN)]
        self.xs, self.residuals = [x.ravel()[rows] for x in data.x], residuals[rows]
        self.y = data.y.reshape(data.points, -1)[rows, output]
        self.sigma = None if data.sigma is None else data.sigma.reshape(data.points, -1)[rows, output].real
        self.dots = {"marker": "o", "linestyle": "none", "markersize": 4 if len(rows) < 200 else 1.8}
        self.response = labels.get(
            f"[{output}]", f"y [{output}]" if len(solution_of(fit).spec.formulas) > 1 else "y"
        )

    def _axes(self, shared: bool) -> tuple[Any, Any]:
        top = self.canvas.add_subplot(self.grid[0, self.output])
        bottom = self.canvas.add_subplot(self.grid[1, self.output], sharex=top if shared else None)
        top.tick_params(labelbottom=not shared)
        top.set_ylabel(self.response)
        bottom.axhline(0, color="0.5", linewidth=0.8)
        bottom.set_ylabel("residual" if self.sigma is None else "residual / σ")
        return top, bottom

    def _scaled_residuals(self) -> Array:
        return self.residuals if self.sigma is None else self.residuals / self.sigma

    def _along(self, i: int, grid: Array, row: int) -> list[Array]:
        """(lower, curve, upper) along input i, with the other inputs as they are in one row."""
        x = {name: values[row] for name, values in zip(self.inputs, self.xs, strict=True)} | {
            self.inputs[i]: grid
        }
        lower, upper = self.fit.confidence_band(x, self.level)
        return [each.reshape(len(grid), -1)[:, self.output] for each in (lower, self.fit.predict(x), upper)]

    def curve(self, i: int, by: int | None = None) -> None:
        """Against input i; with `by`, one curve for each value of that input."""
        top, bottom = self._axes(shared=True)
        x, grid = self.xs[i], scale_x(top, self.xs[i])
        groups = np.zeros(len(x)) if by is None else self.xs[by]
        for number, value in enumerate(np.unique(groups)):
            rows = np.flatnonzero(groups == value)
            dots, line = (DATA, CURVE) if by is None else (f"C{number}",) * 2
            lower, curve, upper = self._along(i, grid, rows[0])
            if self.sigma is not None:
                top.vlines(
                    x[rows], *(self.y[rows] + s * self.sigma[rows] for s in (-1, 1)), dots, lw=0.6, alpha=0.35
                )
            top.plot(x[rows], self.y[rows], color=dots, label="data" if by is None else None, **self.dots)
            top.plot(
                grid,
                curve,
                color=line,
                label="fit" if by is None else f"{label(self.inputs[by])} = {value:g}",
            )
            band = (
                f"{100 * self.level:g}% confidence band" if number == 0 and np.isfinite(lower).any() else None
            )
            top.fill_between(grid, lower, upper, color=line, alpha=0.25, linewidth=0, label=band, zorder=2)
            bottom.plot(x[rows], self._scaled_residuals()[rows], color=dots, **self.dots)
        low, high = self.y.min(), self.y.max()
        if low > 0 and high > 1e3 * low and self.sigma is not None:
            top.set(yscale="log", ylim=(low / 2, high * 2))
        elif high > low:  # neither a pole nor a huge band may flatten the data
            top.set_ylim(
                max(top.get_ylim()[0], 1.5 * low - 0.5 * high), min(top.get_ylim()[1], 1.5 * high - 0.5 * low)
            )
        top.legend(frameon=False, fontsize=8)
        bottom.set_xlabel(self.labels[self.inputs[i]])

    def several_inputs(self, varying: list[int]) -> None:
        """Images for a grid, a family of curves where one input has few values, and else data against fit."""
        levels = {i: np.unique(self.xs[i]) for i in varying}
        few, many = sorted(varying, key=lambda i: len(levels[i]))[:: len(varying) - 1]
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
            top.axline((fitted.mean(), fitted.mean()), slope=1, color=CURVE)
            top.plot(fitted, self.y, color=DATA, **self.dots)
            bottom.plot(fitted, self._scaled_residuals(), color=DATA, **self.dots)
            bottom.set_xlabel(f"fitted {self.response}")

    def images(self, i: int, k: int) -> None:
        (us, columns), (vs, rows) = (np.unique(self.xs[n], return_inverse=True) for n in (i, k))
        reach = np.abs(self.residuals).max() or 1
        same = {"vmin": self.y.min(), "vmax": self.y.max()}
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
                cell, title=title, xlabel=self.labels[self.inputs[i]], ylabel=self.labels[self.inputs[k]]
            )
            self.canvas.colorbar(axes.pcolormesh(us, vs, image, **style), ax=axes)

    def nyquist(self, varying: list[int]) -> None:
        top, bottom = self._axes(shared=False)
        x, grid = self.xs[varying[0]], scale_x(bottom, self.xs[varying[0]])
        curve = self._along(varying[0], grid, 0)[1] if len(varying) == 1 else self.y - self.residuals
        top.plot(self.y.real, -self.y.imag, color=DATA, label="data", **self.dots)
        top.plot(curve.real, -curve.imag, "-" if len(varying) == 1 else "+", color=CURVE, label="fit")
        top.set(xlabel="real part", ylabel="−imaginary part", title="Nyquist plot")
        top.set_aspect("equal", adjustable="datalim")
        top.legend(frameon=False, fontsize=8)
        bottom.plot(x, self._scaled_residuals().real, color=DATA, label="real", **self.dots)
        bottom.plot(x, self._scaled_residuals().imag, color=CURVE, label="imaginary", **self.dots)
        bottom.set_xlabel(self.labels[self.inputs[varying[0]]])
        bottom.legend(frameon=False, fontsize=8, ncols=2)


def plot_groups(
    solver: Any,
    groups: Mapping[str, tuple[dict[str, Array], Array, Array | None, Mapping[str, float]]],
    path: Target,
    names: Mapping[str, str],
) -> None:
    """Each group's (inputs, y, sigma, parameters) in a colour of its own."""
    spec = code_of(solver).spec
    if len(spec.inputs) != 1 or len(spec.formulas) != 1:
        raise InputError("a plot of groups needs a model with one input and one output")
    (name,) = spec.inputs
    with figure(path, 7.5, 5.6) as canvas:
        top, bottom = canvas.subplots(2, sharex=not spec.is_complex, height_ratios=[3, 1])
        grid = scale_x(bottom, np.concatenate([x[name] for x, *_ in groups.values()]))
        lines = []
        for number, (x, y, sigma, values) in enumerate(groups.values()):
            curve, style = solver.predict(grid, values), {"color": f"C{number}", "markersize": 3}
            top.plot(*((y.real, -y.imag) if spec.is_complex else (x[name], y)), "o", **style)
            lines += top.plot(*((curve.real, -curve.imag) if spec.is_complex else (grid, curve)), **style)
            residuals = (y - solver.predict(x, values)) / (1 if sigma is None else sigma)
            bottom.plot(x[name], np.abs(residuals) if spec.is_complex else residuals, "o", **style)
        if len(groups) <= _MOST_CURVES:
            top.legend(lines, [" " + label(key) for key in groups], frameon=False, fontsize=8)
        top.set(
            **{"xlabel": "real part", "ylabel": "−imaginary part"}
            if spec.is_complex
            else {"ylabel": label(names["[0]"])}
        )
        bottom.axhline(0, color="0.5", linewidth=0.8)
        bottom.set(xlabel=label(names[name]), ylabel="residual" if sigma is None else "residual / σ")
        canvas.suptitle(label(report.title(spec.formulas)), fontsize=9)
