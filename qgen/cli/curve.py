"""A fitted curve, made from its record, and the tables that are read off it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..formula.joining import response
from ..runtime.compiled import code_of
from ..runtime.results import inverse
from ..runtime.results.distributions import two_sided
from ..runtime.spec import Array
from ..solver import Solver
from .distances import distances
from .expressions import Expression
from .output import Block
from .problem import Problem
from .records import Record

Values = Mapping[str, Array]
_BAND = ("fit", "fit_stderr", "fit_lower", "fit_upper", "prediction_lower", "prediction_upper")
NOT_FITTED, UNDEFINED = "not fitted", "undefined"


def response_names(solver: Solver) -> list[str]:
    return [response(text) or "y" for text in solver.model.formulas]


class Curve:
    """All its numbers are NaN if the record is that of a failure."""

    def __init__(self, solver: Solver, record: Record, level: float) -> None:
        model, facts = solver.model, record.get("prediction", {})
        self.solver, self.spec, self.responses = solver, code_of(solver).spec, response_names(solver)
        self.facts = facts
        self.values = np.array([record["params"][name] for name in model.params], float)
        self.is_fitted = bool(record["success"])
        unknown = np.full((len(self.values), 1), np.nan)
        self.root = np.array(facts.get("covariance_root", unknown), float).reshape(len(self.values), -1)
        self.deviation = float(np.sqrt(np.array(facts.get("variance"), float)))
        self.quantile = two_sided(level, math.inf if facts.get("dof") is None else facts["dof"])
        self.noise, self.sigma_formula = facts.get("noise", "even"), facts.get("sigma")
        self.spans = {name: (float(low), float(high)) for name, (low, high) in facts.get("spans", {}).items()}
        self.sources: dict[str, str] = dict(facts.get("columns", {}))
        self.units = {name: list(map(str, units)) for name, units in facts.get("units", {}).items()}

    def constants(self) -> dict[str, float]:
        """The inputs that had one value throughout the fit."""
        return {name: low for name, (low, high) in self.spans.items() if low == high}

    def _at(self, x: Values) -> tuple[Array, Array]:
        if not np.isnan(self.values).any():
            return self.linearised(x)
        shape = np.broadcast_shapes(*map(np.shape, x.values())) + self.spec.output_shape
        nothing = np.nan * np.ones(shape, self.spec.response_dtype)
        return nothing, nothing

    def linearised(self, x: Values) -> tuple[Array, Array]:
        """The curve and its standard error, which has an imaginary part if the curve has."""
        jacobian = self.solver.q_jacobian(x, self.values)
        free = np.any(self.root != 0, axis=1)  # the derivative in a held parameter need not be finite
        spread = jacobian[..., free] @ self.root[free]
        error = np.linalg.norm(spread.real, axis=-1)
        if self.spec.is_complex:
            error = error + 1j * np.linalg.norm(spread.imag, axis=-1)
        return self.solver.predict(x, self.values), error

    def _sigma(self, given: Array | None, known: Values) -> Array | None:
        """That of new points: as given, or as the fit's own were made, if that can be done."""
        if given is not None or self.noise != "sigma":
            return np.ones(1) if given is None else given
        if not self.sigma_formula or not set(
            (formula := Expression(self.sigma_formula, "--sigma")).names
        ) <= set(known):
            return None
        return np.abs(formula.evaluate(known.__getitem__, lambda name: known[name].astype(str)))

    def _parts(self, values: Array) -> list[Array]:
        """A real column for each output, or for its real and its imaginary part."""
        columns = list(values.reshape(len(values), -1).T)
        return [p for c in columns for p in (c.real, c.imag)] if self.spec.is_complex else columns

    def part_names(self) -> list[str]:
        suffixes = ("_real", "_imag") if self.spec.is_complex else ("",)
        return [name + suffix for name in self.responses for suffix in suffixes]

    def _heading(self, part: str, name: str) -> str:
        return f"{part}_{name}" if self.spec.rows > 1 else name

    def _bands(self, x: Values, sigma: Array | None) -> list[Block]:
        """For each real part of the output."""
        curve, errors = self._at(x)
        sigma = self._sigma(sigma, {**x, self.responses[0]: curve} if self.spec.rows == 1 else x)
        blocks = []
        for part, f, error in zip(self.part_names(), self._parts(curve), self._parts(errors), strict=True):
            noise = (
                np.sqrt(np.maximum(f, 0)) if self.noise == "poisson" else np.nan if sigma is None else sigma
            )
            near, far = self.quantile * error, self.quantile * np.hypot(error, self.deviation * noise)
            columns = (f, error, f - near, f + near, f - far, f + far)
            blocks.append([(self._heading(part, n), c) for n, c in zip(_BAND, columns, strict=True)])
        return blocks

    def with_data(self, case: Problem) -> Block:
        """What --curve saves."""
        block: Block = [("line", case.lines), *case.labelled_inputs().items()]
        block += [] if case.sigma is None else [("sigma", case.sigma)]
        block += [(f"{name}_sigma", sigma) for name, sigma in case.sigma_x.items()]
        bands = self._bands(case.x, case.sigma) if case.has_response else []
        for part, y, band in zip(self.part_names(), self._parts(case.y), bands, strict=False):
            block += [(part, y), *band, (self._heading(part, "residual"), y - band[0][1])]
        return block + (self._nearest(case) if case.sigma_x else [])

    def _nearest(self, case: Problem) -> Block:
        """Each point's nearest point on the curve, and its distance from it."""
        nothing = np.nan * case.y
        adjusted, signed = dict.fromkeys(case.sigma_x, self._parts(nothing)[0]), nothing
        if not np.isnan(self.values).any():
            adjusted, signed, _ = distances(self.solver, case, self.values)
        headings = [self._heading(part, "distance") for part in self.part_names()]
        return [
            *((f"{name}_adjusted", column) for name, column in adjusted.items()),
            *zip(headings, self._parts(signed), strict=True),
        ]

    def predictions(self, x: Values, sigma: Array | None = None) -> Block:
        """The curve with its bands, and a status for each row."""
        bands = self._bands(x, sigma)
        missing, outside = (np.zeros(len(bands[0][0][1]), bool) for _ in range(2))
        for name, values in x.items():
            low, high = self.spans.get(name, (-math.inf, math.inf))
            missing, outside = missing | np.isnan(values), outside | (values < low) | (values > high)
        undefined = ~np.isfinite([band[0][1] for band in bands]).all(axis=0)
        status = np.select(
            [missing, missing | (not self.is_fitted), undefined, outside],
            [inverse.MISSING, NOT_FITTED, UNDEFINED, inverse.EXTRAPOLATED],
            inverse.INSIDE,
        )
        return [*(column for band in bands for column in band), ("status", status)]

    def inverses(
        self,
        y: Array,
        others: Values,
        sigma: Array | None = None,
        replicates: Array | float = 1,
        within: tuple[Any, Any] | None = None,
    ) -> Block:
        """The one input that is not among the `others`, with its interval and a status for each row."""
        name = inverse.unknown_input(self.spec, others)
        results, status = np.full((4, len(y)), np.nan), np.full(len(y), NOT_FITTED, object)
        if self.is_fitted:
            noise = self._noise_of(y, others, sigma, replicates)
            span = self.spans.get(name, within)
            if span is None or None in span:
                raise InputError("this result does not record the range of its input; give --within LOW:HIGH")
            settings = np.array([*others.values()]).reshape(len(others), len(y)).T
            status[np.isnan(settings).any(axis=1)] = inverse.MISSING
            for setting in {tuple(row) for row in settings[status != inverse.MISSING].tolist()}:
                rows, held = (settings == setting).all(axis=1), dict(zip(others, setting, strict=True))
                along = self._along(name, held, span)
                found = inverse.invert(along, y[rows], noise[rows], self.noise == "poisson", within)
                results[:, rows], status[rows] = found[:4], found.status
        headings = (name, f"{name}_stderr", f"{name}_lower", f"{name}_upper")
        return [*zip(headings, results, strict=True), ("status", status)]

    def _along(self, name: str, held: dict[str, Any], span: tuple[float, float]) -> inverse.StandardCurve:
        return inverse.StandardCurve(
            lambda x: self._at(held | {name: x}), span, self.quantile, self.spec.dtype
        )

    def _noise_of(self, y: Array, others: Values, sigma: Array | None, replicates: Array | float) -> Array:
        """The standard deviation of each response, which is none for infinitely many replicates."""
        if np.all(replicates == math.inf):
            return np.zeros(len(y))
        if (sigma := self._sigma(sigma, {**others, self.responses[0]: y})) is None:
            raise InputError(
                "the interval needs the sigma of the new responses, and the fit does not say how to find it. "
                "Give it to qgen invert as --sigma, or use --exact there if they have no noise."
            )
        return np.asarray(self.deviation * sigma / np.sqrt(replicates) + np.zeros(len(y)))
