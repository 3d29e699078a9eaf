"""Reading an input off a fitted curve."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import START, T, by_scipy, compiled, curve, curve_jacobian, noisy

import qgen


def line(x, y, **options):
    """A straight line from the solver that has a second input, held at zero."""
    return compiled("a + b*x + c*z", "a b c").fit({"x": x, "z": 0 * x}, y, fixed={"c": 0}, **options)


@pytest.mark.parametrize("replicates", [1, 3])
def test_a_line_has_fiellers_interval(rng, replicates):
    x = np.arange(10.0)
    y, new = 2 + 0.5 * x + rng.normal(0, 0.4, 10), np.array([3.0, 5.5])
    found = line(x, y).invert(new, 0.9, replicates=replicates, given={"z": 0})
    slope, intercept = np.polyfit(x, y, 1)
    s2, sxx = np.sum((y - intercept - slope * x) ** 2) / 8, np.sum((x - x.mean()) ** 2)
    t2, centred, share = stats.t.ppf(0.95, 8) ** 2, new - y.mean(), 1 / replicates + 1 / 10
    limits = [np.roots([slope**2 - t2 * s2 / sxx, -2 * slope * d, d**2 - t2 * s2 * share]) for d in centred]
    np.testing.assert_allclose(np.c_[found.lower, found.upper], x.mean() + np.sort(limits), rtol=1e-9)
    np.testing.assert_allclose(found.value, (new - intercept) / slope)
    np.testing.assert_allclose(found.stderr, np.sqrt(s2 * (share + centred**2 / slope**2 / sxx)) / slope)


def test_a_slope_that_is_not_significant_sets_no_limits():
    found = line(np.arange(6.0), np.array([1, 3, 0, 3, 1, 2.5])).invert(1.7, given={"z": 0})
    assert (found.lower, found.upper, found.status) == (-np.inf, np.inf, "ok")


@pytest.mark.parametrize("sigma", [None, 0])
def test_a_curve_against_scipy(decay, rng, sigma):
    y = noisy(rng)
    found, best = decay.fit(T, y).invert(40, sigma=sigma), by_scipy(lambda p: curve(T, *p) - y, START)
    s2, unscaled = 2 * best.cost / 37, np.linalg.inv(best.jac.T @ best.jac)

    def excess(t, side):
        (gradient,) = curve_jacobian(np.array([t]), *best.x)
        spread = np.sqrt(s2 * ((sigma is None) + gradient @ unscaled @ gradient))
        return curve(t, *best.x) + side * stats.t.ppf(0.975, 37) * spread - 40

    expected = [optimize.brentq(excess, 0, 5, (side,)) for side in (-1, 0, 1)]
    assert [found.lower, found.value, found.upper] == pytest.approx(expected, rel=1e-6)


def test_a_count_has_the_variance_of_its_mean(decay, rng):
    fit = decay.fit(T, rng.poisson(curve(T, 100, 1, 10)), START, loss="poisson")
    found = fit.invert(50)
    t = np.array([found.lower, found.upper])
    mean, gradient = curve(t, *fit.values), curve_jacobian(t, *fit.values)
    spread = np.sqrt(mean + np.sum(gradient @ fit.covariance * gradient, axis=1))
    assert (mean - 50) / spread == pytest.approx(stats.norm.ppf([0.975, 0.025]))


def test_responses_without_an_ordinary_answer(decay, rng):
    fit = decay.fit(T, noisy(rng))
    a, k, c = fit.values
    with pytest.warns(qgen.FitWarning, match="1 of 4 responses is beyond.*never met"):
        found = fit.invert([[200, 5], [np.nan, c + 1.5]])
    assert found.status.tolist() == [["extrapolated", "unreached"], ["missing", "ok"]]
    np.testing.assert_allclose(found.value, np.log([[a / (200 - c), np.nan], [np.nan, a / 1.5]]) / k)
    assert found.upper[1, 1] == np.inf  # the plateau is within the noise of this response
    assert fit.invert(fit.predict()).value == pytest.approx(T, abs=1e-9)
    assert fit.invert([]).value.shape == (0,)


def test_branches_poles_and_small_scales():
    solver, x = compiled("a*x/(b + x + c*x**2)", "a b c"), np.geomspace(1e-9, 1e-3, 25)
    saturating = solver.fit(x, 2 * x / (1e-7 + x), {"a": 1, "b": 1e-7}, fixed={"c": 0})
    with pytest.warns(qgen.FitWarning, match="never met"):  # 3 is met only beyond the pole at -b
        found = saturating.invert([0.04, 1.0, 3.0])
    np.testing.assert_allclose(found.value, [1e-7 / 49, 1e-7, np.nan])
    turning = solver.fit(x, 2 * x / (1e-7 + x + 1e5 * x**2), [2, 1e-7, 1e5])
    with pytest.warns(qgen.FitWarning, match="more than once"):
        assert np.isnan(turning.invert(1.0).value)
    branches = [turning.invert(1.0, within=limits).value for limits in ((None, 1e-6), (1e-6, 1))]
    np.testing.assert_allclose(branches, np.sort(np.roots([1e5, -1, 1e-7])))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": None}, "needs the sigma"),
        ({"sigma": [1, 2]}, "one for each y"),
        ({"sigma": -1}, "0 or more"),
        ({"given": None}, "all but one"),
        ({"given": {"w": 1}}, "not an input"),
        ({"given": {"z": [1, 2]}}, "one number"),
        ({"within": (2, 1)}, "lower and a higher"),
        ({"replicates": 0}, "1 or more"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_mistakes(rng, options, message):
    with pytest.raises(qgen.InputError, match=message):
        line(T, noisy(rng), sigma=2).invert(30, **{"sigma": 2, "given": {"z": 0}} | options)
