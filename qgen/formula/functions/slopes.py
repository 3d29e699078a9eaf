"""The divided differences of the table's functions, as SymPy expressions.

An argument moves from u to U by the step z, and the function from f to F. Its slope is (F - f)/z. Each is
written so that nothing cancels as z nears 0, where it becomes the derivative. `abs(z) > 0` is false for
NaN as well as for 0: an infinite derivative times q - 1 = 0 gives that NaN, and it too means no step.
"""

from __future__ import annotations

from .symbolic import Expr, Helper, Rule, call, cases, equal, sp

# Four-point Gauss-Legendre quadrature on [0, 1]: the distance of two nodes from 1/2, and their weight.
_GAUSS_LEGENDRE = ((0.16999052179242813, 0.32607257743127305), (0.4305681557970263, 0.17392742256872692))


def mean(derivative: Rule, u: Expr, z: Expr) -> Expr:
    """The mean of a derivative from u to u + z. It is exact for polynomials of degree 7."""
    return sum(
        weight * derivative(u + (0.5 + side * offset) * z)
        for offset, weight in _GAUSS_LEGENDRE
        for side in (-1, 1)
    )


def _larger(a: Expr, b: Expr) -> Expr:
    return cases((a, a > b), otherwise=b)


@Helper
def exprel(z: Expr) -> Expr:
    """(exp(z) - 1)/z."""
    return cases((call("expm1", z) / z, abs(z) > 0), otherwise=1)


@Helper
def logrel(z: Expr) -> Expr:
    """log(1 + z)/z."""
    return cases((call("log1p", z) / z, abs(z) > 0), otherwise=1)


@Helper
def sinrel(z: Expr) -> Expr:
    """sin(z)/z."""
    return cases((sp.sin(z) / z, abs(z) > 0), otherwise=1)


@Helper
def sinhrel(z: Expr) -> Expr:
    """sinh(z)/z."""
    return cases((sp.sinh(z) / z, abs(z) > 0), otherwise=1)


@Helper
def slope_exp(f: Expr, F: Expr, z: Expr) -> Expr:
    """The slope of exp, measured from the larger end so that no factor overflows."""
    return _larger(f, F) * exprel(-abs(z))


@Helper
def slope_log(u: Expr, U: Expr, z: Expr) -> Expr:
    """The slope of log. When U is far below u, z/u rounds to -1, so a long step uses U/u."""
    return cases((sp.log(U / u) / z, abs(z / u) > 0.5), otherwise=logrel(z / u) / u)


@Helper
def slope_exp_of(rate: Expr, z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope of a function whose logarithm has the slope `rate`."""
    return cases((f * rate * exprel(rate * z), abs(rate * z) < 1), otherwise=(F - f) / z)


@Helper
def slope_base(u: Expr, U: Expr, z: Expr, v: Expr, f: Expr, F: Expr) -> Expr:
    """The slope of u^v in u."""
    moving = slope_exp_of(v * slope_log(u, U, z), z, f, F)
    return cases((moving, abs(z) > 0), (0, equal(v, 0)), otherwise=v * u ** (v - 1))


@Helper
def slope_exponent(v: Expr, z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope of v^u in u. It is 0 where v is, although log(0) is infinite."""
    return cases((0, equal(f, 0) & equal(F, 0)), otherwise=sp.log(v) * slope_exp(f, F, z * sp.log(v)))


@Helper
def slope_abs(u: Expr, z: Expr) -> Expr:
    """The slope of |u|. With no step from 0, it is the derivative from the right."""
    span = abs(u) + abs(u + z)
    return cases(((2 * u + z) / span, span > 0), otherwise=1)


@Helper
def slope_floor(z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope of floor, which is 0 unless the step passes a whole number."""
    return cases(((F - f) / z, abs(z) > 0), otherwise=0)


@Helper
def slope_tanh(u: Expr, U: Expr, z: Expr) -> Expr:
    """The slope of tanh: sinh(z)/(z cosh(u) cosh(U)), with the large exponentials cancelled."""
    a, b = sp.exp(-2 * abs(u)), sp.exp(-2 * abs(U))
    tail = cases((_larger(a, b), u * U > 0), otherwise=1)
    return 4 * tail * exprel(-2 * abs(z)) / ((1 + a) * (1 + b))


@Helper
def slope_atan(u: Expr, U: Expr, z: Expr) -> Expr:
    """The slope of atan, by the formula for the tangent of a difference."""
    return cases((sp.atan2(z, 1 + u * U) / z, abs(z) > 0), otherwise=1 / (1 + u * u))


@Helper
def slope_asin(u: Expr, U: Expr, z: Expr) -> Expr:
    """The slope of asin, from the sine and cosine of the difference of the two angles."""
    c, C = sp.sqrt((1 - u) * (1 + u)), sp.sqrt((1 - U) * (1 + U))
    return cases((sp.atan2(z * (c + u * (u + U) / (c + C)), c * C + u * U) / z, abs(z) > 0), otherwise=1 / c)


@Helper
def slope_inverse_hyperbolic(u: Expr, U: Expr, z: Expr, c: Expr, C: Expr) -> Expr:
    """The slope of asinh or acosh, whose derivatives are 1/c at u and 1/C at U."""
    sinh_of_difference = cases((z * (u + U) / (U * c + u * C), u * U > 0), otherwise=U * c - u * C)
    return cases((sp.asinh(sinh_of_difference, evaluate=False) / z, abs(z) > 0), otherwise=1 / c)


def slope_asinh(u: Expr, U: Expr, z: Expr) -> Expr:
    return slope_inverse_hyperbolic(u, U, z, call("hypot", 1, u), call("hypot", 1, U))


def slope_acosh(u: Expr, U: Expr, z: Expr) -> Expr:
    return slope_inverse_hyperbolic(u, U, z, *(sp.sqrt(end - 1) * sp.sqrt(end + 1) for end in (u, U)))


def slope_atanh(u: Expr, U: Expr, z: Expr) -> Expr:
    return (slope_log(1 + u, 1 + U, z) + slope_log(1 - u, 1 - U, -z)) / 2


@Helper
def erf_derivative(u: Expr) -> Expr:
    """The derivative of erf."""
    return sp.erf(u).diff(u)


@Helper
def erfc_difference(u: Expr, U: Expr) -> Expr:
    """erf(U) - erf(u), without the loss of digits where both are near 1."""
    return sp.erfc(u) - sp.erfc(U)


@Helper
def slope_erf(u: Expr, U: Expr, z: Expr) -> Expr:
    """The slope of erf: by quadrature over a short step, and by subtraction in the nearer tail over a long
    one."""
    is_short = abs(z) * (1 + abs(u) + abs(U)) < 0.1
    mirrored = u + U < 0  # erf is odd
    ends = cases((-U, mirrored), otherwise=u), cases((-u, mirrored), otherwise=U)
    return cases(
        (mean(erf_derivative, u, z), is_short & (abs(z) > 0)),
        (erfc_difference(*ends) / z, abs(z) > 0),
        otherwise=erf_derivative(u),
    )


@Helper
def gamma_smooth_step(u: Expr) -> Expr:
    """A fiftieth of the distance to the nearest pole of gamma."""
    return cases((u, u > 0), otherwise=abs(u - call("floor", u + 0.5))) / 50


@Helper
def slope_gamma(u: Expr, z: Expr, f: Expr, F: Expr) -> Expr:
    """The slope of gamma. Where its two values are close, it comes from the slope of log|gamma|."""
    by_quadrature = slope_exp_of(mean(lambda t: call("digamma", t), u, z), z, f, F)
    return cases(((F - f) / z, abs(z) > gamma_smooth_step(u)), otherwise=by_quadrature)


@Helper
def angle_difference(cross: Expr, dot: Expr, f: Expr, F: Expr, s: Expr) -> Expr:
    """The q-derivative of an angle, from the cross product (over s) and the dot product of its two rays.
    A large change may have crossed the branch cut, and is taken by subtraction."""
    return cases(
        ((F - f) / s, abs(F - f) > 1),
        (0, equal(cross, 0)),
        (cross / dot, equal(cross * s, 0)),
        otherwise=sp.atan2(cross * s, dot) / s,
    )


def atan2_rule(u: Expr, U: Expr, du: Expr, v: Expr, V: Expr, dv: Expr, f: Expr, F: Expr, s: Expr) -> Expr:
    return angle_difference(v * du - u * dv, u * U + v * V, f, F, s)
