"""A record equals its function, at other parameters too. Nothing here is compiled."""

import math

import numpy as np
import pytest
from lmfit import lineshapes
from model_functions import FUNCTIONS, Instrument, X
from scipy import integrate, stats

import qgen
from qgen.formula import parse
from qgen.formula.evaluation import Evaluator
from qgen.tracing import trace_on_data
from qgen.tracing.distributions import _DISTRIBUTIONS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def check(f, params, x=X, factors=(1, 0.55, 1.45)):
    names = [f"p{j}" for j in range(len(params))]
    formula, inputs, shape = trace_on_data(f, x.copy(), names)
    tree = parse([formula], names)
    evaluate = Evaluator(tree, precise=False)
    for factor in factors:
        values = np.array(params, float)
        values[::2] *= factor
        found = [
            evaluate(
                dict(zip(names, values, strict=True))
                | {name: np.broadcast_to(array, shape)[index] for name, array in inputs.items()}
            )[tree.outputs[0]]
            for index in np.ndindex(shape)
        ]
        np.testing.assert_allclose(found, np.ravel(f(x.copy(), *values)), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("style", FUNCTIONS)
def test_styles(style):
    check(*FUNCTIONS[style])


@pytest.mark.parametrize("name", lineshapes.functions)
def test_lmfits_line_shapes(name):
    f = getattr(lineshapes, name)
    names = [n for n in f.__code__.co_varnames[1 : f.__code__.co_argcount] if n != "form"]
    check(f, [1.3, 2.1, 0.8, 1.6, 0.7, 0.9][: len(names)], X[::3])


@pytest.mark.parametrize("form", ["erf", "logistic", "atan"])
def test_lmfits_other_forms(form):
    check(lambda x, *p: lineshapes.step(x, *p, form=form), [1.3, 2.1, 0.8])
    check(lambda x, *p: lineshapes.rectangle(x, *p, form=form), [1.3, 2.1, 0.8, 4, 0.5])


@pytest.mark.parametrize("name", _DISTRIBUTIONS)
def test_distributions(name):
    distribution = getattr(stats, name)
    is_discrete = hasattr(distribution, "pmf")
    methods = ["pmf" if is_discrete else "pdf"] + ["cdf", "sf"] * bool(_DISTRIBUTIONS[name].cdf)
    for method in methods:
        function = getattr(distribution, method)
        if is_discrete:
            fixed = [6] * (distribution.numargs - 1)
            check(lambda k, p: function(k, *fixed, p), [0.4], np.array([-1, 0, 1, 2.5, 4, 6, 9]))  # noqa: B023
        else:
            shapes = [1.7, 2.4][: distribution.numargs]
            check(function, [*shapes, 0.6, 1.9], X[::4], factors=(1, 1.3))


def test_a_loop_over_the_points_gives_one_short_formula():
    for style in ("filled", "appended", "vectorize", "comprehension"):
        f, _ = FUNCTIONS[style]
        short, long = (trace_on_data(f, np.linspace(1, 5, n), ["a", "b"]).formula for n in (50, 300))
        assert short == long and len(long) < 200


def test_shared_parts_are_written_once():
    def iterated(x, a):
        for _ in range(40):
            x = x + a * np.sin(x) / 100
        return x

    assert len(trace_on_data(iterated, X, ["a"]).formula) < 5000
    check(iterated, [0.5])


def test_tracing_leaves_no_stand_in_behind():
    instrument, x = Instrument(), X.copy()
    instrument.__class__ = type("Pure", (Instrument,), {"__call__": lambda s, x, a: x * s.blur(a)})
    trace_on_data(instrument, x, ["a"])
    trace_on_data(FUNCTIONS["plain mask"][0], x, ["a", "b"])
    assert np.array_equal(x, X) and math.exp.__module__ == "math" and type(np.zeros(2)) is np.ndarray


def test_what_cannot_be_traced_names_its_line_and_a_remedy():
    def endless(x, a):
        while a > 1:
            a = a / 2
        return a * x

    for f, line, remedy in (
        (endless, "while a > 1:", "np.where"),
        (lambda x, a: x * int(a), "int", "plain number"),
        (lambda x, a: np.cumsum(a * x), "cumsum", "cumsum is not supported"),
        (lambda x, a: np.exp(a * x) / np.exp(a * x).sum(), "sum", "over all points"),
        (lambda x, a: stats.levy.pdf(x, a), "levy", "scipy.stats.levy.pdf"),
        (lambda x, a: x * integrate.quad(np.sin, 0, a)[0], "quad", "library function quad"),
    ):
        with pytest.raises(qgen.FormulaError, match=rf"(?s)test_tracing.py, line \d+:.*{line}.*{remedy}"):
            trace_on_data(f, X, ["a"])


def test_from_function_takes_the_same_styles():
    def f(x, a, b):
        return a * math.exp(-x) if x > b else max(a, b)

    assert qgen.Model.from_function(f).formulas == ("where(x > b, a*exp(-x), max(a, b))",)


def test_numba():
    numba = pytest.importorskip("numba", reason="needs numba, which is in the test extra")

    @numba.njit
    def decay(t, k):
        return math.exp(-k * t)

    @numba.njit
    def looped(x, a, k):
        y = np.empty_like(x)
        for i in numba.prange(len(x)):
            y[i] = a * decay(x[i], k)
        return y

    check(looped, [2, 0.5], factors=(1,))
    check(numba.vectorize(lambda x, a: a * x if x > a else a), [2.1], factors=(1,))
