"""Cuts the rows of a grouped fit into the curves that a picture shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.compiled import code_of
from ..runtime.results.grouped_fit import GroupedFit
from ..runtime.results.kept import KeptRows, evenly_spread
from ..runtime.spec import Array
from . import captions
from .canvas import CURVE, DATA, Target, dots, figure
from .groups import MOST_PANELS, Group, plot_groups

_FEWEST_IN_CURVE = 3  # rows
_MOST_POOLED = 3000  # groups


def plot_grouped(
    fit: GroupedFit,
    rows: KeptRows,
    states: Mapping[str, Any],
    path: Target,
    which: Iterable[Any] | None,
    log_y: bool | None,
) -> Any:
    """A group is the rows that agree in every label, also where families cross."""
    spec = code_of(rows.solver).spec
    y = rows.y.reshape(-1, *spec.output_shape)
    sigma = None if rows.sigma is None else rows.sigma.reshape(y.shape)
    families = {id(codes): name for name, codes in rows.codes.items()}.values()  # one parameter of each
    combined = np.zeros(len(y), np.int64)
    for name in families:
        combined = np.unique(combined * len(fit.labels[name]) + rows.codes[name], return_inverse=True)[1]
    order, sizes = np.argsort(combined, kind="stable"), np.bincount(combined)
    starts = np.cumsum(sizes) - sizes
    labels = [fit.labels[name][rows.codes[name][order[starts]]] for name in families]  # of each group

    def group(number: int) -> Group:
        members = order[starts[number] : starts[number] + sizes[number]]
        codes = {name: rows.codes[name][members[0]] for name in rows.codes}
        return Group(
            {name: x.ravel()[members] for name, x in zip(spec.inputs, rows.x, strict=True)},
            y[members],
            None if sigma is None else sigma[members],
            {name: value[codes[name]] if name in codes else value for name, value in fit.params.items()},
            [
                captions.estimate(n, fit.params[n][i], fit.stderr[n][i], states[n][i])
                for n, i in codes.items()
            ],
            errors=rows.errors and rows.errors.of_rows(members),
        )

    chosen = np.arange(len(sizes)) if which is None else _with_labels(labels, which)
    remark = "" if fit.success else f"  ({fit.status}: not converged)"
    shared = [
        captions.estimate(n, v, fit.stderr[n], states[n])
        for n, v in fit.params.items()
        if n not in rows.codes
    ]
    is_pooled = not spec.inputs or (which is None and np.median(sizes) < _FEWEST_IN_CURVE)
    shown = chosen[evenly_spread(len(chosen), _MOST_POOLED if is_pooled else MOST_PANELS)]
    if len(shown) < len(chosen):
        remark += f"  ({len(shown):,} of {len(chosen):,} groups)"
    if is_pooled:
        return _pooled(rows.solver, list(map(group, shown)), path, remark, shared, bool(log_y))
    groups = {", ".join(str(each[number]) for each in labels): group(number) for number in shown}
    return plot_groups(rows.solver, groups, path, log_y=log_y, shared=shared, remark=remark)


def _with_labels(labels: list[Array], which: Any) -> Array:
    """The groups that have any of these labels, in their order."""
    found: list[int] = []
    for wanted in [which] if isinstance(which, str) or not isinstance(which, Iterable) else which:
        matches = np.flatnonzero(
            np.any([[own == wanted for own in each.tolist()] for each in labels], axis=0)
        )
        if not (labels and matches.size):
            raise InputError(f"which names {wanted!r}, which is not the label of a group")
        found += matches.tolist()
    if not found:
        raise InputError("which names no group")
    return np.array(list(dict.fromkeys(found)))


def _pooled(
    solver: Any, groups: list[Group], path: Target, remark: str, shared: list[str], is_log: bool
) -> Any:
    """The data against the fit, for groups that are too short to be curves, as in bundle adjustment."""
    spec = code_of(solver).spec
    y = np.concatenate([group.y.ravel() for group in groups]).view(spec.dtype)
    fitted = np.concatenate([solver.predict(g.inputs, g.params).ravel() for g in groups]).view(spec.dtype)
    with figure(path, 7.5, 5.6) as canvas:
        top, bottom = canvas.subplots(2, sharex=True, height_ratios=[3, 1])
        top.plot(fitted, y, color=DATA, **dots(len(y)))
        top.plot(*[np.sort(fitted)] * 2, color=CURVE, linewidth=1)
        bottom.plot(fitted, y - fitted, color=DATA, **dots(len(y)))
        bottom.set(xlabel="fitted y", ylabel="residual")
        top.set(ylabel="y", **{"xscale": "log", "yscale": "log"} if is_log else {})
        captions.add(canvas, spec.formulas, remark, shared)
    return canvas
