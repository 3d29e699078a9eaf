"""The result of a fit with groups."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import report
from .spec import Array
from .status import MESSAGES, Flagged, Status
from .stored import check_format

_FORMAT = 1
_MOST_LISTED = 12


@dataclass(repr=False, eq=False)
class GroupedFit(Flagged):
    """The result of `fit_grouped`. A shared parameter is a number, and a grouped one an array."""

    params: dict[str, Any]
    stderr: dict[str, Any]
    labels: dict[str, Array]  # of each grouped parameter, sorted, in the order of its values
    ssr: float
    cost: float
    dof: int
    iterations: int
    status: Status
    _states: dict[str, Any]
    _formulas: tuple[str, ...]

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    def _in_state(self, state: int) -> tuple[str, ...]:
        """The parameters for which it holds in any group; their standard errors are NaN there."""
        return tuple(name for name, states in self._states.items() if np.any(states == state))

    @property
    def message(self) -> str:
        sentences = [
            MESSAGES[self.status],
            *report.undetermined(self.on_bound, self.no_effect, self.confounded),
        ]
        if self.confounded and not self.success:
            sentences.append("They may only be too ill-conditioned for a grouped fit: centre the inputs.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<GroupedFit {self.status}: {', '.join(self.params)}, ssr={self.ssr:.6g}>"

    def __str__(self) -> str:
        rows = [["parameter", "value", "std. error", ""]]
        for name, values in self.params.items():
            if name not in self.labels:
                rows.append(report.estimate(name, values, self.stderr[name], self._states[name]))
                continue
            columns = (self.labels[name], values, self.stderr[name], self._states[name])
            for label, *rest in zip(*(column[:_MOST_LISTED] for column in columns), strict=True):
                rows.append(report.estimate(f"{name}[{label}]", *rest))
            if len(values) > _MOST_LISTED:
                rows.append([f"{name}[...]", f"{len(values) - _MOST_LISTED:,} more", "", ""])
        figures = [
            ["sum of squares", f"{self.ssr:.8g}"],
            ["degrees of freedom", str(self.dof)],
            ["iterations", str(self.iterations)],
        ]
        heading = [report.title(self._formulas), *textwrap.wrap(report.printable(self.message), 100)]
        return "\n".join([*heading, "", *report.table(rows), "", *report.table(figures)])

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self) | {"status": int(self.status)}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "grouped result")
        vars(self).update(state["fields"], status=Status(state["fields"]["status"]))
