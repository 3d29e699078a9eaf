"""Records Python's operators, and the ufuncs of NumPy and SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..formula.functions import BY_NUMPY_NAME
from ..formula.functions.entry import MAX_ORDER
from .nodes import CONDITIONS, Node, Untraceable
from .traced import UFUNCS, Traced, apply, as_traced, condition, is_traced, where

_OPERATORS = {
    "add": ("+", "add"), "subtract": ("-", "sub"), "multiply": ("*", "mul"), "divide": ("/", "truediv"),
    "power": ("**", "pow"), "less": ("<", "lt"), "less_equal": ("<=", "le"), "greater": (">", "gt"),
    "greater_equal": (">=", "ge"), "equal": ("==", "eq"), "not_equal": ("!=", "ne"),
}  # fmt: skip
_BESSEL_NAMES = {"j": ("jv", "jn"), "y": ("yv", "yn"), "i": ("iv",), "k": ("kv", "kn")}


def _logic(op: str, *tests: Any) -> Traced:
    return Traced(Node(op, tuple(map(condition, tests))))


def _equality(op: str, u: Any, v: Any) -> Any:
    return op == "!=" if v is None or isinstance(v, str) else apply(op, u, v)


def _extreme(op: str, u: Any, v: Any) -> Traced:
    """Min or Max, without a limit that is infinite and so never met."""
    never = math.inf if op == "Min" else -math.inf
    for kept, other in ((u, v), (v, u)):
        if isinstance(other, float) and other == never:
            return as_traced(kept)
    return apply(op.lower(), u, v)


def _bessel(kind: str, order: Any, u: Any) -> Any:
    if is_traced(order) or np.ndim(order) or order % 1 or abs(order) > MAX_ORDER:
        raise Untraceable(f"The order of a Bessel function must be one whole number up to {MAX_ORDER}")
    value: Any = apply("bessel" + kind, abs(int(order)), u)
    return -value if order < 0 and order % 2 and kind in "jy" else value


def _scaled_bessel(kind: str, order: Any, u: Any) -> Any:
    return _bessel(kind, order, u) * np.exp(u if kind == "k" else -abs(u))


def _lambertw(u: Any, branch: Any = 0, tolerance: Any = None) -> Traced:
    if is_traced(branch) or np.any(branch):
        raise Untraceable("Only the principal branch of lambertw, k=0, is supported")
    return apply("lambertw", u)


def _betaln(a: Any, b: Any) -> Any:
    lgamma: Any = partial(apply, "lgamma")
    return lgamma(a) + lgamma(b) - lgamma(a + b)


def _call(name: str, *args: Any) -> Any:
    return apply(name, *args)


def _define_ufuncs() -> None:
    UFUNCS.update({name: partial(apply, spelling) for name, spelling in BY_NUMPY_NAME.items()})
    UFUNCS.update({name: partial(apply, op) for name, (op, _) in _OPERATORS.items()})
    for op in ("And", "Or", "Not"):
        UFUNCS.update({f"{kind}_{op.lower()}": partial(_logic, op) for kind in ("logical", "bitwise")})
    for op in ("Min", "Max"):
        UFUNCS.update(dict.fromkeys((op.lower() + "imum", "f" + op.lower()), partial(_extreme, op)))
    for kind, names in _BESSEL_NAMES.items():
        UFUNCS.update(dict.fromkeys(names, partial(_bessel, kind)))
        UFUNCS.update({f"{kind}{order}": partial(_bessel, kind, order) for order in (0, 1)})
    for kind in "ik":
        UFUNCS.update({f"{kind}{order}e": partial(_scaled_bessel, kind, order) for order in (0, 1)})
        UFUNCS[kind + "ve"] = partial(_scaled_bessel, kind)
    UFUNCS.update(
        {
            "equal": partial(_equality, "=="),
            "not_equal": partial(_equality, "!="),
            "negative": partial(apply, "neg"),
            "float_power": partial(apply, "**"),
            "invert": partial(_logic, "Not"),
            "positive": as_traced,
            "square": lambda u: u**2,
            "reciprocal": lambda u: 1 / u,
            "cbrt": lambda u: np.sign(u) * abs(u) ** (1 / 3),
            "exp2": lambda u: 2**u,
            "exp10": lambda u: 10**u,
            **dict.fromkeys(("deg2rad", "radians"), lambda u: u * math.pi / 180),
            **dict.fromkeys(("rad2deg", "degrees"), lambda u: u * 180 / math.pi),
            "ceil": lambda u: -np.floor(-u),
            "rint": lambda u: np.floor(u + 0.5),
            "trunc": lambda u: np.sign(u) * np.floor(abs(u)),
            "floor_divide": lambda u, v: np.floor(u / v),
            "fmod": lambda u, v: u - v * np.trunc(u / v),
            "copysign": lambda u, v: where(v < 0, -abs(u), abs(u)),
            "isnan": lambda u: ~(abs(u) >= 0),
            "isinf": lambda u: abs(u) >= math.inf,
            "isfinite": lambda u: abs(u) < math.inf,
            "conjugate": lambda u: u.real - 1j * u.imag,
            "logaddexp": lambda u, v: u + np.log1p(np.exp(v - u)),
            "expit": lambda u: 1 / (1 + np.exp(-u)),
            "log_expit": lambda u: -np.log1p(np.exp(-u)),
            "logit": lambda u: np.log(u / (1 - u)),
            "exprel": lambda u: where(u == 0, 1, np.expm1(u) / u),
            "xlogy": lambda u, v: where(u == 0, 0, u * np.log(v)),
            "xlog1py": lambda u, v: where(u == 0, 0, u * np.log1p(v)),
            "ndtr": lambda u: _call("erfc", -u / math.sqrt(2)) / 2,
            "log_ndtr": lambda u: np.log(_call("erfc", -u / math.sqrt(2)) / 2),
            "erfi": lambda u: 2 / math.sqrt(math.pi) * np.exp(u**2) * _call("dawsn", u),
            "rgamma": lambda u: 1 / _call("gamma", u),
            "beta": lambda a, b: np.exp(_betaln(a, b)),
            "betaln": _betaln,
            "betaincc": lambda a, b, u: _call("betainc", b, a, 1 - u),
            "_lambertw": _lambertw,
            "wrightomega": lambda u: _lambertw(np.exp(u)),
        }
    )


def _define_operators() -> None:
    def define(name: str, function: Callable[..., Any], reflected: bool = False) -> None:
        setattr(Traced, f"__{name}__", lambda self, *other: function(self, *other))
        if reflected:
            setattr(Traced, f"__r{name}__", lambda self, other: function(other, self))

    for ufunc, (op, name) in _OPERATORS.items():
        define(name, UFUNCS[ufunc], reflected=op not in CONDITIONS)
    for name, ufunc in {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}.items():
        define(name, UFUNCS[ufunc])
    others = {"and": "logical_and", "or": "logical_or", "mod": "remainder", "floordiv": "floor_divide"}
    for name, ufunc in others.items():
        define(name, UFUNCS[ufunc], reflected=True)
    define("matmul", np.matmul, reflected=True)


_define_ufuncs()
_define_operators()
