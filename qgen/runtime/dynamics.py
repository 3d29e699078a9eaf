"""What the runtime knows about a model's differential equations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Dynamics(NamedTuple):
    """An input is given by its place among the model's inputs. An export stores these fields as JSON."""

    states: Sequence[str]
    t0: float
    time: int
    experiment: int | None
    takes_labels: bool  # no formula uses the experiment as a number
    dose_inputs: Sequence[int]  # that only doses use, so that a missing value can mean no dose
    driving_inputs: Sequence[int]  # the others that the solution depends on
    takes_more_rows: bool  # a row in which the dose inputs are 0 gives no dose
