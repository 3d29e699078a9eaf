"""The sum of squares, λ and q by iteration."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.results.fit import Fit
from .canvas import Target, figure, label


def plot_traces(fits: Iterable[Fit] | Mapping[str, Fit], path: Target = None) -> Any:
    """Compares fits that were made with `trace=True`.

    Args:
        fits: The fits. They are labelled by their keys in a mapping, and otherwise by their first q.
        path: An image file to write. Without one, the figure belongs to pyplot.

    Returns:
        The Matplotlib figure.

    Example:
        >>> runs = [solver.fit(t, y, [50, 3, 0], q=q, trace=True) for q in (0.9, 1)]
        >>> figure = qgen.plot_traces(runs, "traces.png")
    """
    named = fits.items() if isinstance(fits, Mapping) else [("", fit) for fit in fits]
    traces = [(str(name), fit.trace) for name, fit in named]
    if not traces or any(trace is None for _, trace in traces):
        raise InputError("there is no trace to plot; fit with trace=True")
    with figure(path, 7, 6.5) as canvas:
        ssr, damping, q = canvas.subplots(3, sharex=True, height_ratios=[2, 1, 1])
        for number, (name, trace) in enumerate(traces):
            if trace is None or not len(trace.ssr):
                continue
            steps, style = np.arange(1, len(trace.ssr) + 1), {"color": f"C{number}", "markersize": 4}
            farthest = trace.q[steps - 1, np.abs(trace.q - 1).argmax(axis=1)]
            ssr.plot(steps, trace.ssr, label=label(name) or f"q = {farthest[0]:g}", **style)
            ssr.plot(steps[trace.accepted], trace.ssr[trace.accepted], "o", **style)
            ssr.plot(steps[~trace.accepted], trace.ssr[~trace.accepted], "x", **style)
            damping.plot(steps, trace.damping, ".-", **style)
            q.plot(steps, farthest, ".-", **style)
            for axes, values in ((ssr, trace.ssr), (damping, trace.damping)):
                if values.max() > 0:
                    axes.set_yscale("log")
        if ssr.get_yscale() == "log" and ssr.dataLim.y1 < 1.01 * ssr.dataLim.y0:  # do not magnify rounding
            ssr.set_yscale("linear")
            ssr.set_ylim(0.99 * ssr.dataLim.y0, 1.01 * ssr.dataLim.y1)
        ssr.set(ylabel="sum of squares", title="● accepted     × rejected")
        damping.set_ylabel("λ")
        q.set(ylabel="q", xlabel="iteration")
        q.xaxis.get_major_locator().set_params(integer=True)
        if ssr.lines:
            ssr.legend(frameon=False)
    return canvas
