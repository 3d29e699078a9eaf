"""The special functions, with SciPy's conventions. Their C is in templates/special.

Most of that C gives a function's derivatives along with its value. Each such result is an internal entry.
"""

from __future__ import annotations

from functools import partial
from math import e, inf
from typing import Any

from . import references
from .entry import Function
from .symbolic import Expr, Helper, Rule, call, cases, sp

_SHORT = 0.01  # of the distance over which a function changes much: a step that quadrature takes exactly


def _results(c: str, arity: int, *names: str, first: int = 1, vector: bool = False) -> list[Function]:
    """Internal entries for the results of the C function qg_<c>, from its result number `first` on."""
    return [
        Function(
            name, internal=True, arity=arity, sympy=partial(call, name), c=f"qg_{c}", result=i, vector=vector
        )
        for i, name in enumerate(names, first)
    ]


def _calls(*names: str) -> tuple[Rule, ...]:
    """Rules that call these entries. A minus sign before a name negates it."""

    def rule(name: str, *args: Expr) -> Expr:
        return -call(name[1:], *args) if name[0] == "-" else call(name, *args)

    return tuple(partial(rule, name) for name in names)


@Helper
def lesser(a: Expr, b: Expr) -> Expr:
    """The lesser of two numbers."""
    return cases((a, a < b), otherwise=b)


def _wofz(z: Expr) -> Expr:
    return sp.exp(-(z**2)) * sp.erfc(-sp.I * z)


def _voigt(x: Expr, sigma: Expr, gamma: Expr) -> Expr:
    """The real part is written as a mean of conjugates, which SymPy can differentiate in any symbols."""
    both = (_wofz((side * x + sp.I * gamma) / (sigma * sp.sqrt(2))) for side in (1, -1))
    return sum(both) / (2 * sigma * sp.sqrt(2 * sp.pi))


def _faddeeva_step(x: Expr, y: Expr, width: Expr = 1) -> Expr:
    return _SHORT / 2 * (abs(width) + (y + abs(y)) / 2 + abs(x) / 30)


def _wofz_part(name: str, result: int, *derivatives: str) -> Function:
    return Function(
        f"wofz_{name}",
        internal=True,
        arity=2,
        sympy=lambda x, y: getattr(sp, name)(_wofz(x + sp.I * y)),
        derivatives=_calls(*derivatives),
        smooth_step=_faddeeva_step,
        c="qg_wofz",
        result=result,
        vector=True,
        mpmath=lambda mp, x, y: getattr(mp, name)(references.wofz(mp, mp.mpc(x, y))),
    )


def _bessel(kind: str, numpy: tuple[str, ...], **fields: Any) -> list[Function]:
    name = "bessel" + kind
    function = Function(
        name,
        arity=2,
        orders=1,
        sympy=lambda n, x: getattr(sp, name)(n, x),
        derivatives=_calls(name + "_dx"),
        smooth_step=lambda n, x: 4 * _SHORT * lesser(1, abs(x) / (n + 1)),
        c="qg_" + name,
        result=0,
        numpy=numpy,
        **fields,
    )
    return [function, *_results(name, 2, name + "_dx")]


def _lambert_steps(c: Expr, u: Expr) -> tuple[Expr, Expr]:
    """Both are limited by the distance to the branch point, where W = -1."""
    return _SHORT * abs(c + sp.exp(-1 - u)), _SHORT * lesser(1, (1 + call("lambertw_exp", c, u)) ** 2)


def _gamma_steps(a: Expr, x: Expr) -> tuple[Expr, Expr]:
    root = sp.sqrt(a + 1)
    return _SHORT * root / (1 + root * abs(sp.log(x / (a + 1)))), _SHORT * x / (root + abs(x - a))


def _incomplete_gamma(name: str, unregularised: str, complement: str, result: int) -> Function:
    sign = "-" * result  # the C gives the derivatives of its first result, and the second is 1 minus that
    return Function(
        name,
        arity=2,
        sympy=lambda a, x: getattr(sp, unregularised)(a, x) / sp.gamma(a),
        derivatives=_calls(sign + "gammainc_da", sign + "gammainc_dx"),
        smooth_step=_gamma_steps,
        complement=complement,
        c="qg_gammainc",
        result=result,
        mpmath=getattr(references, name),
        domain=(0, inf),
        moderate=20,
    )


def _beta_steps(a: Expr, b: Expr, x: Expr) -> tuple[Expr, Expr, Expr]:
    n = a + b
    in_x = _SHORT * x * (1 - x) / (sp.sqrt(1 + a * b / n) + abs(a - n * x))
    return (
        lesser(_gamma_steps(a, n * x)[0], _SHORT * n),
        lesser(_gamma_steps(b, n - n * x)[0], _SHORT * n),
        in_x,
    )


def _exponential_integral_step(x: Expr) -> Expr:
    return 2 * _SHORT * lesser(1, abs(x))


SPECIAL_FUNCTIONS = (
    # The Faddeeva function. `program` writes wofz, erfcx and dawsn in terms of its two parts.
    Function("wofz", sympy=_wofz, takes_complex=True, c=None, mpmath=references.wofz, moderate=6),
    Function("erfcx", sympy=lambda u: sp.exp(u**2) * sp.erfc(u), c=None, mpmath=references.erfcx, moderate=6),
    Function(
        "dawsn",
        sympy=lambda u: sp.sqrt(sp.pi) / 2 * sp.exp(-(u**2)) * sp.erfi(u),
        c=None,
        mpmath=references.dawsn,
        moderate=6,
    ),
    _wofz_part("re", 0, "wofz_slope_re", "-wofz_slope_im"),
    _wofz_part("im", 1, "wofz_slope_im", "wofz_slope_re"),
    *_results("wofz", 2, "wofz_slope_re", "wofz_slope_im", first=2, vector=True),
    Function(
        "voigt",
        arity=3,
        sympy=_voigt,
        derivatives=_calls("voigt_dx", "voigt_dsigma", "voigt_dgamma"),
        smooth_step=lambda x, sigma, gamma: _faddeeva_step(x, gamma, sigma),
        c="qg_voigt",
        result=0,
        vector=True,
        mpmath=references.voigt,
        numpy=("voigt_profile",),
        domain=(0, inf),
    ),
    *_results("voigt", 3, "voigt_dx", "voigt_dsigma", "voigt_dgamma", vector=True),
    Function(
        "sinc",
        sympy=lambda u: sp.sinc(sp.pi * u),
        derivatives=_calls("sinc_dx"),
        smooth_step=lambda u: sp.Float(4 * _SHORT),
        c="qg_sinc",
        result=0,
        vector=True,
        mpmath="sincpi",
        moderate=15,
    ),
    *_results("sinc", 1, "sinc_dx", vector=True),
    # Bessel functions
    *_bessel("j", ("jv", "jn"), moderate=50),
    *_bessel("y", ("yv", "yn"), moderate=50, domain=(0, inf)),
    *_bessel("i", ("iv",), moderate=8),
    *_bessel("k", ("kv", "kn"), moderate=8, domain=(0, inf), never_zero=True),
    # Lambert's W. `program` writes it as lambertw_exp(c, u), which is W(c exp(u)).
    Function("lambertw", sympy="LambertW", c=None, domain=(-1 / e, inf)),
    Function(
        "lambertw_exp",
        internal=True,
        arity=2,
        sympy=lambda c, u: sp.LambertW(c * sp.exp(u)),
        derivatives=_calls("lambertw_dc", "lambertw_du"),
        smooth_step=_lambert_steps,
        c="qg_lambertw_exp",
        result=0,
        mpmath=lambda mp, c, u: mp.lambertw(c * mp.exp(u)),
    ),
    *_results("lambertw_exp", 2, "lambertw_dc", "lambertw_du"),
    # The regularised incomplete gamma and beta functions
    _incomplete_gamma("gammainc", "lowergamma", complement="gammaincc", result=0),
    _incomplete_gamma("gammaincc", "uppergamma", complement="gammainc", result=1),
    *_results("gammainc", 2, "gammainc_da", "gammainc_dx", first=2),
    Function(
        "betainc",
        arity=3,
        sympy=lambda a, b, x: sp.betainc_regularized(a, b, 0, x),
        derivatives=_calls("betainc_da", "betainc_db", "betainc_dx"),
        smooth_step=_beta_steps,
        complement="betaincc",
        c="qg_betainc",
        result=0,
        mpmath=references.betainc,
        domain=(0, 1),
    ),
    *_results("betainc", 3, "betaincc", "betainc_da", "betainc_db", "betainc_dx"),
    # The exponential integrals
    Function(
        "exp1",
        sympy=lambda u: sp.expint(1, u),
        derivatives=(lambda u: -sp.exp(-u) / u,),
        smooth_step=_exponential_integral_step,
        c="qg_exp1",
        mpmath="e1",
        domain=(0, inf),
        moderate=8,
        never_zero=True,
    ),
    Function(
        "expi", sympy="Ei", smooth_step=_exponential_integral_step, c="qg_expi", mpmath="ei", moderate=8
    ),
)
