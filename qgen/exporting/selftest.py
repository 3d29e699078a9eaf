"""The numbers in an export's self-test. They come from mpmath and plain floats, never from compiled code."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model import Model
from ..validation.checks import TOLERANCE
from ..validation.reference import CURVE_POINTS, Reference

_MOST_ENTRIES = 2000  # of Jacobians, in all cases together
_LEAST_PIVOT = {"float64": 0.02, "float32": 0.1}
_ACCURACY = {"float64": 1e-5, "float32": 0.1}  # of the fit, as a share of the way from its start


def selftest_context(model: Model, dtype: str) -> dict[str, Any]:
    reference = Reference(model, dtype)
    info = np.finfo(dtype)

    def numbers(values: Any, digits: int = 17 if dtype == "float64" else 9) -> str:
        flat = [
            0.0 if abs(v) < info.tiny else v for v in np.clip(np.ravel(values), -info.max, info.max).tolist()
        ]
        return (
            "{"
            + "\n            ".join(
                textwrap.wrap(", ".join(repr(float(f"{v:.{digits}g}")) for v in flat or [0]), 96)
            )
            + "}"
        )

    def expectation(values: Any, rounding: Any) -> str:
        allowed = TOLERANCE[dtype] * np.abs(values) + rounding + float(info.tiny / info.eps)
        defined = np.abs(values) < info.max
        return (
            numbers(np.where(defined, values, 0)) + ",\n        " + numbers(np.where(defined, allowed, -1), 2)
        )

    cases = []
    for case in reference.cases[: max(2, _MOST_ENTRIES // reference.cases[0].classical.size)]:
        value_error, classical_error = reference.rounding(case.point, [1.0] * len(case.q))
        fields = [numbers([case.point[name] for name in names]) for names in (model.params, model.inputs)]
        fields += [
            numbers(case.q),
            expectation(case.values, value_error),
            expectation(case.classical, classical_error),
        ]
        cases.append([*fields, expectation(case.quotients, reference.rounding(case.point, case.q)[1])])
    fit = _known_fit(reference)
    tables = {
        name: numbers(value, 2) if name == "allowed" else numbers(value)
        for name, value in fit.items()
        if name != "x"
    }
    return {
        "cases": cases,
        "fit": tables,
        "xs": [numbers(x) for x in fit["x"]],
        "points": reference.curve.points,
    }


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return math.fsum(u * v for u, v in zip(a, b, strict=True))


def _new_part(vector: list[float], basis: list[list[float]], rows: int) -> list[float]:
    """Without its parts along the basis. Only the first `rows` entries count; the others follow along."""
    for unit in basis * 2:
        share = _dot(vector[:rows], unit[:rows])
        vector = [v - share * u for v, u in zip(vector, unit, strict=True)]
    return vector


def _known_fit(reference: Reference) -> dict[str, Any]:
    """Data whose residuals are orthogonal to the Jacobian at p, so that p is their least-squares fit.

    A parameter that these points determine poorly starts at its answer, and is held there.
    """
    dtype, (p, xs, _) = reference.dtype, reference.curve
    points = reference.curve_points
    ones, eps = [1.0] * len(p), float(np.finfo(dtype).eps)
    jacobians, f = [], []
    for point in points:
        nodes = reference.evaluate(point)
        jacobians.append(reference.jacobian(point, ones, nodes))
        f += reference.outputs(nodes).tolist()
    columns = np.concatenate(jacobians).T.tolist()
    size = math.hypot(*f)
    rounding = max(reference.rounding(point, ones)[0].max() for point in points[:: CURVE_POINTS // 4])
    noise = eps * size + math.sqrt(len(f)) * rounding / 100
    basis: list[list[float]] = []
    start, allowed, weakest = p.tolist(), [0.0] * len(p), size
    for j, column in enumerate(columns):
        norm = math.hypot(*column)
        if not 0 < norm < math.inf:
            continue
        # Beside each vector go the shares of the unit columns that make it, which measure the conditioning.
        new = _new_part([v / norm for v in column] + [float(k == j) for k in range(len(p))], basis, len(f))
        length = math.hypot(*new[: len(f)])
        pivot = length / math.hypot(*new[len(f) :])
        distance = 0.02 * min(abs(start[j]), size / norm)
        visible = _LEAST_PIVOT[dtype] * norm * distance * _ACCURACY[dtype] > 3 * (
            noise + eps * norm * abs(start[j])
        )
        if pivot > _LEAST_PIVOT[dtype] and visible:
            basis.append([v / length for v in new])
            start[j] += (-1) ** j * distance
            allowed[j], weakest = (
                _ACCURACY[dtype] * distance,
                min(weakest, _LEAST_PIVOT[dtype] * norm * distance),
            )
    pattern = [(7 * i * i + 3 * i) % 11 - 4.5 for i in range(len(f))]
    residuals = _new_part(pattern + [0.0] * len(p), basis, len(f))[: len(f)]
    length = math.hypot(*residuals)
    norm = 0.1 * weakest if len(basis) < len(f) and length > 1e-6 else 0.0
    y = [v + norm * r / (length or 1) for v, r in zip(f, residuals, strict=True)]
    limits = [norm, float(f"{1e-3 * norm + 20 * noise:.2g}")]
    return {"x": xs, "y": y, "start": start, "answer": p, "allowed": allowed, "norm": limits}
