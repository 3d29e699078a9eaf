"""The result of a fit with groups."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments.groups import Family
from ..arguments.input_errors import InputErrors
from ..arguments.observations import LARGEST_COPY, Data
from ..compiled import CodeOwner, code_of
from ..drivers.grouped_descent import GroupedOutcome
from ..errors import InputError
from ..spec import Array
from ..status import CONFOUNDED, NO_EFFECT, ON_BOUND, Flagged, Status
from ..stored import check_format
from . import report
from .kept import KeptRows
from .messages import Tried, ending_with_flags

_FORMAT = 2  # adds the rows, for pictures, and statuses that format 1 does not have
_MOST_LISTED = 12
_MOST_NAMED = 3


@dataclass(repr=False, eq=False)
class GroupedFit(Flagged):
    """The result of `fit_grouped`. Print it for a report.

    Attributes:
        params: The fitted parameters by name: a number for a shared one, and an array for a grouped one.
        stderr: Their standard errors, likewise: 0 if fixed, and NaN where the data do not determine one.
        labels: For each grouped parameter, its sorted labels, which are in the order of its values.
        ssr: The sum of squared residuals over all rows, weighted if there is a sigma.
        cost: What was minimised: `ssr`, or the sum of the loss, or the Poisson deviance.
        dof: Observations, less the number of unknowns that they determine.
        iterations: The steps that the last descent tried.
        status: How the fit ended.
    """

    params: dict[str, Any]
    stderr: dict[str, Any]
    labels: dict[str, Array]
    ssr: float
    cost: float
    dof: int
    iterations: int
    status: Status
    _states: dict[str, Any]
    _formulas: tuple[str, ...]
    _searched: bool = False

    def __post_init__(self) -> None:
        self._rows: KeptRows | None = None  # not a field, so that `dataclasses.asdict` does not copy the data

    @property
    def success(self) -> bool:
        """Whether a stationarity test passed at the returned point."""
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
        """How the fit ended, which parameters the data do not determine, and what to try."""
        on_bound, no_effect, confounded = map(self._places, (ON_BOUND, NO_EFFECT, CONFOUNDED))
        sentences = ending_with_flags(self.status, Tried(self._searched), on_bound, no_effect, confounded)
        if self.confounded and self.status not in (Status.CONVERGED, Status.RUNAWAY):
            sentences.append("They may only be too ill-conditioned for a grouped fit: centre the inputs.")
        return " ".join(sentences)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        which: Iterable[Any] | None = None,
        log_y: bool | None = None,
    ) -> Any:
        """Draws each group's data with its curve and the fitted values. Returns the Matplotlib figure.

        Args:
            path: An image file to write. Without one, the figure belongs to pyplot, so `plt.show()` shows it.
            which: The labels of the groups to draw. By default all, or 96 that are spread over them.
            log_y: Whether the y axis is logarithmic. By default the data decide.

        Example:
            >>> figure = solver.fit_grouped(t, y, groups={"a": np.arange(len(t)) % 2}).plot("groups.png")
        """
        if self._rows is None:
            raise InputError("this result was stored without its data, so it cannot be drawn; fit again")
        pictures = code_of(self._rows.solver).pictures()
        return pictures.plot_grouped(self, self._rows, self._states, path, which, log_y)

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
        fields: dict[str, Any] = vars(self) | {"status": int(self.status)}
        rows = fields.pop("_rows")
        is_small = rows is not None and rows.y.size <= LARGEST_COPY
        return {"format": _FORMAT, "fields": fields, "rows": tuple(rows) if is_small else None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "grouped result")
        vars(self).update(state["fields"], status=Status(state["fields"]["status"]))
        self._rows = KeptRows(*state["rows"]) if state.get("rows") else None


def grouped_fit(
    solver: CodeOwner,
    data: Data,
    grouping: list[Family | None],
    outcome: GroupedOutcome,
    errors: InputErrors | None = None,
) -> GroupedFit:
    spec, fields = code_of(solver).spec, outcome._asdict()
    fit = GroupedFit(
        _states=fields.pop("states"), _searched=fields.pop("searched"), _formulas=spec.formulas, **fields
    )
    codes = {name: family.codes for name, family in zip(spec.params, grouping, strict=True) if family}
    fit._rows = KeptRows(solver, data.x, data.y, data.sigma, codes, errors)
    return fit
