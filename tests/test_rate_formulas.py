"""The ways to write differential equations, and the mistakes that are refused."""

import pickle

import pytest
import sympy
from click.testing import CliRunner

import qgen
from qgen.cli import main
from qgen.formula.evaluation import Evaluator

POINT = {"t": 0.5, "x": 2.0, "x'": 3.0, "m": 4.0, "c": 5.0, "k": 7.0, "push": 11.0}


def numbers(model):
    """The rates and the initial values by state, and the outputs, at one point."""
    system, values = model.tree.system, Evaluator(model.tree, precise=False)(POINT)
    by_state = [
        {state: values[node] for state, node in each.items()} for each in (system.rates, system.initial)
    ]
    return *by_state, [values[node] for node in model.tree.outputs], system.t0


def springs():
    t, m, c, k = sympy.symbols("t m c k")
    x, push = sympy.Function("x"), sympy.Function("push")
    rates = {"x": "x'", "x'": "(push - c*x' - k*x)/m"}
    yield qgen.Model("k*x", "m c k", rates=rates, initial={"x": "1/k", "x'": 0}, t0=-1.5)
    yield qgen.Model(
        """
        # a mass on a spring
        force = push - c*x' - k*x
        dx/dt = x'
        d(x')/d(t) = force/m   # Newton
        x(-1.5) = 1/k; x'(-1.5) = 0
        y = k*x
        """,
        "m c k",
    )
    law = sympy.Eq(m * x(t).diff(t, 2) + c * x(t).diff(t) + k * x(t), push(t))
    at = sympy.Rational(-3, 2)
    yield qgen.Model(k * x(t), [m, c, k], rates=[law], initial={x(at): 1 / k, x(t).diff(t).subs(t, at): 0})
    rate = {sympy.Derivative(x(t), t, 2): (push(t) - c * x(t).diff(t) - k * x(t)) / m}
    yield qgen.Model(k * x(t), [m, c, k], rates=rate, initial={x(t): 1 / k, x(t).diff(t): 0}, t0=-1.5)


@pytest.mark.parametrize("model", list(springs()), ids=["keywords", "text", "equation", "derivative"])
def test_each_way_to_write_a_spring(model):
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert sorted(each.inputs) == ["push", "t"]
        assert numbers(each) == ({"x": 3, "x'": -4.5}, {"x": 1 / 7, "x'": 0}, [14], -1.5)
    assert r"\frac{d}{d t} x = x'" in model._repr_latex_()


def test_names_that_need_quotes():
    model = qgen.Model(
        "`cell count`", "k", rates={"cell count": "k"}, initial={"cell count": 1}, time="time, h"
    )
    assert (model.inputs, model.tree.system.states) == (("time, h",), ("cell count",))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("du/dt = -k*u; u", r"the state 'u' has no initial value, such as u\(0\) = 0"),
        ("du/dt = -k*u; u(0) = 1; U(0) = 2; u", "'U' has no rate, so it is not a state; did you mean 'u'"),
        ("du/dt = -k*u; du/dt = 1; u(0) = 1; u", "'u' has two rates"),
        ("du/dt = v; dv/dx = k; u(0) = 1; v(0) = 0; u", "the other rates are derivatives by 't'"),
        ("du/dt = v; dv/dt = k; u(0) = 1; v(1) = 0; u", "the other initial values are at 0"),
        ("du/dt = v; dv/dt = k; u(0) = v; v(0) = 0; u", "initial value of 'u' uses the state 'v'"),
        ("du/dt = k; u(0) = 1; u += u; u", "dose of 'u' uses the state 'u'"),
        ("dk/dt = -k; k(0) = 1; k", "'k' has a rate, so it cannot also be a parameter"),
        ("du/dk = -u; u(0) = 1; u", "'k' is the time"),
        ("du/dt = 1j*k*u; u(0) = 1; u", "must be real"),
        ("du/dt = -k*u; u(0) = 1; k*t", "uses none of the states"),
        ("du/dt = -k*u; u(0) = 1", "end with the formula for what is observed"),
        ("experiment(s); k*t", "is for differential equations"),
        ("dpi/dt = k; pi(0) = 1; pi", "write this name as `pi`"),
        ("".join(f"du{i}/dt = k; u{i}(0) = 0; " for i in range(41)) + "u0", "41 states, and the limit is 40"),
    ],
)
def test_mistakes_are_named(formula, message):
    with pytest.raises(qgen.FormulaError, match=message):
        qgen.Model(formula, "k")


def test_too_many_parameters_are_refused():
    names = [f"k{i}" for i in range(41)]
    with pytest.raises(qgen.FormulaError, match="41 parameters, and the limit with rates is 40"):
        qgen.Model("u", names, rates={"u": " + ".join(names)}, initial={"u": 0})


def test_derive_prints_the_sensitivity_equations():
    output = CliRunner().invoke(main, ["derive", "du/dt = -k*u; u(0) = a; 2*u", "--params", "k,a"]).output
    for line in ("d(S[u, k])/dt = -S[u, k]*k - u", "S[u, a](0) = 1", "S[f, a] = 2*S[u, a]"):
        assert line in output.splitlines()
