"""Models whose value at a row depends on other rows: differential equations and convolutions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..formula.convolution import convolved_inputs
from ..formula.rates import dynamics
from ..model import Model
from ..runtime.spec import Array


class History(NamedTuple):
    """The parts that a model's inputs play, by name."""

    time: str
    is_convolution: bool = False
    experiment: str | None = None  # if it only tells the experiments apart, so that it may be text
    amounts: tuple[str, ...] = ()  # of doses, where an empty cell means none
    is_driven: bool = False  # whether the solution depends on further inputs
    has_other_doses: bool = False  # that none of the amounts scales


def history_of(model: Model) -> History | None:
    tree, inputs = model.tree, model.inputs
    if convolved := convolved_inputs(tree):
        return History(convolved[0], is_convolution=True)
    if tree.system is None or (facts := dynamics(tree, inputs)) is None:
        return None
    amounts, below = tuple(inputs[i] for i in facts.dose_inputs), tree.names_below()
    return History(
        tree.system.time,
        experiment=tree.system.experiment if facts.takes_labels else None,
        amounts=amounts,
        is_driven=bool(facts.driving_inputs),
        has_other_doses=any(below[node].isdisjoint(amounts) for node in tree.system.doses.values()),
    )


def coded(cells: Array) -> tuple[Array, Array]:
    """Each label's place among the distinct ones, or NaN for an empty cell; and those labels."""
    labels, codes = np.unique(cells.astype(str), return_inverse=True)
    return np.where(cells == "", np.nan, codes), labels
