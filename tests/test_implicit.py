"""Models whose equations are solved at each point."""

import functools
import pickle

import numpy as np
import pytest
import sympy
from scipy.special import lambertw
from support import by_scipy, errors_of

import qgen
from qgen import FormulaError, InputError, Model

DIODE = Model(
    "I",
    ["Iph", "I0", "Rs", "n"],
    equations={"I": "I = Iph - I0*expm1((V + I*Rs)/n)"},
    brackets={"I": (-10, "2*Iph")},
)
V = np.linspace(-0.2, 0.6, 41)
TRUTH, START = [0.76, 3e-7, 0.036, 0.039], [0.7, 1e-6, 0.02, 0.042]


def current(Iph, I0, Rs, n, V=V):
    """The diode's equation has a closed solution."""
    return Iph + I0 - n / Rs * lambertw(I0 * Rs / n * np.exp((V + Rs * (Iph + I0)) / n)).real


@functools.cache
def diode():
    return qgen.compile(DIODE)


def test_a_fit_agrees_with_that_of_the_closed_solution(rng):
    y = current(*TRUTH) + rng.normal(0, 1e-3, V.size)
    fit, wanted = diode().fit(V, y, START), by_scipy(lambda p: current(*p * TRUTH) - y, np.ones(4))
    assert fit.success
    assert fit.values == pytest.approx(wanted.x * TRUTH, rel=1e-6)
    assert list(fit.stderr.values()) == pytest.approx(errors_of(wanted) * TRUTH, rel=1e-5)
    assert pickle.loads(pickle.dumps(fit)).predict() == pytest.approx(current(*fit.values), abs=1e-13)


@pytest.mark.parametrize("q", [0.5, 1.1])
def test_the_q_jacobian_is_jacksons_quotient_of_the_root(q):
    moved = np.where(np.eye(4), q, 1) * TRUTH
    wanted = [(current(*p) - current(*TRUTH)) / ((q - 1) * TRUTH[j]) for j, p in enumerate(moved)]
    assert diode().q_jacobian(V[20:], TRUTH, q) == pytest.approx(np.transpose(wanted)[20:], rel=1e-7)


def test_no_root_at_the_start_names_the_row():
    assert np.isnan(diode().predict([0.5, 2.0], TRUTH)).tolist() == [False, True]  # there I is below -10
    with pytest.raises(InputError, match=r"no root was found for I.*row 2 \(V = 2\)"):
        diode().fit([0, 0.1, 2, 0.3, 0.4], np.ones(5), TRUTH)


def test_sympy_gives_the_equation_and_reads_the_derivative():
    z, a, x = sympy.symbols("z a x")
    model = Model(z, [a], equations={z: sympy.Eq(z**3 + a * z, x)}, brackets={z: (0, None)})
    assert model.inputs == ("x",)
    assert sympy.simplify(model.q_jacobian(1)[0] + z / (3 * z**2 + a)) == 0
    assert model.q_jacobian(2)[0] == (sympy.Function("z")(2 * a) - z) / a


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("a*z", {"equations": {"z": "a - x"}}, "does not contain it"),
        ("a*x", {"equations": {"z": "z - x"}}, "never uses it"),
        ("a*x", {"equations": {"a": "a - x"}}, "cannot also be a parameter"),
        ("z = 2*x; a*z", {"equations": {"z": "z - x"}}, "an intermediate"),
        ("a*z", {"equations": {"z": "z < x"}}, "not a condition"),
        ("a*z", {"equations": {"z": "z - 1j*x"}}, "must be real"),
        ("a*z", {"equations": "z - x"}, "must be a mapping"),
        ("a*z", {"equations": {"z": "z - x"}, "brackets": {"Z": (0, 1)}}, "no equation; did you mean 'z'"),
        ("a*z", {"equations": {"z": "z - x"}, "brackets": {"z": 1}}, r"must be \(lower, upper\)"),
        ("a*z", {"equations": {"z": "z - x"}, "brackets": {"z": (0, np.nan)}}, "cannot have nan"),
        ("a*z", {"equations": {"z": "z - x"}, "brackets": {"z": (0, "2*z")}}, "not on an unknown"),
        ("a*z*w", {"equations": {"z": "z - x", "w": "z - 1"}}, "no equation contains 'w'"),
        ("equation(z) = z - x; equation(z) = z - 1; a*z", {}, "given twice"),
    ],
)
def test_a_mistake_in_an_equation_is_named(formula, keywords, message):
    with pytest.raises(FormulaError, match=message):
        Model(formula, ["a"], **keywords)
