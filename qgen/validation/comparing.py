"""What every check is made of: calling the C, and recording how its numbers compare."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ..runtime.arguments.observations import Data
from ..runtime.library import Library
from ..runtime.spec import Array, Spec
from .reference import Curve, Expected, Reference
from .report import Validation

_STEP_TOLERANCE = {"float64": 1e-7, "float32": 2e-2}
VECTOR_POINTS = 16  # the most lanes there can be


class Comparer:
    """Holds one model's reference, and the report that the comparisons add to."""

    nan_policy: Literal["raise", "omit"] = "raise"  # "omit" if the model may be infinite at rows of the curve

    def __init__(self, reference: Reference, spec: Spec) -> None:
        self.reference, self.spec, self.report = reference, spec, Validation()
        self.step_tolerance = _STEP_TOLERANCE[spec.dtype]

    @property
    def curve(self) -> Curve:
        return self.reference.curve

    def call(
        self, library: Library, function: str, xs: list[Array], points: int, *vectors: list[float]
    ) -> list[Array]:
        spec = self.spec
        f = np.full((points, spec.rows), np.nan, spec.dtype)
        results = [f] + [np.full((*f.shape, len(spec.params)), np.nan, spec.dtype)] * (function != "evaluate")
        data, c = Data([x.astype(spec.dtype) for x in xs], f, points), library.new("data")
        data.fill(c, library, spec)
        getattr(library, function)(c, *vectors, *map(library.reals, results))
        return [result.astype(float) for result in results]

    def linearised(self, library: Library) -> tuple[Array, Array, Array]:
        """Observations near the reference curve, with the residuals and the Jacobian for them."""
        p, xs, points = self.curve
        if library.has("q_jacobian"):
            f, jacobian = self.call(library, "q_jacobian", xs, points, list(p), [1.0] * len(p))
        else:
            f, jacobian = self.call(library, "jacobian", xs, points, list(p))
        jacobian = jacobian.reshape(-1, len(p))
        omitted = ~np.isfinite(f.ravel() + jacobian.sum(axis=1)) & (self.nan_policy == "omit")
        f.ravel()[omitted], jacobian[omitted] = 0, 0
        wobble = np.cos(np.arange(f.size))
        offset = jacobian @ (p * np.cos(np.arange(len(p)))) + wobble * np.abs(f).max()
        y = (f.ravel() + 1e-2 * offset).astype(self.spec.dtype)
        return np.where(omitted, np.nan, y).reshape(f.shape), np.where(omitted, 0, f.ravel() - y), jacobian

    def compare(self, title: str, names: Sequence[str], got: Array, expected: Array, allowed: Array) -> None:
        self.report.checks += len(names)
        for name, a, b, most in zip(names, got, expected, allowed, strict=True):
            if not abs(a - b) <= most:
                self.report.failures.append(f"{title}: {name} is {float(a)!r}, but NumPy gives {float(b)!r}")

    def judge(
        self, title: str, got: Array, expected: Expected, entry: Callable[[tuple[int, ...]], str]
    ) -> None:
        defined = np.abs(expected.values) < np.finfo(self.spec.dtype).max
        self.report.checks += int(defined.sum())
        if (wrong := defined & ~(np.abs(got - expected.values) <= expected.allowed)).any():
            index = tuple(np.argwhere(wrong)[0])
            self.report.failures.append(
                f"{title}: {entry(index)} is {float(got[index])!r}, "
                f"but should be {float(expected.values[index])!r}"
            )

    def value_noise(self, y: Array) -> float:
        """The norm of the rounding error in the residuals of the curve."""
        case = self.reference.cases[0]
        worst = self.reference.rounding(case.point, [1.0] * len(case.q))[0].max()
        return float(np.sqrt(y.size) * (worst + 50 * np.finfo(self.spec.dtype).eps * np.abs(y).max()))
