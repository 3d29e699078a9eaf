"""Finds each input of the model in what the caller passed as x."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..spec import Spec
from .arrays import is_labelled, is_pandas


class Table(Protocol):
    """Anything that gives a column for a name, such as a dict, a DataFrame or a Dataset."""

    def __getitem__(self, name: Any, /) -> Any: ...


Inputs = ArrayLike | Table


def is_named(x: Any) -> bool:
    """Whether x is indexed by name, as a dict, a table or a record array is."""
    if type(x) is np.ndarray:
        return x.dtype.names is not None
    if type(x) is dict:
        return True
    if is_labelled(x) or (is_pandas(x) and x.ndim == 1):  # their labels also show as attributes
        return False
    names = getattr(getattr(x, "dtype", None), "names", None)
    return (
        isinstance(x, Mapping)
        or bool(names)
        or hasattr(type(x), "columns")
        or hasattr(x, "columns")
        or hasattr(x, "column_names")
    )


def column_names(table: Any) -> list[Any]:
    """The names that a table can be indexed by. Those of an xarray Dataset include its coordinates."""
    if isinstance(table, Mapping):
        return list(getattr(table, "variables", table))
    if is_pandas(table):
        return list(table.columns)
    names = getattr(getattr(table, "dtype", None), "names", None) or getattr(table, "column_names", None)
    return list(names or table.columns)


def named_inputs(spec: Spec, x: Any) -> list[Any]:
    """The model's inputs, in order and as they were given."""
    names = spec.inputs
    if type(x) is dict and tuple(x) == names:
        return list(x.values())
    if not names:
        if x is not None and not is_named(x):
            raise InputError("this model has no inputs, since every name in it is a parameter; use solve()")
        return []
    if not is_named(x):
        if _is_stack(x, names):
            return list(x)
        if x is None or len(names) > 1:
            raise InputError(f"the model's inputs are {', '.join(names)}: give them by name{_hints(names)}")
        return [x]
    if hasattr(type(x), "collect"):
        raise InputError("the data are a lazy table; pass the result of its collect()")
    by_name = {getattr(key, "name", key): x[key] for key in x} if isinstance(x, dict) else x
    present = by_name if isinstance(by_name, Mapping) or is_pandas(by_name) else column_names(by_name)
    if missing := [name for name in names if name not in present]:
        raise InputError(f"the data have no input {missing[0]!r}{_hints(missing[:1])}")
    return [by_name[name] for name in names]


def _is_stack(x: Any, names: tuple[str, ...]) -> bool:
    """Whether x has an item for each of the inputs x0, x1, ..., as a traced function takes them."""
    numbered = len(names) > 1 and names == tuple(f"{names[0][:-1]}{i}" for i in range(len(names)))
    return numbered and (isinstance(x, list | tuple) or np.ndim(x) > 1) and len(x) == len(names)


def _hints(names: Any) -> str:
    if "I" in names or "j" in names:
        return " (the imaginary unit is written 1j)"
    if "e" in names:
        return " (e is not Euler's number: write exp(...))"
    return " (a name in the formula that is not in params is an input)"
