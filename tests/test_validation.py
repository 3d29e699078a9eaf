"""Validation passes what is right, and fails on corrupted C."""

import numpy as np
import pytest
from support import T, compiled, corrupt_the_c

import qgen
from qgen import ValidationError
from qgen.emit import Emitter
from qgen.runtime.compiled import code_of

CORRUPTIONS = {
    "value": (r"(void solver_value.*?f\[0\] = )", r"\g<1>1.000000001 * ", "value kernel: the value"),
    "gradient": (
        r"(void solver_gradient.*?g\[0\]\[1\] = )",
        r"\g<1>-1.0 * ",
        "scalar gradient kernel: column 'k'",
    ),
    "vector": (
        r"(void solver_vpoint.*?g\[0\]\[0\] = )",
        r"\g<1>1.00001 * ",
        "vector gradient kernel: column 'a'",
    ),
    "vector exp": (
        r"(solver_vexp_reduced.*?return r \+ r \* r \* )tail",
        r"\g<1>(tail + 1e-7)",
        "vector gradient kernel",
    ),
    "q ignored": (r"expm1\(z\) / z", "1.0", r"q-Jacobian kernel: column 'k' \(q = "),
    "plain quotient": (
        r"if \(v0 != 0.0 && fabs\(v0\) <= DBL_MAX\)",
        "if (s == 0.0)",
        r"q = 0.999999999999",
    ),
    "NaN": (r"(void solver_q_gradient.*?g\[0\]\[2\] = )1.0", r"\g<1>SOLVER_NAN", "column 'c'.* is nan"),
    "step": (r"extra\[j\] = diagonal\[j\];", "extra[j] = 1.01 * diagonal[j];", "damped step"),
    "lanes": (
        r"sums\[j\]\[k\] \* factor\[j\] \* factor\[k\]",
        "sums[j][k] * factor[j] * factor[k] * 1.001",
        "lanes: the standard error",
    ),
    "Schur": (r"\+ offset\) \+= pull", "+ offset) -= pull", "grouped step"),
}


@pytest.mark.parametrize("kind", CORRUPTIONS)
def test_corrupted_c_is_refused_and_not_cached(kind, monkeypatch, tmp_path):
    pattern, replacement, message = CORRUPTIONS[kind]
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(ValidationError, match=message):
        solver = qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]))
        code_of(solver).library("batch" if kind == "lanes" else "grouped")
    assert len(list(tmp_path.iterdir())) == (kind in ("lanes", "Schur"))


def test_each_branch_is_reached(monkeypatch):
    source = Emitter.source
    monkeypatch.setattr(Emitter, "source", lambda *args: source(*args).replace("7.25", "7.5"))
    with pytest.raises(ValidationError):
        qgen.compile(qgen.Model("Piecewise((a*x, x < 4000), (7.25*a, x < 4010), (a, True))", ["a"]))


def test_a_model_with_no_domain_does_not_pass():
    with pytest.raises(ValidationError, match="no point was found"):
        qgen.compile(qgen.Model("sqrt(-1 - a**2 - x**2)", ["a"]))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "formula",
    [
        "b*acos(x - 500.5) + log(a - 1e6) + sqrt(-b)",
        "a*exp(-b/(1.380649e-23*x))*1e-16 + (a - a)*x",
        "b*(1 - cos(a*x*1e-2))/x**2 + a/a",
    ],
)
def test_awkward_but_correct_models_pass(formula, dtype):
    report = compiled(formula, "a b", dtype).validate()
    assert report.passed and report.checks > 50


def test_every_part_that_is_loaded_is_validated_again():
    solver = qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]))
    before = solver.validate().checks
    solver.fit_many(T, np.exp(-T), [1, 1, 0])
    assert solver.validate().checks > before and "passed" in str(solver.validate())


EDGES = "a*sin(acos(-1)*x) + asin(1) + sqrt(0)*a + acosh(1) + Max(a, a)*x + Min(1, 1) + where(x <= x, 1, 0)"


def test_a_formula_that_lies_on_an_edge_everywhere_is_no_false_alarm(monkeypatch):
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    solver, x = qgen.compile(qgen.Model(f"{EDGES} + Max(2*a, a + a)", ["a"])), np.linspace(0, 1, 7)
    slope = np.sin(np.pi * x) + x + 2
    np.testing.assert_allclose(solver.predict(x, [3]), 3 * slope + np.pi / 2 + 2)
    np.testing.assert_allclose(solver.q_jacobian(x, [3])[:, 0], slope)
