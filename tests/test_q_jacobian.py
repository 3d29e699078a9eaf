"""The compiled quotients against mpmath, on formulas that are written a second time as Python."""

import mpmath
import numpy as np
import pytest
from support import compiled

mp = mpmath.MPContext()
mp.dps = 400
QS = [0.1, 0.5, 0.9, 1 - 1e-6, 1 - 1e-12, 1.0, 1 + 1e-9, 1.3, 2.0]

SMOOTH = {
    **{
        f"{f}(a*x + b)": lambda a, b, x, f=f: getattr(mp, f)(a * x + b)
        for f in ("exp", "expm1", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh", "erf", "erfc")
    },
    **{
        f"{f}(a*x + b + 2)": lambda a, b, x, f=f: getattr(mp, f)(a * x + b + 2)
        for f in ("log", "log1p", "log10", "sqrt", "acosh", "gamma")
    },
    **{
        f"{f}((a*x + b)/4)": lambda a, b, x, f=f: getattr(mp, f)((a * x + b) / 4)
        for f in ("asin", "acos", "atanh")
    },
    "lgamma(a*x + b + 2)": lambda a, b, x: mp.loggamma(a * x + b + 2),
    "lgamma(40*a*x + b + 9) + lgamma(b/9 - 40.5)": lambda a, b, x: (
        mp.loggamma(40 * a * x + b + 9) + mp.loggamma(b / 9 - 40.5).real
    ),
    "gamma(a*x/9 + b/9 - 1.5)": lambda a, b, x: mp.gamma(a * x / 9 + b / 9 - 1.5),
    "atan2(a*x - 0.3, b - x)": lambda a, b, x: mp.atan2(a * x - 0.3, b - x),
    "(a + x + 1)**(b + a)": lambda a, b, x: (a + x + 1) ** (b + a),
    "(a*x + 1)**-2.5 + b**7 + 2**(a*b)": lambda a, b, x: (a * x + 1) ** -2.5 + b**7 + 2 ** (a * b),
    "(a + b*x)/(1 + a*a*x + b*b)": lambda a, b, x: (a + b * x) / (1 + a * a * x + b * b),
}
KINKED = {
    "Abs(x - a)*b": lambda a, b, x: abs(x - a) * b,
    "Min(a*x, b) + Max(a, x)": lambda a, b, x: min(a * x, b) + max(a, x),
    "Piecewise((b*(x - a), x < a), (sin(x - a), True))": lambda a, b, x: (
        b * (x - a) if x < a else mp.sin(x - a)
    ),
    "sign(x - a - 0.01)*b": lambda a, b, x: mp.sign(x - a - 0.01) * b,
}
EXTREME = {
    "b*x**a": lambda a, b, x: b * x**a,
    "1/(1 + (x/b)**a)": lambda a, b, x: 1 / (1 + (x / b) ** a),
    "1/(1 + (b/x)**a)": lambda a, b, x: 1 / (1 + (b / x) ** a) if x else 0 * a,
    "a*x + 1/(1 + exp(-a*(x - b)))": lambda a, b, x: a * x + 1 / (1 + mp.exp(-a * (x - b))),
    "1/(1 + exp(a*(x - b)))": lambda a, b, x: 1 / (1 + mp.exp(a * (x - b))),
    "exp(a*(x - b))/(1 + exp(a*(x - b)))": lambda a, b, x: mp.exp(a * (x - b)) / (1 + mp.exp(a * (x - b))),
    "a*x + exp(a*(x - b))/(1 + exp(a*(x - b)))**2": lambda a, b, x: a * x + mp.sech(a * (x - b) / 2) ** 2 / 4,
    "10**(a*(x - b))/(1 + 10**(a*(x - b)))": lambda a, b, x: 1 / (1 + mp.power(10, a * (b - x))),
    "log(1 + exp(a*(x - b)))": lambda a, b, x: mp.log(1 + mp.exp(a * (x - b))),
    "tanh(a*(x - b))": lambda a, b, x: mp.tanh(a * (x - b)),
    "sqrt(a*x) + exp(-b/x)": lambda a, b, x: mp.sqrt(a * x) + (mp.exp(-b / x) if x else 0),
    "x**a/(b**a + x**a)": lambda a, b, x: x**a / (b**a + x**a),
    "exp(a*x)*erfc(sqrt(a*x + b))": lambda a, b, x: mp.exp(a * x) * mp.erfc(mp.sqrt(a * x + b)),
}


def jackson(function, params, x, q):
    columns = []
    for j, p in enumerate(params):
        shift = (mp.mpf(q) - 1) * p or mp.mpf(10) ** -60
        at = [mp.mpf(v) for v in params]
        moved = [v + shift * (k == j) for k, v in enumerate(at)]
        columns.append([float((function(*moved, mp.mpf(v)) - function(*at, mp.mpf(v))) / shift) for v in x])
    return np.transpose(columns)


def check(table, params, x, qs=QS):
    solver = compiled(";".join(table), "a b")
    for q in qs:
        found = solver.q_jacobian(x, params, q)
        for i, (text, function) in enumerate(table.items()):
            expected = jackson(function, params, x, q)
            assert np.all(np.abs(found[:, i] - expected) <= 1e-11 * np.abs(expected).max(axis=0)), (text, q)


@pytest.mark.parametrize("params", [(0.7, 0.4), (0.0, 0.9), (0.55, 0.0)])
def test_every_function(params):
    check(SMOOTH, params, [0.1, 0.8, 1.7])


def test_branches():
    check(KINKED, (0.7, 0.4), [0.1, 0.5, 0.69, 0.8, 1.7])
    check(KINKED, (0.5, 0.4), [0.1, 0.5, 1.7], [q for q in QS if q != 1])  # a point on the kink


@pytest.mark.parametrize("params", [(1.7, 3.0), (0.6, 2.0), (9.0, 40.0)])
def test_finite_wherever_the_limit_is(params):
    check(EXTREME, params, [0.0, 1.0, 2.5, 39.0, 120.0, 900.0])


def test_one_q_for_each_parameter(decay):
    t = np.array([0.5, 2.0])
    found = decay.q_jacobian(t, [3, 0.5, 1], q={"k": 0.5})
    np.testing.assert_allclose(found[:, 1], 3 * (np.exp(-0.25 * t) - np.exp(-0.5 * t)) / -0.25)


def test_a_step_takes_the_classical_column_outside_the_domain():
    solver, x = compiled("b*sqrt(a - x)", "a b"), np.linspace(0, 9, 12)
    y = 2 * np.sqrt(11 - x)
    assert np.isnan(solver.q_jacobian(x, [10, 1.5], q=0.5)[-1, 0])
    steps = [solver.fit(x, y, [10, 1.5], q=q, schedule="fixed", step_tolerance=99).values for q in (0.5, 1)]
    np.testing.assert_allclose(*steps)
