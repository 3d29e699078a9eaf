"""One fit, with each option, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import xlogy
from support import START, T, by_scipy, compiled, curve, curve_jacobian, errors_of, noisy

import qgen
from qgen import InputError


def agree(fit, expected, absolute=False):
    assert fit.success
    np.testing.assert_allclose(fit.values, expected.x, rtol=1e-7)
    np.testing.assert_allclose(list(fit.stderr.values()), errors_of(expected, absolute), rtol=1e-5)
    assert fit.cost == pytest.approx(2 * expected.cost, rel=1e-11)


@pytest.mark.parametrize("points", [4, 8, 17, 256, 257, 3001])
def test_any_number_of_points(decay, rng, points):
    t = np.linspace(0, 5, points)
    y = noisy(rng, t=t)
    agree(decay.fit(t, y, START), by_scipy(lambda p: curve(t, *p) - y, START))


@pytest.mark.parametrize("absolute", [False, True])
def test_sigma(decay, rng, absolute):
    y, sigma = noisy(rng), rng.uniform(1, 3, len(T))
    agree(
        decay.fit(T, y, START, sigma=sigma, absolute_sigma=absolute),
        by_scipy(lambda p: (curve(T, *p) - y) / sigma, START),
        absolute,
    )


def test_covariance_matrix(decay, rng):
    y, covariance = noisy(rng), 4 * np.exp(-np.abs(T[:, None] - T))
    white = np.linalg.inv(np.linalg.cholesky(covariance))
    agree(decay.fit(T, y, START, sigma=covariance), by_scipy(lambda p: white @ (curve(T, *p) - y), START))
    y[5], keep = np.nan, np.arange(len(T)) != 5
    white = np.linalg.inv(np.linalg.cholesky(covariance[keep][:, keep]))
    agree(
        decay.fit(T, y, START, sigma=covariance, nan_policy="omit"),
        by_scipy(lambda p: white @ (curve(T, *p) - y)[keep], START),
    )


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan"])
def test_robust_losses(decay, rng, loss):
    y = noisy(rng)
    y[[7, 22]] += 60
    expected = by_scipy(lambda p: curve(T, *p) - y, [100, 1, 10], loss=loss, f_scale=4)
    agree(decay.fit(T, y, START, loss=loss, loss_scale=4), expected)


def test_poisson(decay, rng):
    y = rng.poisson(curve(T, 30, 1, 0.8))
    assert (y == 0).any()
    fit = decay.fit(T, y, [20, 2, 1], loss="poisson")
    best = minimize(
        lambda p: np.sum(curve(T, *p) - y * np.log(curve(T, *p))),
        [30, 1, 0.8],
        method="Nelder-Mead",
        tol=1e-12,
    ).x
    np.testing.assert_allclose(fit.values, best, rtol=1e-6)
    mean, jacobian = curve(T, *best), curve_jacobian(T, *best)
    np.testing.assert_allclose(
        fit.covariance, np.linalg.inv(jacobian.T @ (jacobian / mean[:, None])), rtol=1e-5
    )
    assert fit.cost == pytest.approx(2 * np.sum(mean - y + y * np.log(np.maximum(y, 1) / mean)))
    np.testing.assert_allclose(decay.fit(T, y, loss="poisson").values, best, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "bounds", "start"), [("k", (None, 0.8), 0.5), ("k", (1.1, 3), 3), ("c", (12, None), 12)]
)
def test_an_optimum_on_a_bound_is_a_fit_with_that_value_fixed(decay, rng, name, bounds, start):
    y, j, edge = noisy(rng), "akc".index(name), bounds[0] or bounds[1]
    expected = by_scipy(lambda p: curve(T, *np.insert(p, j, edge)) - y, np.delete(START, j))
    bounded = decay.fit(T, y, dict(zip("akc", START, strict=True)) | {name: start}, bounds={name: bounds})
    fixed = decay.fit(T, y, START, fixed={name: edge})
    assert bounded.on_bound == (name,) and np.isnan(bounded.stderr[name]) and name in bounded.message
    assert fixed.on_bound == () and fixed.stderr[name] == 0
    for fit in (bounded, fixed):
        assert fit.success and fit.params[name] == edge
        np.testing.assert_allclose(np.delete(fit.values, j), expected.x, rtol=1e-7)
        np.testing.assert_allclose(np.delete(list(fit.stderr.values()), j), errors_of(expected), rtol=1e-5)


@given(st.integers(0, 10**6))
def test_random_boxes(decay, seed):
    rng = np.random.default_rng(seed)
    y, lower = noisy(rng), np.array([100, 1, 10]) * rng.uniform(0.5, 1.2, 3)
    upper = lower * rng.uniform(1.01, 2, 3)
    start = np.where(rng.random(3) < 0.5, lower, upper)
    fit = decay.fit(T, y, start, bounds=dict(zip("akc", zip(lower, upper, strict=True), strict=True)))
    assert fit.success and np.all((lower <= fit.values) & (fit.values <= upper))
    assert fit.ssr <= 2 * by_scipy(lambda p: curve(T, *p) - y, start, bounds=(lower, upper)).cost * (
        1 + 1e-12
    )


def test_a_start_where_the_derivative_is_infinite():
    fit = compiled("b*sqrt(a - x)", "a b").fit(T, 2 * np.sqrt(7 - T), [5, 1], bounds={"a": (5, None)})
    np.testing.assert_allclose(fit.values, [7, 2])


@given(st.floats(-12, 12), st.floats(-12, 12), st.booleans())
def test_units_change_nothing_else(decay, x_power, y_power, has_start):
    y, xs, ys = noisy(np.random.default_rng(1)), 10.0**x_power, 10.0**y_power
    units, plain = np.array([ys, 1 / xs, ys]), decay.fit(T, y, START)
    scaled = decay.fit(T * xs, y * ys, np.array([30, 4, 1]) * units if has_start else None)
    assert scaled.success
    np.testing.assert_allclose(scaled.values / units, plain.values, rtol=1e-10)
    np.testing.assert_allclose(scaled.covariance / np.outer(units, units), plain.covariance, rtol=1e-8)


def test_any_array_gives_the_same_fit_and_is_left_alone(decay, rng):
    t, y = np.arange(12.0), np.round(noisy(rng, t=np.arange(12) / 3))
    expected = decay.fit(t, y, [90, 0.3, 8]).values
    frozen = y.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + y.tobytes(), offset=1)
    for given_y in (
        y.astype(">f4"),
        y.astype(np.int16),
        np.repeat(y, 2)[::2],
        list(y),
        pd.Series(y, dtype="Float64"),
        frozen,
        unaligned,
    ):
        for given_t in (
            range(12),
            {"t": t.astype(np.uint8)},
            pd.DataFrame({"t": t}),
            np.rec.fromarrays([t], names="t"),
        ):
            np.testing.assert_array_equal(
                decay.fit(given_t, given_y, pd.Series({"c": 8, "k": 0.3, "a": 90})).values, expected
            )
            np.testing.assert_array_equal(given_y, y)


def test_a_result_does_not_follow_later_changes(decay, rng):
    y = noisy(rng)
    fits, residuals = (
        [decay.fit(T, y, START), decay.fit(T, y, START, seed=1)],
        y - curve(T, *decay.fit(T, y, START).values),
    )
    y[:] = 0
    for fit in fits:
        np.testing.assert_allclose(fit.residuals, residuals, atol=1e-10)
    t = np.linspace(0, 5, 150_000)
    y = noisy(rng, t=t)
    large = decay.fit(t, y, START)
    y[:] = 0
    with pytest.raises(InputError, match="changed after the fit"):
        _ = large.r_squared


def test_masks_and_omitted_rows(decay, rng):
    y, keep = noisy(rng), np.arange(len(T)) % 7 != 3
    expected = by_scipy(lambda p: (curve(T, *p) - y)[keep], START)
    agree(decay.fit(T, np.ma.masked_array(np.where(keep, y, 1e9), ~keep), START), expected)
    agree(decay.fit(np.where(keep, T, np.nan), y, START, nan_policy="omit"), expected)
    agree(decay.fit(T, y, START, sigma=np.where(keep, 1, np.nan), nan_policy="omit"), expected)
    with pytest.raises(InputError, match="y is NaN at row 0"):
        decay.fit(T, np.ma.masked_array(np.append(np.nan, y[1:]), ~keep), START)


def test_several_inputs_and_outputs(rng):
    solver = compiled("a*cos(w*t) + u; a*sin(w*t) + b*u", "a w b")
    u, sigma = rng.normal(size=len(T)), np.array([0.1, 0.3])

    def model(a, w, b):
        return np.column_stack([a * np.cos(w * T) + u, a * np.sin(w * T) + b * u])

    y = model(2, 1.5, -1) + rng.normal(0, sigma, (len(T), 2))
    expected = by_scipy(lambda p: ((model(*p) - y) / sigma).ravel(), [1, 1.4, 0])
    agree(solver.fit({"t": T, "u": u}, y, [1, 1.4, 0], sigma=sigma), expected)
    np.testing.assert_allclose(
        solver.fit_many({"t": T, "u": u}, [y] * 3, [1, 1.4, 0], sigma=sigma).values,
        [expected.x] * 3,
        rtol=1e-6,
    )
    np.testing.assert_allclose(solver.predict({"t": T, "u": u}, expected.x), model(*expected.x))
    with pytest.raises(InputError, match=r"\(points, 2\)"):
        solver.fit({"t": T, "u": u}, y.T, [1, 1.4, 0])


def test_float32(rng):
    y, solver = noisy(rng), compiled("a*exp(-k*t) + c", "a k c", "float32")
    expected = by_scipy(lambda p: curve(T, *p) - y, START)
    for xs, ys in ((1, 1), (1e-12, 1e9), (1e10, 1e-9)):
        units = np.array([ys, 1 / xs, ys])
        fit = solver.fit(T * xs, y * ys, START * units)
        assert fit.success
        np.testing.assert_allclose(fit.values / units, expected.x, rtol=1e-4)
        np.testing.assert_allclose(list(fit.stderr.values()) / units, errors_of(expected), rtol=1e-3)
    with pytest.warns(qgen.FitWarning) as caught:
        solver.fit(1.7e9 + T, y, [1, 1e-9, 1])
    assert "subtract its offset" in str(caught[0].message)


def test_one_call(rng):
    y = noisy(rng)
    expected = by_scipy(lambda p: curve(T, *p) - y, START)
    agree(qgen.fit("a*exp(-k*t) + c", {"t": T}, y), expected)
    agree(qgen.fit("a*exp(-k*t) + c", T, y), expected)
    agree(
        qgen.fit("signal = a*exp(-k*t) + c", pd.DataFrame({"t": T, "signal": y, "s": 1}), sigma="s"), expected
    )
    with pytest.raises(InputError, match="did you mean 'time'"):
        qgen.fit("a*exp(-k*tme) + c*x", {"time": T, "x": T}, y)


ONE_BAD = np.arange(len(T)) == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": np.where(ONE_BAD, 0, 1)}, "sigma must be positive, but is 0 at row 6"),
        ({"sigma": np.where(ONE_BAD, -1, 1)}, "row 6"),
        ({"sigma": np.where(ONE_BAD, np.inf, 1)}, "sigma is infinite.* row 6"),
        ({"sigma": np.ones(3)}, "sigma has the shape"),
        ({"sigma": np.ones((len(T), len(T)))}, "positive definite"),
        ({"y": np.where(ONE_BAD, np.nan, 1)}, "y is NaN at row 6"),
        ({"y": np.where(ONE_BAD, np.inf, 1), "nan_policy": "omit"}, "y is infinite.* row 6"),
        ({"y": np.where(ONE_BAD, -1, 1), "loss": "poisson"}, "negative at row 6"),
        ({"x": np.where(ONE_BAD, np.nan, T)}, "'t' is NaN at row 6"),
        ({"x": T[1:]}, "'t' has the shape"),
        ({"x": {"time": T}}, "no input 't'"),
        ({"y": T[:, None]}, "shape"),
        ({"y": T * 1j}, "complex"),
        ({"y": ["1"] * len(T)}, "text"),
        ({"x": T[:2], "y": T[:2]}, "too few points"),
        ({"x": [], "y": []}, "too few points"),
        ({"start": [1, 2]}, "2 items"),
        ({"start": {"kk": 1}}, "did you mean 'k'"),
        ({"start": [1, np.nan, 1]}, "start of 'k' must be finite"),
        ({"start": [1, -1000, 1]}, "undefined.*row 6"),
        ({"bounds": {"k": (2, 1)}}, "'k' are crossed"),
        ({"bounds": {"k": (2, 3)}}, "'k', 1.2, is outside"),
        ({"bounds": {"k": 2}}, "pair"),
        ({"fixed": {"k": 5}, "bounds": {"k": (0, 1)}}, "fixed at 5"),
        ({"method": "newton"}, "gauss-newton"),
        ({"tolerence": 1}, "did you mean 'tolerance'"),
        ({"max_iterations": 1.5}, "whole number"),
        ({"q": [1, 2]}, "2 items"),
    ],
)
def test_bad_input_is_named(decay, change, message):
    with pytest.raises(InputError, match=message):
        decay.fit(**{"x": T, "y": curve(T, 100, 1, 10), "start": START} | change)


def test_counts_whose_mean_would_fall_below_zero(decay):
    y = np.where(T < 3, np.round(curve(T, 20, 1, 0)), 0)

    def deviance(p):  # of the curves that end at 0
        mean = p[0] * (np.exp(-p[1] * T) - np.exp(-p[1] * T[-1]))
        return 2 * np.sum(mean - y + xlogy(y, y) - xlogy(y, mean))

    best = minimize(deviance, [20, 1], method="Nelder-Mead", tol=1e-12).x
    start, options = [15, 1.3, 1], {"loss": "poisson"}
    grouped = decay.fit_grouped(T, y, start, groups={"c": 0 * T}, **options).params
    fit = decay.fit(T, y, start, **options)
    for values in (fit.values, decay.fit_many(T, y, start, **options).values, [grouped["a"], grouped["k"]]):
        np.testing.assert_allclose(values[:2], best, rtol=1e-3)
    for limit in fit.confidence_intervals(method="profile")["c"]:
        assert decay.fit(T, y, fixed={"c": limit}, **options).cost - fit.cost == pytest.approx(
            3.8415, abs=1e-3
        )


def test_a_list_of_masked_rows_keeps_its_masks(decay):
    row = np.ma.masked_greater(np.where(ONE_BAD, 1e6, curve(T, 100, 1, 10)), 1e3)
    np.testing.assert_allclose(decay.fit_many(T, [row, row], START).values, [[100, 1, 10]] * 2)


def test_a_model_for_whole_numbers_only():
    n = np.arange(12)
    np.testing.assert_allclose(
        qgen.fit("a*(-1)^x*exp(-x/b)", n, 3 * (-1.0) ** n * np.exp(-n / 4)).values, [3, 4]
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": np.linspace(1, 3, len(T)), "absolute_sigma": True},
        {"bounds": {"k": (1.1, 2)}, "fixed": {"c": 9}},
        {"loss": "soft_l1", "nan_policy": "omit", "sigma": np.where(T > 4, np.nan, 2)},
    ],
    ids=lambda options: " ".join(options),
)
def test_plain_arrays_take_a_short_way_to_the_same_result(decay, rng, options):
    y = noisy(rng)
    short, general = decay.fit(T, y, START, **options), decay.fit(list(T), list(y), START, **options)
    assert str(short) == str(general)
    np.testing.assert_array_equal(short.covariance, general.covariance)
    np.testing.assert_array_equal(short.residuals, general.residuals)
    assert short.confidence_intervals(method="profile") == general.confidence_intervals(method="profile")


def test_options_that_change_in_place_are_read_again(decay, rng):
    y, level = noisy(rng), np.array(1.0)
    for fixed in ({"c": 1.0}, {"c": level}):
        assert decay.fit(T, y, START, fixed=fixed).params["c"] == 1
        fixed["c"] += 1
        assert decay.fit(T, y, START, fixed=fixed).params["c"] == 2
