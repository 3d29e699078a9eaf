"""The results of many fits."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import report
from .errors import warn
from .status import CONFOUNDED, MESSAGES, NO_EFFECT, ON_BOUND, Status
from .stored import check_format

_FORMAT = 1


@dataclass(repr=False, eq=False)
class Fits:
    """The result of `fit_many`: arrays with y's leading shape. They are lazy if y was."""

    _names: tuple[str, ...]
    values: Any  # (..., params)
    _errors: Any
    _states: Any
    ssr: Any
    iterations: Any
    status: Any  # numbers that compare with Status

    def _by_name(self, array: Any) -> dict[str, Any]:
        if hasattr(array, "isel"):
            return {
                name: array.isel(parameter=j, drop=True).rename(name) for j, name in enumerate(self._names)
            }
        return {name: array[..., j] for j, name in enumerate(self._names)}

    def _arrays(self) -> tuple[Any, ...]:
        return self.values, self._errors, self._states, self.ssr, self.iterations, self.status

    def compute(self, **options: Any) -> Fits:
        """Runs lazy fits once for all their results. The options are those of `dask.compute`."""
        if getattr(self.status, "chunks", None) is None:
            return self
        compute = importlib.import_module("dask").compute
        fits = Fits(self._names, *compute(*self._arrays(), **options))
        if warning := fits._warning():
            warn(warning)
        return fits

    @property
    def params(self) -> dict[str, Any]:
        return self._by_name(self.values)

    @property
    def stderr(self) -> dict[str, Any]:
        return self._by_name(self._errors)

    @property
    def success(self) -> Any:
        return self.status == int(Status.CONVERGED)

    @property
    def on_bound(self) -> dict[str, Any]:
        return self._by_name(self._states == ON_BOUND)

    @property
    def no_effect(self) -> dict[str, Any]:
        return self._by_name(self._states == NO_EFFECT)

    @property
    def confounded(self) -> dict[str, Any]:
        return self._by_name(self._states == CONFOUNDED)

    def _warning(self) -> str:
        """What the caller should hear about these fits; empty if all is well."""
        status, states, sentences = np.asarray(self.status), np.asarray(self._states), []
        for code in np.unique(status) if status.any() else ():
            if code not in (Status.CONVERGED, Status.STOPPED):
                where = np.argwhere(status == code)
                first = ", ".join(map(str, where[0]))
                sentences.append(
                    f"{len(where)} of {status.size} fits, first [{first}]: {MESSAGES[Status(code)]}"
                )
        if states.max(initial=0) >= NO_EFFECT:
            count = np.sum(np.any(states >= NO_EFFECT, axis=-1))
            sentences.append(
                f"In {count} of {status.size} fits a parameter has no effect or is not identifiable."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<Fits of {', '.join(self._names)}: shape {tuple(self.ssr.shape)}>"

    def _sections(self) -> report.Sections:
        if not isinstance(self.status, np.ndarray):  # a report must not set lazy fits running
            return report.Sections((), repr(self), [], [])
        message = f"{np.sum(self.success)} of {self.status.size} fits converged. {self._warning()}".strip()
        rows = [["parameter", "5%", "median", "95%"]]
        for name, values in self.params.items() if self.success.any() else ():
            rows.append([name, *(f"{v:.6g}" for v in np.percentile(values[self.success], [5, 50, 95]))])
        return report.Sections((), message, rows if rows[1:] else [], [])

    def __str__(self) -> str:
        return self._sections().text()

    def _repr_html_(self) -> str:
        return self._sections().html()

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": dict(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "batch of results")
        vars(self).update(state["fields"])
