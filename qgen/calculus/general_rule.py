"""The slope of a function that has no identity of its own, from its derivative.

Over a short step the slope is the mean of the derivative, by quadrature. Over a long one it is the plain
quotient.
"""

from __future__ import annotations

from functools import cache

from ..formula.functions import FUNCTIONS
from ..formula.functions.slopes import mean
from ..formula.functions.symbolic import Expr, Helper, call, cases, limit
from .operations import arguments, partial_derivative

OTHER_ARGUMENTS = ("v", "w", "x")
_LAST_DIGITS = 4  # in units of the machine epsilon


@Helper
def better_slope(by_quadrature: Expr, u: Expr, z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope by quadrature if it is within the rounding error of the plain quotient. If not, the step is
    too long for quadrature, and the plain quotient is the more accurate."""
    rounding = limit("QG_FUNCTION_ERROR") * (abs(f) + abs(F) + abs(u * by_quadrature))
    return cases(
        (by_quadrature, abs(by_quadrature * z - (F - f)) <= rounding),
        ((F - f) / z, abs(z) > 0),
        otherwise=by_quadrature,
    )


@Helper
def long_slope(by_quadrature: Expr, z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope over a step that may be too long for quadrature: the plain quotient, unless the two agree to
    the last digits of f and F. Then the function is nearly flat, and quadrature is the more accurate."""
    agree = abs(by_quadrature * z - (F - f)) <= _LAST_DIGITS * limit("DBL_EPSILON") * (abs(f) + abs(F))
    return cases((by_quadrature, agree), otherwise=(F - f) / z)


@cache
def general_slope(op: str, position: int) -> Helper:
    """The slope of a function of the table in one of its arguments."""
    function = FUNCTIONS[op]

    def define(u: Expr, z: Expr, f: Expr, F: Expr, *others: Expr) -> Expr:
        def values(at: Expr) -> tuple[Expr, ...]:
            return (*others[:position], at, *others[position:])

        def derivative(at: Expr) -> Expr:
            places = dict(zip(arguments(function.arity), values(at), strict=True))
            return partial_derivative(op, function.arity, position).xreplace(places)

        by_quadrature = mean(derivative, u, z)
        if function.smooth_step is None:
            return better_slope(by_quadrature, u, z, f, F)
        step = function.smooth_step(*values(u))
        is_long = abs(z) > (step[position - function.orders] if isinstance(step, tuple) else step)
        pieces = [(long_slope(by_quadrature, z, f, F), is_long)]
        if function.complement:
            ends = (-call(function.complement, *values(at)) for at in (u, u + z))
            pieces.insert(0, (long_slope(by_quadrature, z, *ends), is_long & (f > 0.5) & (F > 0.5)))
        return cases(*pieces, otherwise=by_quadrature)

    several = function.arity - function.orders > 1
    return Helper(
        define,
        name=f"slope_{op}_{position + 1}" if several else f"slope_{op}",
        parameters=("u", "z", "f", "F", *OTHER_ARGUMENTS[: function.arity - 1]),
        doc=f"The slope of {op}{f' in argument {position + 1}' if several else ''}: the mean of its "
        "derivative over a short step, and the plain quotient over a long one.",
    )
