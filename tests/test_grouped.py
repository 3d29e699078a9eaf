import numpy as np
import pytest
from support import START, T, by_scipy, compiled, curve, errors_of

import qgen
from examples import bundle_adjustment
from qgen import FitWarning, InputError, Status

LABELS = np.array(["c", "a", "b", "d"])


@pytest.fixture(params=["sorted", "shuffled", "short"])
def curves(request, rng):
    times = T[::13] if request.param == "short" else T[:37]
    t, code = np.tile(times, 4), np.repeat(np.arange(4), len(times))
    if request.param == "shuffled":
        order = rng.permutation(len(t))
        t, code = t[order], code[order]
    return t, curve(t, 70 + 20 * code, 1, 5 + code) + rng.normal(0, 1, len(t)), code


def flat(values):
    return np.hstack(list(values.values()))


def dense(t, y, code, sigma=1, **options):
    return by_scipy(
        lambda p: (curve(t, p[code], p[4], p[5 + code]) - y) / sigma, np.repeat(START, [4, 1, 4]), **options
    )


@pytest.mark.parametrize("option", ["plain", "sigma", "soft_l1", "annealed", "no start"])
def test_against_a_dense_solve(decay, rng, curves, option):
    t, y, code = curves
    sigma = rng.uniform(1, 2, len(t)) if option == "sigma" else None
    options = {"soft_l1": {"loss": "soft_l1"}, "annealed": {"q": 0.7}}.get(option, {})
    fit = decay.fit_grouped(
        t,
        y,
        None if option == "no start" else START,
        groups={("a", "c"): np.sort(LABELS)[code]},
        sigma=sigma,
        **options,
    )
    expected = dense(t, y, code, 1 if sigma is None else sigma, loss=options.get("loss", "linear"))
    assert fit.success and list(fit.labels["a"]) == list("abcd") and isinstance(fit.params["k"], float)
    np.testing.assert_allclose(flat(fit.params), expected.x, rtol=1e-7)
    np.testing.assert_allclose(flat(fit.stderr), errors_of(expected), rtol=1e-5)
    assert "a[b]" in str(fit)


def test_bounds_fixed_values_and_gaps(decay, curves):
    t, y, code = curves
    upper = np.repeat([100, np.inf], [4, 5])
    fit = decay.fit_grouped(
        t, y, START, groups={"a": 10 * code, "c": code.astype(float)}, bounds={"a": (0, 100)}
    )
    np.testing.assert_allclose(flat(fit.params), dense(t, y, code, bounds=(-np.inf, upper)).x, rtol=1e-6)
    assert fit.on_bound == ("a",) and list(np.isnan(fit.stderr["a"])) == [False, False, True, True]
    assert "On a bound: a[20, 30]." in fit.message and "<td" in fit._repr_html_()
    y[0] = np.nan
    fit = decay.fit_grouped(t, y, START, groups={("a", "c"): code}, fixed={"k": 1}, nan_policy="omit")
    rows = (code == code[0]) & ~np.isnan(y)
    assert fit.params["a"][code[0]] == pytest.approx(np.polyfit(np.exp(-t[rows]), y[rows], 1)[0])


def test_crossed_families(decay, rng):
    t, row, column = rng.uniform(0, 5, 400), rng.integers(0, 9, 400), rng.integers(0, 3, 400)
    y = curve(t, 60 + 5 * row, 0.5 + column, 10) + rng.normal(0, 1, 400)
    start = {"a": 70, "k": [0.6, 1.2, 2], "c": 8}
    fit = decay.fit_grouped(t, y, start, groups={"a": row, "k": column})
    expected = by_scipy(lambda p: curve(t, p[row], p[9 + column], p[12]) - y, [70] * 9 + [0.6, 1.2, 2, 8])
    np.testing.assert_allclose(flat(fit.params), expected.x, rtol=1e-7)
    np.testing.assert_allclose(flat(fit.stderr), errors_of(expected), rtol=1e-5)


def test_only_what_is_determined_gets_an_error(rng):
    x, row, column = rng.normal(size=90), np.arange(90) % 5, np.arange(90) % 3
    y = 2 * x + row - column + rng.normal(0, 0.1, 90)
    with pytest.warns(FitWarning, match="told apart: a, b"):
        fit = compiled("a + b + m*x", "a b m").fit_grouped(x, y, [0, 0, 1], groups={"a": row, "b": column})
    anchored = by_scipy(lambda p: p[row] + np.append(0, p[5:7])[column] + p[7] * x - y, np.ones(8))
    assert np.isnan(fit.stderr["a"]).all() and np.isnan(fit.stderr["b"]).all() and fit.dof == 82
    assert (fit.params["m"], fit.stderr["m"]) == pytest.approx((anchored.x[7], errors_of(anchored)[7]))


def test_statuses_and_refusals(decay, curves):
    t, y, code = curves
    groups = {("a", "c"): code}
    for options, status in (
        ({"max_iterations": 1}, Status.ITERATION_LIMIT),
        ({"q": 0.8, "schedule": "fixed"}, Status.BIASED),
    ):
        with pytest.warns(FitWarning):
            assert decay.fit_grouped(t, y, START, groups=groups, **options).status is status
    many = np.arange(8000)
    for change, message in [
        ({"groups": {"a": code[1:]}}, "one for each row"),
        ({"groups": {"z": code}}, "not a parameter"),
        ({"groups": {"a": code, ("a", "c"): code}}, "twice"),
        ({"groups": {"a": np.where(code == 1, np.nan, code)}}, "missing value"),
        ({"start": {"a": [1, 2], "k": 1, "c": 0}}, "4 groups"),
        ({"sigma": 0 * t}, "row"),
        ({"groups": {"a": np.arange(len(t))}}, "too few"),
        ({"x": many, "y": many, "groups": {"a": many // 2, "c": many % 4000}}, "limit is 3,000"),
    ]:
        with pytest.raises(InputError, match=message):
            decay.fit_grouped(**{"x": t, "y": y, "start": START, "groups": groups} | change)


def test_bundle_adjustment(shared):
    solver = qgen.compile(bundle_adjustment.camera_model())
    for name, ceres in (("problem-16-22106", 1.803390e4), ("problem-49-7776", 1.334432e4)):
        fit = bundle_adjustment.adjust(
            solver, bundle_adjustment.read(shared / f"data/bal/{name}-pre.txt.bz2")
        )
        assert fit.success and fit.ssr / 2 == pytest.approx(ceres, rel=1e-3)
        assert set(fit.params) - set(fit.confounded) == {"f", "k1", "k2"}


def test_a_plateau_is_rescued_or_reported(decay, curves):
    t, y, code = curves
    with pytest.warns(FitWarning, match="plateau"):
        assert decay.fit_grouped(t, y, [1, 1e4, 0], groups={("a", "c"): code}, rescue=False).no_effect == (
            "k",
        )
    for k in (1e4, -1):
        fit = decay.fit_grouped(t, y, [1, k, 0], groups={("a", "c"): code})
        assert fit.ssr == pytest.approx(2 * dense(t, y, code).cost)


def test_ill_conditioning_is_not_success(rng):
    x, code = 1.7e9 + np.tile(T * 100, 2), np.repeat([0, 1], len(T))
    y = 0.01 * (x - 1.7e9) + code + rng.normal(0, 0.01, len(x))
    with pytest.warns(FitWarning, match="centre the inputs"):
        fit = compiled("a + b*x", "a b").fit_grouped(x, y, [0, 0], groups={"a": code}, rescue=False)
    assert not fit.success


def test_a_rescue_that_cannot_start_keeps_the_result():
    code = np.repeat([0, 1], 9)
    x = np.tile(np.linspace(-0.5, 0.5, 9), 2) + 10 * code
    start = {"a": [0.1, 10.1], "b": 1, "c": 1}
    with pytest.warns(FitWarning, match="told apart: b, c"):
        fit = compiled("b*c*acos(x - a)", "a b c").fit_grouped(
            x, 6 * np.arccos(x - 10 * code), start, groups={"a": code}
        )
    np.testing.assert_allclose([*fit.params["a"], fit.params["b"] * fit.params["c"]], [0, 10, 6], atol=1e-8)


@pytest.mark.parametrize("count", [4, 60])
@pytest.mark.parametrize("options", [{}, {"start": {"s": 2}}, {"start": [5, 50, 2], "search": True}], ids=str)
def test_groups_that_are_unlike_each_other_need_no_start(rng, count, options):
    x, code = np.tile(np.linspace(0, 100, 101), count), np.repeat(np.arange(count), 101)
    centres = rng.uniform(10, 90, count)
    y = 10 * np.exp(-((x - centres[code]) ** 2) / 18) + rng.normal(0, 0.1, len(x))
    solver = compiled("h*exp(-(x - m)**2/(2*s**2))", "h m s")
    fit = solver.fit_grouped(x, y, groups={("h", "m"): code}, **options)
    assert fit.success and fit.params["s"] == pytest.approx(3, rel=0.02)
    np.testing.assert_allclose(fit.params["m"], centres, atol=0.1)


@pytest.mark.parametrize(("shared", "own"), [(0.2, [1.5, 2, 3, 4]), (3, [0.1, 0.2, 0.3, 0.4])])
def test_the_shared_one_of_two_rates_that_can_trade_places(rng, shared, own):
    t, code = np.tile(np.geomspace(0.02, 25, 40), 4), np.repeat(np.arange(4), 40)
    y = 5 * np.exp(-shared * t) + 4 * np.exp(-np.array(own)[code] * t) + rng.normal(0, 0.01, len(t))
    solver = compiled("a*exp(-k*x) + b*exp(-m*x)", "a k b m")
    fit = solver.fit_grouped(t, y, groups={("a", "b", "m"): code})
    np.testing.assert_allclose([fit.params["k"], *fit.params["m"]], [shared, *own], rtol=0.05)


@pytest.mark.filterwarnings("ignore::qgen.FitWarning")
@pytest.mark.parametrize("fixed", [{}, {"s": 3}], ids=["shared", "nothing shared"])
def test_blank_and_empty_groups_do_not_spoil_the_others(rng, fixed):
    x, code = np.tile(np.linspace(0, 100, 101), 48), np.repeat(np.arange(48), 101)
    centres, heights = rng.uniform(10, 90, 48), np.where(np.arange(48) % 4 == 0, 0, 10)
    y = heights[code] * np.exp(-((x - centres[code]) ** 2) / 18) + rng.normal(0, 0.1, len(x))
    y[code == 0] = np.nan
    fit = compiled("h*exp(-(x - m)**2/(2*s**2))", "h m s").fit_grouped(
        x, y, groups={("h", "m"): code}, fixed=fixed, nan_policy="omit"
    )
    np.testing.assert_allclose(fit.params["m"][heights > 0], centres[heights > 0], atol=0.1)


def test_a_search_needs_no_valid_start():
    x, code = np.tile(T, 2), np.repeat([0, 1], len(T))
    solver = compiled("a*log(x - b)", "a b")
    fit = solver.fit_grouped(x, (2 + code) * np.log(x + 1), [1, 1], groups={"a": code}, search=True)
    np.testing.assert_allclose(flat(fit.params), [2, 3, -1])


def test_a_warning_points_at_the_callers_line():
    solver, x = compiled("a*exp(-k*t) + c", "a k c", "float32"), 1e6 + T
    for method, options in ((solver.fit, {}), (solver.fit_many, {}), (solver.fit_grouped, {"groups": {}})):
        with pytest.warns(FitWarning) as caught:
            method(x, T, [1, 0, 0], **options)
        assert {each.filename for each in caught} == {__file__}
