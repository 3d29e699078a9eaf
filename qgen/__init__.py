"""qgen generates fast, validated C solvers for nonlinear least squares from a formula."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .errors import BuildError, FallbackWarning, FormulaError, InputError, ValidationError
from .runtime.errors import FitWarning
from .version import __version__

if TYPE_CHECKING:
    from . import models
    from .exporting import export, load
    from .model import Model
    from .one_call import fit
    from .plots import plot_traces
    from .result import Fit
    from .runtime.drivers.trajectory import Trajectory
    from .runtime.results.fits import Fits
    from .runtime.results.grouped_fit import GroupedFit
    from .runtime.status import Status
    from .scipy_style import curve_fit
    from .solver import Solver, compile
    from .tables.data_table import DataTable, read_table

# Each is imported on first use, so that `qgen --help` and a cached solver start quickly.
_HOMES = {
    "curve_fit": "scipy_style",
    "fit": "one_call",
    "plot_traces": "plots",
    "export": "exporting",
    "load": "exporting",
    "Model": "model",
    "Fit": "result",
    "Fits": "runtime.results.fits",
    "GroupedFit": "runtime.results.grouped_fit",
    "Trajectory": "runtime.drivers.trajectory",
    "Status": "runtime.status",
    "Solver": "solver",
    "compile": "solver",
    "DataTable": "tables.data_table",
    "read_table": "tables.data_table",
}

__all__ = [
    "BuildError",
    "DataTable",
    "FallbackWarning",
    "Fit",
    "FitWarning",
    "Fits",
    "FormulaError",
    "GroupedFit",
    "InputError",
    "Model",
    "Solver",
    "Status",
    "Trajectory",
    "ValidationError",
    "__version__",
    "compile",
    "curve_fit",
    "export",
    "fit",
    "load",
    "models",
    "plot_traces",
    "read_table",
]


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that this supplies

    def __getattr__(name: str) -> Any:
        if name == "models":
            return importlib.import_module(".models", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'qgen' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return value


def __dir__() -> list[str]:
    return __all__
