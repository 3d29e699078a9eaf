"""A stand-in for a number or an array, which records what is done to it."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..formula.functions import BY_NUMPY_NAME
from .branches import CURRENT
from .nodes import (
    CONDITIONS,
    Node,
    Shape,
    Untraceable,
    as_node,
    choice,
    gathered,
    known_shape,
    rearranged,
    unmasked,
)

# What records a call of each of NumPy's and SciPy's functions, by its name. `elementwise`,
# `array_functions` and `interpolation` fill them.
UFUNCS: dict[str, Callable[..., Any]] = {}
ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {}


class Traced:
    """Like an array, it can be assigned into. It then stands for another node."""

    __pandas_priority__ = 5000  # so that pandas leaves an operation to this side
    __hash__ = object.__hash__
    dtype = np.dtype(float)
    _items: Any = None  # an array of nodes and numbers, while it is being filled point by point

    def __init__(self, node: Node) -> None:
        self._node = node

    @property
    def node(self) -> Node:
        if self._items is not None:
            self._node, self._items = gathered(list(self._items.flat), self._items.shape), None
        return self._node

    @property
    def shape(self) -> Shape:
        return known_shape(self._node)

    @property
    def ndim(self) -> int:
        return len(self._node.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rearranged(self, change: Callable[[Any], Any]) -> Traced:
        return Traced(rearranged(self.node, change))

    def _is_one_item(self, key: Any) -> bool:
        parts = key if isinstance(key, tuple) else (key,)
        return len(parts) == self.ndim and all(isinstance(part, int | np.integer) for part in parts)

    def __getitem__(self, key: Any) -> Any:
        if mask := _mask(key):
            return Traced(as_node(self.node, mask.shape, mask))
        if self._items is not None and self._is_one_item(key):
            return _public(self._items[key])
        return _public(rearranged(self.node, lambda array: array[key]))

    def __setitem__(self, key: Any, value: Any) -> None:
        value = operand(value)
        if mask := _mask(key):
            self._node = choice(mask, unmasked(value) if type(value) is Node else value, self.node)
        elif self._is_one_item(key) and not getattr(value, "shape", ()):
            if self._items is None:
                each = (operand(self[index]) for index in np.ndindex(self.shape))
                self._items = np.fromiter(each, object, self.size).reshape(self.shape)
            self._items[key] = value
        elif (places := np.arange(self.size).reshape(self.shape)[key]).size:
            source, is_set = np.zeros(self.size, int), np.zeros(self.size)
            source[places.ravel()], is_set[places] = range(places.size), 1
            new = rearranged(as_node(value, places.shape), lambda a: a.ravel()[source].reshape(self.shape))
            self._node = new if is_set.all() else choice(is_set.reshape(self.shape), new, self.node)

    def __len__(self) -> int:
        if not self.shape:
            raise Untraceable("A single value has no length. Use only elementwise operations on it")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        path, caller = CURRENT.get(), sys._getframe(1)
        if path is None:  # the function kept this stand-in, as a memo does, and it equals no number
            return self.node.op == "!="
        return path.decide(condition(self), (caller.f_code, caller.f_lasti))

    def __float__(self) -> float:
        raise Untraceable(
            "A value that depends on a parameter is turned into a plain number, as by int(), round() or "
            "compiled code. Write that step with NumPy's functions"
        )

    def __format__(self, spec: str) -> str:
        return "(traced)"  # for a function that prints its parameters

    def __index__(self) -> int:
        return int(self.__float__())

    def __round__(self, digits: int = 0) -> Any:
        return ARRAY_FUNCTIONS["round"](self, digits)

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Any:
        (target,) = options.pop("out", (None,))
        if method == "reduce" and ufunc in (np.add, np.multiply):
            return ARRAY_FUNCTIONS["sum" if ufunc is np.add else "prod"](args[0], options.get("axis", 0))
        function, chosen = ufunc_named(ufunc.__name__), options.pop("where", True)
        options.pop("dtype", None)
        if method != "__call__" or options or function is None:
            raise unsupported(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
        result = function(*args)
        if chosen is not True:
            result = where(chosen, result, math.nan if target is None else target)
        if isinstance(target, Traced):
            target._node, target._items = result.node, None
        return result  # to which `total += term` binds its name, if that was a plain array

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in ARRAY_FUNCTIONS:
            raise unsupported(function.__name__)
        return ARRAY_FUNCTIONS[function.__name__](*args, **options)

    def __getattr__(self, name: str) -> Any:
        """Array methods, and those through which NumPy applies a function to an array of objects."""
        if name in ("T", "real", "imag"):
            return ARRAY_FUNCTIONS["transpose" if name == "T" else name](self)
        if name == "values":  # of what would have been a pandas Series
            return self
        if name == "reshape":
            return lambda *shape: self.rearranged(lambda array: array.reshape(*shape))
        if function := ARRAY_FUNCTIONS.get(name) or ufunc_named(name):
            return partial(function, self)
        raise AttributeError(f"{name} is not available for a traced value")


def ufunc_named(name: str) -> Any:
    """What records a call of this ufunc, or None."""
    return UFUNCS.get(name) or (partial(apply, BY_NUMPY_NAME[name]) if name in BY_NUMPY_NAME else None)


def _public(value: Any) -> Any:
    """An item as the traced function sees it: a stand-in, or a plain number if no parameter went into it."""
    while type(value) is Node and value.op == "same" and not value.shape:
        value = value.args[0]
    return Traced(value) if type(value) is Node else np.float64(value)


def _mask(key: Any) -> Node | None:
    """The condition, if an index is one that depends on a parameter."""
    parts = [current(part) for part in (key if isinstance(key, tuple) else (key,))]
    if not any(isinstance(part, Traced) for part in parts):
        return None
    if len(parts) > 1 or parts[0].node.op not in CONDITIONS:
        raise Untraceable("An index cannot depend on a parameter. Use np.where(condition, a, b)")
    return condition(parts[0])


def unsupported(name: str) -> Untraceable:
    return Untraceable(
        f"{name} is not supported on a traced value. Write it with arithmetic, np.where "
        "and elementary functions"
    )


def current(value: Any) -> Any:
    """What an array now holds: a stand-in, if one was assigned into it."""
    held = getattr(value, "traced", None) if isinstance(value, np.ndarray) else None
    return value if held is None else held


def is_traced(value: Any) -> bool:
    """Whether the value is a stand-in, or holds one."""
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    value = current(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        return any(map(is_traced, value.flat))
    return isinstance(value, Traced)


def operand(value: Any) -> Any:
    """A node, a number, or an array of floats."""
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, int | float | Node):
        return value
    if isinstance(value := current(value), Traced):
        return value.node
    if isinstance(value, list | tuple) and is_traced(value):
        items = [operand(item) for item in value]
        if any(getattr(item, "shape", ()) for item in items):
            return ARRAY_FUNCTIONS["stack"](value).node
        return gathered(items, (len(items),))
    array = np.asarray(value)
    if array.dtype.kind == "O" and is_traced(array):
        return gathered([operand(item) for item in array.flat], array.shape)
    if array.dtype.kind not in "biufc":
        raise Untraceable(
            f"A parameter meets {type(value).__name__}, which holds no numbers. Convert it first"
        )
    if array.dtype.kind == "c":
        return Node("+", (operand(array.real), Node("*", (operand(array.imag), Node("1j", ())))))
    return array.astype(float) if array.ndim else float(array)  # a copy: the function may change its own


def as_traced(value: Any) -> Traced:
    return Traced(as_node(operand(value)))


def apply(op: str, *args: Any) -> Traced:
    return Traced(Node(op, tuple(map(operand, args))))


def condition(value: Any) -> Node:
    node = operand(value)
    return node if type(node) is Node and node.op in CONDITIONS else Node("!=", (node, 0))


def where(test: Any, a: Any, b: Any) -> Traced:
    return Traced(choice(condition(test), operand(a), operand(b)))
