"""What keeps the rules accurate in floating point.

In exact arithmetic each guard returns what it is given. Where that overflows or cancels, the values f and F
at the two ends are far apart, and the plain quotient (F - f)/s is accurate instead.
"""

from __future__ import annotations

from ..formula.functions.symbolic import Expr, Helper, cases, equal, limit, unequal

_CANCELLATION_ALLOWED = 8  # times that of the plain quotient


def _is_finite(x: Expr) -> Expr:
    return abs(x) <= limit("DBL_MAX")


@Helper
def chain_rule(d: Expr, slope: Expr, f: Expr, F: Expr, s: Expr) -> Expr:
    """The q-derivative d of an argument times the slope of the function. If that overflows or underflows,
    the function's values f and F are subtracted. With no step, a flat function has the derivative 0."""
    product = d * slope
    return cases(
        (product, _is_finite(product) & unequal(product, 0)),
        (0, equal(d, 0)),
        ((F - f) / s, unequal(s, 0)),
        (0, abs(slope) < limit("QG_TINY")),
        otherwise=product,
    )


@Helper
def guarded_sum(a: Expr, b: Expr, f: Expr, F: Expr, s: Expr) -> Expr:
    """The sum of a rule's two terms, unless they cancel worse than the plain quotient does."""
    is_safe = abs(s) * (abs(a) + abs(b)) / _CANCELLATION_ALLOWED <= abs(f) + abs(F)
    return cases((a + b, equal(s, 0) | is_safe), otherwise=(F - f) / s)


@Helper
def guarded_quotient(d: Expr, denominator: Expr) -> Expr:
    """The q-derivative d of a quotient, or 0 if it overflowed because the denominator is huge."""
    return cases((d, _is_finite(d)), (0, abs(denominator) * limit("QG_TINY") > 1), otherwise=d)


@Helper
def across_branches(d: Expr, b: Expr, f: Expr, F: Expr, s: Expr) -> Expr:
    """The q-derivative of a choice between branches. The branch taken at q p has the q-derivative d, and the
    value b at p. If another branch is taken at p, the gap between the two adds to d."""
    return cases((d, equal(b, f) | equal(s, 0)), otherwise=guarded_sum(d, (b - f) / s, f, F, s))
