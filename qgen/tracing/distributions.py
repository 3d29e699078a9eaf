"""The common distributions of scipy.stats, as formulas that accept stand-ins."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .stand_ins import either
from .traced import UFUNCS, apply, is_traced, unsupported, where

Formula = Callable[..., Any]  # of the standardised variable, and then the shapes
_ROOT_2, _ROOT_2PI = math.sqrt(2), math.sqrt(2 * math.pi)
_METHODS = ("pdf", "pmf", "cdf", "sf", "logpdf", "logpmf", "logcdf", "logsf")


class _Standard(NamedTuple):
    """A distribution with loc 0 and scale 1. Its formulas need hold only inside its support."""

    density: Formula
    cdf: Formula | None = None
    sf: Formula | None = None  # where 1 - cdf would lose the tail
    lower: float = -math.inf
    upper: float = math.inf


def _call(name: str, *args: Any) -> Any:
    """One of SciPy's special functions."""
    from scipy import special

    return UFUNCS[name](*args) if is_traced(args) else getattr(special, name)(*args)


_lgamma, _ndtr = partial(_call, "gammaln"), partial(_call, "ndtr")


def _normal(z: Any) -> Any:
    return np.exp(-(z**2) / 2) / _ROOT_2PI


def _gamma(z: Any, a: Any) -> Any:
    return np.exp((a - 1) * np.log(z) - z - _lgamma(a))


def _exponnorm_tail(z: Any, k: Any) -> Any:
    return np.exp((0.5 / k - z) / k) * _call("erfc", (1 / k - z) / _ROOT_2) / 2


def _t_cdf(z: Any, df: Any) -> Any:
    tail = _call("betainc", df / 2, 0.5, df / (df + z**2)) / 2
    return where(z < 0, tail, 1 - tail)


def _choose(n: Any, k: Any) -> Any:
    """The logarithm of a binomial coefficient."""
    return _lgamma(n + 1) - _lgamma(k + 1) - _lgamma(n - k + 1)


def _by_hazard(cumulative: Formula, hazard: Formula) -> _Standard:
    """A distribution of lifetimes, from its cumulative hazard and its hazard."""
    return _Standard(
        lambda *args: hazard(*args) * np.exp(-cumulative(*args)),
        lambda *args: -np.expm1(-cumulative(*args)),
        lambda *args: np.exp(-cumulative(*args)),
        lower=0,
    )


def _by_gamma(density: Formula, arguments: Formula) -> _Standard:
    """A distribution whose cdf is the incomplete gamma function of these arguments."""
    return _Standard(
        density,
        lambda *args: _call("gammainc", *arguments(*args)),
        lambda *args: _call("gammaincc", *arguments(*args)),
        lower=0,
    )


_DISTRIBUTIONS = {
    "norm": _Standard(_normal, _ndtr, lambda z: _ndtr(-z)),
    "lognorm": _Standard(
        lambda z, s: _normal(np.log(z) / s) / (s * z),
        lambda z, s: _ndtr(np.log(z) / s),
        lambda z, s: _ndtr(-np.log(z) / s),
        lower=0,
    ),
    "halfnorm": _Standard(lambda z: 2 * _normal(z), lambda z: _call("erf", z / _ROOT_2), lower=0),
    "skewnorm": _Standard(lambda z, a: 2 * _normal(z) * _ndtr(a * z)),
    "exponnorm": _Standard(
        lambda z, k: _exponnorm_tail(z, k) / k, lambda z, k: _ndtr(z) - _exponnorm_tail(z, k)
    ),
    "cauchy": _Standard(lambda z: 1 / (math.pi * (1 + z**2)), lambda z: 0.5 + np.arctan(z) / math.pi),
    "laplace": _Standard(
        lambda z: np.exp(-abs(z)) / 2, lambda z: where(z < 0, np.exp(z) / 2, 1 - np.exp(-z) / 2)
    ),
    "logistic": _Standard(lambda z: np.exp(z) / (1 + np.exp(z)) ** 2, lambda z: 1 / (1 + np.exp(-z))),
    "gumbel_r": _Standard(lambda z: np.exp(-z - np.exp(-z)), lambda z: np.exp(-np.exp(-z))),
    "gumbel_l": _Standard(lambda z: np.exp(z - np.exp(z)), lambda z: -np.expm1(-np.exp(z))),
    "moyal": _Standard(
        lambda z: np.exp(-(z + np.exp(-z)) / 2) / _ROOT_2PI, lambda z: _call("erfc", np.exp(-z / 2) / _ROOT_2)
    ),
    "t": _Standard(
        lambda z, df: (
            np.exp(-_call("betaln", df / 2, 0.5) - (df + 1) / 2 * np.log1p(z**2 / df)) / np.sqrt(df)
        ),
        _t_cdf,
    ),
    "vonmises": _Standard(lambda z, kappa: np.exp(kappa * np.cos(z)) / (2 * math.pi * _call("i0", kappa))),
    "expon": _by_hazard(lambda z: z, lambda z: 1),
    "rayleigh": _by_hazard(lambda z: z**2 / 2, lambda z: z),
    "weibull_min": _by_hazard(lambda z, c: z**c, lambda z, c: c * z ** (c - 1)),
    "gompertz": _by_hazard(lambda z, c: c * np.expm1(z), lambda z, c: c * np.exp(z)),
    "gamma": _by_gamma(_gamma, lambda z, a: (a, z)),
    "chi2": _by_gamma(lambda z, df: _gamma(z / 2, df / 2) / 2, lambda z, df: (df / 2, z / 2)),
    "maxwell": _by_gamma(lambda z: 2 * z**2 * _normal(z), lambda z: (1.5, z**2 / 2)),
    "invgamma": _Standard(
        lambda z, a: _gamma(1 / z, a) / z**2, lambda z, a: _call("gammaincc", a, 1 / z), lower=0
    ),
    "rice": _Standard(lambda z, b: z * np.exp(-(z**2 + b**2) / 2) * _call("i0", z * b), lower=0),
    "fisk": _Standard(lambda z, c: c * z ** (c - 1) / (1 + z**c) ** 2, lambda z, c: 1 / (1 + z**-c), lower=0),
    "pareto": _Standard(lambda z, b: b * z ** (-b - 1), lambda z, b: 1 - z**-b, lambda z, b: z**-b, lower=1),
    "uniform": _Standard(lambda z: 1, lambda z: z, lower=0, upper=1),
    "beta": _Standard(
        lambda z, a, b: np.exp((a - 1) * np.log(z) + (b - 1) * np.log1p(-z) - _call("betaln", a, b)),
        lambda z, a, b: _call("betainc", a, b, z),
        lower=0,
        upper=1,
    ),
    "poisson": _Standard(
        lambda k, mu: np.exp(k * np.log(mu) - mu - _lgamma(k + 1)),
        lambda k, mu: _call("gammaincc", k + 1, mu),
        lambda k, mu: _call("gammainc", k + 1, mu),
        lower=0,
    ),
    "binom": _Standard(
        lambda k, n, p: where(k <= n, np.exp(_choose(n, k) + k * np.log(p) + (n - k) * np.log1p(-p)), 0),
        lambda k, n, p: where(k < n, _call("betainc", n - k, k + 1, 1 - p), 1),
        lower=0,
    ),
    "nbinom": _Standard(
        lambda k, n, p: np.exp(_choose(k + n - 1, k) + n * np.log(p) + k * np.log1p(-p)),
        lambda k, n, p: _call("betainc", n, k + 1, p),
        lower=0,
    ),
    "geom": _Standard(lambda k, p: p * (1 - p) ** (k - 1), lambda k, p: 1 - (1 - p) ** k, lower=1),
}
_HIGHEST_AT_LOWER_END = ("expon", "halfnorm", "gompertz", "pareto", "uniform")  # and so the end is included


class Distribution:
    """Stands for one of SciPy's distributions, with the arguments that are frozen into it."""

    def __init__(self, original: Any, args: tuple[Any, ...] = (), options: Any = None) -> None:
        self._original, self._args, self._options = original, args, options or {}

    def __call__(self, *args: Any, **options: Any) -> Distribution:
        return Distribution(self._original, args, options)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        if not callable(found):
            return found
        method = either(found, partial(_evaluate, self._original, name))
        return lambda *args, **options: method(*args, *self._args, **options, **self._options)


def _evaluate(original: Any, method: str, *args: Any, **options: Any) -> Any:
    name, is_discrete = original.name, hasattr(original, "pmf")
    standard, kind = _DISTRIBUTIONS.get(name), method.removeprefix("log")
    if standard is None or method not in _METHODS or (kind in ("cdf", "sf") and standard.cdf is None):
        raise unsupported(f"scipy.stats.{name}.{method}")
    shape_names = (original.shapes or "").replace(",", " ").split()
    names = ["k" if is_discrete else "x", *shape_names, "loc", "scale"]
    given = dict(zip(names, args, strict=False)) | options
    z, shapes = given[names[0]], [given[each] for each in shape_names]
    z = z if is_traced(z) else np.asarray(z, float)
    z = z - given["loc"] if "loc" in given else z
    z = z / given["scale"] if "scale" in given else z
    if kind in ("pdf", "pmf"):
        includes_end = is_discrete or name in _HIGHEST_AT_LOWER_END
        value = _in_support(standard, z, standard.density(z, *shapes), 0, 0, includes_end)
        value = where(z == np.floor(z), value, 0) if is_discrete else value
        value = value / given["scale"] if "scale" in given else value
    else:
        value = _cumulative(standard, kind, np.floor(z) if is_discrete else z, shapes, is_discrete)
    if is_traced(given.get("scale")):
        value = where(given["scale"] > 0, value, math.nan)
    return apply("log", value) if method.startswith("log") else value


def _cumulative(standard: _Standard, kind: str, z: Any, shapes: list[Any], is_discrete: bool) -> Any:
    assert standard.cdf is not None
    if kind == "cdf":
        return _in_support(standard, z, standard.cdf(z, *shapes), 0, 1, is_discrete)
    value = standard.sf(z, *shapes) if standard.sf else 1 - standard.cdf(z, *shapes)
    return _in_support(standard, z, value, 1, 0, is_discrete)


def _in_support(standard: _Standard, z: Any, value: Any, below: int, above: int, includes_end: bool) -> Any:
    if standard.upper < math.inf:
        value = where(z <= standard.upper if includes_end else z < standard.upper, value, above)
    if standard.lower > -math.inf:
        value = where(z >= standard.lower if includes_end else z > standard.lower, value, below)
    return value
