"""Runs one fit for the command, and gives its result as plain data: a record."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import Model
from ..result import Fit
from ..runtime.results.fit import solution_of
from ..runtime.spec import Array
from .history import history_of
from .messages import in_command_terms
from .problem import Problem

Record = dict[str, Any]

BAD_DATA, NO_RESPONSE = "bad data", "no response"
_STATISTICS = ("ssr", "cost", "dof", "reduced_chi2", "r_squared", "aic", "bic", "condition", "iterations")
_FLAGS = ("on_bound", "no_effect", "confounded")


def call(method: Any, case: Problem, start: Any, /, **options: Any) -> Any:
    try:
        y = case.y if case.has_response else None
        return method(
            case.labelled_inputs(), y, start, sigma=case.sigma, sigma_x=case.sigma_x or None, **options
        )
    except InputError as error:
        raise InputError(in_command_terms(str(error), case.lines)) from None


def record(fit: Fit, model: Model, case: Problem, arguments: dict[str, Any]) -> Record:
    found = {"params": fit.params, "stderr": fit.stderr, "success": fit.success, "status": str(fit.status)}
    found |= {"message": in_command_terms(fit.message)} | {n: getattr(fit, n) for n in _STATISTICS + _FLAGS}
    found["alternatives"] = [each._asdict() for each in fit.alternatives]
    if arguments["intervals"]:
        found["intervals"] = fit.confidence_intervals(arguments["level"], arguments["intervals"])
    if arguments["derived"]:
        found["derived"] = {formula: fit.derived(formula)._asdict() for formula in arguments["derived"]}
    found["covariance"] = fit.covariance
    solution = solution_of(fit)
    root, variance = solution.unscaled_root(), solution.numbers["variance"]
    return found | of_data(model, case, arguments, root, variance, fit.dof)


def has_known_noise(arguments: dict[str, Any]) -> bool:
    """If not, the residuals estimate it."""
    return bool(arguments["absolute_sigma"] or arguments["loss"] == "poisson")


def _noise(case: Problem, arguments: dict[str, Any]) -> str:
    """What sets the scatter of a response."""
    if arguments["loss"] == "poisson":
        return "poisson"
    return NO_RESPONSE if not case.has_response else "even" if case.sigma is None else "sigma"


def of_data(
    model: Model, case: Problem, arguments: dict[str, Any], root: Array, variance: float, dof: int
) -> Record:
    """What a record says of the data, and all else that a prediction needs. `root` is for unit variance."""
    fitted = case.fitted()
    return {
        "points": int(fitted.sum()),
        "inputs": {name: case.headers[name] for name in case.x},
        "prediction": {
            "covariance_root": math.sqrt(variance) * root,
            "variance": variance,
            "dof": math.inf if has_known_noise(arguments) else dof,
            "noise": _noise(case, arguments),
            "sigma": case.sigma_formula,
            "columns": case.sources,
            "units": case.units,
            **_of_inputs(model, case, fitted),
        },
    }


def _of_inputs(model: Model, case: Problem, fitted: Array) -> Record:
    """Their ranges, and for differential equations the rows that give the doses and the other inputs."""
    if (history := history_of(model)) is None:
        return {"spans": {name: (x[fitted].min(), x[fitted].max()) for name, x in case.x.items()}}
    ranged = [name for name in case.x if name not in (history.experiment, *history.amounts)]
    found: Record = {"spans": {name: (np.nanmin(case.x[name]), np.nanmax(case.x[name])) for name in ranged}}
    if not history.is_convolution:
        found |= {"rows": case.x, "experiments": case.experiments and case.experiments[1]}
    return found


def failure(model: Model, message: str) -> Record:
    nothing = dict.fromkeys(model.params, math.nan)
    return {
        "params": nothing,
        "stderr": nothing,
        "ssr": math.nan,
        "success": False,
        "status": BAD_DATA,
        "message": in_command_terms(message),
        **dict.fromkeys(("points", "r_squared", "aic")),
    }
