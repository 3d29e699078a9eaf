"""Finds points inside a model's domain, where nothing is near overflow or saturation."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import ValidationError
from ..formula.evaluation import Evaluator
from ..formula.functions import FUNCTIONS
from ..formula.piecewise import Table
from ..formula.tree import COMPARISONS
from ..model import Model

Point = dict[str, float]

UNDEFINED = 1e6  # a penalty from here up means that the point cannot be used
_LOG_RANGE = {"float64": (100.0, 330.0), "float32": (12.0, 42.0)}  # of sizes: comfortable, and usable
_CASES = 6
_MOST_BRANCH_CASES = 60
_EFFORT = 400_000  # node evaluations for the search from one random point
_EVALUATIONS_FOR_A_ROOT = 20


class Sampler:
    def __init__(self, model: Model, dtype: str) -> None:
        self.model, self.dtype, self.formula = model, dtype, model.tree
        self.names = (*model.params, *model.inputs)
        self.evaluate = Evaluator(self.formula, precise=False)
        self.random = random.Random(0)
        self.literals = [float(node.text) for node in self.formula.nodes if node.op == "number"] or [1.0]
        self.literals += [u for table in self.formula.tables for u in (table.middle, table.span)]
        self.exact_nodes = self._exact_nodes()
        self.allows_edges = False  # whether a point may lie exactly on a tie, or on the end of a domain
        work = len(self.formula.nodes) * (_EVALUATIONS_FOR_A_ROOT if self.formula.unknowns else 1)
        self.steps = max(40, min(4000, _EFFORT // work))

    def _exact_nodes(self) -> set[int]:
        """Those that are constant, as acos(-1) is, or whose operands are always equal, as in Max(a, a)."""
        generator = random.Random(1)
        trials = [self.evaluate({name: generator.uniform(0.4, 1.9) for name in self.names}) for _ in range(2)]
        return {
            index
            for index, (node, names) in enumerate(
                zip(self.formula.nodes, self.formula.names_below(), strict=True)
            )
            if not names or (len(node.args) == 2 and all(v[node.args[0]] == v[node.args[1]] for v in trials))
        }

    def cases(self) -> list[Point]:
        """A few points, and one more for each branch that those miss."""
        cases = self._usable_points()
        if not cases:  # the formula may be on an edge everywhere, as sqrt(x - x) is
            self.allows_edges = True
            cases = self._usable_points()
        if not cases:
            raise ValidationError(
                "the solver cannot be validated: no point was found "
                "at which the model is real and within the "
                f"range of {self.dtype}. Check its logarithms, roots and constants."
            )
        branches = {branch for case in cases for branch in self.assess(case)[1]}
        for _ in range(self.steps if branches else 0):
            point = self._varied(self.random.choice(cases), self.names)
            penalty, taken = self.assess(point)
            if penalty < 100 and not taken <= branches and len(cases) < _MOST_BRANCH_CASES:
                cases.append(point)
                branches |= taken
        return cases

    def _usable_points(self) -> list[Point]:
        improved = [self._improved(self._random_point(self.names), self.names) for _ in range(_CASES)]
        cases = [
            point for penalty, point in sorted(improved, key=lambda pair: pair[0]) if penalty < UNDEFINED
        ]
        for _ in range(0 if cases else 4 * _CASES):
            penalty, point = self._improved(self._random_point(self.names), self.names)
            if penalty < UNDEFINED:
                return [point]
        return cases

    def curve(self, case: Point, count: int) -> list[Point]:
        """Points that share the parameters of a case."""
        points, inputs, ceiling = [case], self.model.inputs, self.assess(case)[0] + 1
        for _ in range(20 * count if inputs else 0):
            point = dict(self.random.choice(points))
            for name in inputs:
                spread = self.random.choice((1.0, 1.0, 0.3, 1e-2, 1e-4))
                point[name] = self.rounded(point[name] * math.exp(self.random.uniform(-spread, spread)))
            if self.assess(point)[0] <= ceiling:
                points.append(point)
            if len(points) >= count:
                break
        return [points[i % len(points)] for i in range(count if inputs else 1)]

    def rounded(self, value: float) -> float:
        """Short enough to read, and the same on every platform."""
        value = float(f"{max(-1e37, min(value, 1e37)) if self.dtype == 'float32' else value:.9g}")
        return float(np.float32(value)) if self.dtype == "float32" else value

    def _random_point(self, names: Sequence[str]) -> Point:
        return {name: self.rounded(self.random.uniform(0.4, 1.9)) for name in names}

    def _varied(self, point: Point, names: Sequence[str]) -> Point:
        r, changed = self.random, dict(point)
        for name in r.sample(names, min(len(names), r.choice((1, 1, 1, 2, len(names))))):
            anchor = r.choice(
                (point[name], point[name], r.choice(self.literals), point[r.choice(self.names)])
            )
            jitter = r.choice((-1, 1)) * 10 ** r.uniform(-5, 0)
            value = r.choice(
                (
                    anchor * (1 + jitter),
                    anchor * (1 + jitter),
                    anchor + jitter,
                    -anchor * (1 + jitter),
                    anchor * 10 ** r.uniform(-3, 3),
                    (1 + jitter) / (anchor or 1),
                )
            )
            if name in self.model.inputs and r.random() < 0.1 and abs(value) < 1e6:
                value = round(value)  # some models are defined for whole numbers only
            changed[name] = self.rounded(value) or point[name]
        return changed

    def _improved(self, point: Point, names: Sequence[str]) -> tuple[float, Point]:
        """Lowers a point's penalty by random search."""
        penalty = self.assess(point)[0]
        for step in range(self.steps):
            if penalty == 0 or (penalty < UNDEFINED and step > self.steps // 10):
                break
            other = self._varied(point, names)
            if (found := self.assess(other)[0]) < penalty:
                penalty, point = found, other
        return penalty, point

    def assess(self, point: Point) -> tuple[float, set[tuple[int, bool]]]:
        """How unsuitable a point is, and the branches that it takes."""
        values, nodes = self.evaluate(point), self.formula.nodes
        needed, branches, penalty = set(self.formula.outputs), set(), 0.0
        for index in range(len(nodes) - 1, -1, -1):
            if index not in needed:
                continue
            op, args, _ = nodes[index]
            operands = [values[arg] for arg in args]
            if op == "select":
                args = (args[0], args[1 if operands[0] else 2])
            needed.update(args)
            if op in ("select", "abs", "min", "max") and not isinstance(operands[0], complex):
                branches.add((index, operands[0] > (operands[1] if op in ("min", "max") else 0)))
            is_exact = self.allows_edges or index in self.exact_nodes
            if op == "table" and not is_exact:
                penalty += self._table_penalty(self.formula.table_of(args[0]), operands[1])
            is_solved = any(index == unknown["equation"] for unknown in self.formula.unknowns.values())
            penalty += self._penalty(op, operands, 1.0 if is_solved else values[index], is_exact)
        return penalty, branches

    def _table_penalty(self, table: Table, u: float) -> float:
        """A point should lie within a table, and off its knots, where rounding could choose the piece."""
        start, width, _ = table.piece_at(u)
        if min(abs(u - start), abs(start + width - u)) < min(1e-5 * abs(u), width / 10):
            return UNDEFINED
        beyond = max(table.knots[0] - u, u - table.knots[-1])
        return 2 + math.log1p(beyond / table.span) if 0 < beyond < math.inf else 0.0

    def _penalty(self, op: str, operands: list[Any], value: Any, is_exact: bool) -> float:
        """With `is_exact`, operands that lie on an edge do so by construction, and not by chance."""
        size = math.hypot(value.real, value.imag)
        function = FUNCTIONS.get(op)
        given = operands[-1 if function and op not in ("pow", "min", "max") else 0] if operands else 0.0
        argument = given if math.isfinite(abs(given.real)) else 0.0
        moderate = function.moderate if function else math.inf
        penalty = math.log1p(max(0.0, math.hypot(argument.real, argument.imag) - moderate))
        comfortable, usable = _LOG_RANGE[self.dtype]
        domain = function.domain if function else None
        if op == "pow" and operands[1].real % 1 != 0:  # only a whole power can have a negative base
            domain = (0.0, math.inf)
        if domain and not isinstance(argument, complex):
            low, high = domain
            if given == argument and not (low < argument < high or (is_exact and argument in domain)):
                return 2 * UNDEFINED + math.log1p(max(low - argument, argument - high))
        if not math.isfinite(size) or (size == 0 and function and function.never_zero):
            return 2 * UNDEFINED + penalty
        if op in (*COMPARISONS, "min", "max", "floor"):
            gap = abs(argument - (round(argument) if op == "floor" else operands[1]))
            if gap < 1e-5 * abs(argument) and not (is_exact and gap == 0):
                return UNDEFINED  # rounding could choose the branch
        if size and op != "number":
            orders = abs(math.log(size))
            penalty += max(0.0, orders - comfortable) + (UNDEFINED if orders > 2 * usable else 0)
        return penalty
