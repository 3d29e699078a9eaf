"""Tabulated curves, against SciPy's interpolation of the same points."""

import json
import pickle

import numpy as np
import pytest
import sympy
from scipy import interpolate
from support import by_scipy, corrupt_the_c, errors_of, need, run
from test_tracing import check

import qgen
from qgen import FormulaError, ValidationError
from qgen.scipy_style.fingerprint import fingerprint

KNOTS = 500 + np.cumsum(np.random.default_rng(0).uniform(0.1, 0.5, 60))  # uneven, and far from 0
HEIGHTS = np.exp(-0.5 * ((KNOTS - 508) / 1.2) ** 2) + 0.4 * np.exp(-0.5 * (KNOTS - 512) ** 2)
SLOPE = ([480, 505, 509, 540], [0, 1, 3, 2])
X = np.linspace(495, 525, 90)  # which passes both ends
TRUTH = np.array([20, 1.3, 2.0])
MODEL = qgen.Model(
    "a*shape(x - x0) + b*slope(x + x0)",
    "a x0 b",
    tables={"shape": (KNOTS, HEIGHTS), "slope": (*SLOPE, "linear")},
)
SPLINE = interpolate.CubicSpline(KNOTS, HEIGHTS, bc_type="natural")


def curve(x, a, x0, b):
    return a * SPLINE(np.clip(x - x0, KNOTS[0], KNOTS[-1])) + b * np.interp(x + x0, *SLOPE)


def noisy(*fits):
    return curve(X, *TRUTH) + np.random.default_rng(1).normal(0, 0.2, (*fits, len(X)))


@pytest.fixture(scope="module")
def solver():
    return qgen.compile(MODEL)


def test_values_and_q_jacobian(solver):
    x = np.concatenate([X, KNOTS + TRUTH[1], [-np.inf, np.inf]])
    np.testing.assert_allclose(solver.predict(x, TRUTH), curve(x, *TRUTH), rtol=1e-11, atol=1e-12)
    assert np.isnan(solver.predict([np.nan], TRUTH)).all()
    for q in (0.99, 3.0, 0.0):
        moved = [curve(X, *TRUTH * np.where(np.arange(3) == j, q, 1)) for j in range(3)]
        quotients = (np.transpose(moved) - curve(X, *TRUTH)[:, None]) / ((q - 1) * TRUTH)
        np.testing.assert_allclose(solver.q_jacobian(X, TRUTH, q), quotients, atol=1e-9)


def test_a_short_step_across_a_knot_keeps_its_digits(solver):
    x = KNOTS[5:-5] + 1.3 * (1 - 0.5e-12)
    found = solver.q_jacobian(x, [1, 1.3, 0], 1 - 1e-12)[:, 1]
    np.testing.assert_allclose(found, -SPLINE(KNOTS[5:-5], 1), atol=1e-11)


def test_a_fit_with_no_start_has_scipys_answer_and_errors(solver):
    y = noisy()
    fit, expected = solver.fit(X, y), by_scipy(lambda p: curve(X, *p) - y, TRUTH)
    assert fit.success
    np.testing.assert_allclose(fit.values, expected.x, rtol=1e-7)
    np.testing.assert_allclose(list(fit.stderr.values()), errors_of(expected), rtol=1e-4)
    assert solver.fit(X, y, [20, 1, 2], bounds={"x0": (0, 1.1)}).params["x0"] == 1.1
    assert "[60 numbers]" in str(fit) and len(repr(MODEL)) < 250
    assert fit.plot().axes
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))


def test_batches_and_groups(solver):
    ys = noisy(9)
    fits = solver.fit_many(X, ys)
    assert fits.success.all()
    np.testing.assert_allclose(fits.values, [solver.fit(X, y, TRUTH).values for y in ys], rtol=1e-6)
    groups = {"a": np.repeat([0, 1], len(X))}
    both = solver.fit_grouped(
        np.tile(X, 2), ys[:2].ravel(), dict(zip(MODEL.params, TRUTH, strict=True)), groups=groups
    )
    expected = by_scipy(lambda p: (curve(X, p[:2, None], *p[2:]) - ys[:2]).ravel(), [20, *TRUTH])
    np.testing.assert_allclose(np.hstack(list(both.params.values())), expected.x, rtol=1e-6)


@pytest.mark.unoptimised
def test_export_in_float32(tmp_path):
    need("make", "cc")
    qgen.export(MODEL, tmp_path / "out", name="peak", dtype="float32")
    assert "self-test passed" in run(
        "make", "-C", tmp_path / "out", "test", "CFLAGS=-O0 -Wall -Wextra -Werror"
    )


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(rows0\[\] = \{\n(?:[^\n]*\n){50}[^\n]*)(,\n)", r"\1 + 1e-6\2", "table: the value"),
        (r"\+ between \+", "+ 1.001 * between +", "q-Jacobian kernel: column 'x0'"),
    ],
    ids=["one number", "slope"],
)
def test_corrupted_c_is_refused(pattern, replacement, message, monkeypatch, tmp_path):
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(ValidationError, match=message):
        qgen.compile(MODEL)


@pytest.mark.unoptimised
def test_the_reference_template(shared):
    path = shared / "data/convolution.json"
    (problem,) = (each for each in json.loads(path.read_text())["problems"] if each["kind"] == "template")
    tables, expected = {"template": (problem["template"]["x"], problem["template"]["y"])}, problem["cubic"]
    fit = qgen.fit(problem["model"], problem["data"], "y", problem["start"], tables=tables)
    assert fit.success and fit.ssr == pytest.approx(expected["best_ssr"], rel=1e-9)
    assert fit.stderr == pytest.approx(expected["best_stderr"], rel=1e-5)


def test_sympy_in_and_out():
    a, x, x0 = sympy.symbols("a x x0")
    shape = sympy.Function("shape")
    model = qgen.Model(a * shape(x - x0), [a, x0], tables={"shape": ([2, 0, 1], [4, 0, 1])})
    assert model.formulas == ("shape() = cubic([0, 1, 2], [0, 1, 4]); a*shape(x - x0)",)
    assert model.expressions() == [a * shape(x - x0)]
    assert (model.q_jacobian(1)[1] - (a * shape(x - x0)).diff(x0)).replace(shape, sympy.sin).doit() == 0
    assert (
        len((model + qgen.Model("b*shape(x)", "b", tables={"shape": ([0, 1, 2], [0, 1, 4])})).tree.tables)
        == 1
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"f": ([0, 1, 1], [1, 2, 3])}, "has x = 1 twice"),
        ({"f": ([0, 1, 2], [1, 2])}, "has 3 x and 2 y"),
        ({"f": ([0], [1])}, "at least 2 points"),
        ({"f": ([0, 1], [1, np.nan])}, "y of the table 'f' is missing or not finite at row 1"),
        ({"f": (np.ma.array([0, 1], mask=[1, 0]), [1, 2])}, "x of the table 'f' is missing"),
        ({"f": ([0, 1], [1j, 2])}, "real numbers"),
        ({"f": ([0, 1], [1, 2], "nearest")}, r"must be \(xs, ys\)"),
        ({"f": ([0, 1], [-1e308, 1e308])}, "outside the range"),
        ({"f": SLOPE, "g": SLOPE}, "'g' is not in the formula"),
        ({"exp": SLOPE}, "exp is a function already"),
        ({"f(); y": SLOPE}, "letters, digits and _"),
        (SLOPE, "by name"),
    ],
)
def test_bad_tables(tables, message):
    with pytest.raises(FormulaError, match=message):
        qgen.Model("a*f(x)", "a", tables=tables)


U, V = KNOTS[::4] - 508, HEIGHTS[::4]
CURVES = {
    "CubicSpline": interpolate.CubicSpline(U, V),
    "periodic": interpolate.CubicSpline(U, [*V[:-1], V[0]], bc_type="periodic"),
    "Pchip": interpolate.PchipInterpolator(U, V),
    "Akima": interpolate.Akima1DInterpolator(U, V),
    "BSpline": interpolate.make_interp_spline(U, V, k=5),
    "smoothing": interpolate.UnivariateSpline(U, V, s=0.01),
    "held": interpolate.InterpolatedUnivariateSpline(U, V, ext="const"),
    "zeros": interpolate.InterpolatedUnivariateSpline(U, V, k=2, ext=1),
    "interp1d": interpolate.interp1d(U, V, bounds_error=False, fill_value=(1, 2)),
    "interp1d cubic": interpolate.interp1d(U, V, "cubic", fill_value="extrapolate"),
    "derivative": lambda u: SPLINE.derivative()(u + 508) + SPLINE(u + 508, 2),
    "splev": lambda u: interpolate.splev(u, interpolate.splrep(U, V)),
    "made inside": lambda u: interpolate.PchipInterpolator(U, V)(u),
    "np.interp": lambda u: np.interp(u, U, V) + np.interp(u, U, V, left=3, right=-1),
}
MOVING = {
    "knots": lambda x, a, s: np.interp(x, (U + s) * a, V, right=0),
    "values": lambda x, a, s: np.interp(x - s, U, 1 - a * V),
    "fitted values": lambda x, a, s: np.interp(x - s, [0, 1, 3], [a, 2, a * s]),
    "spline": lambda x, a, s: interpolate.CubicSpline(s + U, V / a)(x),
    "filled": lambda x, a, s: a * interpolate.interp1d(U - s, V, kind=2, bounds_error=False, fill_value=0)(x),
}


@pytest.mark.parametrize("name", [*CURVES, *MOVING])
def test_a_traced_interpolator_keeps_its_own_interpolation(name):
    shape = CURVES.get(name)
    check(MOVING.get(name, lambda x, a, s: a * shape(x - s)), [1.2, 0.7], np.linspace(-12, 14, 23))


@pytest.mark.unoptimised
def test_curve_fit_sees_that_an_interpolator_has_changed():
    line = interpolate.PPoly([[1.0], [0.0]], [0.0, 1.0])

    def f(x, s):
        return line(x - s)

    x = np.arange(5.0)
    assert qgen.curve_fit(f, x, x - 2, [0])[0] == pytest.approx([2])
    before = fingerprint(f)
    line.c[1] = 1
    assert before is not None and fingerprint(f) != before


def test_a_function_becomes_a_model_with_a_table():
    model = qgen.Model.from_function(lambda x, a, s: a * np.interp(x - s, *SLOPE))
    assert [table.kind for table in model.tree.tables] == ["linear"]
    steps = interpolate.interp1d(U, V, "nearest")
    with pytest.raises(FormulaError, match="with steps"):
        qgen.Model.from_function(lambda x, s: steps(x - s))
