"""How far the points of a fit with errors in x lie from its curve, at any parameters."""

from __future__ import annotations

from typing import NamedTuple

from ..runtime.arguments.input_errors import observations_with_errors
from ..runtime.arguments.options import parse
from ..runtime.compiled import code_of
from ..runtime.results.solution import Solution
from ..runtime.spec import Array
from ..solver import Solver
from .problem import Problem


class Distances(NamedTuple):
    adjusted: dict[str, Array]  # the inputs of each point's nearest point on the curve
    signed: Array  # in units of the sigmas, and NaN for a row that is left out
    jacobian: Array


def distances(solver: Solver, part: Problem, values: Array) -> Distances:
    spec = code_of(solver).spec
    options, y = parse(spec, {"nan_policy": "omit"}), part.y if part.has_response else None
    data, errors = observations_with_errors(spec, part.x, y, part.sigma, part.sigma_x, options)
    solution = Solution(solver, data, options, {"values": values}, errors)
    objective, adjusted = solution.objective, solution.adjusted()
    return Distances(
        {name: adjusted[name] for name in part.sigma_x},
        objective.residuals(),
        objective.linearised(objective.data.x)[1],
    )
