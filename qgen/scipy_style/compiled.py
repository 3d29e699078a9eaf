"""From a function and its data to a solver, tracing only when the last record may no longer hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..errors import BuildError, FormulaError, ValidationError
from ..formula import parse
from ..solver import Solver, shared_solver
from ..tracing import Record, holds_for_any_data, trace_on_data
from .fingerprint import fingerprint

NOT_COMPILED = (FormulaError, BuildError, ValidationError)
_MOST_KEPT = 32
_LARGEST_KEPT = 100_000  # numbers in xdata; beside a larger fit, tracing takes no time


class Compiled(NamedTuple):
    """A record and its solver, which is in those parameters that the formula uses."""

    record: Record
    solver: Solver
    names: tuple[str, ...]  # of all the parameters
    used: list[int]
    has_only_columns: bool  # whether the record has inputs, and each is an array of its shape


@dataclass
class _Kept:
    fingerprint: list[Any]
    data: tuple[Any, ...]
    compiled: Compiled | Exception  # a failure is kept too, so that a loop does not repeat it
    for_any_data: bool | None = None  # None until other data have come


_kept: dict[tuple[int, int], _Kept] = {}  # by the id of the code, which is slow to hash, and the parameters


def compiled(f: Callable[..., Any], xdata: Any, count: int) -> Compiled:
    """Raises one of NOT_COMPILED if there can be no solver."""
    is_plain = type(xdata) is np.ndarray and xdata.size <= _LARGEST_KEPT
    found = fingerprint(f) if is_plain and type(f) is FunctionType else None
    if found is None:
        return _or_raise(_traced(f, xdata, count))
    key, data = (id(f.__code__), count), (xdata.shape, xdata.tobytes())
    kept = _kept.get(key)
    if kept and kept.fingerprint == found:
        last = kept.compiled
        if kept.data == data:
            return _or_raise(last)
        if isinstance(last, Exception):  # it may be these data that cannot be traced
            kept.for_any_data = False
        elif kept.for_any_data is None:
            earlier = np.frombuffer(kept.data[1]).reshape(kept.data[0])
            kept.for_any_data = holds_for_any_data(f, earlier, last.names, last.record)
        if isinstance(last, Compiled) and kept.for_any_data and xdata.ndim == len(last.record.shape):
            inputs = {k: xdata if type(v) is np.ndarray else v for k, v in last.record.inputs.items()}
            return Compiled(
                Record(last.record.formula, inputs, xdata.shape),
                last.solver,
                last.names,
                last.used,
                last.has_only_columns,
            )
    new = _traced(f, xdata, count)
    if len(_kept) >= _MOST_KEPT:
        _kept.clear()
    _kept[key] = _Kept(found, data, new, False if kept and kept.for_any_data is False else None)
    return _or_raise(new)


def _or_raise(found: Compiled | Exception) -> Compiled:
    if isinstance(found, Exception):
        raise type(found)(*found.args) from found.__cause__  # a new one, or its traceback would keep growing
    return found


def _traced(f: Callable[..., Any], xdata: Any, count: int) -> Compiled | Exception:
    names = _names(f, count)
    try:
        record = trace_on_data(f, xdata, names)
    except FormulaError as error:
        return error
    found = _solver(record.formula, names, tuple(record.inputs) or ("x_0_",))
    if isinstance(found, Exception):
        return found
    shapes = {getattr(value, "shape", ()) for value in record.inputs.values()}
    return Compiled(record, found[0], names, found[1], shapes == {record.shape})


@lru_cache(maxsize=256)
def _solver(
    formula: str, names: tuple[str, ...], inputs: tuple[str, ...]
) -> tuple[Solver, list[int]] | Exception:
    """A failure is returned, so that it is cached too, and a loop does not repeat it."""
    try:
        tree = parse([formula], names)
        used = [j for j, name in enumerate(names) if name in tree.names]
        if not used:
            raise FormulaError("the function's result does not depend on any of its parameters")
        if tree.is_complex():
            raise FormulaError("the function's result is complex; return its real part or its modulus")
        solver = shared_solver((formula,), tuple(names[j] for j in used), inputs, "float64")
        solver.predict(dict.fromkeys(inputs, np.ones(1)), [1.0] * len(used))  # which compiles it
    except NOT_COMPILED as error:
        return error
    return solver, used


def _names(f: Callable[..., Any], count: int) -> tuple[str, ...]:
    """For messages, the function's own names where it has them."""
    code = getattr(f, "__code__", None)
    own = code.co_varnames[1 + hasattr(f, "__self__") : code.co_argcount][:count] if code else ()
    return (*own, *(f"p[{j}]" for j in range(len(own), count)))
