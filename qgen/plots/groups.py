"""Many curves with their fits: a few in one pair of axes, and more in a panel each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.arguments.input_errors import InputErrors
from ..runtime.compiled import code_of
from ..runtime.results.kept import evenly_spread
from ..runtime.spec import Array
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
from .level_curves import Points, plot_level_curves
from .sampling import MOST_DRAWN, inputs_along, varying_inputs, with_breaks

MOST_PANELS = 96
_MOST_OVERLAID = 8
_MOST_LARGE_PANELS = 24  # which have room for the values
_MOST_OUTPUTS = 4
_MOST_VALUES_IN_PANEL = 6


class Group(NamedTuple):
    """One curve's data and its fit."""

    inputs: Mapping[str, Array]
    y: Array  # NaN where it is not known
    sigma: Array | None
    params: Mapping[str, float]
    values: Sequence[str] | None = None  # the lines that give its parameters, if there is more to say of them
    failure: str = ""
    errors: InputErrors | None = None  # if the fit had errors in x


def plot_groups(
    solver: Any,
    groups: Mapping[str, tuple[Any, ...] | str],
    path: Target = None,
    names: Mapping[str, str] | None = None,
    *,
    log_y: bool | None = None,
    shared: Sequence[str] | None = None,
    remark: str = "",
) -> Any:
    """Each group is a `Group`, its first fields, or the reason that there is nothing to draw.

    `shared` are the lines of the values that all have.
    """
    spec = code_of(solver).spec
    if not spec.inputs:
        raise InputError("a system of residuals has no curve to draw")
    keys = [key for key, group in groups.items() if len(groups) <= MOST_PANELS or not isinstance(group, str)]
    shown = {keys[i]: groups[keys[i]] for i in evenly_spread(len(keys), MOST_PANELS)}
    chosen = {key: Group(*group) for key, group in shown.items() if not isinstance(group, str)}
    if len(shown) < len(keys):
        remark += f"  ({len(shown)} of {len(keys):,} groups)"
    sets = {
        k: Points(g.inputs, g.errors.sigma_x, g.params)
        for k, g in chosen.items()
        if g.errors and not g.errors.has_y
    }
    if sets:
        return plot_level_curves(
            solver, sets, path, captions.axis_labels(solver, names), remark, shared or ()
        )
    picture = _Picture(solver, chosen, captions.axis_labels(solver, names), log_y, shared)
    if len(chosen) <= _MOST_OVERLAID:
        return picture.overlaid(path, remark)
    return picture.in_panels(
        path, remark, {key: group if isinstance(group, str) else "" for key, group in shown.items()}
    )


class _Drawing(NamedTuple):
    """One output of one group, in the coordinates of its axes."""

    points: tuple[Array, Array, Array | None, Array | None]  # x, y, and the sigmas of y and of x
    curve: tuple[Array, Array]
    residuals: tuple[Array, Array]


class _Picture:
    def __init__(
        self,
        solver: Any,
        groups: dict[str, Group],
        labels: dict[str, str],
        log_y: bool | None,
        shared: Sequence[str] | None,
    ) -> None:
        self.solver, self.spec, self.groups, self.labels = solver, code_of(solver).spec, groups, labels
        self.outputs = range(min(len(self.spec.formulas), _MOST_OUTPUTS))
        varying = {name for group in groups.values() for name in varying_inputs(solver, group.inputs)}
        varying = varying or set(self.spec.inputs)
        self.across = varying.pop() if len(varying) == 1 else None  # without one, data are drawn against fit
        self.is_nyquist = self.spec.is_complex and not log_y
        self.is_weighted = any(group.sigma is not None or group.errors for group in groups.values())
        y = np.concatenate([self._height(group.y).ravel() for group in groups.values()])
        self.is_log = not self.is_nyquist and is_logarithmic(y, self.is_weighted, log_y)
        first, *others = groups.values()
        common = [n for n, v in first.params.items() if others and all(g.params[n] == v for g in others)]
        self.own = [name for name in first.params if name not in common]
        self.shared = [captions.estimate(n, first.params[n]) for n in common] if shared is None else shared

    def _height(self, y: Array) -> Array:
        return y if not self.spec.is_complex else -y.imag if self.is_nyquist else np.abs(y)

    def _values(self, group: Group) -> Sequence[str]:
        if group.values is not None:
            return group.values
        return [captions.estimate(name, group.params[name]) for name in self.own]

    def _predicted(self, group: Group, inputs: Mapping[str, Array], output: int) -> Array:
        count = len(next(iter(inputs.values())))
        if not all(map(math.isfinite, group.params.values())):
            return np.full(count, np.nan, self.spec.response_dtype)
        curves: Array = self.solver.predict(inputs, group.params)
        return curves.reshape(count, -1)[:, output]

    def _drawing(self, group: Group, output: int, grid: Array) -> _Drawing:
        count = len(group.y)
        rows = slice(None, None, max(1, count * len(self.groups) // (5 * MOST_DRAWN)))
        y, fitted = (
            group.y.reshape(count, -1)[rows, output],
            self._predicted(group, group.inputs, output)[rows],
        )
        sigma = None if group.sigma is None else group.sigma.reshape(count, -1)[rows, output].real
        spread, sigma_x = 1 if sigma is None else sigma, group.errors.sigma_x if group.errors else {}
        for name, each in sigma_x.items():  # to first order, what an error in x adds to that in y
            low, high = ({**group.inputs, name: group.inputs[name] + side * each / 2} for side in (-1, 1))
            change = self._predicted(group, high, output) - self._predicted(group, low, output)
            spread = np.hypot(spread, np.nan_to_num(np.abs(change[rows])))
        residuals = (y - fitted) / spread
        across = sigma_x[self.across][rows] if self.across in sigma_x and not self.is_nyquist else None
        if self.across is None:
            x = self._height(fitted)
            curve_x, curve = np.sort(x), fitted[np.argsort(x)]
        else:
            x = group.inputs[self.across][rows]
            own = grid[(grid >= np.fmin.reduce(x)) & (grid <= np.fmax.reduce(x))]
            ends = x[np.isfinite(x)] if own.size < 2 else [np.nanmin(x), np.nanmax(x)]
            along = inputs_along(self.solver, group.inputs, self.across, np.union1d(own, ends))
            curve_x = with_breaks(along[self.across])
            curve = self._predicted(group, along, output) if len(curve_x) else curve_x
        return _Drawing(
            (
                y.real if self.is_nyquist else x,
                self._height(y),
                None if self.spec.is_complex else sigma,
                across,
            ),
            (curve.real if self.is_nyquist else curve_x, self._height(curve)),
            (x, np.abs(residuals) if self.spec.is_complex else residuals),
        )

    def _grid(self, axes: Any) -> Array:
        """Scales the axis of the input, and returns the points at which to draw curves."""
        if self.across is None:
            return np.empty(0)
        return scale_x(axes, np.concatenate([group.inputs[self.across] for group in self.groups.values()]))

    def _axis_labels(self, response: str) -> tuple[str, str]:
        across = f"fitted {response}" if self.across is None else self.labels[self.across]
        return across, "modulus" if self.spec.is_complex else response

    def overlaid(self, path: Target, remark: str) -> Any:
        count = len(self.outputs)
        with figure(path, 7.5 if count == 1 else 5.5 * count, 5.6) as canvas:
            sharex = False if self.is_nyquist else "col"
            panels = canvas.subplots(2, count, sharex=sharex, squeeze=False, height_ratios=[3, 1])
            for output, (top, bottom) in enumerate(panels.T):
                grid, lines = self._grid(bottom), []
                drawings = [self._drawing(group, output, grid) for group in self.groups.values()]
                style = dots(sum(len(each.points[0]) for each in drawings))
                for number, each in enumerate(drawings):
                    draw_observations(top, *each.points, color=f"C{number}", **style)
                    lines += top.plot(*each.curve, color=f"C{number}")
                    bottom.plot(*each.residuals, color=f"C{number}", **style)
                if any(self.groups):
                    top.legend(lines, [self._name(key) for key in self.groups], frameon=False, fontsize=8)
                scale_y(top, np.concatenate([each.points[1] for each in drawings]), self.is_log)
                residual_axes(bottom, self.is_weighted)
                across, up = self._axis_labels(self.labels[f"[{output}]"])
                bottom.set_xlabel(across)
                top.set_ylabel(up)
                if self.is_nyquist:
                    top.set(xlabel="real part", ylabel="−imaginary part")
            values = list(self.shared)
            for key, group in self.groups.items():
                if own := self._values(group):
                    values += [*[""] * bool(values), captions.short(key), *(f"   {line}" for line in own)]
            captions.add(canvas, self.spec.formulas, remark, values)
        return canvas

    def _name(self, key: str) -> str:
        failure = self.groups[key].failure
        return captions.short(key) + (f" ({failure})" if failure else "")

    def in_panels(self, path: Target, remark: str, places: dict[str, str]) -> Any:
        """The panels have common scales, so that they can be compared, unless they are large.

        `places` has the reason for each that stays empty, so that the wells of a plate keep their places.
        """
        count = len(places)
        is_large = count <= _MOST_LARGE_PANELS
        columns = math.ceil(math.sqrt(count)) if is_large else 12 if count > 48 else 8
        rows, (width, height) = math.ceil(count / columns), (2.9, 2.2) if is_large else (1.35, 1.15)
        with figure(path, columns * width + 0.6, rows * height + 0.9) as canvas:
            cells = canvas.add_gridspec(rows, columns)
            panels, heights = {}, []
            for number, (key, reason) in enumerate(places.items()):
                axes = canvas.add_subplot(cells[divmod(number, columns)])
                if reason:
                    axes.set(xticks=[], yticks=[])
                    axes.set_title(f"{captions.short(key)} ({reason})", size=8, y=1, pad=3, color=CURVE)
                else:
                    panels[number] = axes
                    heights.append(self._panel(axes, key, is_large))
            spans = np.array([axes.get_xlim() for axes in panels.values()])
            common = np.concatenate(heights)
            common = common[np.isfinite(common) & ((common > 0) | (not self.is_log))]
            for (number, axes), own in zip(panels.items(), heights, strict=True):
                if not is_large and common.size:
                    axes.update_datalim([(0, common.min()), (0, common.max())], updatex=False)
                    axes.autoscale_view()
                    axes.set_xlim(spans.min(), spans.max())
                scale_y(axes, own if is_large else common, self.is_log)
                if not is_large:  # ticks take most of the time
                    axes.minorticks_off()
                    if axes.get_xscale() != "linear":
                        axes.xaxis.get_major_locator().set_params(numticks=4)
                    axes.xaxis.set_visible(number + columns >= count)
                    axes.yaxis.set_visible(number % columns == 0)
            across, up = self._axis_labels(", ".join(self.labels[f"[{k}]"] for k in self.outputs))
            canvas.supxlabel("real part" if self.is_nyquist else across, fontsize=10)
            canvas.supylabel("−imaginary part" if self.is_nyquist else up, fontsize=10)
            captions.add(canvas, self.spec.formulas, remark, self.shared)
        return canvas

    def _panel(self, axes: Any, key: str, is_large: bool) -> Array:
        """Draws one group, and returns the heights of its points."""
        group, grid, heights = self.groups[key], self._grid(axes), []
        if self.is_nyquist:
            axes.set_xscale("linear")
        for output in self.outputs:
            each = self._drawing(group, output, grid)
            colours = (DATA, CURVE) if len(self.outputs) == 1 else (f"C{output}",) * 2
            style: dict[str, Any] = dots(len(group.y)) | {
                "markersize": 2.5 if is_large and len(group.y) < 200 else 1.5
            }
            draw_observations(axes, *each.points, color=colours[0], **style)
            axes.plot(*each.curve, color=colours[1], linewidth=1.2)
            heights.append(each.points[1] if np.isfinite(each.points[1]).any() else each.curve[1])
        axes.set_title(self._name(key), size=8, y=1, pad=3, color=CURVE if group.failure else "black")
        axes.tick_params(labelsize=7)
        if is_large and (values := self._values(group)[:_MOST_VALUES_IN_PANEL]):
            axes.legend([], [], title="\n".join(values), title_fontsize=7, framealpha=0.6, edgecolor="none")
        return np.concatenate(heights)
