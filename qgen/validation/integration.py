"""An independent solution of a model's differential equations, from the formula as it is written.

It shares neither its method nor its derivatives with the C: it extrapolates Gragg's midpoint rule over each
interval between two rows, in NumPy, for many sets of parameters at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..formula import Formula
from ..formula.evaluation import Evaluator
from ..formula.system import System
from ..runtime.spec import Array

_SUBSTEPS = (2, 4, 6, 8, 10)
_MOST_TURNS = 3  # of a smooth rate within a step
_MOST_STEPS = 200  # in one interval
_ROUNDINGS = 50  # the error that such a step may make, in rounding errors
_ON_ARRAYS: dict[str, Any] = {
    **{op: getattr(np, "logical_" + op) for op in ("and", "or", "not")},
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative},
    **{"lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal, "select": np.where},
    **{"min": np.minimum, "max": np.maximum, "abs": np.abs, "re": np.real, "im": np.imag},
    **{op: getattr(np, op) for op in ("sign", "floor", "sqrt", "exp", "log", "sin", "cos")},
}


class Solved(NamedTuple):
    """The last axis of each is that of the sets of parameters."""

    states: Array  # (rows, states, sets)
    outputs: Array  # (rows, outputs, sets)
    error: Array  # an estimate, as a share of each state's largest size; infinite where there is none


class _ArrayFormula:
    """Some nodes of a formula, evaluated on arrays."""

    def __init__(self, formula: Formula, nodes: Sequence[int]) -> None:
        self._tree = formula.part(nodes)
        self._scalar = Evaluator(self._tree, precise=False)
        self._is_complex = self._tree.complex_nodes()

    def __call__(self, point: Mapping[str, Array], like: Array) -> Array:
        values: list[Any] = []
        for index, (op, args, text) in enumerate(self._tree.nodes):
            if op in ("name", "number"):
                values.append(point[text] if op == "name" else float(text))
            elif op in _ON_ARRAYS:
                values.append(_ON_ARRAYS[op](*(values[arg] for arg in args)))
            elif not args:
                values.append(True if op == "true" else self._scalar.constants[op])
            else:
                columns = (np.broadcast_to(values[arg], like.shape).tolist() for arg in args)
                found = [self._scalar.apply(index, op, list(each)) for each in zip(*columns, strict=True)]
                values.append(np.array(found, complex if self._is_complex[index] else like.dtype))
        results = np.empty((len(self._tree.outputs), len(like)), like.dtype)
        for row, index in zip(results, self._tree.outputs, strict=True):
            row[:] = values[index]
        return results


class Integrator:
    """It crosses each interval in one step, unless it `adapts`, which takes far longer."""

    def __init__(self, formula: Formula, system: System, adapts: bool) -> None:
        self._system, self._cross = system, self._adapted if adapts else self._crossed
        self._rates = _ArrayFormula(formula, list(system.rates.values()))
        self._initial = _ArrayFormula(formula, [system.initial[state] for state in system.states])
        self._doses = _ArrayFormula(formula, list(system.doses.values()))
        self._outputs = _ArrayFormula(formula, formula.outputs)
        self._dosed = [system.states.index(state) for state in system.doses]

    def __call__(self, params: Mapping[str, Array], rows: Sequence[Mapping[str, Array]]) -> Solved:
        """Every value is an array over the sets, in the type to compute in. The rows are in order of time."""
        system, like = self._system, next(iter(params.values()))
        states, outputs, errors = [], [], []
        for number, row in enumerate(rows):
            label = system.experiment
            if number == 0 or (label is not None and row[label][0] != rows[number - 1][label][0]):
                held = {**params, **row, system.time: np.full_like(like, system.t0 or 0.0)}
                y = self._initial(held, like)
            y, error = self._cross(held, y, row[system.time] - held[system.time])
            held = {**params, **row}
            states.append(y)
            errors.append(error)
            outputs.append(self._outputs(held | dict(zip(system.states, y, strict=True)), like))
            y = y.copy()
            y[self._dosed] += self._doses(held, like)
        sizes = np.abs(states).max(axis=0)
        sizes = sizes + np.finfo(like.dtype).eps * sizes.max(axis=0) + np.finfo(like.dtype).tiny
        worst = np.nan_to_num((np.abs(errors).sum(axis=0) / sizes).max(axis=0), nan=np.inf, posinf=np.inf)
        return Solved(np.array(states), np.array(outputs), worst)

    def _adapted(self, held: dict[str, Array], y: Array, span: Array) -> tuple[Array, Array]:
        """As `_crossed`, in steps that each set chooses. They shrink until a jump does not matter."""
        time, eps = self._system.time, np.finfo(y.dtype).eps
        left, step, total = span, span, np.zeros_like(y)
        for _ in range(_MOST_STEPS):
            if not (is_active := (left > 0) & np.isfinite(y).all(axis=0)).any():
                break
            step = np.where(is_active, np.minimum(step, left), 0)
            moved, error = self._crossed(held | {time: held[time] + (span - left)}, y, step)
            allowed = _ROUNDINGS * eps * (np.abs(y) + np.abs(moved)) + np.finfo(y.dtype).tiny
            excess = np.nan_to_num((np.abs(error) / allowed).max(axis=0), nan=np.inf)
            is_taken = (excess <= 1) | (step <= 16 * eps * span)
            y, total = np.where(is_taken, moved, y), total + np.where(is_taken, np.abs(error), 0)
            left = left - np.where(is_taken, step, 0)
            step = np.maximum(step * np.clip(0.8 * excess**-0.1, 0.2, 5), 8 * eps * span).astype(y.dtype)
        return np.where(left > 0, np.nan, y).astype(y.dtype), total

    def _crossed(self, held: dict[str, Array], y: Array, span: Array) -> tuple[Array, Array]:
        """The states after a span of time in which the inputs hold, and an estimate of their error."""
        system = self._system
        if not span.any():
            return y, np.zeros_like(y)

        def rates(elapsed: Array, change: Array) -> Array:
            moved = dict(zip(system.states, y + change, strict=True))
            return self._rates(held | moved | {system.time: held[system.time] + elapsed}, span)

        first = rates(0 * span, 0 * y)
        table: list[Array] = []
        for level, count in enumerate(_SUBSTEPS):
            h = span / count
            before, change, seen = 0 * y, h * first, [first]
            for n in range(1, count):
                seen.append(rates(n * h, change))
                before, change = change, before + 2 * h * seen[-1]
            row = [(before + change + h * rates(span, change)) / 2]
            for order, coarser in enumerate(table, 1):
                row.append(row[-1] + (row[-1] - coarser) / ((count / _SUBSTEPS[level - order]) ** 2 - 1))
            table = row
        # Where a rate switches back and forth, all levels may agree on a zigzag.
        zigzag = np.abs(np.diff(seen, axis=0)).sum(axis=0) - _MOST_TURNS * np.ptp(seen, axis=0)
        return y + table[-1], np.abs(table[-1] - table[-2]) + span * np.maximum(zigzag, 0)
