"""Models whose equations are solved at each point."""

import functools
import pickle

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from scipy.special import lambertw, wrightomega
from support import by_scipy, corrupt_the_c, emitted, errors_of, need, run

import qgen
from qgen import FormulaError, InputError, Model, ValidationError

pytestmark = pytest.mark.unoptimised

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


def test_the_q_jacobian_keeps_its_digits_near_1():
    near, classical = (diode().q_jacobian(V, TRUTH, q) for q in (1 - 1e-13, 1))
    assert near == pytest.approx(classical, rel=1e-10)


def test_a_step_to_where_there_is_no_root_is_rejected():
    """The root of z^2 = x - a exists only for a up to the least x, and Gauss-Newton steps overshoot that."""
    solver = qgen.compile(Model("z", ["a"], equations={"z": "z^2 = x - a"}), "float32")
    x = np.linspace(1, 2, 20)
    fit = solver.fit(x, np.sqrt(x - 0.99), [-30], trace=True)
    assert fit.success
    assert not fit.trace.accepted.all()
    assert fit.params["a"] == pytest.approx(0.99, rel=1e-5)


def test_a_slope_that_overflows_is_no_root():
    """At the start of the search, z = 0, the equation's value or its slope overflows float32 for most x."""
    solver, x = (
        qgen.compile(Model("z", ["a"], equations={"z": "z = a*exp(60*(x - z))"}), "float32"),
        np.linspace(1.3, 1.6, 64),
    )
    assert solver.predict(x, [1]) == pytest.approx(wrightomega(60 * x + np.log(60)) / 60, rel=1e-6)


def test_the_q_jacobian_follows_a_root_that_shrinks_by_decades():
    solver = qgen.compile(
        Model(
            "log(z)",
            ["a"],
            equations={"z": "z*exp(a*f(x + z/1e9)) = 1"},
            tables={"f": ([0, 2], [0, 2], "linear")},
        )
    )
    assert solver.q_jacobian([1.0], [30], 3) == pytest.approx(np.array([[-1]]), rel=1e-12)


def test_batches_and_groups_agree_with_single_fits(rng):
    y = current(*TRUTH) + rng.normal(0, 1e-3, (9, V.size))
    bounds = {"Rs": (0.036, 1)}
    start = [0.7, 1e-6, 0.04, 0.042]
    alone = np.array([diode().fit(V, each, start, bounds=bounds).values for each in y])
    assert 0 < np.sum(alone[:, 2] == 0.036) < len(y)
    for options in ({}, {"q": 0.99}):
        assert diode().fit_many(V, y, start, bounds=bounds, **options).values == pytest.approx(
            alone, rel=1e-5
        )
    groups = {DIODE.params: np.repeat([0, 1], V.size)}
    grouped = diode().fit_grouped(np.tile(V, 2), y[:2].ravel(), start, groups=groups, bounds=bounds)
    assert np.transpose(list(grouped.params.values())) == pytest.approx(alone[:2], rel=1e-5)


def test_the_bracket_and_the_guess_choose_the_root():
    """The equation has roots at 1, 2, 3 and 1e-30 times a, and a pole at 4."""
    equation, bracket = "log(z/a/1e-30)*(z - a)*(z - 2*a)*(z - 3*a)/(z - 4)", ("low", "guess", "high")
    solver = qgen.compile(Model("z", ["a"], equations={"z": equation}, brackets={"z": bracket}))
    cases = {
        (0.5, 0.9, 3.5): 1,
        (0.5, 3.3, 3.5): 3,
        (1.5, 1.5, 2.9): 2,
        (2.9, 1.5, 1.5): 2,  # the ends in the other order
        (3, 3.5, 3.9): 3,  # on an end
        (2.5, 9, 10): 3,  # past the pole
        (2.5, 4, np.inf): 3,
        (-1, -1, 0.3): 1e-30,  # beside the end of the domain
        (3.5, 4.5, 10): np.nan,
        (1.1, 1.5, 1.9): np.nan,
    }
    rows = dict(zip(bracket, np.transpose(list(cases)), strict=True))
    assert solver.predict(rows, [1]) == pytest.approx(list(cases.values()), rel=1e-13, abs=0, nan_ok=True)


def test_several_equations_are_solved_together(rng):
    """Two ligands compete for a protein, over twelve decades of affinity."""
    equations = {"P": "P + P*L/K1 + P*I/K2 = P0", "L": "L + P*L/K1 = L0", "I": "I + P*I/K2 = I0"}
    brackets = {name: (0, f"{name}0") for name in equations}
    solver = qgen.compile(Model("P", ["K1", "K2"], equations=equations, brackets=brackets))
    totals = dict(zip(("P0", "L0", "I0"), 10 ** rng.uniform(-9, -3, (3, 60)), strict=True))
    totals["I0"][:5] = 0
    for K1, K2 in 10 ** rng.uniform(-13, -1, (12, 2)):

        def excess(P, P0, L0, I0, K1=K1, K2=K2):
            return P + L0 * P / (K1 + P) + I0 * P / (K2 + P) - P0

        wanted = [brentq(excess, 0, row[0], row, xtol=1e-300) for row in zip(*totals.values(), strict=True)]
        assert solver.predict(totals, [K1, K2]) == pytest.approx(wanted, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(e->value\[0\] = )", r"\g<1>1e-9 + ", "value kernel"),
        (r"(solver_vpoint\(.*?g\[0\]\[0\] = )", r"\g<1>1.000001 * ", "vector gradient kernel"),
        (r"refinements = 3", "refinements = 0", "q-Jacobian kernel"),
    ],
    ids=["root", "vector", "q"],
)
def test_corrupted_c_is_refused(pattern, replacement, message, monkeypatch, tmp_path):
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(ValidationError, match=message):
        qgen.compile(DIODE)


def test_an_export_passes_its_self_test(tmp_path):
    need("make", "cc")
    emitted(tmp_path, "float64", "fit,methods", lambda: DIODE)
    assert "passed" in run("make", "-C", tmp_path, "test", "CFLAGS=-O0 -Wall -Wextra -Werror")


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
