"""Copies of a user's functions in which names such as `float`, `max` and `math` accept stand-ins.

A copy shares the original's code, and has globals and a closure of its own. Nothing of the user's or of any
library is patched, so other threads see no change.
"""

from __future__ import annotations

import builtins
import sys
from collections.abc import Iterator
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from . import interpolation
from .array_functions import polyval
from .buffers import as_buffer
from .code import codes, names_in
from .distributions import Distribution
from .stand_ins import STAND_INS, either, vectorized
from .traced import apply

_LIBRARIES = frozenset({"numpy", "scipy", "pandas", "xarray", "sympy", "mpmath", "numba", "matplotlib"})
_LONGEST_COLLECTION = 64  # that is searched for functions


def is_library(module: Any) -> bool:
    package = str(module).partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names or package == "qgen"


class Scope:
    """Gives the version of any value that traced code should see. `literals` are the numbers in that code."""

    def __init__(self) -> None:
        self.literals: list[Any] = []
        self._copies: dict[int, tuple[Any, FunctionType]] = {}
        self._builtins = {name: STAND_INS.get(id(value), value) for name, value in vars(builtins).items()}
        self._builtins["__import__"] = lambda *args: self.seen(__import__(*args))

    def seen(self, value: Any) -> Any:
        kind = type(value)
        if id(value) in STAND_INS:
            return STAND_INS[id(value)]
        if (interpolator := interpolation.seen(value)) is not value:
            return interpolator
        if isinstance(value, ModuleType):
            return _Proxy(value, self)
        if kind is FunctionType:
            return self._function(value)
        if kind is MethodType:
            owner = self.seen(value.__self__)
            is_own = type(owner) is not Distribution
            return MethodType(self.seen(value.__func__), owner) if is_own else getattr(owner, value.__name__)
        if kind is partial:
            return partial(self.seen(value.func), *map(self.seen, value.args), **self.seen(value.keywords))
        if kind in (list, tuple, dict):
            return self._collection(value)
        if kind is np.vectorize and value.signature is None:
            return vectorized(self.seen(value.pyfunc), value.excluded)
        if kind is np.poly1d:
            return _Proxy(value, self, either(value, lambda x: polyval(value.coeffs, x)))
        return self._object(value, str(kind.__module__))

    def _object(self, value: Any, module: str) -> Any:
        if module.startswith("scipy.stats") and hasattr(value, "cdf"):
            is_frozen = hasattr(value, "dist")
            return Distribution(value.dist, value.args, value.kwds) if is_frozen else Distribution(value)
        if module.startswith("numba"):
            if hasattr(value, "py_func"):
                return self.seen(value.py_func)
            if hasattr(value, "_dispatcher"):  # from numba.vectorize
                return vectorized(self.seen(value._dispatcher.py_func))
        if is_library(module) or isinstance(
            value, type | np.ndarray | tuple | list | dict | int | float | str
        ):
            return as_buffer(value)
        return _Proxy(value, self)

    def _collection(self, value: Any) -> Any:
        """A copy if it holds functions. Others stay themselves, since the code may append to them."""
        items = value.values() if isinstance(value, dict) else value
        if len(items) > _LONGEST_COLLECTION or not any(map(callable, items)):
            return value
        seen = map(self.seen, items)
        return dict(zip(value, seen, strict=True)) if isinstance(value, dict) else type(value)(seen)

    def _function(self, function: Any) -> Any:
        module = str(function.__globals__.get("__name__"))
        if module.startswith("scipy.special") and function.__name__ == "factorial":
            return either(function, lambda n, exact=False: apply("gamma", n + 1))
        if is_library(module):
            return function
        if id(function) not in self._copies:
            code, names = function.__code__, function.__globals__ | {"__builtins__": self._builtins}
            cells = tuple(CellType() for _ in code.co_freevars)
            copy = FunctionType(code, names, function.__name__, None, cells)
            self._copies[id(function)] = function, copy  # before its names, which may lead back to it
            self.literals += [constant for part in codes(code) for constant in part.co_consts]
            names.update({name: self.seen(names[name]) for name in names_in(code) if name in names})
            for cell, original in zip(cells, function.__closure__ or (), strict=True):
                if original != CellType():
                    cell.cell_contents = self.seen(original.cell_contents)
            copy.__defaults__ = self.seen(function.__defaults__)
            copy.__kwdefaults__ = self.seen(function.__kwdefaults__)
            vars(copy).update(vars(function))
        return self._copies[id(function)][1]


class _Proxy:
    """A module or a user's object, whose attributes are seen through a scope. What traced code assigns to it
    stays here, so the original never holds a stand-in.
    """

    def __init__(self, original: Any, scope: Scope, call: Any = None) -> None:
        self.__original, self.__scope, self.__call = original, scope, call

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for isinstance and super
        return type(self.__original)

    def __getattr__(self, name: str) -> Any:
        original, scope = self.__original, self.__scope
        if isinstance(defined := getattr(type(original), name, None), property):
            return scope.seen(defined.fget)(self)
        value = getattr(original, name)
        if type(value) is MethodType and value.__self__ is original:
            return MethodType(scope.seen(value.__func__), self)
        return vars(self).setdefault(name, scope.seen(value))

    def __call__(self, *args: Any, **options: Any) -> Any:
        return (self.__call or self.__getattr__("__call__"))(*args, **options)

    def __getitem__(self, key: Any) -> Any:
        return self.__scope.seen(self.__original[key])

    def __iter__(self) -> Iterator[Any]:
        return map(self.__scope.seen, self.__original)

    def __len__(self) -> int:
        return len(self.__original)

    def __bool__(self) -> bool:
        return bool(self.__original)

    def __eq__(self, other: object) -> bool:
        return bool(self.__original == (other.__original if type(other) is _Proxy else other))

    def __hash__(self) -> int:
        return hash(self.__original)
