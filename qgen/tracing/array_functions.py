"""Records NumPy's functions that are not ufuncs: choices, joins, short sums and changes of shape."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .nodes import Node, Untraceable, as_node, unmasked
from .traced import ARRAY_FUNCTIONS, UFUNCS, Traced, apply, as_traced, operand, unsupported, where

_LONGEST_SUM = 128  # terms, each of which is written out in the formula
_LONGEST_TOTAL = 16  # the same, for a sum over a whole array, which is more likely one over the points


def _where(test: Any, *branches: Any) -> Any:
    """With no branches the result is only good as an index, and the mask itself serves for that."""
    return where(test, *branches) if branches else (test,)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, value in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(test, value, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    tests = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    values = [piece(x, *args, **options) if callable(piece) else piece for piece in funclist]
    return _select(tests[::-1], values[: len(tests)][::-1], *values[len(tests) :])  # the last that holds wins


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, limit in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        x = x if limit is None else UFUNCS[name](x, limit)
    return x


def _nan_to_num(x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    result = where(np.isnan(x), nan, x)
    result = result if posinf is None else where(x >= math.inf, posinf, result)
    return result if neginf is None else where(x <= -math.inf, neginf, result)


def _reduced(combine: Any, value: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    whole = as_traced(value)
    terms = whole.rearranged(np.ravel if axis is None else lambda array: np.moveaxis(array, axis, 0))
    if len(terms) > (_LONGEST_TOTAL if terms.ndim == 1 else _LONGEST_SUM):
        raise Untraceable(
            "A value at one point cannot depend on a sum, a maximum or a test over all points. Make that a "
            "parameter, or write it in closed form"
        )
    total = reduce(combine, terms)
    return np.expand_dims(total, axis) if keepdims and axis is not None else total


def _mean(value: Any, axis: int | None = None) -> Any:
    whole = as_traced(value)
    return _reduced(operator.add, whole, axis) / (whole.size if axis is None else whole.shape[axis])


def _dot(a: Any, b: Any) -> Any:
    left, right = as_traced(a), as_traced(b)
    if not (left.ndim and right.ndim):
        return apply("*", left, right)
    if max(left.ndim, right.ndim) > 2 or left.shape[-1] != len(right):
        raise unsupported("a product of arrays of these shapes")
    if len(right) > (_LONGEST_TOTAL if right.size == len(right) == left.shape[0] else _LONGEST_SUM):
        raise Untraceable("A value at one point cannot depend on the model at all the other points")
    columns = left.rearranged(lambda array: array.T[..., None] if left.ndim + right.ndim == 4 else array.T)
    return reduce(operator.add, map(operator.mul, columns, right))


def _concatenate(parts: Any, axis: int | None = 0) -> Traced:
    nodes = [as_node(operand(part)) for part in parts]
    if all(node.mask for node in nodes):  # f(x[x < a]) and g(x[x >= a]), which is a choice if x is sorted
        return as_traced(_select([node.mask for node in nodes], list(map(unmasked, nodes)), math.nan))
    return _joined(partial(np.concatenate, axis=axis), nodes)


def _joined(join: Callable[[Any], Any], parts: Any) -> Traced:
    """Each part is spread over the whole result, and chosen where it belongs."""
    values = [as_traced(part) for part in parts]
    owners = join([np.full(value.shape, k) for k, value in enumerate(values)])
    places = join([np.arange(value.size).reshape(value.shape) for value in values])
    spread = {
        k: value.rearranged(lambda array, k=k: array.ravel()[np.where(owners == k, places, 0)])  # type: ignore[misc]
        for k, value in enumerate(values)
        if value.size
    }
    *first, last = spread
    return as_traced(_select([owners == k for k in first], [spread[k] for k in first], spread[last]))


def _joining(join: Callable[..., Any]) -> Callable[..., Traced]:
    return lambda parts, *args, **options: _joined(lambda arrays: join(arrays, *args, **options), parts)


def _hstack(parts: Any) -> Traced:
    return _concatenate(parts) if all(as_traced(p).node.mask for p in parts) else _joined(np.hstack, parts)


def _rearranging(function: Callable[..., Any]) -> Callable[..., Traced]:
    return lambda value, *args, **options: value.rearranged(lambda array: function(array, *args, **options))


def _filled(value: Any, fill_value: Any, *_: Any, **__: Any) -> Traced:
    like: Node = as_traced(value).node
    return Traced(as_node(operand(fill_value), like.shape, like.mask))


def polyval(coefficients: Any, x: Any) -> Any:
    return reduce(lambda total, c: total * x + c, coefficients)


_REARRANGING = (
    *(np.ravel, np.reshape, np.transpose, np.squeeze, np.flip, np.flipud, np.fliplr, np.tile, np.repeat),
    *(np.expand_dims, np.moveaxis, np.swapaxes, np.broadcast_to, np.roll, np.take, np.atleast_1d),
)
ARRAY_FUNCTIONS.update(
    {
        **{function.__name__: _rearranging(function) for function in _REARRANGING},
        **{function.__name__: _joining(function) for function in (np.stack, np.vstack, np.column_stack)},
        **dict.fromkeys(("copy", "astype", "to_numpy", "item"), lambda value, *_, **__: as_traced(value)),
        **{name: operator.attrgetter(name) for name in ("shape", "ndim", "size")},
        "tolist": list,
        "flatten": _rearranging(np.ravel),
        "concatenate": _concatenate,
        "hstack": _hstack,
        "append": lambda a, b: _hstack([a, b]),
        **dict.fromkeys(("where", "nonzero"), _where),
        "select": _select,
        "piecewise": _piecewise,
        "clip": _clip,
        "nan_to_num": _nan_to_num,
        "isclose": lambda a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b),
        **dict.fromkeys(("round", "around"), lambda u, decimals=0: np.rint(u * 10**decimals) / 10**decimals),
        "polyval": polyval,
        "sum": partial(_reduced, operator.add),
        "prod": partial(_reduced, operator.mul),
        "mean": _mean,
        "any": partial(_reduced, np.logical_or),
        "all": partial(_reduced, np.logical_and),
        **dict.fromkeys(("max", "amax"), partial(_reduced, np.maximum)),
        **dict.fromkeys(("min", "amin"), partial(_reduced, np.minimum)),
        "dot": _dot,
        "outer": lambda a, b: apply("*", np.ravel(as_traced(a))[:, None], np.ravel(as_traced(b))),
        "diff": lambda u: u[..., 1:] - u[..., :-1],
        "real": partial(apply, "re"),
        "imag": partial(apply, "im"),
        "conj": lambda z: np.conjugate(z),
        "angle": lambda z, deg=False: (np.degrees if deg else np.positive)(np.arctan2(z.imag, z.real)),
        "sinc": partial(apply, "sinc"),
        "i0": partial(apply, "besseli", 0),
        **dict.fromkeys(("zeros_like", "empty_like"), lambda value, *_, **__: _filled(value, 0)),
        "ones_like": lambda value, *_, **__: _filled(value, 1),
        "full_like": _filled,
    }
)
UFUNCS["matmul"] = _dot
