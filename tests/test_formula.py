import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import compiled

import qgen
from qgen import FormulaError, Model
from qgen.formula.evaluation import Evaluator

MANY = [f"p{i}" for i in range(99)]


def value(model, **point):
    formula = model.tree
    return complex(Evaluator(formula, precise=True)(point)[formula.outputs[0]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*2^3^2", 1536),
        ("-a^2 + 2^-1", -8.5),
        ("a/2/3 - 1 - 1", -1.5),
        ("1 + 2*a^2", 19),
        ("y = a × 2 − .5e1", 1),
        ("a*(1 < a <= 3) + (a > 4 or a == 3) + (a > 1 & ~(a < 5))", 4),
        ("Piecewise((1, a < 1), (2, a < 4), (3, True)) + where(a != 3, 10, 20)", 22),
        ("log(8, 2) + log10(100) + log2(4) + ln(a)", 7 + math.log(3)),
        (
            "sec(a) + acot(a) + csch(a) + arctan2(a, -1)",
            1 / math.cos(3) + math.atan(1 / 3) + 1 / math.sinh(3) + math.atan2(3, -1),
        ),
        ("chebyshevt(4, a) + Max(1, a, 2) + Heaviside(a - 3) + π", 577 + 3 + 0.5 + math.pi),
        ("(a + 4j)*1j", -4 + 3j),
    ],
)
def test_text_means_what_it_says(text, expected):
    assert value(Model(text, ["a"]), a=3) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message", "pointed_at"),
    [
        ("a(1 - exp(-x))", "a product needs its *, as in a*(", "a("),
        ("y(x) = a*x", "write y = ...", "y("),
        ("a*bathtub(x, 1)", "'bathtub'; `qgen models`", "bathtub"),
        ("a*epx(x)", "did you mean 'exp'", "epx"),
        ("a*(x + 1", "expected ')'", ""),
        ("2a", "needs its *", "a"),
        ("a(x + 1)", "needs its *", "a("),
        ("a*np.exp(x)", "not np.exp", ".exp"),
        ("a*x²", "x^2", "²"),
        ("a*tme", "did you mean 'time'", "tme"),
        ("a*exp(x, 1)", "takes 1 argument", "exp"),
        ("a*1e999", "range", "1e999"),
        ("Piecewise((a, x))", "expected a condition", "x)"),
        ("a + __import__('os').system('true')", "unexpected", "'os"),
    ],
)
def test_a_mistake_is_pointed_at(text, message, pointed_at):
    with pytest.raises(FormulaError) as caught:
        Model(text, ["a"], inputs=["x", "time"])
    first, shown, caret = str(caught.value).split("\n")
    assert message in first
    assert shown[caret.index("^") :].startswith(pointed_at)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a*tau", ["a", "tua"]), "did you mean 'tau'"),
        (("a*x", ["a", "a"]), "twice"),
        (("a*x", ["a"], ["a", "x"]), "both"),
        (("a*x", []), "parameters"),
        (("erf(a*1j)", ["a"]), "complex"),
        (("a+" * 150_000 + "a", ["a"]), "limit"),
        (("(" * 5000 + "a" + ")" * 5000, ["a"]), "limit"),
        (("-" * 5000 + "a", ["a"]), "limit"),
        (("a" + "+1" * 30_000, ["a"]), "limit"),
        ((f"({'+'.join(MANY)})" + "*x" * 2000, MANY), "limit"),
        (("a", [f"p{i}" for i in range(129)]), "limit"),
        ((sympy.airyai(sympy.Symbol("a")), ["a"]), "airyai"),
        ((sympy.exp(sympy.Symbol("a") - 1000.0), ["a"]), "floating point"),
        ((sympy.Symbol("a") + sympy.Symbol("a", real=True), ["a"]), "two different"),
    ],
)
def test_a_bad_model_is_refused(arguments, message):
    with pytest.raises(FormulaError, match=message):
        Model(*arguments)


@pytest.mark.parametrize("text", ["a*9**9**9**9", "a + log(-1)", "a/0", "a*(-8)**(1/3)"])
def test_a_constant_that_is_no_number_is_refused(text):
    with pytest.raises(FormulaError):
        qgen.compile(Model(text, ["a"]))


@pytest.mark.unoptimised
def test_any_name_works():
    names = [
        "E",
        "I",
        "S",
        "N",
        "Q",
        "beta",
        "gamma",
        "lambda",
        "q",
        "int",
        "y0",
        "NULL",
        "τ",
        "µ",
        "μ",
        "pi",
        "k'",
        "qg_fit",
        "a*/b",
    ]
    solver = qgen.compile(Model(" + ".join(f"`{name}`*cos({i}*x)" for i, name in enumerate(names)), names))
    x, truth = np.linspace(0, 3, 60), np.arange(1.0, len(names) + 1)
    fit = solver.fit(x, np.cos(np.outer(x, np.arange(len(names)))) @ truth)
    assert fit.params == pytest.approx(dict(zip(names, truth, strict=True)))
    assert Model("lambda*gamma(gamma) + pi", ["lambda", "gamma", "pi"]).inputs == ()


def test_literals_stay_exact():
    solver = compiled("a*exp(x - 1000.0) + 1/2 + 100000000000000000000*a*1e-20", "a")
    assert solver.predict([1001.0], [2]) == pytest.approx([2 * math.e + 2.5])


def test_closed_form_of_the_papers_third_example():
    x1, x2, q = sympy.symbols("x1 x2 q")
    model = Model(["x1 - 0.4", "x2 - 8", "x1**2 + x2**2 - 1"], ["x1", "x2"])
    assert model.q_jacobian() == sympy.Matrix([[1, 0], [0, 1], [(1 + q) * x1, (1 + q) * x2]])
    assert model.q_jacobian([1, 2])[2, :] == sympy.Matrix([[2 * x1, 3 * x2]])


def test_closed_form_keeps_the_users_symbols():
    q, x = sympy.symbols("q x", positive=True)
    shift = sympy.Symbol("q_")
    (entry,) = Model(sympy.exp(q * x), [q]).q_jacobian()
    assert sympy.simplify(entry - (sympy.exp(shift * q * x) - sympy.exp(q * x)) / ((shift - 1) * q)) == 0


A, X = sympy.symbols("a x")
TREES = st.recursive(
    st.sampled_from([A, X, sympy.Rational(-2, 3), sympy.Float(1.25), sympy.Integer(2), sympy.pi, sympy.I]),
    lambda inner: st.one_of(
        st.builds(
            lambda f, u, v: f(u, v),
            st.sampled_from([sympy.Add, sympy.Mul, lambda u, v: u - v, lambda u, v: u / (v + 7)]),
            inner,
            inner,
        ),
        st.builds(
            lambda f, u: f(u),
            st.sampled_from([sympy.sin, sympy.tanh, lambda u: -u, lambda u: (u + 9) ** -2, lambda u: 2**u]),
            inner,
        ),
    ),
    max_leaves=7,
)


@given(TREES)
def test_sympy_input_keeps_its_value(tree):
    expression = tree + sympy.sqrt(A + 5)
    assert value(Model(expression, [A]), a=0.3, x=0.7) == pytest.approx(
        complex(expression.subs({A: 0.3, X: 0.7})), rel=1e-11
    )


@given(st.text("ax1.e+-*/^(),<&`j ", max_size=14))
def test_any_text_is_a_model_or_a_formula_error(text):
    try:
        model = Model(text, ["a"])
    except FormulaError as error:
        assert str(error)
    else:
        assert pickle.loads(pickle.dumps(model)).formulas == (text.strip(),)


def test_a_notebook_shows_mathematics_and_no_markup():
    assert r"e^{- k t}" in Model("a*exp(-k*t)", ["a", "k"])._repr_latex_()
    shown = Model("`$<b>\\href{x}`*t", ["$<b>\\href{x}"])._repr_latex_()
    assert shown.count("$") == 2 and "<" not in shown and r"\href" not in shown
