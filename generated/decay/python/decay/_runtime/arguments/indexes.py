"""Refuses pandas arguments whose labels say that their rows do not belong together.

Rows are paired by position. They are never reordered, since two Series that were sorted apart on purpose
would then be paired wrongly in silence.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..errors import InputError
from .arrays import is_labelled, is_pandas

Named = Iterable[tuple[str, Any]]  # each argument, after the words by which an error calls it


def row_labels(value: Any) -> Any:
    """The pandas index of an argument's first axis, or None."""
    if is_pandas(value):
        return value.index
    return value.indexes.get(value.dims[0]) if is_labelled(value) and value.dims else None


def is_default(index: Any) -> bool:
    """Whether an index only counts 0, 1, 2 and so on, and so names nothing."""
    return bool(index.dtype.kind in "iu" and list(index) == list(range(len(index))))


def check_same(first_name: str, first: Any, name: str, index: Any) -> None:
    """For two indexes of the same kind. A difference in length is left to the check of shapes."""
    if len(first) == len(index) and not first.equals(index):
        raise InputError(
            f"the labels of {name} are not those of {first_name}, or are in another order. Line them up with "
            ".reindex() or .loc[], or pass .to_numpy() to pair them by position"
        )


def check_order(first_name: str, first: Any, name: str, index: Any) -> None:
    """For indexes that may name different things, as a DataFrame's columns and a Series' rows may."""
    if first is not None and index is not None and not first.equals(index) and set(first) == set(index):
        check_same(first_name, first, name, index)


def check_rows(arguments: Named) -> None:
    """For the arguments of one fit, which each have a row for each point."""
    labelled = [(name, value) for name, value in arguments if row_labels(value) is not None]
    for place, (name, value) in enumerate(labelled):
        for other_name, other in labelled[:place]:
            if is_pandas(value) and is_pandas(other):
                check_same(other_name, other.index, name, value.index)
                if value.ndim == other.ndim == 2:
                    check_order(
                        f"the columns of {other_name}", other.columns, f"the columns of {name}", value.columns
                    )
            elif is_pandas(value) or is_pandas(other):
                check_order(other_name, row_labels(other), name, row_labels(value))
        if is_pandas(value) and value.ndim == 2:  # a covariance matrix has its labels on both axes
            check_order(f"the rows of {name}", value.index, f"the columns of {name}", value.columns)


def check_batch(arguments: Named) -> None:
    """For those of a batch, in which a DataFrame has a row for each fit, and a Series one for each point."""
    arguments = list(arguments)
    tables = [(name, value) for name, value in arguments if is_pandas(value) and value.ndim == 2]
    vectors = [(name, value) for name, value in arguments if getattr(value, "ndim", 0) == 1]
    covariances = [pair for pair in tables if pair[0] == "sigma" and pair[1].shape != tables[0][1].shape]
    check_rows(vectors)
    check_rows(tables[: len(tables) - len(covariances)])
    for place, (table_name, table) in enumerate(tables):
        later = [(name, other.columns) for name, other in tables[place + 1 :]]
        for name, index in later + [(name, row_labels(vector)) for name, vector in vectors]:
            check_order(f"the columns of {table_name}", table.columns, name, index)


def check_fits(y: Any, name: str, value: Any) -> None:
    """For a start that has a row for each fit of a batch."""
    if is_pandas(y) and y.ndim == 2 and (index := row_labels(value)) is not None:
        check = check_order if is_default(index) or is_default(y.index) else check_same
        check("y", y.index, name, index)
