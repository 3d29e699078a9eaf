"""What a result says when the fit is not simply right."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from support import START, T, by_scipy, compiled, curve, errors_of, noisy

import qgen
from qgen import FitWarning, InputError, Status, models

PEAK = "h*exp(-(x - m)**2/(2*s**2))"


def peak(x, h, m, s):
    return h * np.exp(-((x - m) ** 2) / (2 * s**2))


def test_the_iteration_limit(decay, rng):
    y, start = noisy(rng), [1, 8, 0]
    with pytest.warns(FitWarning, match="max_iterations"):
        fit = decay.fit(T, y, start, max_iterations=2)
    assert (fit.status, fit.success, fit.iterations) == (Status.ITERATION_LIMIT, False, 2)
    assert fit.ssr == pytest.approx(np.sum((curve(T, *fit.values) - y) ** 2))
    assert fit.ssr < np.sum((curve(T, *start) - y) ** 2)


def test_a_jump_is_a_stall():
    with pytest.warns(FitWarning, match="Stalled"):
        fit = compiled("Piecewise((a + 5, a < 1), (a - 0.5, True))", "a").solve([2], bounds={"a": (0, 9)})
    assert fit.status is Status.STALLED and fit.params["a"] == pytest.approx(1)


def test_minima_where_the_jacobian_is_singular_or_jumps():
    for formula in ("a**2 + 1; b - 3", "Abs(a) + 1; b - 3"):
        fit = compiled(formula, "a b").solve([0.7, 0])
        assert fit.success
        np.testing.assert_allclose(fit.values, [0, 3], atol=1e-5)


def test_a_plateau_is_rescued_or_reported():
    solver, x = compiled(PEAK, "h m s"), np.linspace(50, 60, 50)
    np.testing.assert_allclose(solver.fit(x, peak(x, 3, 54, 0.7), [1, 0, 1]).values, [3, 54, 0.7])
    with pytest.warns(FitWarning, match="plateau"):
        fit = solver.fit(x, peak(x, 3, 54, 0.7), [1, 0, 1], rescue=False)
    assert fit.status is Status.PLATEAU and fit.no_effect == ("h", "m", "s")


def test_parameters_that_the_data_do_not_determine(rng):
    solver, y = compiled("a*b*x + c + d*u", "a b c d"), 6 * T + 1 + rng.normal(0, 0.1, len(T))
    with pytest.warns(FitWarning, match="No effect.*: d.*told apart: a, b"):
        fit = solver.fit({"x": T, "u": 0}, y, [1, 1, 1, 1])
    line = by_scipy(lambda p: p[0] * T + p[1] - y, [1, 1])
    assert fit.success and fit.condition == np.inf and "not identifiable" in str(fit)
    assert np.isnan([fit.stderr[name] for name in "abd"]).all()
    assert fit.stderr["c"] == pytest.approx(errors_of(line)[1])
    assert fit.derived("a*b") == pytest.approx((line.x[0], errors_of(line)[0]))
    assert np.isnan(fit.derived("a + b").stderr)


def test_a_zero_parameter_is_not_taken_for_one_without_effect():
    x = np.linspace(-3, 3, 31)
    fit = compiled(PEAK, "h m s").fit(x, peak(x, 2, 0, 1) + 0.01 * np.cos(9 * x), [1, 0.3, 2])
    assert abs(fit.params["m"]) < 1e-12 < fit.stderr["m"]


def test_a_minimum_at_infinity_is_named(decay):
    with pytest.warns(FitWarning) as caught:
        fit = decay.fit(T, 3 - T + 1e-3 * (T - 2.5) ** 3, [5, 0.1, 1], bounds={"k": (0, None)})
    assert not fit.success or "a, " in str(caught[0].message)


def test_a_poor_local_minimum_suggests_a_search(rng):
    solver, x = compiled(PEAK, "h m s"), np.linspace(0, 20, 200)
    y = peak(x, 1, 4, 1) + peak(x, 5, 14, 1) + rng.normal(0, 0.02, 200)
    fit = solver.fit(x, y, [1, 4, 1])
    assert fit.params["m"] == pytest.approx(4, abs=0.05) and "search=True" in fit.message
    assert solver.fit(x, y, [1, 4, 1], search=True).params["m"] == pytest.approx(14, abs=0.05)


def test_a_search_is_deterministic_and_tells_of_rivals(decay, rng):
    solver, x = compiled(PEAK, "h m s"), np.linspace(0, 20, 200)
    y = peak(x, 5, 4, 1) + peak(x, 5, 16, 1)
    fit = solver.fit(x, y, seed=7)
    assert sorted(round(p["m"]) for p in (fit.params, *(other.params for other in fit.alternatives))) == [
        4,
        16,
    ]
    assert "equally well" in fit.message and "alternative" in str(fit)
    np.testing.assert_array_equal(solver.fit(x, y, seed=7).values, fit.values)
    assert decay.fit(T, noisy(rng), START, search=True).message == "Converged."


def test_a_search_keeps_to_bounds_on_large_data(rng):
    x = np.linspace(0, 20, 50_000)
    y = peak(x, 2, 4, 1) + peak(x, 5, 16, 1) + rng.normal(0, 0.5, x.size)
    fit = compiled(PEAK, "h m s").fit(x, y, {"s": -1}, bounds={"m": (0, 8), "s": (-2, 2)})
    np.testing.assert_allclose(fit.values, [2, 4, -1], rtol=0.02)


def test_twins_keep_the_labels_of_their_starts():
    solver, x = compiled("a*exp(-k*x) + b*exp(-m*x)", "a k b m"), np.linspace(0, 9, 50)
    y = 2 * np.exp(-0.3 * x) + 5 * np.exp(-2 * x)
    np.testing.assert_allclose(solver.fit(x, y, [1, 900, 1, 800]).values, [5, 2, 2, 0.3])
    np.testing.assert_allclose(solver.fit(x, y).values, [2, 0.3, 5, 2])


@pytest.mark.parametrize("start", [[10, 2, 0], [1, 3, 0], [10, 3, 0], [20, 1e-6, 0]])
def test_a_bound_does_not_hide_a_plateau(rng, start):
    solver, y, bounds = compiled("a*exp(-t/T) + c", "a T c"), noisy(rng), {"T": (1e-6, None)}
    best = 2 * by_scipy(lambda p: curve(T, *p) - y, START).cost
    assert solver.fit(T, y, start, bounds=bounds).ssr == pytest.approx(best)
    assert solver.fit_many(T, [y], start, bounds=bounds).ssr == pytest.approx([best])
    assert solver.fit_grouped(T, y, start, bounds=bounds, groups={"a": 0 * T}).ssr == pytest.approx(best)


@pytest.mark.parametrize("start", [[10, 2, 0], [1, 3, 0], [10, 3, 0], [20, 1e-6, 0]])
def test_a_bound_where_the_model_is_undefined_does_not_hide_a_plateau(rng, start):
    solver, y = compiled("a*exp(-t/T) + c", "a T c"), noisy(rng)
    best = 2 * by_scipy(lambda p: curve(T, *p) - y, START).cost
    assert solver.fit(T, y, start, bounds={"T": (0, None)}).ssr == pytest.approx(best)
    grouped = solver.fit_grouped(T, y, start, bounds={"T": (0, None)}, groups={"a": 0 * T})
    assert grouped.ssr == pytest.approx(best)


def test_a_minimum_on_a_bound_where_the_model_is_undefined():
    solver, bounds = compiled("V*x/(K + x)", "V K"), {"K": (0, None)}
    x, y = np.array([0.0, 1, 2, 4, 8, 16, 32]), np.array([0.01, 5.2, 5.1, 4.9, 5.0, 4.95, 4.9])
    fit = solver.fit(x, y, [3, 2], bounds=bounds, rescue=False)
    assert fit.success and "On a bound: K" in fit.message and fit.iterations < 30
    assert fit.values == pytest.approx([y[1:].mean(), 0], abs=1e-9)
    assert solver.fit_many(x, [y], [3, 2], bounds=bounds).success.all()
    grouped = solver.fit_grouped(x, y, [3, 2], bounds=bounds, groups={"V": 0 * x})
    assert grouped.success and grouped.ssr == pytest.approx(fit.ssr) and np.isnan(grouped.stderr["K"])


def test_a_minimum_on_a_kink():
    solver, x, on_kink = compiled("Min(a + b*x, c)", "a b c"), np.linspace(0, 10, 21), 0
    for seed in range(30):
        y = np.minimum(1 + x, 6) + np.random.default_rng(seed).normal(0, 0.3, 21)
        fit = solver.fit(x, y, [1, 1, 6])

        def ssr(p, y=y):
            return np.sum((np.minimum(p[0] + p[1] * x, p[2]) - y) ** 2)

        simplex = fit.values + 1e-4 * np.vstack([np.zeros(3), np.eye(3)])
        polished = minimize(
            ssr, fit.values, method="Nelder-Mead", tol=1e-13, options={"initial_simplex": simplex}
        )
        assert fit.success and fit.ssr <= polished.fun * (1 + 1e-8)
        on_kink += np.abs(fit.values @ [np.ones(21), x, -np.ones(21)]).min() < 1e-7
    assert on_kink >= 3


def test_data_whose_squares_underflow_are_refused(decay, rng):
    y, start = noisy(rng) * 1e-170, [1e-168, 2, 0]
    for attempt in (decay.fit, partial(decay.fit_grouped, groups={"a": 0 * T})):
        with pytest.raises(InputError, match="rescale y"):
            attempt(T, y, start)
    with pytest.warns(FitWarning, match="too small"):
        assert decay.fit_many(T, [y], start).status == Status.BAD_DATA


def test_six_peaks_with_no_start(rng):
    model = sum((models.gaussian(f"p{i}_") for i in range(6)), models.polynomial(0))
    x, centres = np.linspace(0, 6, 180), np.arange(6) + rng.uniform(0.2, 0.8, 6)
    y = sum(peak(x, rng.uniform(1, 5), m, rng.uniform(0.05, 0.25)) for m in centres)
    np.testing.assert_allclose(
        qgen.fit(model, x, y + rng.normal(0, 0.01, 180)).values[2::3], centres, atol=0.01
    )


def test_a_narrow_line_far_from_zero_has_all_its_errors(rng):
    offset, d = 9192631770.0, np.arange(-100, 101) / 8
    y = 1 / (1 + (d / 0.5) ** 2) + 0.1 + rng.normal(0, 0.01, len(d))
    expected = by_scipy(lambda p: p[0] / (1 + ((d - p[1]) / p[2]) ** 2) + p[3] - y, [1, 0.05, 0.6, 0.1])
    solver, given = compiled("a/(1 + ((x - m)/w)^2) + c", "a m w c"), (offset + d, y, [1, offset, 0.6, 0.1])
    for fit in (solver.fit(*given), solver.fit_many(*given), solver.fit_grouped(*given, groups={})):
        assert fit.success
        np.testing.assert_allclose(list(fit.stderr.values()), errors_of(expected), rtol=1e-4)


def test_a_descent_that_runs_off_towards_a_limiting_shape_is_rescued(rng):
    """From some of these starts the tail's rate heads for infinity, where the peak is a plain Gaussian."""
    x, truth = np.linspace(3, 10, 120), np.array([100, 2, 5, 0.2])
    formula = "a*r/2*exp(r/2*(2*m + r*s^2 - 2*x))*erfc((m + r*s^2 - x)/(sqrt(2)*s))"
    clean = 100 * stats.exponnorm.pdf(x, 1 / (2 * 0.2), 5, 0.2)
    y, solver = clean + rng.normal(0, 2, len(x)), compiled(formula, "a r m s")
    for _ in range(40):
        start = truth * rng.uniform([0.7, 0.7, 0.7, 0.7], [1.4, 1.4, 0.85, 1.4])
        assert solver.fit(x, y, start).ssr < np.sum((y - clean) ** 2)
