"""The result of a fit with groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import report
from .spec import Array
from .status import CONFOUNDED, MESSAGES, NO_EFFECT, ON_BOUND, Flagged, Status
from .stored import check_format

_FORMAT = 1
_MOST_LISTED = 12
_MOST_NAMED = 3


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

    def _places(self, state: int) -> list[str]:
        """As `_in_state`, with the groups named where it does not hold in all."""
        places = []
        for name in self._in_state(state):
            flags = self._states[name] == state
            labels = [] if np.all(flags) else list(map(str, self.labels[name][flags][: _MOST_NAMED + 1]))
            shown = ", ".join(labels[:_MOST_NAMED] + ["..."] * (len(labels) > _MOST_NAMED))
            places.append(f"{name}[{shown}]" if labels else name)
        return places

    @property
    def message(self) -> str:
        sentences = [
            MESSAGES[self.status],
            *report.undetermined(*map(self._places, (ON_BOUND, NO_EFFECT, CONFOUNDED))),
        ]
        if self.confounded and not self.success:
            sentences.append("They may only be too ill-conditioned for a grouped fit: centre the inputs.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<GroupedFit {self.status}: {', '.join(self.params)}, ssr={self.ssr:.6g}>"

    def _sections(self) -> report.Sections:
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
        return report.Sections(self._formulas, self.message, rows, figures)

    def __str__(self) -> str:
        return self._sections().text()

    def _repr_html_(self) -> str:
        return self._sections().html()

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self) | {"status": int(self.status)}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "grouped result")
        vars(self).update(state["fields"], status=Status(state["fields"]["status"]))
