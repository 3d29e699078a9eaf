"""The checks of the batch driver, whose lanes have kernels and linear algebra of their own."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..emit.closed_form import MOST_LANE_PARAMS
from ..runtime.arguments.batch import BatchData
from ..runtime.arguments.options import Options
from ..runtime.drivers import batch
from ..runtime.library import Library
from ..runtime.spec import Array
from ..runtime.status import Status
from .comparing import VECTOR_POINTS, Comparer

_LANES_Q = 0.96875  # near enough to 1 that q p is mostly in the domain, and exact in float32


def check_lanes(comparer: Comparer, library: Library) -> None:
    """The sums that the lanes form, read from fits of one or two parameters that stop at their start."""
    spec, (p, xs, _) = comparer.spec, comparer.curve
    y, r, jacobian = comparer.linearised(library)
    shape = (VECTOR_POINTS + 1, *y.shape[: bool(spec.inputs)], *spec.output_shape)
    many = np.broadcast_to(y.view(spec.response_dtype).reshape(shape[1:]), shape)
    tolerance = comparer.step_tolerance
    for j in range(len(p) if len(p) <= MOST_LANE_PARAMS else 1):  # a larger model has no lanes
        free = sorted({j, (j + 1) % len(p)})
        columns = jacobian[:, free]
        norms = np.linalg.norm(columns, axis=0)
        if y.size < 2 or not norms.all() or np.linalg.cond(columns / norms) > 10:
            free, columns, norms = [j], jacobian[:, [j]], np.linalg.norm(jacobian[:, [j]], axis=0)
        bounds = tuple((-np.inf, np.inf) if k in free else (p[k], p[k]) for k in range(len(p)))
        options = Options(
            bounds=bounds,
            tolerance=2.0,
            max_iterations=0,
            absolute_sigma=True,
            rescue=False,
            nan_policy=comparer.nan_policy,
        )
        data = BatchData(spec, dict(zip(spec.inputs, xs, strict=True)), many, p, None, options)
        fits = batch.run(library, spec, data, options, 1, False)
        ssr = np.full(len(many), r @ r)
        allowed = tolerance * ssr
        if not np.all(np.abs(fits["ssr"] - ssr) <= allowed):
            noise = comparer.value_noise(y)
            allowed += noise * (noise + 2 * np.sqrt(ssr))
        comparer.compare("lanes", ["the sum of squares"] * len(ssr), fits["ssr"], ssr, allowed)
        if norms.all() and not fits["states"][:, free].any():
            unit = columns / norms
            errors = np.tile(np.sqrt(np.diag(np.linalg.inv(unit.T @ unit))) / norms, len(many))
            names = [f"the standard error of {spec.params[k]!r}" for k in free] * len(many)
            comparer.compare("lanes", names, fits["errors"][:, free].ravel(), errors, tolerance * errors)
        if norms.all() and not spec.system and library.has("evaluate_batch") and library.has("q_jacobian"):
            _step_with_q(comparer, library, data, bounds, y, r)


def _step_with_q(
    comparer: Comparer, library: Library, data: BatchData, bounds: Any, y: Array, r: Array
) -> None:
    """One step of q-Gauss-Newton in the lanes, against NumPy's from the scalar q-Jacobian."""
    spec, (p, xs, _) = comparer.spec, comparer.curve
    q, free = [_LANES_Q] * len(p), [j for j, (low, high) in enumerate(bounds) if low < high]
    jacobian = comparer.call(library, "q_jacobian", xs, len(y), list(p), q)[1].reshape(-1, len(p))[:, free]
    norms = np.linalg.norm(jacobian, axis=0)
    if not (np.isfinite(norms).all() and norms.all()) or np.linalg.cond(jacobian / norms) > 10:
        return
    options = Options(method="gauss-newton", schedule="fixed", q=tuple(q), bounds=bounds, max_iterations=1)
    fits = batch.run(library, spec, data, options, 1, False)
    if np.all(fits["iterations"] == 1) and not np.any(fits["status"] == Status.NON_FINITE):
        step = np.linalg.lstsq(jacobian / norms, -r, rcond=None)[0] / norms
        got, expected = fits["values"][:, free], p[free] + step
        allowed = comparer.step_tolerance * np.linalg.norm(r) / norms
        allowed += 2 * np.finfo(spec.dtype).eps * np.abs(p[free])
        if np.any(np.abs(got - expected) > allowed):
            allowed += 10 * comparer.value_noise(y) / norms
        names = [f"{spec.params[j]!r} after a step with q" for j in free] * len(got)
        comparer.compare("lanes", names, got.ravel(), np.tile(expected, len(got)), np.tile(allowed, len(got)))
