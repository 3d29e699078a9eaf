"""Warns of tables that would give differential equations other doses or inputs than were meant."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..formula.rates import dynamics
from ..runtime.drivers.time_order import merged_experiments
from .columns import Rows
from .history import History
from .messages import in_command_terms
from .problem import Problem
from .roles import Roles

_FEWEST_SAMPLES = 4  # with fewer, a dose at each is no surprise


def warnings(roles: Roles, history: History, problems: list[Problem]) -> list[str]:
    """The first of each kind."""
    if not (problems := [case for case in problems if not case.error]):
        return []
    kinds = (
        _merged(roles, problems),
        _repeated_amounts(history, problems),
        _untimed_doses(history, problems),
        _lost_doses(roles, history, problems),
    )
    return [warning for kind in kinds if (warning := next(kind, ""))]


def _merged(roles: Roles, problems: list[Problem]) -> Iterator[str]:
    names = roles.model.inputs
    if system := dynamics(roles.model.tree, names):
        for case in problems:
            if warning := merged_experiments(system, names, [case.x[name] for name in names]):
                yield in_command_terms(warning, case.lines)


def _repeated_amounts(history: History, problems: list[Problem]) -> Iterator[str]:
    """Many tables repeat a subject's dose beside each of the samples."""
    for name in history.amounts:
        if all(case.x[name].all() and case.fitted().sum() >= _FEWEST_SAMPLES for case in problems):
            yield (
                f"every row gives a dose, since {name} is never 0 or empty. If it only repeats a dose that "
                f"was given at the start, put it into the state's initial value, in place of +=."
            )


def _untimed_doses(history: History, problems: list[Problem]) -> Iterator[str]:
    for case in problems:
        for name in history.amounts:
            for line in case.lines[np.isnan(case.x[history.time]) & (case.x[name] != 0)]:
                yield f"the dose on line {line} has no {history.time}, so it is not given."


def _lost_doses(roles: Roles, history: History, problems: list[Problem]) -> Iterator[str]:
    if not history.amounts:
        return
    name = history.amounts[0]
    remedy = f'To leave out only their responses, use --where "{name} == 0".'
    if not any(case.x[amount].any() for case in problems for amount in history.amounts):
        yield f"--where leaves out every dose. {remedy}" if roles.conditions else "no row has a dose."
    subject = roles.inputs[history.experiment] if history.experiment else roles.special.get("by")
    if subject is None or not roles.conditions:
        return
    columns = roles.columns
    is_read = np.isin(columns.lines, np.concatenate([case.lines for case in problems]))
    read, dropped = (Rows(np.flatnonzero(flags), roles.curves[0][0]) for flags in (is_read, ~is_read))
    with suppress(InputError):  # rows that are left out may hold anything
        is_dose = np.any([columns.numbers(roles.inputs[each], dropped) for each in history.amounts], axis=0)
        doses, time = dropped._replace(indexes=dropped.indexes[is_dose]), roles.inputs[history.time]
        latest = dict[str, float]()
        for label, when in zip(columns.cells(subject, read), columns.numbers(time, read), strict=True):
            latest[label] = max(latest.get(label, -np.inf), when)
        labels, times = columns.cells(subject, doses), columns.numbers(time, doses)
        for row, label, when in zip(doses.indexes, labels, times, strict=True):
            if when < latest.get(label, -np.inf):
                yield (
                    f"--where leaves out the dose on line {columns.lines[row]}, but keeps later rows of "
                    f"{label!r}, which are fitted as if it had not been given."
                )
