"""The special functions: their values over wide ranges, their q-Jacobians, and the ways to write them."""

import json

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special
from support import compiled, need, run
from test_emitted_c import STRICT

import qgen

mp = mpmath.MPContext()
mp.dps = 50


def wofz(z):
    return mp.exp(-z * z) * mp.erfc(-1j * z)


def voigt(x, sigma, gamma):
    return wofz((x + 1j * gamma) / (sigma * mp.sqrt(2))).real / (sigma * mp.sqrt(2 * mp.pi))


def spread(low, high, count=14):
    return np.geomspace(low, high, count)


def both_signs(values):
    return np.concatenate([-values, values])


def grid(*axes):
    return np.reshape(np.meshgrid(*axes), (len(axes), -1)).T


ACROSS = np.concatenate([spread(1e-9, 1e5, 8), [0.125, 0.25, 0.5, 0.9, 1.6, 2.37, 3.5, 5.1, 6.5, 7.4, 9, 20]])
SHAPES = [0.02, 0.4, 1, 3, 14.5, 16, 120]
# Each formula in a, b and c, its meaning, and the points at which its value is checked.
CASES = {
    "voigt(a, b, c)": (voigt, grid(ACROSS, [1e-4, 0.7], [1e-12, 1e-3, 0.3, 2, 6.1, 6.4, 1e3])),
    "re(wofz(a + 1j*b))": (lambda a, b: wofz(a + 1j * b).real, grid(-ACROSS, [0, 1e-7, 0.01, 1, 7])),
    "im(wofz(a - 1j*b))": (lambda a, b: wofz(a - 1j * b).imag, grid(ACROSS, [1e-7, 0.01, 1, 7])),
    "erfcx(a)": (lambda a: wofz(1j * a).real, grid([*ACROSS, *-spread(1e-3, 20)])),
    "dawsn(a)": (lambda a: mp.sqrt(mp.pi) / 2 * mp.exp(-a * a) * mp.erfi(a), grid(both_signs(ACROSS))),
    "sinc(a)": (mp.sincpi, grid([0, *both_signs(spread(1e-9, 3e3, 30)), 1 + 1e-9, 7])),
    "besselj(0, a)": (lambda a: mp.besselj(0, a), grid([0, *both_signs(spread(0.01, 2e3, 25))])),
    "besselj(3, a)": (lambda a: mp.besselj(3, a), grid([0, 1e-30, *both_signs(spread(0.01, 2e3, 25))])),
    "besselj(64, 64*a)": (lambda a: mp.besselj(64, 64 * a), grid([0.002, 0.3, 0.41, 0.8, 1.01, 1.02, 4.7])),
    "bessely(2, a)": (lambda a: mp.bessely(2, a), grid([1e-30, *spread(0.01, 2e3, 20)])),
    "besseli(1, a)": (lambda a: mp.besseli(1, a), grid([0, *both_signs(spread(1e-3, 705))])),
    "besselk(2, a)": (lambda a: mp.besselk(2, a), grid([1e-30, 2e-9, *spread(1e-3, 690)])),
    "lambertw(a)": (
        mp.lambertw,
        grid([0, -0.36787944, -0.3678, -0.36, -0.1, 7.3, 7.5, *spread(1e-99, 1e99)]),
    ),
    "lambertw(b*exp(a)/3)": (
        lambda a, b: mp.lambertw(b * mp.exp(a) / 3),
        grid([-30, 0.5, 4, 720, 1e6], [1e-12, 2]),
    ),
    "gammainc(a, b)": (
        lambda a, b: mp.gammainc(a, 0, b, regularized=True),
        grid(SHAPES, [0, *spread(0.2, 300)]),
    ),
    "gammaincc(a, b)": (
        lambda a, b: mp.gammainc(a, b, mp.inf, regularized=True),
        grid([1e-9, *SHAPES], [1e-8, *spread(0.2, 300)]),
    ),
    "betainc(a, b, c)": (
        lambda a, b, c: mp.betainc(a, b, 0, c, regularized=True),
        grid(SHAPES, SHAPES, [0, 0.1, 0.5, 0.93, 1]),
    ),
    "exp1(a)": (mp.e1, grid([1e-30, 0.99, 1.01, *spread(1e-3, 690)])),
    "expi(a)": (mp.ei, grid([41.9, 42.1, *both_signs(spread(1e-3, 690))])),
    "re(lgamma(a + 1j*b))": (lambda a, b: mp.loggamma(a + 1j * b).real, grid([0.01, 5, 300], [-2, 0.1, 40])),
    "Mod(a, b) + floor(a)": (lambda a, b: a % b + mp.floor(a), grid([-3.3, 0.4, 7.7], [-2, 1.5])),
}


def solver(dtype="float64"):
    """x is 0 in the tests. With it, the kernels have points to put in their lanes."""
    return compiled(";".join(f"x + {text}" for text in CASES), "a b c", dtype)


def padded(point):
    return [*point, 0.5, 0.5][:3]


@pytest.mark.parametrize("text", CASES)
def test_values(text):
    function, points = CASES[text]
    found = [solver().predict([0.0], padded(point))[0, list(CASES).index(text)] for point in points]
    expected = [float(mp.re(function(*map(mp.mpf, point)))) for point in points]
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("text", CASES)
def test_quotients_and_derivatives_in_every_argument(text):
    function, points = CASES[text]
    count, row = points.shape[1], list(CASES).index(text)
    for point in ([0.7, 0.4, 0.3][:count], [11.3, 2.2, 0.45][:count]):
        at = list(map(mp.mpf, point))
        value = function(*at)
        for q in (0.3, 0.97, 0.998, 1 - 1e-12, 1, 1.4):
            found = solver().q_jacobian([0.0], padded(point), q)[0, row]
            for j in range(count):
                shift = (mp.mpf(q) - 1 or mp.mpf("1e-20")) * at[j]
                expected = (function(*at[:j], at[j] + shift, *at[j + 1 :]) - value) / shift
                assert found[j] == pytest.approx(float(mp.re(expected)), rel=1e-11, abs=1e-25), (point, q, j)


def test_voigt_has_its_two_limits_and_their_derivatives():
    for x in (0.0, 0.8, 30.0):
        lorentzian, gaussian = [x, 0, 2], [x, 2, 0]
        for point in (lorentzian, gaussian):
            found = solver().predict([0.0], point)[0, 0]
            assert found == pytest.approx(special.voigt_profile(*point), rel=1e-13, abs=0)
        slopes = np.array([-4 * x, 0, x * x - 4]) / (np.pi * (x * x + 4) ** 2)
        np.testing.assert_allclose(solver().q_jacobian([0.0], lorentzian)[0, 0], slopes, 1e-13)
    far = mp.diff(lambda sigma: voigt(1e4, sigma, 1), 1)  # where the usual formula loses every digit
    assert solver().q_jacobian([0.0], [1e4, 1, 1])[0, 0, 1] == pytest.approx(float(far), rel=1e-12, abs=0)


def test_outside_the_domain_is_nan():
    found = dict(zip(CASES, solver().predict([0.0], [-1, 1, 0.5])[0], strict=True))
    outside = ("bessely", "besselk", "lambertw(a)", "gammainc", "betainc", "exp1", "re(lgamma")
    assert all(np.isnan(value) == text.startswith(outside) for text, value in found.items())


def test_single_precision():
    for row, (text, (_, points)) in enumerate(CASES.items()):
        usable = [p for p in points if np.all((p == 0) | ((abs(p) > 0.3) & (abs(p) < 6)))]
        for point in np.float32(usable):
            found, expected = (
                solver(t).predict([0.0], padded(point))[0, row] for t in ("float32", "float64")
            )
            if "lambertw" not in text or point[0] > -0.36:  # the branch point magnifies rounding
                assert found == pytest.approx(expected, rel=2e-5, abs=1e-30), (text, point)


def test_the_c_has_only_the_functions_that_are_used_and_no_warnings(tmp_path):
    need("gcc", "clang")
    from qgen.emit import Emitter
    from qgen.program import derive

    for dtype, compiler in (("float64", "gcc"), ("float32", "clang")):
        emitter = Emitter(derive(solver().model), "all", dtype)
        (tmp_path / "all.h").write_text(emitter.header())
        (tmp_path / "all.c").write_text(emitter.source(["core", "batch"]))
        assert run(compiler, *STRICT, "-fsyntax-only", "all.c", cwd=tmp_path) == ""
    source = Emitter(derive(qgen.Model("besselk(0, a*x)", "a")), "one", "float64").source(["core"])
    assert "one_besselk(" in source and "faddeeva" not in source and "one_besselj" not in source


def test_from_sympy_and_back():
    a, x = sympy.symbols("a x")
    for expression in (
        sympy.besselk(1, a * x) + sympy.besselj(-1, a * x),
        sympy.LambertW(a * x) + sympy.sinc(a * x) + sympy.erfi(a),
        sympy.lowergamma(a, x) + 2 * sympy.uppergamma(a, x),
        sympy.betainc_regularized(a, 2, 0, x) + sympy.betainc(a, 2, 0.125, x) + sympy.beta(a, x),
        sympy.E1(a * x) + sympy.Ei(a) + sympy.Mod(a, x) + sympy.ceiling(a),
    ):
        (back,) = qgen.Model(expression, [a]).expressions()
        assert abs((back - expression).subs({a: 0.7, x: 0.4}).evalf()) < 1e-14
    (entry,) = qgen.Model("voigt(x, a, 0.5)", "a").q_jacobian(1)
    expected = mp.diff(lambda sigma: voigt(0.4, sigma, 0.5), 0.7)
    assert complex(entry.subs({a: 0.7, x: 0.4})) == pytest.approx(float(expected), rel=1e-12)


def test_orders_are_whole_numbers_and_the_new_names_are_still_free():
    for text in ("besselj(a, x)", "besselj(0.5, a)"):
        with pytest.raises(qgen.FormulaError, match="the order of besselj must be a whole number"):
            qgen.Model(text, "a")
    assert qgen.Model("voigt*sinc + floor", "voigt floor").inputs == ("sinc",)


def test_the_scale_of_a_parameter_comes_from_the_argument_and_not_the_order():
    from qgen.program.scales import scales

    assert scales(qgen.Model("besselj(1, k*x)", "k"))[0].x_powers == (-1,)
    assert [s.x_powers for s in scales(qgen.Model("A*voigt(x - c, s, g)", "A c s g"))] == [(1,)] * 4


@pytest.mark.parametrize("name", ["voigt", "double_slit_sinc"])
def test_reported_fits(shared, name):
    cases = json.loads((shared / "data/reports.json").read_text())
    case = next(case for case in cases if case["name"] == name)
    fit = qgen.fit(case["formula"], case["data"], "y", case["start"], params=case["params"])
    assert fit.params == pytest.approx(case["best"], rel=1e-6)
    assert fit.stderr == pytest.approx(case["best_stderr"], rel=1e-4)
