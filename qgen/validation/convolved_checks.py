"""The comparisons that a solver with convolutions must pass."""

from __future__ import annotations

import numpy as np

from ..runtime.library import Library
from ..runtime.spec import Array, Spec
from .checks import Checker
from .convolved_reference import ConvolvedReference, CurveCase
from .reference import Curve


class ConvolvedChecker(Checker):
    """Whole curves are compared, since a channel depends on those before it."""

    def __init__(self, reference: ConvolvedReference, spec: Spec) -> None:
        super().__init__(reference.pointwise, spec)
        self.whole = reference

    @property
    def curve(self) -> Curve:
        return self.whole.curve

    def core(self, library: Library) -> None:
        for case in self.whole.cases:
            self._curve(library, case)
        self.single_step(library)

    def _curve(self, library: Library, case: CurveCase) -> None:
        names, (p, xs, points) = self.spec.params, case.curve
        at = ", ".join(f"{name} = {value:.9g}" for name, value in zip(names, p, strict=True))

        def entry(index: tuple[int, ...]) -> str:
            column = f"column {names[index[2]]!r}" if index[2:] else "the value"
            return f"{column} of output {index[1]} in row {index[0]}, at {at},"

        self.judge("convolution", self.call(library, "evaluate", xs, points, list(p))[0], case.values, entry)
        for title, function, expected, *q in (
            ("Jacobian of the convolution", "jacobian", case.classical),
            ("q-Jacobian of the convolution at q = 1", "q_jacobian", case.classical, [1.0] * len(p)),
            ("q-Jacobian of the convolution", "q_jacobian", case.quotients, case.q),
        ):
            if library.has(function):
                f, jacobian = self.call(library, function, xs, points, list(p), *q)
                self.judge(title, f, case.values, entry)
                self.judge(title, jacobian, expected, entry)

    def value_noise(self, y: Array) -> float:
        return float(np.linalg.norm(self.whole.solution.values.allowed))
