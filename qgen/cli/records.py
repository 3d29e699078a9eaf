"""Runs one fit for the command, and gives its result as plain data."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..result import Fit
from .messages import in_command_terms
from .problem import Problem

_STATISTICS = ("ssr", "cost", "dof", "reduced_chi2", "r_squared", "aic", "bic", "condition", "iterations")
_FLAGS = ("on_bound", "no_effect", "confounded")


def call(method: Any, case: Problem, start: Any, /, **options: Any) -> Any:
    try:
        return method(case.x, case.y, start, sigma=case.sigma, **options)
    except InputError as error:
        raise InputError(in_command_terms(str(error), case.lines)) from None


def record(fit: Fit, arguments: dict[str, Any]) -> dict[str, Any]:
    found = {"params": fit.params, "stderr": fit.stderr, "success": fit.success, "status": str(fit.status)}
    found |= {"message": in_command_terms(fit.message)} | {n: getattr(fit, n) for n in _STATISTICS + _FLAGS}
    found["alternatives"] = [each._asdict() for each in fit.alternatives]
    if arguments["intervals"]:
        found["intervals"] = fit.confidence_intervals(arguments["level"], arguments["intervals"])
    if arguments["derived"]:
        found["derived"] = {formula: fit.derived(formula)._asdict() for formula in arguments["derived"]}
    return found
