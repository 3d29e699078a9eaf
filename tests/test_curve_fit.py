"""`qgen.curve_fit` beside SciPy's."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from model_functions import FUNCTIONS, X
from scipy import optimize, special
from support import START, T, curve, noisy

import qgen
from qgen.scipy_style import compiled
from qgen.tracing import trace_on_data

TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
BASIS = np.cos(np.outer(T, [0, 1, 2]))


def side_by_side(*arguments, **options):
    (popt, pcov), (expected, covariance) = (
        f(*arguments, **options | TIGHT) for f in (qgen.curve_fit, optimize.curve_fit)
    )
    np.testing.assert_allclose(popt, expected, rtol=1e-6)
    np.testing.assert_allclose(pcov, covariance, rtol=1e-3, atol=1e-6 * np.abs(covariance).max())


def test_the_examples_of_scipys_documentation(rng):
    x = np.linspace(0, 4, 50)
    y = curve(x, 2.5, 1.3, 0.5) + 0.2 * rng.normal(size=50)
    side_by_side(curve, x, y)
    side_by_side(curve, x, y, bounds=(0, [3.0, 1.0, 0.5]))
    with pytest.warns(optimize.OptimizeWarning, match="told apart: a, d"):
        (a, b, c, d), pcov = qgen.curve_fit(lambda x, a, b, c, d: a * d * np.exp(-b * x) + c, x, y)
    np.testing.assert_allclose([a * d, b, c], optimize.curve_fit(curve, x, y)[0], rtol=1e-5)
    assert np.linalg.cond(pcov) > 1e30 and list(np.isinf(np.diag(pcov))) == [True, False, False, True]
    for options in ({}, {"x_scale": [1000, 1, 1]}):
        popt, _ = qgen.curve_fit(curve, x, curve(x, 500000, 0.01, 15), method="trf", **options)
        np.testing.assert_allclose(popt, [500000, 0.01, 15], rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": np.linspace(1, 3, len(T))},
        {"sigma": 2.0, "absolute_sigma": True},
        {"sigma": np.exp(-np.abs(T[:, None] - T))},
        {"bounds": optimize.Bounds([0] * 3, [200] * 3), "method": "dogbox"},
        {"method": "trf", "loss": "soft_l1", "f_scale": 2},
        {"nan_policy": "omit", "sigma": np.linspace(1, 3, len(T))},
        {"maxfev": 10_000, "sigma": np.where(T < 4, 1, np.inf)},
    ],
    ids=lambda options: " ".join(options),
)
def test_options(rng, options):
    y = noisy(rng)
    y[4] = np.nan if "nan_policy" in options else y[4]
    side_by_side(curve, list(T), y, START, **options)


def summed(x, *params):
    total = np.zeros_like(x)
    for i in range(0, len(params), 2):
        total += params[i] * np.exp(-((x - params[i + 1]) ** 2))
    return total


def spot(xy, a, m):
    x, y = xy
    return (a * np.exp(-((x - m) ** 2) - y**2)).ravel()


STYLES = {
    "where and erf": (lambda x, a, b: np.where(x < b, a * special.erf(x - b), 0.5 * (x - b)), T, [2, 2.2]),
    "piecewise": (
        lambda x, a, b: np.piecewise(x, [x < b], [lambda x: a * (x - b), lambda x: b - x]),
        T,
        [2, 2.2],
    ),
    "star": (summed, T, [2, 1, 3, 3.5]),
    "rows": (
        lambda x, a, b: a * x[0] ** b + x[1] / x[1].max() * math.sqrt(2),
        np.array([T, T[::-1]]),
        [2, 1.5],
    ),
    "grid": (spot, np.meshgrid(T[:7], T[:5]), [3, 0.4]),
    "matrix": (lambda x, *p: BASIS @ np.array(p), T, [1, 2, 3]),
    "polyval": (lambda x, *p: np.polyval(p, x), T, [1, 2, 3]),
    "loop": (lambda x, a, b: [a * np.sin(b * each) for each in x], T, [2, 1.1]),
    "joined": (lambda x, a, b: np.concatenate([a * x[:15], b * np.sqrt(a * x[15:])]), T, [2, 3]),
    "stacked": (lambda x, a, b: np.vstack([a * x, np.exp(-b * x)]).ravel(), T[:20], [2, 3]),
    "columns": (lambda x, a, b: np.column_stack([a * x, np.exp(-b * x)]).ravel(), T[:20], [2, 3]),
    "printing": (lambda x, a: print(f"{a:.3f}") or a * x, T, [2]),
    "values": (lambda x, a: (a * x).values, pd.Series(T), [2]),
    "complex": (lambda x, a, b: np.abs(a / (1 + 1j * x * b)), T, [2, 3]),
    "axis": (lambda x, a, b: np.sum(a * np.exp(-b * x[:, None] * [1, 3]), axis=1), T, [2, 0.5]),
    "indexed": (lambda x, *p: np.array(p)[np.arange(len(x)) % 3] * x, T, [1, 2, 3]),
    "zero dose": (lambda x, e, n: 1 / (1 + 10 ** (n * (np.log10(x) - e))), T, [0.3, 2]),
    "guarded": (lambda x, a, b: np.where(x == 0, a, a * (np.sin(x) / x)) + b, T, [2, 1]),
    "index": (lambda x, a, b: a * np.exp(-x / b), pd.RangeIndex(len(T)), [2, 9]),
    "frame": (lambda d, a, b: d.u * a + b * d["v"], pd.DataFrame({"u": T, "v": T**2}), [2, 3]),
    "constant": (lambda x, a: a, T, [2]),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.unoptimised
def test_styles_of_function(rng, style):
    f, x, truth = STYLES[style]
    y = f(x, *truth) + rng.normal(0, 0.01, {"grid": 35, "stacked": 40, "columns": 40}.get(style, len(T)))
    side_by_side(f, x, y, 1.02 * np.array(truth))


@pytest.mark.unoptimised
def test_a_changed_closure_is_never_stale():
    def f(x, a):
        return a * factor * x * shape

    for factor, shape in ((2, T), (3, T), (0.123, T), (0.456, T**2)):
        assert qgen.curve_fit(f, T, T * shape)[0] == pytest.approx(1 / factor)


def test_a_loop_over_captured_numbers_shares_one_formula():
    traced = [trace_on_data(lambda x, a, k=k: np.exp(-a / k) * x, T, ["a"])[0] for k in range(3, 20)]
    assert len(set(traced)) == 1


def test_full_output(rng):
    y = noisy(rng)
    (*_, info, message, code), (*_, theirs, _, _) = (
        f(curve, T, y, START, sigma=T + 1, full_output=True) for f in (qgen.curve_fit, optimize.curve_fit)
    )
    assert {k: np.shape(v) for k, v in info.items()} == {k: np.shape(v) for k, v in theirs.items()}
    np.testing.assert_allclose(info["fvec"], theirs["fvec"], atol=1e-4)
    assert code in (1, 2, 3, 4) and "Converged" in message


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"ydata": np.append(np.nan, T[1:])}, ValueError),
        ({"ydata": np.append(np.nan, T[1:]), "nan_policy": "raise"}, ValueError),
        ({"nan_policy": "propagate"}, ValueError),
        ({"xdata": [], "ydata": []}, ValueError),
        ({"xdata": T[:2], "ydata": T[:2]}, TypeError),
        ({"ydata": T[1:]}, ValueError),
        ({"sigma": T[1:]}, ValueError),
        ({"bounds": (0, 1)}, ValueError),
        ({"bounds": (1, 0)}, ValueError),
        ({"bounds": (0, 200), "method": "lm"}, ValueError),
        ({"p0": [1, 2]}, TypeError),
        ({"p0": [1, 9, 0], "maxfev": 1}, RuntimeError),
        ({"f": lambda x, *p: p[0] * x, "p0": None}, ValueError),
        ({"nan_policy": "other"}, ValueError),
        ({"args": (1,)}, ValueError),
        ({"nonsense": 1}, TypeError),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_the_same_exceptions(rng, change, kind):
    for curve_fit in (optimize.curve_fit, qgen.curve_fit):
        with pytest.raises(kind):
            curve_fit(**{"f": curve, "xdata": T, "ydata": noisy(rng), "p0": START} | change)


@pytest.mark.unoptimised
def test_no_degrees_of_freedom():
    with pytest.warns(optimize.OptimizeWarning, match="could not be estimated"):
        popt, pcov = qgen.curve_fit(lambda x, a, b: a * x + b, [1, 2], [3, 5])
    assert popt == pytest.approx([2, 1]) and np.isinf(pcov).all()


def test_right_where_scipy_is_wrong():
    def peak(x, a, m, s):
        return a * np.exp(-((x - m) ** 2) / (2 * s**2))

    x = np.linspace(600, 700, 80)
    np.testing.assert_allclose(qgen.curve_fit(peak, x, peak(x, 5, 640, 3))[0], [5, 640, 3])


@pytest.mark.parametrize("style", ["appended"])
@pytest.mark.unoptimised
def test_functions_that_need_more_than_numpy(rng, style):
    f, truth = FUNCTIONS[style]
    side_by_side(f, X, f(X, *truth) + rng.normal(0, 0.01, len(X)), 1.02 * np.array(truth))


@pytest.mark.unoptimised
def test_scipy_fits_what_cannot_be_compiled_and_is_named_once(rng):
    y = noisy(rng)
    for f, options, reason in (
        (
            lambda t, a, k, c: np.cumsum(a * np.exp(-k * t)) + c,
            {},
            r"(?s)test_curve_fit.py, line \d+.*cumsum",
        ),
        (lambda t, a, k, c: curve(t, a, k, c) + isinstance(a, float), {}, r"line \d+: .*disagree"),
        (curve, {"method": "trf", "loss": lambda z: np.array([z, 1 + 0 * z, 0 * z])}, "name the loss"),
    ):
        with pytest.warns(qgen.FallbackWarning, match=reason) as caught:
            results = [qgen.curve_fit(f, T, y, START, **options) for _ in range(2)]
        assert len(caught) == 1 and caught[0].filename == __file__
        np.testing.assert_array_equal(results[1][0], optimize.curve_fit(f, T, y, START, **options)[0])


def test_with_no_compiler_scipy_fits_and_with_no_scipy_the_error_stays(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(qgen.FallbackWarning, match="needs a C compiler"):
        assert qgen.curve_fit(lambda x, never_built: never_built * x, T, 2 * T)[0] == pytest.approx(2)
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(qgen.FormulaError, match="cannot trace"):
        qgen.curve_fit(lambda x, a: np.cumsum(a * x), T, T)


@pytest.mark.unoptimised
def test_one_number_stands_for_all_of_ydata():
    target = curve(T, 100, 1, 10)
    popt, _ = qgen.curve_fit(lambda t, a, k, c: curve(t, a, k, c) - target, T, 0, START)
    np.testing.assert_allclose(popt, [100, 1, 10])


def test_arrays_are_paired_by_position_whatever_their_labels(rng):
    y, backwards = noisy(rng), np.arange(len(T))[::-1]
    found = qgen.curve_fit(
        curve, pd.Series(T), pd.Series(y, backwards), START, sigma=pd.Series(T + 1, backwards)
    )
    np.testing.assert_allclose(found[0], qgen.curve_fit(curve, T, y, START, sigma=T + 1)[0])


@pytest.mark.unoptimised
def test_a_loop_traces_once_and_sees_every_change(monkeypatch):
    traces, trace = [], compiled.trace_on_data
    monkeypatch.setattr(compiled, "trace_on_data", lambda *args: traces.append(1) or trace(*args))
    weights, settings = np.ones(len(T)), {"gain": 3.0}

    def gain():
        return settings["gain"]

    def f(x, a):
        return a * gain() * x * weights

    def slope(g, x):
        return qgen.curve_fit(g, x, 6 * x, [1])[0][0]

    assert [slope(f, T) for _ in range(3)] == pytest.approx([2] * 3) and len(traces) == 1
    settings["gain"] = 3 + 3e-11  # too small a change for the check against f to see
    assert slope(f, T) == pytest.approx(2 - 2e-11, rel=1e-13)
    weights *= 2
    assert slope(f, T) == pytest.approx(1) and len(traces) == 3
    assert [slope(lambda x, a: a * x, T[:n] + n) for n in (9, 20, 30)] == pytest.approx([6] * 3)
    assert len(traces) == 4  # that record holds for any x, and the next two do not
    assert [slope(lambda x, a: a * T, x) for x in (T, 2 * T)] == pytest.approx([6, 12])
    assert [slope(lambda x, a: a * (x / len(x)), T[:n]) for n in (9, 20, 30)] == pytest.approx([54, 120, 180])


@pytest.mark.unoptimised
def test_from_function():
    assert repr(qgen.Model.from_function(curve)) == repr(qgen.Model("a*exp(-k*t) + c", "a k c"))
    model = qgen.Model.from_function(spot)
    assert (model.formulas, model.inputs) == (("a*exp(-(xy0 - m)**2 - xy1**2)",), ("xy0", "xy1"))
    grid = np.meshgrid(T[:7], T[:5])
    for x in (grid, np.array(grid)):
        np.testing.assert_allclose(qgen.compile(model).predict(x, [3, 0.4]).ravel(), spot(grid, 3, 0.4))
    assert qgen.Model.from_function(lambda x, *p: [p[0] * x[1], p[1] - 0.25], ["u", "v"]).formulas == (
        "u*x1",
        "v - 0.25",
    )
    with pytest.raises(ValueError, match="size of its first argument"):
        qgen.Model.from_function(lambda x, a: a * x / x.size)
    with pytest.raises(ValueError, match="as an input"):
        qgen.Model.from_function(lambda x, a: a * x * T)
