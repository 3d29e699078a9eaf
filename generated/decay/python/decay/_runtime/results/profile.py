"""Profile confidence limits: how far one parameter can go, with the others refitted."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from ..drivers import single
from ..errors import InputError
from .solution import Solution

_MOST_DOUBLINGS = 40
_PRECISION = 1e-7


def limit(fit: Solution, j: int, side: int, t: float) -> float:
    """Where the cost has risen by t² variances. It is the bound, or infinite, if it never does."""
    spec, numbers = fit.spec, fit.numbers
    bounds = list(fit.options.limits(spec))
    best, edge = float(fit.values[j]), bounds[j][side > 0]
    step = t * numbers["errors"][j]
    if math.isnan(step) and numbers["norms"][j] > 0:
        step = t * math.sqrt(numbers["variance"]) / numbers["norms"][j]
    if not step > 0 or best == edge:
        return best if step >= 0 else math.nan
    others = [float(value) for value in fit.values]

    def excess(value: float) -> float:
        """Negative inside the interval, and close to linear in the value."""
        bounds[j] = value, value
        options = replace(fit.options.for_helper_fit(), bounds=tuple(bounds))
        run = partial(single.run, fit.library, spec, fit.data, others)
        try:
            result = run(options).result
        except InputError:  # the others may have to move before the model is defined here
            try:
                result = run(replace(options, search=True)).result
            except InputError:
                return math.inf
        distance = math.sqrt(max(result.cost - fit.cost, 0) / numbers["variance"]) - t
        if distance < 0:
            others[:] = result.values
        return float(distance)

    inside, below = best, -t
    for doubling in range(_MOST_DOUBLINGS):
        outside = side * min(side * best + step * 2 ** (doubling - 1), side * edge)
        above = excess(outside)
        if above >= 0:
            break
        if outside == edge:
            return edge
        inside, below = outside, above
    else:
        return edge
    for iteration in range(200):  # false position, with a bisection at every third step
        share = below / (below - above) if math.isfinite(above) and iteration % 3 != 2 else 0.5
        middle = inside + share * (outside - inside)
        found = excess(middle)
        if abs(found) < _PRECISION:
            return float(middle)
        inside, below, outside, above = (
            (middle, found, outside, above) if found < 0 else (inside, below, middle, found)
        )
        if abs(outside - inside) < _PRECISION * min(step, abs(inside)):  # a limit near 0 has its own scale
            break
    return float(outside)
