import lmfit
import numpy as np
import pytest
from scipy import stats
from support import START, T, by_scipy, compiled, curve, curve_jacobian, noisy

import qgen
from qgen.runtime.results.distributions import two_sided


@pytest.fixture(params=[False, True], ids=["plain", "weighted"])
def both(request, decay, rng):
    y, sigma = noisy(rng), rng.uniform(1, 3, len(T)) if request.param else None
    theirs = lmfit.Model(curve).fit(y, t=T, a=90, k=1.2, c=8, weights=None if sigma is None else 1 / sigma)
    return decay.fit(T, y, START, sigma=sigma), theirs


def test_figures_match_lmfit(both):
    fit, theirs = both
    found = (fit.ssr, fit.dof, fit.reduced_chi2, fit.r_squared, fit.aic, fit.bic)
    assert found == pytest.approx(
        (theirs.chisqr, theirs.nfree, theirs.redchi, theirs.rsquared, theirs.aic, theirs.bic)
    )
    np.testing.assert_allclose(fit.covariance, theirs.covar, rtol=1e-4)
    assert fit.correlation[0, 1] == pytest.approx(theirs.params["a"].correl["k"], rel=1e-4)


def test_intervals_and_bands_match_lmfit(both):
    fit, theirs = both
    profile = theirs.conf_interval(sigmas=[0.95])
    for name, (low, high) in fit.confidence_intervals(method="profile").items():
        assert (low, high) == pytest.approx(
            (profile[name][0][1], profile[name][2][1]), abs=2e-3 * fit.stderr[name]
        )
        wald = stats.t.interval(0.9, theirs.nfree, theirs.params[name].value, theirs.params[name].stderr)
        assert fit.confidence_intervals(0.9)[name] == pytest.approx(wald, rel=1e-5)
    lower, upper = fit.confidence_band(T)
    np.testing.assert_allclose((upper - lower) / 2, theirs.eval_uncertainty(sigma=0.95), rtol=1e-3)


def test_prediction_band_condition_and_derived(decay, rng):
    fit, t = decay.fit(T, noisy(rng), START), np.array([0.3, 7.0])
    slope, k = curve_jacobian(t, *fit.values), fit.params["k"]
    spread = np.sqrt(np.diag(slope @ fit.covariance @ slope.T) + fit.ssr / 37)
    np.testing.assert_allclose(
        fit.prediction_band(t), stats.t.interval(0.95, 37, curve(t, *fit.values), spread)
    )
    jacobian = curve_jacobian(T, *fit.values)
    assert fit.condition == pytest.approx(np.linalg.cond(jacobian / np.linalg.norm(jacobian, axis=0)))
    assert fit.derived("log(2)/k") == pytest.approx((np.log(2) / k, np.log(2) / k**2 * fit.stderr["k"]))
    with pytest.raises(qgen.FormulaError, match="not a parameter"):
        fit.derived("log(2)/rate")


def test_a_band_survives_an_ill_conditioned_fit(rng):
    solver, y = compiled("a*x + b", "a b"), T + rng.normal(0, 0.1, len(T))
    far, near = (np.diff(solver.fit(T + offset, y).confidence_band(), axis=0) for offset in (1.7e9, 0))
    np.testing.assert_allclose(far, near, rtol=1e-3)


def test_a_profile_limit_that_does_not_exist(rng):
    x = np.linspace(0.1, 1, 8)
    y = 10 * x / (5 + x) + 0.15 * np.cos(40 * x)
    solver = compiled("v*x/(K + x)", "v K")
    low, high = solver.fit(x, y, [10, 5]).confidence_intervals(method="profile")["K"]
    assert low > 0 and high == np.inf
    assert (
        solver.fit(x, y, [10, 5], bounds={"K": (0, 900)}).confidence_intervals(method="profile")["K"][1]
        == 900
    )


@pytest.mark.parametrize("dof", [1, 2, 3, 10, 61, 2000, 2001, 10**7])
def test_student_quantiles(dof):
    for level in (0.3, 0.95, 0.9999):
        assert two_sided(level, dof) == pytest.approx(stats.t.ppf(0.5 + level / 2, dof), rel=1e-9)


def test_a_notebook_table_escapes_names():
    fit = qgen.fit("`<b>`*x + b", {"x": T}, 2 * T + np.cos(T))
    assert (
        "<table>" in fit._repr_html_() and "&lt;b&gt;" in fit._repr_html_() and "<b>" not in fit._repr_html_()
    )


def test_a_profile_limit_far_below_the_standard_error():
    """At the limit, the best rate leaves the sum of squares at the F test's threshold."""
    x, y = np.array([40.0, 41, 42, 43, 44]), np.array([1.0, 1.5, 1.7, 2.9, 3.5])
    fit = compiled("a*exp(k*x)", "a k").fit(x, y, [1e-6, 0.3])
    low = fit.confidence_intervals(0.999, "profile")["a"][0]
    ssr = 2 * by_scipy(lambda k: low * np.exp(k * x) - y, [np.log(y[-1] / low) / x[-1]]).cost
    assert ssr == pytest.approx(fit.ssr * (1 + stats.f.ppf(0.999, 1, 3) / 3), rel=1e-5)
