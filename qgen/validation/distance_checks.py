"""The comparisons for a model with errors in x: those of any solver, and its adjusted points."""

from __future__ import annotations

import numpy as np

from ..runtime.arguments.observations import Data
from ..runtime.library import Library
from ..runtime.spec import Spec
from .checks import TOLERANCE, Checker
from .distances import DistanceReference


class DistanceChecker(Checker):
    def __init__(self, reference: DistanceReference, spec: Spec) -> None:
        super().__init__(reference, spec)
        self.feet = reference

    def core(self, library: Library) -> None:
        super().core(library)
        spec = self.spec
        for case in self.feet.cases[1:]:
            point, c = case.point, library.new("data")
            found = np.full(len(spec.errors_in), np.nan, spec.dtype)
            data = Data([np.array([point[name]], spec.dtype) for name in spec.inputs], found, 1)
            data.fill(c, library, spec)
            library.adjust(c, [point[name] for name in spec.params], library.reals(found))
            foot = self.feet.foot(point)
            expected = np.array([foot.point[name] for name in spec.errors_in])
            allowed = TOLERANCE[spec.dtype] * np.abs(expected)
            if not np.all(np.abs(found - expected) <= allowed):
                allowed += self.feet.foot_error(
                    point, foot, self.feet.rounding(point, [1.0] * len(case.q))[0]
                )
            self.report.checks += len(expected)
            for name, got, wanted, most in zip(spec.errors_in, found, expected, allowed, strict=True):
                if not abs(got - wanted) <= most:
                    self.report.failures.append(
                        f"adjusted point: {name!r} is {float(got)!r}, but should be {float(wanted)!r}"
                    )
