"""A function is one entry in the table and its C. Here two are added, as docs/architecture.md says to."""

import shutil

import numpy as np
import pytest
import sympy
from scipy import special
from test_q_jacobian import jackson, mp

import qgen
from qgen import locations
from qgen.emit import rendering
from qgen.formula.functions import BY_NUMPY_NAME, BY_SPELLING, FUNCTIONS, Function, register

ENTRIES = (
    Function("besselj", arity=2, orders=1, c="qg_besselj", numpy=("jv",), moderate=4),
    Function("beta", arity=2, c="qg_beta", domain=(0, np.inf), moderate=8),
)
C = """
/* By its power series, which is enough for small x. */
static double qg_besselj(double n, double x)
{
    const double order = fabs(n), sign = n < 0.0 ? cos(3.141592653589793 * n) : 1.0;
    double term = pow(0.5 * x, order) / tgamma(order + 1.0), sum = 0.0;
    for (double k = 1.0; k < 40.0; k++) {
        sum += term;
        term *= -0.25 * x * x / (k * (k + order));
    }
    return sign * sum;
}

static double qg_beta(double a, double b)
{
    return tgamma(a) * tgamma(b) / tgamma(a + b);
}
"""
FORMULAS = {
    "besselj(0, a*x) + besselj(2, b + x)": lambda a, b, x: mp.besselj(0, a * x) + mp.besselj(2, b + x),
    "beta(a + x, a*b)": lambda a, b, x: mp.beta(a + x, a * b),
}


@pytest.fixture
def extended(tmp_path, monkeypatch):
    templates = shutil.copytree(locations.templates(), tmp_path / "templates")
    with (templates / "model/functions.c.j2").open("a") as file:
        file.write(C)
    monkeypatch.setattr(rendering, "templates", lambda: templates)
    monkeypatch.setenv("QGEN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    tables = [(table, dict(table)) for table in (FUNCTIONS, BY_SPELLING, BY_NUMPY_NAME)]
    rendering._environment.cache_clear()
    register(*ENTRIES)
    yield
    rendering._environment.cache_clear()
    for table, before in tables:
        table.clear()
        table.update(before)


def test_the_general_rule_gives_the_q_jacobian_in_every_argument(extended):
    solver, xs = qgen.compile(qgen.Model(list(FORMULAS), "a b")), [0.2, 1.3, 2.9]
    for q in (0.2, 0.9, 0.97, 1 - 1e-3, 1 - 1e-12, 1, 1.5):
        found = solver.q_jacobian(xs, (0.8, 0.6), q)
        for i, function in enumerate(FORMULAS.values()):
            with mp.workdps(90):
                np.testing.assert_allclose(found[:, i], jackson(function, (0.8, 0.6), xs, q), 1e-11)


def test_it_works_from_sympy_and_tracing_and_refuses_other_orders(extended):
    a, x = sympy.symbols("a x")
    assert qgen.Model(sympy.besselj(1, a * x), [a]).formulas == ("besselj(1, a*x)",)
    assert qgen.Model.from_function(lambda x, a: special.jv(1, a * x)).formulas == ("besselj(1, a*x)",)
    (entry,) = qgen.Model("besselj(0, a*x)", "a").q_jacobian(1)
    assert entry == -x * sympy.besselj(1, a * x)
    for text in ("besselj(a, x)", "besselj(0.5, a)"):
        with pytest.raises(qgen.FormulaError, match="the order of besselj must be a whole number"):
            qgen.Model(text, "a")
