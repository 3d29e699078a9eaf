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
    Function("hermite", arity=2, orders=1, c="qg_hermite", numpy=("eval_hermite",), moderate=4),
    Function("beta", arity=2, c="qg_beta", domain=(0, np.inf), moderate=8),
)
C = """
static double qg_hermite(double n, double x)
{
    double previous = 0.0, current = 1.0;
    for (double k = 0.0; k < n; k++) {
        const double next = 2.0 * (x * current - k * previous);
        previous = current;
        current = next;
    }
    return current;
}

static double qg_beta(double a, double b)
{
    return tgamma(a) * tgamma(b) / tgamma(a + b);
}
"""
FORMULAS = {
    "hermite(3, a*x) + hermite(12, b + x)": lambda a, b, x: mp.hermite(3, a * x) + mp.hermite(12, b + x),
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
    assert qgen.Model(sympy.hermite(2, a * x, evaluate=False), [a]).formulas == ("hermite(2, a*x)",)
    model = qgen.Model.from_function(lambda x, a: special.eval_hermite(2, a * x))
    assert model.formulas == ("hermite(2, a*x)",)
    assert sympy.expand(model.q_jacobian(1)[0]) == 8 * a * x**2
    for text in ("hermite(a, x)", "hermite(0.5, a)"):
        with pytest.raises(qgen.FormulaError, match="the order of hermite must be a whole number"):
            qgen.Model(text, "a")
