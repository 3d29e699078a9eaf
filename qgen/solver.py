"""Solvers that are compiled on demand."""

from __future__ import annotations

import os
import threading
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from . import pipeline
from .errors import InputError
from .model import Model
from .native import forking
from .result import Fit
from .runtime import solver as runtime
from .runtime.compiled import Code
from .runtime.library import Library
from .runtime.stored import check_format

if TYPE_CHECKING:
    from .validation.report import Validation

_FORMAT = 1


class _CodeOnDemand(Code):
    """Builds each part, or takes it from the cache, when it is first needed."""

    def __init__(self, model: Model, dtype: str) -> None:
        super().__init__(pipeline.spec_of(model, dtype))
        self.model = model
        self.libraries: dict[str, Library] = {}
        self._distances: dict[tuple[str, ...], Code] = {}  # by the inputs that have errors
        self._core_object: bytes | None = None
        # By process, since a forked child may inherit a lock without the thread that would release it.
        self._locks: dict[int, threading.RLock] = {}

    def library(self, part: str) -> Library:
        if part not in self.libraries:
            with self._locks.setdefault(os.getpid(), threading.RLock()):
                if part != "core":
                    self.library("core")
                if part not in self.libraries:
                    entry = pipeline.compiled(self.model, self.spec.dtype, part, self._core_object)
                    self._core_object = self._core_object or entry.object_code
                    self.libraries[part] = Library(entry.module, pipeline.PREFIX)
        return self.libraries[part]

    def with_errors_in(self, names: tuple[str, ...]) -> Code:
        if names not in self._distances:
            model = Model(self.model.formulas, self.model.params, self.model.inputs, errors_in=names)
            self._distances[names] = shared_solver(
                model.formulas, model.params, model.inputs, self.spec.dtype
            )._parts
        return self._distances[names]

    def pictures(self) -> Any:
        from . import plots

        return plots


class Solver(runtime.Solver[Fit]):
    """Made by `qgen.compile` or `qgen.load`. The code for batches and groups is built on first use.

    Attributes:
        model: The `Model` that it solves.
        dtype: The type that it computes in, "float64" or "float32".
    """

    def __init__(self, model: Model, dtype: DTypeLike = "float64") -> None:
        self.model, self.dtype = checked_model(model), checked_dtype(dtype)
        self._parts = _CodeOnDemand(model, self.dtype)
        super().__init__(self._parts, Fit)

    def validate(self) -> Validation:
        """Compares the code that is loaded with a high-precision reference, once more.

        Returns:
            A report with `passed`, the number of `checks` and a list of `failures`.

        Example:
            >>> assert solver.validate().passed
        """
        self._parts.library("core")
        with forking.postponed():
            from .validation.kinds import reference_for

            return pipeline.validated(reference_for(self.model, self.dtype), self._parts.libraries)

    def __repr__(self) -> str:
        return f"<Solver in {self.dtype} for {self.model!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, ({"format": _FORMAT, "model": self.model, "dtype": self.dtype},)


def with_library(model: Model, dtype: str, library: Library) -> Solver:
    """A solver around C that is already compiled, and holds every part."""
    solver = Solver(model, dtype)
    solver._parts.libraries = dict.fromkeys(pipeline.PARTS, library)
    return solver


def _restored(state: dict[str, Any]) -> Solver:
    """Pickles name this function. A solver is stored as its model, and compiled when it is next used."""
    check_format(state, _FORMAT, "solver")
    model = state["model"]
    return shared_solver(model.formulas, model.params, model.inputs, state["dtype"])


@lru_cache(maxsize=64)
def shared_solver(
    formulas: tuple[str, ...], params: tuple[str, ...], inputs: tuple[str, ...], dtype: str
) -> Solver:
    """One solver for each model that comes again and again, as to a worker or in a loop."""
    return Solver(Model(formulas, params, inputs), dtype)


def checked_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"expected a qgen.Model, as in Model('a*x + b', params=['a', 'b']), not {model!r}")
    return model


def checked_dtype(dtype: Any) -> str:
    try:
        name = str(np.dtype(dtype).name)
    except (TypeError, ValueError):
        name = ""
    if name not in ("float64", "float32"):
        raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}')
    return name


def compile(model: Model, dtype: DTypeLike = "float64") -> Solver:
    """Derives, emits, compiles and validates a solver for a model, or takes it from the build cache.

    Args:
        model: The model to solve.
        dtype: The type to compute in: "float64", or "float32", which keeps about 6 digits.

    Raises:
        BuildError: There is no C compiler, or the build failed.
        ValidationError: The compiled code disagrees with the high-precision reference.

    Example:
        >>> solver = qgen.compile(qgen.Model("a*exp(-k*t) + c", params=["a", "k", "c"]))
    """
    solver = Solver(model, dtype)
    solver._parts.library("core")
    return solver
