"""Versions that accept stand-ins, of the library functions that insist on plain numbers.

Each calls the original if it is given none.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .array_functions import polyval
from .branches import explore
from .buffers import as_buffer
from .nodes import Node, as_node, gathered
from .traced import ARRAY_FUNCTIONS, UFUNCS, Traced, apply, as_traced, current, is_traced, operand

_UFUNC_NAMES = {  # of the functions in `math`, where NumPy or SciPy has another
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "pow": "power",
    "lgamma": "gammaln",
}


def either(original: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any, **options: Any) -> Any:
        if is_traced([args, list(options.values())]):
            return traced(*map(current, args), **options)
        return as_buffer(original(*args, **options))

    return call


class _NumberType(type):
    """A stand-in for one number is an instance of these types, and converting it changes nothing."""

    original: Any

    def __instancecheck__(cls, value: Any) -> bool:
        is_one_real = isinstance(value, Traced) and not value.ndim and cls.original is not complex
        return is_one_real or isinstance(value, cls.original)

    def __call__(cls, *args: Any) -> Any:
        if not is_traced(args):
            return cls.original(*args)
        return as_traced(args[0] if len(args) == 1 else args[0] + 1j * args[1])

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls.original, name)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.original

    def __hash__(cls) -> int:
        return hash(cls.original)


def _extreme(original: Callable[..., Any], ufunc: str) -> Callable[..., Any]:
    def call(*args: Any, **options: Any) -> Any:
        items = list(args[0]) if len(args) == 1 else args
        return (
            reduce(UFUNCS[ufunc], items) if is_traced(items) and not options else original(items, **options)
        )

    return call


def vectorized(function: Callable[..., Any], excluded: Any = ()) -> Callable[..., Any]:
    """np.vectorize. Each point is traced on its own, so an `if` can differ between them."""

    def call(*args: Any, **options: Any) -> Any:
        given: dict[Any, Any] = {**dict(enumerate(args)), **options}
        arrays = {
            key: as_traced(value) if is_traced(value) else np.asarray(value)
            for key, value in given.items()
            if key not in excluded and (as_traced(value).ndim if is_traced(value) else np.ndim(value))
        }
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        spread: dict[Any, Any] = {key: np.broadcast_to(array, shape) for key, array in arrays.items()}

        def at(index: tuple[int, ...]) -> list[Node]:
            point = given | {key: array[index] for key, array in spread.items()}
            result = function(*(point[i] for i in range(len(args))), **{key: point[key] for key in options})
            return [as_node(operand(result))]

        items = [explore(partial(at, index))[0] for index in np.ndindex(shape)]
        if all(item.op == "same" and type(item.args[0]) is not Node for item in items):
            return as_buffer(np.reshape([item.args[0] for item in items], shape))
        return Traced(gathered(items, shape))

    return call


def _vectorize(pyfunc: Any = None, otypes: Any = None, excluded: Any = None, **_: Any) -> Any:
    return partial(_vectorize, excluded=excluded) if pyfunc is None else vectorized(pyfunc, excluded or ())


def _array(value: Any, *_: Any, **__: Any) -> Traced:
    return as_traced(value)


def _fromiter(items: Any, *args: Any, **options: Any) -> Any:
    return either(np.fromiter, _array)(list(items), *args, **options)


def _full(shape: Any, fill_value: Any, *_: Any, **__: Any) -> Any:
    return fill_value + np.zeros(shape)


def _polynomial(coefficients: Any) -> Callable[[Any], Any]:
    return partial(polyval, list(coefficients))


def _of_math() -> dict[Any, Any]:
    found = {}
    for module in (math, cmath):
        for name, function in vars(module).items():
            if ufunc := UFUNCS.get(_UFUNC_NAMES.get(name, name)):
                found[function] = either(function, ufunc)
    del found[math.remainder], found[cmath.sqrt], found[cmath.log]  # which differ from NumPy's
    return found | {
        math.fsum: lambda terms: either(math.fsum, sum)(list(terms)),
        cmath.sqrt: either(cmath.sqrt, lambda z: apply("sqrt", z + 0j)),
        cmath.log: either(cmath.log, lambda z: apply("log", z + 0j)),
        cmath.phase: either(cmath.phase, ARRAY_FUNCTIONS["angle"]),
    }


_CREATORS = (np.zeros, np.ones, np.empty, np.arange, np.linspace, np.zeros_like, np.ones_like, np.empty_like)
_ORIGINALS: dict[Any, Any] = {
    **_of_math(),
    **{
        kind: _NumberType(kind.__name__, (), {"original": kind, "dtype": np.dtype(kind)})
        for kind in (float, complex, np.float64, np.longdouble)
    },
    max: _extreme(max, "maximum"),
    min: _extreme(min, "minimum"),
    **{function: either(function, function) for function in _CREATORS},
    **{
        function: either(function, _array)
        for function in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
    },
    **{  # NumPy does not look for stand-ins in a list
        getattr(np, name): either(getattr(np, name), ARRAY_FUNCTIONS[name])
        for name in (
            "sum",
            "prod",
            "mean",
            "max",
            "min",
            "any",
            "all",
            "dot",
            "interp",
            "select",
            "full_like",
        )
    },
    np.fromiter: _fromiter,
    np.full: either(np.full, _full),
    np.isscalar: either(np.isscalar, lambda value: isinstance(value, Traced) and not value.ndim),
    np.vectorize: _vectorize,
    np.poly1d: either(np.poly1d, _polynomial),
    np.polynomial.Polynomial: either(np.polynomial.Polynomial, lambda c: _polynomial(c[::-1])),
    np.polynomial.polynomial.polyval: either(
        np.polynomial.polynomial.polyval, lambda x, c: polyval(c[::-1], x)
    ),
}
STAND_INS = {id(original): stand_in for original, stand_in in _ORIGINALS.items()}
