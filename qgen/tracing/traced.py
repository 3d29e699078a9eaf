"""A stand-in for a number or an array, which records what is done to it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from ..formula.functions import BY_NUMPY_NAME


class Untraceable(TypeError):
    """The message is the remedy."""


class Traced:
    """An operation of the formula language. Its arguments are stand-ins, numbers or arrays."""

    __pandas_priority__ = 5000  # so that pandas leaves an operation to this side

    def __init__(self, op: str, args: tuple[Any, ...]) -> None:
        self.op, self.args = op, args
        self.shape: tuple[int, ...] = ()
        for arg in args:
            shape = getattr(arg, "shape", ())
            if shape and shape != self.shape:
                self.shape = np.broadcast_shapes(shape, self.shape) if self.shape else shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rearranged(self, change: Callable[[Any], Any]) -> Traced:
        """Indexes or reshapes, by doing that to every array that went into this value."""
        done: dict[int, Any] = {}

        def walk(value: Any) -> Any:
            if not getattr(value, "shape", ()):
                return value
            if id(value) not in done:
                inner = isinstance(value, Traced)
                new = (
                    Traced(value.op, tuple(map(walk, value.args)))
                    if inner
                    else change(np.broadcast_to(value, self.shape))
                )
                done[id(value)] = new
            return done[id(value)]

        result: Traced = walk(self)
        return result

    def __getitem__(self, key: Any) -> Traced:
        if any(isinstance(part, Traced) for part in (key if isinstance(key, tuple) else (key,))):
            raise Untraceable("An index cannot depend on a parameter. Use np.where(condition, a, b)")
        return self.rearranged(lambda array: array[key])

    def __len__(self) -> int:
        if not self.shape:
            raise Untraceable("A single value has no length. Use only elementwise operations on it")
        return self.shape[0]

    def __iter__(self) -> Iterator[Traced]:
        return (self[i] for i in range(len(self)))

    def __setitem__(self, key: Any, value: Any) -> None:
        raise Untraceable("Items cannot be assigned. Use np.where(condition, a, b)")

    def __bool__(self) -> bool:
        raise Untraceable("An if, min or max depends on a parameter. Use np.where, np.minimum or np.maximum")

    def __float__(self) -> float:
        raise Untraceable(
            "A traced value is turned into a plain number, as by float(), math.exp, dtype=float or assigning "
            "into an array. Drop float(), use NumPy's functions, such as np.exp, and np.where in place "
            "of assignments"
        )

    def __format__(self, spec: str) -> str:
        return "(traced)"  # for a function that prints its parameters

    def __index__(self) -> int:
        return int(self.__float__())

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Any:
        options.pop("out", None)  # `total += term` rebinds its name to what this returns
        if method == "reduce" and ufunc in (np.add, np.multiply):
            return _reduced(ufunc, args[0], options.get("axis", 0))
        function = _ufunc(ufunc.__name__)
        if method != "__call__" or options or function is None:
            raise _unsupported(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
        return function(*args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in _FUNCTIONS:
            raise _unsupported(function.__name__)
        return _FUNCTIONS[function.__name__](*args, **options)

    def __getattr__(self, name: str) -> Any:
        """Array methods, and those through which NumPy applies a function to an array of objects."""
        if name in ("T", "real", "imag"):
            return _FUNCTIONS["transpose" if name == "T" else name](self)
        if name == "values":  # of what would have been a pandas Series
            return self
        if name == "reshape":
            return lambda *shape: self.rearranged(lambda array: array.reshape(*shape))
        if function := _FUNCTIONS.get(name) or _ufunc(name):
            return partial(function, self)
        raise AttributeError(f"{name} is not available for a traced value")


def _ufunc(name: str) -> Any:
    """What records a call of this ufunc, or None. The table of functions comes before the rewritings here."""
    return partial(apply, BY_NUMPY_NAME[name]) if name in BY_NUMPY_NAME else UFUNCS.get(name)


def _unsupported(name: str) -> Untraceable:
    return Untraceable(
        f"{name} is not supported on a traced value. Write it with arithmetic, np.where "
        "and elementary functions"
    )


def operand(value: Any) -> Any:
    if isinstance(value, Traced | int | float):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "O":
        from .writing import merged

        return merged(array)
    if array.dtype.kind not in "biufc":
        raise Untraceable(
            f"A parameter meets {type(value).__name__}, which holds no numbers. Convert it first"
        )
    if array.dtype.kind == "c":
        return apply("+", array.real, Traced("*", (operand(array.imag), Traced("1j", ()))))
    return (
        array.astype(float) if array.ndim else float(array)
    )  # a copy, since the function may change its own


def apply(op: str, *args: Any) -> Traced:
    return Traced(op, tuple(map(operand, args)))


def _condition(value: Any) -> Any:
    return value if isinstance(value, Traced) and value.op in CONDITIONS else apply("!=", value, 0)


def _where(test: Any, a: Any, b: Any) -> Traced:
    return apply("where", _condition(test), a, b)


def _logic(op: str, *tests: Any) -> Traced:
    return Traced(op, tuple(map(_condition, tests)))


def _select(tests: Any, choices: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(tests, choices, strict=True))):
        default = _where(test, choice, default)
    return default


def _piecewise(x: Any, tests: Any, pieces: Any, *args: Any, **options: Any) -> Any:
    tests = list(tests) if isinstance(tests, list | tuple) else [tests]
    values = [piece(x, *args, **options) if callable(piece) else piece for piece in pieces]
    return _select(tests[::-1], values[: len(tests)][::-1], *values[len(tests) :])  # the last that holds wins


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for op, limit in (("Max", a_min), ("Max", min), ("Min", a_max), ("Min", max)):
        x = x if limit is None or (isinstance(limit, float) and math.isinf(limit)) else apply(op, x, limit)
    return x


def _reduced(combine: Any, value: Traced, axis: int | None = None) -> Any:
    if axis is None:
        raise Untraceable(
            "A value at one point cannot depend on a sum over all points. Sum along a short axis"
        )
    return reduce(combine, value.rearranged(lambda array: np.moveaxis(array, axis, 0)))


def _concatenate(parts: Any, axis: int | None = 0) -> Any:
    """Each part is padded to the whole length, and chosen where it belongs."""
    values = [operand(part) for part in parts]
    if any(np.ndim(value) != 1 for value in values):
        raise _unsupported("joining arrays that are not one-dimensional")
    ends = np.cumsum([len(value) for value in values])
    places = np.arange(ends[-1])
    padded = [v[np.clip(places - end + len(v), 0, len(v) - 1)] for v, end in zip(values, ends, strict=True)]
    return _select([places < end for end in ends[:-1]], padded[:-1], padded[-1])


def _stack(parts: Any, axis: int = 0) -> Traced:
    joined: Traced = _concatenate(parts)
    return joined.rearranged(lambda array: np.moveaxis(array.reshape(len(parts), -1), 0, axis))


def _rearranging(function: Callable[..., Any]) -> Callable[..., Traced]:
    return lambda value, *args, **options: value.rearranged(lambda array: function(array, *args, **options))


def _polyval(coefficients: Any, x: Any) -> Any:
    return reduce(lambda total, c: total * x + c, coefficients)


CONDITIONS = {"<", "<=", ">", ">=", "==", "!=", "And", "Or", "Not"}
_OPERATORS = {
    "add": ("+", "add"), "subtract": ("-", "sub"), "multiply": ("*", "mul"), "divide": ("/", "truediv"),
    "power": ("**", "pow"), "less": ("<", "lt"), "less_equal": ("<=", "le"), "greater": (">", "gt"),
    "greater_equal": (">=", "ge"), "equal": ("==", "eq"), "not_equal": ("!=", "ne"),
}  # fmt: skip
UFUNCS: dict[str, Callable[..., Any]] = {
    "negative": partial(apply, "neg"),
    "float_power": partial(apply, "**"),
    **{name: partial(apply, op) for name, (op, _) in _OPERATORS.items()},
    **{
        f"{kind}_{op.lower()}": partial(_logic, op)
        for kind in ("logical", "bitwise")
        for op in ("And", "Or", "Not")
    },
    "invert": partial(_logic, "Not"),
    "positive": lambda u: u,
    "square": lambda u: u**2,
    "reciprocal": lambda u: 1 / u,
    "cbrt": lambda u: np.sign(u) * abs(u) ** (1 / 3),
    "exp2": lambda u: 2**u,
    "exp10": lambda u: 10**u,
    **dict.fromkeys(("deg2rad", "radians"), lambda u: u * math.pi / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda u: u * 180 / math.pi),
    "expit": lambda u: 1 / (1 + np.exp(-u)),
    "logit": lambda u: np.log(u / (1 - u)),
    "ndtr": lambda u: apply("/", apply("erfc", -u / math.sqrt(2)), 2),
    "erfcx": lambda u: np.exp(u**2) * apply("erfc", u),
    "logaddexp": lambda u, v: u + np.log1p(np.exp(v - u)),
    "conjugate": lambda u: u.real - 1j * u.imag,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        f.__name__: _rearranging(f)
        for f in (np.ravel, np.reshape, np.transpose, np.squeeze, np.flip, np.tile, np.repeat)
    },
    **dict.fromkeys(("copy", "astype", "atleast_1d", "to_numpy"), lambda value, *_, **__: value),
    **dict.fromkeys(("concatenate", "hstack"), _concatenate),
    **dict.fromkeys(("stack", "vstack"), _stack),
    "column_stack": partial(_stack, axis=1),
    **{name: operator.attrgetter(name) for name in ("shape", "ndim", "size")},
    "flatten": _rearranging(np.ravel),
    "append": lambda a, b: _concatenate([a, b]),
    "where": _where,
    "select": _select,
    "piecewise": _piecewise,
    "clip": _clip,
    "polyval": _polyval,
    "sum": partial(_reduced, operator.add),
    "prod": partial(_reduced, operator.mul),
    "real": partial(apply, "re"),
    "imag": partial(apply, "im"),
    "angle": lambda z: np.arctan2(z.imag, z.real),
    "sinc": lambda u: _where(u == 0, 1, np.sin(math.pi * u) / (math.pi * u)),
    "zeros_like": lambda value, *_, **__: np.zeros(value.shape),
    "ones_like": lambda value, *_, **__: np.ones(value.shape),
    "full_like": lambda value, fill, **_: fill + np.zeros(np.shape(value)),
}


def _define_operators() -> None:
    def define(name: str, function: Callable[..., Any], reflected: bool = False) -> None:
        setattr(Traced, f"__{name}__", lambda self, *other: function(self, *other))
        if reflected:
            setattr(Traced, f"__r{name}__", lambda self, other: function(other, self))

    for op, name in _OPERATORS.values():
        define(name, partial(apply, op), reflected=op not in CONDITIONS)
    for name, ufunc in {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}.items():
        define(name, _ufunc(ufunc))
    for name in ("and", "or"):
        define(name, UFUNCS[f"logical_{name}"], reflected=True)


_define_operators()
