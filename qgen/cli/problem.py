"""The data of one fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..runtime.spec import Array


@dataclass
class Problem:
    """The data of one fit, or the `error` that there are none."""

    labels: dict[str, str]  # what tells it from the others: its "file", its "column" and its group, "by"
    x: dict[str, Array] = field(default_factory=dict)
    y: Array = field(default_factory=lambda: np.empty(0))
    has_response: bool = True  # or else y is 0, as the formula is on the curve
    sigma: Array | None = None
    sigma_x: dict[str, Array] = field(default_factory=dict)
    experiments: tuple[str, Array] | None = None  # an input that holds places among labels, and those labels
    lines: Array = field(default_factory=lambda: np.empty(0, int))
    # Of the inputs by name, the responses as "[0]" and "[1]", and the columns of options, such as "[by]".
    headers: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # inputs and responses, as formulas in headers
    units: dict[str, list[str]] = field(default_factory=dict)  # of the columns that each source names
    sigma_formula: str | None = None  # in the names of the inputs and the response, if they determine it
    error: str = ""

    @property
    def name(self) -> str:
        return ", ".join(filter(None, self.labels.values()))

    def label_cells(self) -> list[tuple[str, str]]:
        """The labels, each under its heading in a CSV."""
        return [(self.headers["[by]"] if key == "by" else key, label) for key, label in self.labels.items()]

    def labelled_inputs(self) -> dict[str, Array]:
        """With the experiments' own labels."""
        if self.experiments is None:
            return self.x
        name, labels = self.experiments
        return self.x | {name: labels[self.x[name].astype(int)]}

    def rows(self, chosen: Any, **labels: str) -> Problem:
        return replace(
            self,
            labels=self.labels | labels,
            x={name: column[chosen] for name, column in self.x.items()},
            y=self.y[chosen],
            sigma=None if self.sigma is None else self.sigma[chosen],
            sigma_x={name: column[chosen] for name, column in self.sigma_x.items()},
            lines=self.lines[chosen],
        )

    def fitted(self) -> Array:
        """Which rows have all that a fit needs."""
        missing = np.isnan(self.y).reshape(len(self.y), -1).all(axis=1)
        for column in (
            *self.x.values(),
            *self.sigma_x.values(),
            *([] if self.sigma is None else [self.sigma]),
        ):
            missing |= np.isnan(column)
        return np.asarray(~missing)


def joined(parts: list[Problem]) -> Problem:
    """The rows of several problems, one after another."""
    first = parts[0]
    if len(parts) == 1:
        return first
    return replace(
        first,
        x={name: np.concatenate([part.x[name] for part in parts]) for name in first.x},
        y=np.concatenate([part.y for part in parts]),
        sigma=None if first.sigma is None else np.concatenate([np.asarray(part.sigma) for part in parts]),
        sigma_x={name: np.concatenate([part.sigma_x[name] for part in parts]) for name in first.sigma_x},
        lines=np.concatenate([part.lines for part in parts]),
    )
