"""qgen generates fast, validated C solvers for nonlinear least squares from a formula."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .errors import BuildError, FormulaError, InputError, ValidationError
from .runtime.errors import FitWarning
from .version import __version__

if TYPE_CHECKING:
    from .exporting import export, load
    from .model import Model
    from .result import Fit
    from .runtime.batch_result import Fits
    from .runtime.grouped_result import GroupedFit
    from .runtime.status import Status
    from .solver import Solver, compile

# Each is imported on first use, so that `qgen --help` and a cached solver start quickly.
_HOMES = {
    "export": "exporting",
    "load": "exporting",
    "Model": "model",
    "Fit": "result",
    "Fits": "runtime.batch_result",
    "GroupedFit": "runtime.grouped_result",
    "Status": "runtime.status",
    "Solver": "solver",
    "compile": "solver",
}

__all__ = [
    "BuildError",
    "Fit",
    "FitWarning",
    "Fits",
    "FormulaError",
    "GroupedFit",
    "InputError",
    "Model",
    "Solver",
    "Status",
    "ValidationError",
    "__version__",
    "compile",
    "export",
    "load",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qgen' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
