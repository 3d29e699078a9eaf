"""One entry for each function. `Function` explains the fields, and `slopes` the letters in the rules."""

from __future__ import annotations

from functools import partial
from math import inf
from typing import Any

from . import references, series, shorthands, slopes
from .entry import Function, Shorthand
from .slopes import sinhrel, sinrel, slope_asin, slope_erf, slope_exp, slope_log
from .special import SPECIAL_FUNCTIONS
from .symbolic import call, cases, sp

FUNCTIONS: dict[str, Function] = {}  # by the name of the operation
BY_SPELLING: dict[str, Function | Shorthand] = {}
BY_NUMPY_NAME: dict[str, str] = {}  # the spelling that a traced ufunc gets


def register(*entries: Function | Shorthand) -> None:
    for entry in entries:
        if isinstance(entry, Function):
            FUNCTIONS[entry.name] = entry
        BY_SPELLING.update(dict.fromkeys(entry.spellings, entry))
        for ufunc in entry.ufuncs:
            BY_NUMPY_NAME[ufunc] = ufunc if ufunc in entry.spellings else entry.spellings[0]


def for_sympy(name: str) -> Function | None:
    """The entry for the SymPy function of this name."""
    return FUNCTIONS.get(name) or next((entry for entry in FUNCTIONS.values() if entry.sympy == name), None)


def result_count(function: Function) -> int:
    """The length of the array that an entry's C function fills."""
    return sum(entry.c == function.c for entry in FUNCTIONS.values())


def _inverse(name: str, **fields: Any) -> Function:
    """An inverse function such as asin, which NumPy spells arcsin."""
    return Function(name, aliases=("arc" + name[1:],), numpy=("arc" + name[1:],), **fields)


register(
    # Exponentials, logarithms and powers
    Function("exp", slopes=(slope_exp,), vector=True, takes_complex=True, moderate=8, never_zero=True),
    Function(
        "expm1",
        sympy=lambda u: sp.exp(u) - 1,
        slopes=(lambda u, U, z: slope_exp(sp.exp(u), sp.exp(U), z),),
        vector=True,
        moderate=8,
    ),
    Function("log", slopes=(slope_log,), vector=True, takes_complex=True, domain=(0, inf)),
    Shorthand(("log", "ln"), shorthands.log, most=2),  # which may have a base
    Shorthand(("log10",), lambda f, u: shorthands.log(f, u, f.number(10)), ufuncs=("log10",)),
    Shorthand(("log2",), lambda f, u: shorthands.log(f, u, f.number(2)), ufuncs=("log2",)),
    Function(
        "log1p",
        sympy=lambda u: sp.log(1 + u),
        slopes=(lambda u, U, z: slope_log(1 + u, 1 + U, z),),
        vector=True,
        domain=(-1, inf),
    ),
    Function("sqrt", slopes=(lambda f, F: 1 / (f + F),), takes_complex=True, domain=(0, inf)),
    Function(
        "pow",
        arity=2,
        sympy="Pow",
        slopes=(slopes.slope_base, slopes.slope_exponent),
        takes_complex=True,
        mpmath="power",
        numpy=(),  # traced as the operator
    ),
    Shorthand(("hypot",), shorthands.hypot, 2, 2, ufuncs=("hypot",)),
    # Trigonometric functions
    Function(
        "sin",
        slopes=(lambda u, z: sp.cos(u + z / 2) * sinrel(z / 2),),
        vector=True,
        takes_complex=True,
        moderate=50,
    ),
    Function(
        "cos",
        slopes=(lambda u, z: -sp.sin(u + z / 2) * sinrel(z / 2),),
        vector=True,
        takes_complex=True,
        moderate=50,
    ),
    Function(
        "tan",
        slopes=(lambda u, U, z: sinrel(z) / (sp.cos(u) * sp.cos(U)),),
        vector=True,
        takes_complex=True,
        moderate=50,
    ),
    _inverse("asin", slopes=(slope_asin,), domain=(-1, 1)),
    _inverse("acos", slopes=(lambda u, U, z: -slope_asin(u, U, z),), domain=(-1, 1)),
    _inverse("atan", slopes=(slopes.slope_atan,), vector=True),
    _inverse("atan2", arity=2, joint_rule=slopes.atan2_rule, vector=True),
    # Hyperbolic functions
    Function(
        "sinh",
        slopes=(lambda u, z: sp.cosh(u + z / 2) * sinhrel(z / 2),),
        vector=True,
        takes_complex=True,
        moderate=8,
    ),
    Function(
        "cosh",
        slopes=(lambda u, z: sp.sinh(u + z / 2) * sinhrel(z / 2),),
        vector=True,
        takes_complex=True,
        moderate=8,
    ),
    Function(
        "tanh",
        derivatives=(lambda u: sp.exp(-2 * abs(u)) * (1 + sp.Abs(sp.tanh(u), evaluate=False)) ** 2,),
        slopes=(slopes.slope_tanh,),
        vector=True,
        takes_complex=True,
        moderate=3,
    ),
    _inverse("asinh", slopes=(slopes.slope_asinh,)),
    _inverse(
        "acosh",
        derivatives=(lambda u: 1 / sp.sqrt((u - 1) * (u + 1)),),
        slopes=(slopes.slope_acosh,),
        domain=(1, inf),
    ),
    _inverse("atanh", slopes=(slopes.slope_atanh,), domain=(-1, 1)),
    # sec, csc and cot, with their hyperbolic and inverse forms
    *(
        Shorthand((inverse + name + h,), build(inverse + op + h))
        for name, op in (("sec", "cos"), ("csc", "sin"), ("cot", "tan"))
        for h in ("", "h")
        for inverse, build in (("", shorthands.one_over), ("a", shorthands.of_reciprocal))
    ),
    # Special functions
    Function("erf", slopes=(slope_erf,), vector=True, moderate=3),
    Function("erfc", slopes=(lambda u, U, z: -slope_erf(u, U, z),), vector=True, moderate=3, never_zero=True),
    Function("gamma", slopes=(slopes.slope_gamma,), c="tgamma", moderate=8, never_zero=True),
    Function(
        "lgamma",
        aliases=("loggamma",),
        sympy="loggamma",
        smooth_step=slopes.gamma_smooth_step,
        c="qg_lgamma",
        takes_complex=True,
        mpmath=references.lgamma,
        numpy=("gammaln", "loggamma"),
    ),
    Shorthand(("chebyshevt",), shorthands.chebyshev, 2, 2),
    Shorthand(("polynomial",), series.polynomial, 2, None),
    Shorthand(("spline",), series.spline, 2, None),
    # Functions with a corner or a step. program/arithmetic.py turns all but abs into choices.
    Function(
        "abs",
        aliases=("Abs",),
        sympy="Abs",
        derivatives=(lambda u: cases((-1, u < 0), otherwise=1),),  # not 0 at 0, so that a fit can leave it
        slopes=(slopes.slope_abs,),
        c="fabs",
        vector=True,
        takes_complex=True,
        mpmath=lambda _, u: abs(u),
        numpy=("absolute", "fabs"),
    ),
    Function("sign", c=None),
    Function("floor", derivatives=(lambda u: sp.S.Zero,), slopes=(slopes.slope_floor,), moderate=50),
    Shorthand(("Mod",), shorthands.remainder, 2, 2, ufuncs=("remainder",)),
    *(
        Function(
            op,
            aliases=(op.title(),),
            arity=2,
            variadic=True,
            sympy=op.title(),
            c=None,
            mpmath=reference,
            numpy=(op + "imum", "f" + op),
        )
        for op, reference in (("min", lambda _, *ends: min(ends)), ("max", lambda _, *ends: max(ends)))
    ),
    Shorthand(("Heaviside",), shorthands.heaviside, most=2, ufuncs=("heaviside",)),
    # Conditions and choices
    Shorthand(("Eq",), shorthands.operation("eq"), 2, 2),
    Shorthand(("Ne",), shorthands.operation("ne"), 2, 2),
    Shorthand(("And",), shorthands.folded("and"), 2, None, conditions=None),
    Shorthand(("Or",), shorthands.folded("or"), 2, None, conditions=None),
    Shorthand(("Not",), shorthands.operation("not"), conditions=None),
    Shorthand(("where",), shorthands.operation("select"), 3, 3, conditions=1),
    # The parts of a complex number
    Function("re", takes_complex=True, c=None, numpy=()),
    Function("im", takes_complex=True, c=None, numpy=()),
    # A call of one of the model's own tables, by its number
    Function(
        "table",
        internal=True,
        arity=2,
        orders=1,
        sympy=partial(call, "table"),
        derivatives=(partial(call, "table_derivative"),),
        slopes=(lambda v, u, U: call("table_slope", v, u, U),),
        c="qg_table",
        result=0,
    ),
    Function(
        "table_derivative",
        internal=True,
        arity=2,
        sympy=partial(call, "table_derivative"),
        c="qg_table",
        result=1,
    ),
    Function("table_slope", internal=True, arity=3, sympy=partial(call, "table_slope"), c="qg_table_slope"),
    # A convolution is a node of its own kind. Where its value and its derivatives in its rate and its
    # shift are given, it is convolved(value, by rate, by shift, rate, shift).
    Shorthand(("convolve",), shorthands.convolve, 3, 4),
    Function(
        "convolved",
        internal=True,
        arity=5,
        orders=3,
        sympy=partial(call, "convolved"),
        derivatives=(lambda *args: args[1], lambda *args: args[2]),
        c=None,
    ),
    # What only derivatives and rules call
    Function("digamma", internal=True, sympy=lambda u: sp.polygamma(0, u), c="qg_digamma"),
    Function("hypot", internal=True, arity=2, sympy=lambda u, v: sp.sqrt(u**2 + v**2)),
    Function(  # log, but finite at 0
        "finite_log",
        internal=True,
        sympy=lambda u: sp.log(u),
        slopes=(slope_log,),
        c="qg_finite_log",
        vector=True,
        mpmath="log",
    ),
    *SPECIAL_FUNCTIONS,
)
