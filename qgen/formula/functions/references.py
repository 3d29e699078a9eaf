"""The special functions by mpmath, for validation. Each takes an mpmath context, and is NaN outside the real
domain."""

from __future__ import annotations

from typing import Any

_GUARD_BITS = 80  # for the factors of the Faddeeva function, whose large exponents cancel
_LARGEST_SHAPE = 1e5  # beyond it, mpmath takes too long over an incomplete gamma or beta function


def wofz(mp: Any, z: Any) -> Any:
    with mp.extraprec(_GUARD_BITS):
        z = mp.mpc(z)
        value = mp.exp(-z * z) * mp.erfc(-mp.j * z)
    return +value


def erfcx(mp: Any, x: Any) -> Any:
    return wofz(mp, mp.mpc(0, x)).real


def dawsn(mp: Any, x: Any) -> Any:
    return mp.sqrt(mp.pi) / 2 * wofz(mp, x).imag


def voigt(mp: Any, x: Any, sigma: Any, gamma: Any) -> Any:
    if sigma == 0:
        return gamma / (mp.pi * (x * x + gamma * gamma))
    width = mp.sqrt(2) * sigma
    return wofz(mp, mp.mpc(x, gamma) / width).real / (width * mp.sqrt(mp.pi))


def lgamma(mp: Any, u: Any) -> Any:
    """log|gamma| of a real number, and log gamma of a complex one in the right half-plane."""
    if not isinstance(u, complex | mp.mpc):
        return mp.loggamma(u).real
    return mp.loggamma(u) if u.real > 0 else mp.nan


def gammainc(mp: Any, a: Any, x: Any) -> Any:
    return mp.gammainc(a, 0, x, regularized=True) if 0 < a < _LARGEST_SHAPE and x >= 0 else mp.nan


def gammaincc(mp: Any, a: Any, x: Any) -> Any:
    return mp.gammainc(a, x, mp.inf, regularized=True) if 0 < a < _LARGEST_SHAPE and x >= 0 else mp.nan


def betainc(mp: Any, a: Any, b: Any, x: Any) -> Any:
    is_inside = min(a, b) > 0 and a + b < _LARGEST_SHAPE and 0 <= x <= 1
    return mp.betainc(a, b, 0, x, regularized=True) if is_inside else mp.nan
