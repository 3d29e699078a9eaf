"""What the runtime knows about a model."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .dynamics import Dynamics
from .errors import InputError

Array = NDArray[Any]
ILL_CONDITIONED = {"float64": 1e7, "float32": 1e3}  # a condition number that is worth a word
NUMBER_LIST = r"(?<![\w)`])\[[-+.0-9eE\s]*,[-+.0-9eE\s,]*\]"  # of a table, in a formula's text
_RATES_PER_POINT = 30  # evaluations of them, for each parameter
_EVALUATIONS = 8  # that it takes to find a root, or a curve's nearest point
_LONGEST_LIST_SHOWN = 40  # characters


@dataclass(frozen=True)
class Spec:
    formulas: tuple[str, ...]
    params: tuple[str, ...]
    inputs: tuple[str, ...]
    is_complex: bool
    dtype: str
    unknowns: tuple[str, ...] = ()  # that equations define
    errors_in: tuple[str, ...] = ()  # the inputs that have errors, if the rows are orthogonal distances
    system: Dynamics | None = None
    padding: tuple[float, ...] = ()  # the values of further inputs that the C reads
    convolutions: tuple[str, ...] = ()  # the inputs that convolve reads: the time, and then the responses

    @cached_property
    def is_plain(self) -> bool:
        """One real curve, in float64."""
        return (
            self.dtype == "float64"
            and bool(self.inputs)
            and self.rows == 1
            and not (self.system or self.padding or self.convolutions)
        )

    @cached_property
    def work_per_point(self) -> int:
        """A rough count of the operations that one iteration spends on one point: the model, then the QR."""
        length = sum(len(abridged(formula)) for formula in self.formulas)
        length *= _RATES_PER_POINT * len(self.params) if self.system else 1
        length *= (_EVALUATIONS if self.unknowns else 1) * (_EVALUATIONS if self.errors_in else 1)
        return length * (1 + self.is_complex) + self.rows * len(self.params) ** 2

    @cached_property
    def output_shape(self) -> tuple[int, ...]:
        """The trailing axes that hold the outputs of one point, as users see them."""
        return (len(self.formulas),) if len(self.formulas) > 1 or not self.inputs else ()

    @cached_property
    def rows(self) -> int:
        """Real residuals at one point."""
        return len(self.formulas) * (2 if self.is_complex else 1)

    @cached_property
    def response_dtype(self) -> np.dtype[Any]:
        return np.result_type(self.dtype, np.complex64) if self.is_complex else np.dtype(self.dtype)

    def index(self, name: Any, where: str) -> int:
        name = getattr(name, "name", name)
        if name not in self.params:
            raise InputError(f"{where} names {name!r}, which is not a parameter{choices(name, self.params)}")
        return self.params.index(name)


def abridged(formula: str) -> str:
    """The text with each long list of numbers left out."""

    def shown(match: re.Match[str]) -> str:
        return match[0] if len(match[0]) <= _LONGEST_LIST_SHOWN else f"[{match[0].count(',') + 1} numbers]"

    return re.sub(NUMBER_LIST, shown, formula)


def choices(word: Any, known: Iterable[str]) -> str:
    """The end of a message about a word that is none of the known ones."""
    names = list(known)
    close = get_close_matches(str(word), names, n=1)
    return f"; did you mean {close[0]!r}?" if close else f"; choose from {', '.join(names)}"
