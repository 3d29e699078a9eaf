"""Records np.interp and SciPy's interpolators as tables, each with its own interpolation and its own ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..formula.tabulated import definition
from .nodes import TABLE, Node, Untraceable
from .traced import ARRAY_FUNCTIONS, Traced, apply, as_traced, current, is_traced, operand, unsupported, where

_MOST_FITTED_VALUES = 128
# Their curves stretch and shift along with their points, so those may depend on parameters.
_THROUGH_POINTS = frozenset(
    {"interp1d", "CubicSpline", "PchipInterpolator", "Akima1DInterpolator", "InterpolatedUnivariateSpline"}
    | {"make_interp_spline"}
)


def _table(kind: str, lists: list[Any], u: Any) -> Traced:
    if not all(np.ndim(each) == 1 and np.isrealobj(each) and np.isfinite(each).all() for each in lists):
        raise Untraceable("An interpolator must hold one curve of finite, real numbers. Make one for each")
    return apply(TABLE + definition(kind, *lists), u)


def _affine(value: Any) -> tuple[Any, Any, Any] | None:
    """(array, scale, offset) if the value is scale*array + offset, where only those two hold parameters."""
    if type(value := operand(value)) is not Node:
        return value, 1.0, 0.0
    arrays = [arg for arg in value.args if getattr(arg, "shape", ())]
    if value.mask or len(arrays) != 1 or not (inner := _affine(arrays[0])):
        return None
    (array, scale, offset), is_first = inner, arrays[0] is value.args[0]
    other = as_traced(value.args[-1 if is_first else 0])
    match value.op:
        case "same":
            return inner
        case "neg":
            return array, -scale, -offset
        case "+":
            return array, scale, offset + other
        case "-":
            return (array, scale, offset - other) if is_first else (array, -scale, other - offset)
        case "*":
            return array, scale * other, offset * other
        case "/" if is_first:
            return array, scale / other, offset / other
    return None


def _on_fixed_knots(x: Any, knots: Any) -> tuple[Any, Any]:
    """(u, plain knots) such that u lies among those as x does among the given ones."""
    if not is_traced(knots):
        return x, knots
    if not (found := _affine(knots)):
        raise unsupported("interpolation between places that do more than shift and stretch")
    array, scale, offset = found
    return (as_traced(x) - offset) / scale, array


def _ends(value: Any, u: Any, knots: Any, left: Any, right: Any) -> Any:
    """With other values beyond the knots, unless those are None."""
    value = value if right is None else where(u > knots[-1], right, value)
    return value if left is None else where(u < knots[0], left, value)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    """Values at the knots that are parameters make it a sum of hat functions."""
    if period is not None:
        raise unsupported("interp with a period")
    u, knots = _on_fixed_knots(x, xp)

    def through(values: Any) -> Any:
        return _table("linear", [knots, values], u) if is_traced(u) else np.interp(u, knots, values)

    if found := _affine(fp):
        value = found[1] * through(found[0]) + found[2] if is_traced(fp) else through(found[0])
    elif len(knots) <= _MOST_FITTED_VALUES:
        value = sum(each * through(hat) for each, hat in zip(fp, np.eye(len(knots)), strict=True))
    else:
        raise unsupported(f"interp between more than {_MOST_FITTED_VALUES} values that depend on parameters")
    return _ends(value, u if is_traced(u) else np.asarray(u), np.asarray(knots), left, right)


def _piecewise(curve: Any, u: Any, extrapolate: Any) -> Any:
    """`curve` is a PPoly."""
    is_piece = np.diff(curve.x) > 0  # a spline repeats its end knots
    if len(curve.c) < 2 or np.any(np.diff(curve.x) < 0):
        raise unsupported("an interpolator with steps, or with falling knots,")
    knots = np.append(curve.x[:-1][is_piece], curve.x[-1])
    if extrapolate == "periodic":
        u = knots[0] + (u - knots[0]) % (knots[-1] - knots[0])
    value = _table("pieces", [knots, *curve.c[::-1, is_piece]], u)
    return value if extrapolate else _ends(value, u, knots, math.nan, math.nan)


def _as_pieces(knots: Any, coefficients: Any, degree: int) -> Any:
    """A B-spline within its base interval, as a PPoly."""
    from scipy.interpolate import BSpline, PPoly

    spline, breaks = (
        BSpline(knots, np.squeeze(coefficients), degree),
        np.unique(knots[degree : len(knots) - degree]),
    )
    return PPoly([spline(breaks[:-1], k) / math.factorial(k) for k in range(degree, -1, -1)], breaks)


def _splev(x: Any, tck: Any, der: int = 0, ext: int | str = 0) -> Any:
    curve = _as_pieces(*getattr(tck, "tck", tck)).derivative(der)
    if ext in (3, "const"):
        return _piecewise(curve, np.clip(x, curve.x[0], curve.x[-1]), True)
    fill = None if ext in (0, "extrapolate") else 0.0 if ext in (1, "zeros") else math.nan
    return _ends(_piecewise(curve, x, True), x, curve.x, fill, fill)


def _interp1d(curve: Any, u: Any) -> Any:
    from scipy.interpolate import PPoly

    spline, fill = getattr(curve, "_spline", None), curve.fill_value
    if np.ndim(curve.y) != 1 or (spline is None and getattr(curve, "_kind", "") != "linear"):
        raise unsupported("an interp1d with steps, or of several curves,")
    pieces = (
        _as_pieces(*spline.tck)
        if spline
        else PPoly([np.diff(curve.y) / np.diff(curve.x), curve.y[:-1]], curve.x)
    )
    value = _piecewise(pieces, u, True)
    if isinstance(fill, str):  # "extrapolate"
        return value
    left, right = (math.nan,) * 2 if curve.bounds_error else fill if isinstance(fill, tuple) else (fill, fill)
    return _ends(value, u, curve.x, np.squeeze(left), np.squeeze(right))


def _called(curve: Any, x: Any, nu: int = 0, extrapolate: Any = None, ext: Any = None) -> Any:
    """A call of one of SciPy's interpolators. The third argument of a UnivariateSpline is its `ext`."""
    from scipy import interpolate

    if isinstance(curve, interpolate.UnivariateSpline):
        chosen = next(each for each in (ext, extrapolate, curve.ext) if each is not None)
        return _splev(x, getattr(curve, "_eval_args"), nu, chosen)  # noqa: B009
    if isinstance(curve, interpolate.interp1d):
        return _interp1d(curve, x)
    if isinstance(curve, interpolate.BSpline):
        pieces = _as_pieces(*curve.tck)
    elif isinstance(curve, interpolate.BPoly):
        pieces = interpolate.PPoly.from_bernstein_basis(curve)
    elif isinstance(curve, interpolate.PPoly):
        pieces = curve
    else:
        raise unsupported(type(curve).__name__)
    return _piecewise(pieces.derivative(nu), x, curve.extrapolate if extrapolate is None else extrapolate)


class Interpolator:
    """Any class, function or object of scipy.interpolate, as traced code sees it."""

    def __init__(self, original: Any) -> None:
        self.__original = original

    def __getattr__(self, name: str) -> Any:
        return seen(getattr(self.__original, name))

    def __call__(self, *args: Any, **options: Any) -> Any:
        original, name = self.__original, getattr(self.__original, "__name__", "")
        if not is_traced([args, list(options.values())]):
            return seen(original(*args, **options))
        args = tuple(map(current, args))
        if name in _THROUGH_POINTS:
            return _moving(original, *args, **options)
        if name and name != "splev":
            raise unsupported(name)
        return _splev(*args, **options) if name else _called(original, *args, **options)


def seen(value: Any) -> Any:
    """The value, in a form that accepts stand-ins if it is one of SciPy's interpolators or makes them."""
    is_scipys = callable(value) and str(getattr(value, "__module__", "")).startswith("scipy.interpolate")
    return Interpolator(value) if is_scipys and not isinstance(value, Interpolator) else value


def _moving(make: Callable[..., Any], x: Any, y: Any, *args: Any, **options: Any) -> Callable[[Any], Any]:
    """An interpolator whose points shift and stretch with the parameters."""
    settings = [*args, *(value for name, value in options.items() if name != "fill_value")]
    values, fill = _affine(y), options.get("fill_value", math.nan)
    is_filled = len(args) > 4 or not (isinstance(fill, str) or np.all(np.isnan(fill)))
    if (
        not values
        or not all(isinstance(each, str | int | None) for each in settings)
        or (is_filled and is_traced(y))
    ):
        raise unsupported("an interpolator whose values or ends depend on a parameter")
    heights, scale, offset = values
    curve = make(_on_fixed_knots(0.0, x)[1], heights, *args, **options)
    return lambda at: scale * _called(curve, as_traced(_on_fixed_knots(at, x)[0])) + offset


ARRAY_FUNCTIONS["interp"] = _interp
