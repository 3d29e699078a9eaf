"""The numbers in an export's self-test. They come from validation's references, never from compiled code."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model import Model
from ..runtime.spec import Array
from ..validation.checks import TOLERANCE
from ..validation.convolved_reference import ConvolvedReference
from ..validation.kinds import reference_for
from ..validation.reference import CURVE_POINTS, Reference
from ..validation.system_reference import SystemReference

_MOST_ENTRIES = 2000  # of Jacobians, in all cases together
_LEAST_PIVOT = {"float64": 0.02, "float32": 0.1}
_ACCURACY = {"float64": 1e-5, "float32": 0.1}
_INTEGRATED_ACCURACY = {"float64": 1e-3, "float32": 0.2}


class _Curve(NamedTuple):
    """The model along the reference's curve. A row that is NaN is left out of the fit."""

    f: list[float]
    columns: list[list[float]]  # of the Jacobian
    noise: float  # the norm of the error that correct code may have in f
    accuracy: float  # of a fit, as a share of the way from its start


def selftest_context(model: Model, dtype: str) -> dict[str, Any]:
    reference = reference_for(model, dtype)
    context: dict[str, Any] = {"cases": [], "solution": None}
    if isinstance(reference, SystemReference | ConvolvedReference):
        context["solution"], curve = _solution(reference), _sequential_curve(reference)
    else:
        context["cases"], curve = _cases(reference), _closed_curve(reference)
    fit = _known_fit(reference.curve.p, curve, dtype)
    omitted = [row for row, y in enumerate(fit["y"]) if math.isnan(y)]
    return context | {
        "fit": {name: _numbers(value, dtype, 2 if name == "allowed" else 0) for name, value in fit.items()},
        "xs": [_numbers(x, dtype) for x in reference.curve.x],
        "points": reference.curve.points,
        "first_omitted": omitted[0] if omitted else None,
    }


def _numbers(values: Any, dtype: str, digits: int = 0) -> str:
    """A C initialiser. By default it has all the digits of the type."""
    info, digits = np.finfo(dtype), digits or (17 if dtype == "float64" else 9)
    flat = [0.0 if abs(v) < info.tiny else v for v in np.clip(np.ravel(values), -info.max, info.max).tolist()]
    words = ("(double)NAN" if math.isnan(v) else repr(float(f"{v:.{digits}g}")) for v in flat or [0])
    return "{" + "\n            ".join(textwrap.wrap(", ".join(words), 96)) + "}"


def _expectation(values: Any, allowed: Any, dtype: str) -> str:
    info = np.finfo(dtype)
    defined = np.abs(values) < info.max
    errors = np.where(defined, allowed + float(info.tiny / info.eps), -1)
    return _numbers(np.where(defined, values, 0), dtype) + ",\n        " + _numbers(errors, dtype, 2)


def _cases(reference: Reference) -> list[list[str]]:
    model, dtype, cases = reference.model, reference.dtype, []
    for case in reference.cases[: max(2, _MOST_ENTRIES // reference.cases[0].classical.size)]:
        given = [*([case.point[name] for name in names] for names in (model.params, model.inputs)), case.q]
        roundings = (
            *reference.rounding(case.point, [1.0] * len(case.q)),
            reference.rounding(case.point, case.q)[1],
        )
        expected = zip((case.values, case.classical, case.quotients), roundings, strict=True)
        cases.append(
            [_numbers(each, dtype) for each in given]
            + [_expectation(v, TOLERANCE[dtype] * np.abs(v) + rounding, dtype) for v, rounding in expected]
        )
    return cases


def _closed_curve(reference: Reference) -> _Curve:
    points, ones = reference.curve_points, [1.0] * len(reference.model.params)
    jacobians, f = [], []
    for point in points:
        nodes = reference.evaluate(point)
        jacobians.append(reference.jacobian(point, ones, nodes))
        f += reference.outputs(nodes).tolist()
    rounding = max(reference.rounding(point, ones)[0].max() for point in points[:: CURVE_POINTS // 4])
    noise = float(np.finfo(reference.dtype).eps) * math.hypot(*f) + math.sqrt(len(f)) * rounding / 100
    return _Curve(f, np.concatenate(jacobians).T.tolist(), noise, _ACCURACY[reference.dtype])


def _solution(reference: SystemReference | ConvolvedReference) -> dict[str, str]:
    case, dtype = reference.solution, reference.dtype
    expected = {name: getattr(case, name) for name in case._fields if name not in ("curve", "q")}
    return {"q": _numbers(case.q, dtype)} | {
        name: _expectation(values, allowed, dtype) for name, (values, allowed) in expected.items()
    }


def _sequential_curve(reference: SystemReference | ConvolvedReference) -> _Curve:
    values, jacobian = reference.solution.values, reference.solution.classical.values
    known = np.isfinite(values.values) & np.isfinite(jacobian).all(axis=-1)
    columns = np.where(known[..., None], jacobian, 0).reshape(known.size, -1).T
    noise = math.hypot(*values.allowed[known]) / 30  # since what validation allows has a wide margin
    f = np.where(known, values.values, np.nan).ravel()
    accuracy = _INTEGRATED_ACCURACY if isinstance(reference, SystemReference) else _ACCURACY
    return _Curve(f.tolist(), columns.tolist(), noise, accuracy[reference.dtype])


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return math.fsum(u * v for u, v in zip(a, b, strict=True))


def _new_part(vector: list[float], basis: list[list[float]], rows: int) -> list[float]:
    """Without its parts along the basis. Only the first `rows` entries count; the others follow along."""
    for unit in basis * 2:
        share = _dot(vector[:rows], unit[:rows])
        vector = [v - share * u for v, u in zip(vector, unit, strict=True)]
    return vector


def _known_fit(p: Array, curve: _Curve, dtype: str) -> dict[str, Any]:
    """Data whose residuals are orthogonal to the Jacobian at p, so that p is their least-squares fit.

    A parameter that these points determine poorly starts at its answer, and is held there.
    """
    f, columns, noise, accuracy = curve
    eps, size = float(np.finfo(dtype).eps), math.hypot(*(v for v in f if not math.isnan(v)))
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
        visible = _LEAST_PIVOT[dtype] * norm * distance * accuracy > 3 * (noise + eps * norm * abs(start[j]))
        if pivot > _LEAST_PIVOT[dtype] and visible:
            basis.append([v / length for v in new])
            start[j] += (-1) ** j * distance
            allowed[j], weakest = (
                accuracy * distance,
                min(weakest, _LEAST_PIVOT[dtype] * norm * distance),
            )
    pattern = [0.0 if math.isnan(v) else (7 * i * i + 3 * i) % 11 - 4.5 for i, v in enumerate(f)]
    residuals = _new_part(pattern + [0.0] * len(p), basis, len(f))[: len(f)]
    length = math.hypot(*residuals)
    norm = 0.1 * weakest if len(basis) < len(f) and length > 1e-6 else 0.0
    y = [v + norm * r / (length or 1) for v, r in zip(f, residuals, strict=True)]
    limits = [norm, float(f"{1e-3 * norm + 20 * noise:.2g}")]
    return {"y": y, "start": start, "answer": p, "allowed": allowed, "norm": limits}
