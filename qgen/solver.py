"""Solvers that are compiled on demand."""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from . import pipeline
from .errors import InputError
from .model import Model
from .result import Fit
from .runtime import solver as runtime
from .runtime.library import Library
from .runtime.stored import check_format

if TYPE_CHECKING:
    from .validation.checks import Validation

_FORMAT = 1


class Solver(runtime.Solver[Fit]):
    """Made by `qgen.compile` or `qgen.load`. The code for batches and groups is built on first use."""

    _fit_type = Fit

    def __init__(self, model: Model, dtype: str = "float64") -> None:
        self.model, self.dtype = model, checked_dtype(dtype)
        self._spec = pipeline.spec_of(checked_model(model), self.dtype)
        self._libraries: dict[str, Library] = {}
        self._core: bytes | None = None
        self._lock = threading.RLock()

    def _library(self, part: str) -> Library:
        if part not in self._libraries:
            with self._lock:
                if part != "core":
                    self._library("core")
                if part not in self._libraries:
                    entry = pipeline.compiled(self.model, self.dtype, part, self._core)
                    self._core = self._core or entry.object_code
                    self._libraries[part] = Library(entry.module, pipeline.PREFIX)
        return self._libraries[part]

    def validate(self) -> Validation:
        """Compares the code that is loaded with a high-precision reference, once more."""
        from .validation.reference import Reference

        self._library("core")
        return pipeline.validated(Reference(self.model, self.dtype), self._libraries)

    def __repr__(self) -> str:
        return f"<Solver in {self.dtype} for {self.model!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, ({"format": _FORMAT, "model": self.model, "dtype": self.dtype},)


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


def compile(model: Model, dtype: Any = "float64") -> Solver:
    """Derives, emits, compiles and validates a solver for the model, or takes it from the cache."""
    solver = Solver(model, dtype)
    solver._library("core")
    return solver
