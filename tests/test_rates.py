"""Differential equations: doses, inputs, experiments and every driver, against closed solutions and SciPy."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import by_scipy, errors_of

import qgen
from qgen import InputError

ORAL = qgen.Model(
    "log(central/V)",
    ["ka", "ke", "V"],
    rates={"gut": "-ka*gut", "central": "ka*gut - ke*central"},
    initial={"gut": 0, "central": 0},
    doses={"gut": "amount"},
    experiment="subject",
)
TRUTH, START = [1.3, 0.15, 20.0], [1.0, 0.1, 15.0]
SAMPLES = [0.25, 0.5, 1, 2, 4, 8, 12, 12.5, 14, 18, 24, 36]
DOSES = {"B": {0: 100, 12: 50}, "A": {0: 200}, "C": {0: 80, 6: 80, 12: 80}}


def bateman(t, doses, ka, ke, volume, exp=np.exp):
    """The concentration, by superposition. A dose comes after what is observed at its time."""
    terms = (a * (exp(-ke * (t - at)) - exp(-ka * (t - at))) for at, a in doses.items() if at < t)
    return ka / (ka - ke) / volume * sum(terms)


def exact(rows, p):
    pairs = zip(rows["t"], rows["subject"], strict=True)
    with np.errstate(divide="ignore"):
        return np.log([bateman(t, DOSES[subject], *p) for t, subject in pairs])


def dosing_table():
    rows = [(name, t, np.nan) for name in DOSES for t in SAMPLES]
    rows += [(name, t, amount) for name, doses in DOSES.items() for t, amount in doses.items()]
    rows = [rows[i] for i in np.random.default_rng(1).permutation(len(rows))]
    return dict(zip(("subject", "t", "amount"), map(np.array, zip(*rows, strict=True)), strict=True))


ROWS = dosing_table()
SEEN = np.isnan(ROWS["amount"])


def observed(rng, p=TRUTH, fits=()):
    return np.where(SEEN, exact(ROWS, p), np.nan) + rng.normal(0, 0.05, (*fits, len(SEEN)))


def reference(y, **options):
    return by_scipy(lambda p: (exact(ROWS, p) - y)[SEEN], TRUTH, **options)


@pytest.fixture(scope="module")
def oral():
    return qgen.compile(ORAL)


def test_values_at_rows_in_any_order(oral):
    assert oral.predict(ROWS, TRUTH)[SEEN] == pytest.approx(exact(ROWS, TRUTH)[SEEN], abs=1e-10)


def test_a_logarithm_stays_accurate_as_its_state_decays(oral):
    rows = {"subject": 1, "t": [0, 100, 300], "amount": [200, 0, 0]}
    expected = [np.log(bateman(t, DOSES["A"], *TRUTH)) for t in (100, 300)]
    assert oral.predict(rows, TRUTH)[1:] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("q", [1, 1 - 1e-13, 0.9, 3, [0.5, 1, 2]])
def test_the_q_jacobian_is_that_of_the_solution(oral, q):
    def quotient(t, subject, j, factor):
        p, moved = list(map(mpmath.mpf, TRUTH)), list(map(mpmath.mpf, TRUTH))
        moved[j] *= factor if factor != 1 else 1 + mpmath.mpf(10) ** -25
        f, g = (mpmath.log(bateman(mpmath.mpf(t), DOSES[subject], *each, mpmath.exp)) for each in (p, moved))
        return float((g - f) / (moved[j] - p[j]))

    with mpmath.workdps(60):
        pairs = zip(ROWS["t"][SEEN], ROWS["subject"][SEEN], strict=True)
        expected = [
            [quotient(*pair, *each) for each in enumerate(np.broadcast_to(q, 3).tolist())] for pair in pairs
        ]
    assert oral.q_jacobian(ROWS, TRUTH, q)[SEEN] == pytest.approx(np.array(expected), rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"q": 0.9}, {"method": "gauss-newton"}], ids=str)
def test_a_fit_and_its_errors(oral, rng, options):
    y = observed(rng)
    fit, expected = oral.fit(ROWS, y, START, nan_policy="omit", **options), reference(y)
    assert fit.success
    assert fit.values == pytest.approx(expected.x, rel=1e-6)
    assert fit.ssr == pytest.approx(2 * expected.cost, rel=1e-8)
    assert list(fit.stderr.values()) == pytest.approx(errors_of(expected), rel=1e-5)
    assert fit.residuals[SEEN] == pytest.approx(-expected.fun, abs=1e-6)


def test_bounds_a_loss_and_a_search(oral, rng):
    y = observed(rng)
    y[np.flatnonzero(SEEN)[3]] += 2
    bounds = {"ka": (1.4, 10), "ke": (0, 1)}
    fit = oral.fit(ROWS, y, nan_policy="omit", loss="huber", loss_scale=0.1, bounds=bounds)
    expected = by_scipy(
        lambda p: (exact(ROWS, p) - y)[SEEN],
        [1.5, 0.15, 20],
        loss="huber",
        f_scale=0.1,
        bounds=([1.4, 0, 0], 50),
    )
    assert fit.success
    assert fit.values == pytest.approx(expected.x, rel=1e-5)


def test_exact_data_are_fitted_to_the_integration_s_last_digits(oral):
    fit = oral.fit(ROWS, np.where(SEEN, exact(ROWS, TRUTH), np.nan), START, nan_policy="omit")
    assert fit.success
    assert fit.values == pytest.approx(TRUTH, rel=1e-10)


def test_profile_intervals_raise_the_cost_as_they_should(oral, rng):
    y = observed(rng)
    fit = oral.fit(ROWS, y, START, nan_policy="omit")
    low, high = fit.confidence_intervals(method="profile")["ke"]
    costs = [
        2 * by_scipy(lambda p, ke=ke: (exact(ROWS, [p[0], ke, p[1]]) - y)[SEEN], [1.3, 20]).cost
        for ke in (low, high)
    ]
    t_quantile = 2.034515  # for 33 degrees of freedom
    assert costs == pytest.approx([fit.ssr * (1 + t_quantile**2 / 33)] * 2, rel=1e-4)


def test_the_trajectory_has_the_unobserved_state_and_follows_the_doses(oral, rng):
    fit = oral.fit(ROWS, observed(rng), START, nan_policy="omit")
    ka, times = fit.params["ka"], np.array([50, 3.3, 6, 6.001])
    found = pickle.loads(pickle.dumps(fit)).trajectory(times, "C")
    gut = [sum(a * np.exp(-ka * (t - at)) for at, a in DOSES["C"].items() if at < t) for t in times]
    assert found.states["gut"] == pytest.approx(gut, abs=1e-9)
    assert np.exp(found.outputs) == pytest.approx([bateman(t, DOSES["C"], *fit.values) for t in times])
    smooth = oral.trajectory(ROWS, TRUTH, experiment="B")
    assert smooth.time[[0, -1]].tolist() == [0, 36]
    assert smooth.states["gut"][:2] == pytest.approx([0, 100])
    with pytest.raises(InputError, match="3 values of 'subject'; say which"):
        fit.trajectory()
    with pytest.raises(InputError, match="no row has the subject 'D'"):
        fit.trajectory(experiment="D")


def test_inverting_follows_the_doses_of_one_experiment(oral, rng):
    y = observed(rng)
    fit = oral.fit(ROWS, y, START, nan_policy="omit")
    found = fit.invert(0.0, sigma=0, given={"subject": "B"}, within=(15, 36))

    def time_of(p):
        return brentq(lambda t: bateman(t, DOSES["B"], *p) - 1, 15, 36, xtol=1e-13)

    slopes = np.array([time_of(fit.values + h) - time_of(fit.values - h) for h in 1e-6 * np.eye(3)]) / 2e-6
    assert found.value == pytest.approx(time_of(fit.values), rel=1e-8)
    assert found.stderr == pytest.approx(np.sqrt(slopes @ fit.covariance @ slopes), rel=1e-4)
    assert found.lower < found.value < found.upper and found.status == "ok"
    with pytest.raises(InputError, match="say which, as in given"):
        fit.invert(0.0)
    with pytest.raises(InputError, match="given cannot set 'amount'"):
        fit.invert(0.0, given={"subject": "B", "amount": 100})


def test_a_batch_agrees_with_scipy_from_a_start_and_from_none(oral, rng):
    y = observed(rng, fits=[9])
    expected = [reference(each) for each in y]
    for start, bounds in ((START, None), (None, {"ka": (0.5, 20), "ke": (0, 0.5)})):
        fits = oral.fit_many(ROWS, y, start, nan_policy="omit", bounds=bounds)
        assert fits.success.all()
        assert fits.values == pytest.approx(np.array([each.x for each in expected]), rel=1e-5)
        assert fits.stderr["ke"] == pytest.approx([errors_of(each)[1] for each in expected], rel=1e-4)
    assert fits.predict()[4, SEEN] == pytest.approx(exact(ROWS, expected[4].x)[SEEN], abs=1e-5)


def test_each_fit_of_a_batch_may_have_its_own_rows(oral, rng):
    y = observed(rng, fits=[5])
    orders = np.array([rng.permutation(len(SEEN)) for _ in y])
    rows, moved = {name: x[orders] for name, x in ROWS.items()}, np.take_along_axis(y, orders, 1)
    gap = np.flatnonzero(SEEN[orders[2]])[0]
    rows["t"][2, gap] = np.nan
    fits = oral.fit_many(rows, moved, START, nan_policy="omit")
    y[2, orders[2, gap]] = np.nan
    for found, each in zip(fits.values, y, strict=True):
        kept = ~np.isnan(each)
        expected = by_scipy(lambda p, each=each, kept=kept: (exact(ROWS, p) - each)[kept], TRUTH)
        assert found == pytest.approx(expected.x, rel=1e-5)


def test_a_parameter_by_subject(oral, rng):
    place = np.searchsorted(["A", "B", "C"], ROWS["subject"])
    y = observed(rng) - np.log([1, 2, 3])[place]
    fit = oral.fit_grouped(ROWS, y, START, groups={"V": ROWS["subject"]}, nan_policy="omit")
    expected = by_scipy(
        lambda p: (exact(ROWS, [*p[:2], 1]) - np.log(p[2:])[place] - y)[SEEN], [1, 0.1, 20, 40, 60]
    )
    assert fit.success
    assert np.hstack(list(fit.params.values())) == pytest.approx(expected.x, rel=1e-6)
    assert np.hstack(list(fit.stderr.values())) == pytest.approx(errors_of(expected), rel=1e-5)


def test_the_picture_goes_through_the_doses(oral, rng):
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    fit = oral.fit(ROWS, observed(rng), START, nan_policy="omit")
    (line,) = (each for each in fit.plot().axes[0].lines if each.get_label() == "subject = C")
    t, drawn = (np.array(each)[line.get_xdata() > 0] for each in line.get_data())
    assert len(t) > 200
    assert np.exp(drawn) == pytest.approx([bateman(each, DOSES["C"], *fit.values) for each in t])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": np.r_[-1, ROWS["t"][1:]]}, "t is -1 at row 0, which is before the initial values at t = 0"),
        ({"t": np.r_[np.inf, ROWS["t"][1:]]}, "t is infinite at row 0"),
        ({"subject": np.r_[1, np.nan, np.ones(len(SEEN) - 2)]}, "'subject' is missing at row 1"),
        ({"subject": [None, *ROWS["subject"][1:]]}, "'subject' has a missing label"),
    ],
)
def test_rows_that_cannot_be_integrated_are_refused(oral, rng, change, message):
    with pytest.raises(InputError, match=message):
        oral.fit(ROWS | change, observed(rng), START, nan_policy="omit")


# A step of an input, a rate that uses the time, a fitted initial value, and a dose that a parameter scales.
DRIVEN = "du/dt = heat*gain - k*u**n + sin(t); u(1) = u0; u += F*kick; u"
DRIVEN_TRUTH = [0.7, 0.4, 1.5, 2.0, 0.8]


@pytest.fixture(scope="module")
def driven():
    return qgen.compile(qgen.Model(DRIVEN, "gain k n u0 F"))


def driven_rows(count):
    t = np.linspace(2, 12, count)
    return {"t": t, "heat": 3.0 + (t > 5) - 2 * (t > 9), "kick": np.eye(count)[count // 3]}


def driven_by_scipy(rows, gain, k, n, u0, share):
    values, u, time, heat = [], u0, 1, rows["heat"][0]
    for t, next_heat, kick in zip(*rows.values(), strict=True):
        rate = lambda t, u, heat=heat: heat * gain - k * u**n + np.sin(t)  # noqa: E731
        u = solve_ivp(rate, (time, t), [u], "DOP853", rtol=1e-13, atol=1e-14).y[0, -1]
        values.append(u)
        u, time, heat = u + share * kick, t, next_heat
    return np.array(values)


@pytest.mark.parametrize("count", [6, 300])
def test_an_input_holds_until_the_next_row_and_a_dose_follows_its_row(driven, count):
    rows = driven_rows(count)
    assert driven.predict(rows, DRIVEN_TRUTH) == pytest.approx(
        driven_by_scipy(rows, *DRIVEN_TRUTH), rel=1e-10
    )


def test_correlated_errors_follow_their_rows(driven, rng):
    rows, order = driven_rows(14), rng.permutation(14)
    covariance = 1e-4 * 0.6 ** np.abs(np.subtract.outer(*[np.arange(14)] * 2))
    lower = np.linalg.cholesky(covariance)
    y = driven_by_scipy(rows, *DRIVEN_TRUTH) + lower @ rng.normal(size=14)
    shuffled = {name: x[order] for name, x in rows.items()}
    fit = driven.fit(shuffled, y[order], DRIVEN_TRUTH, sigma=covariance[np.ix_(order, order)])
    expected = by_scipy(
        lambda p: np.linalg.solve(lower, driven_by_scipy(rows, *p) - y), fit.values, max_nfev=4
    )
    assert fit.values == pytest.approx(expected.x, rel=1e-5)
    assert fit.ssr == pytest.approx(2 * expected.cost, rel=1e-7)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([0, -1, 2, 2, 0], r"fails at t = 1\.4\d+: no step is short enough"),
        ([-9, 1, 0.5, 2, 0], r"fails at t = 1\.07\d+: a rate is not finite"),
    ],
)
def test_a_failure_at_the_start_names_its_time_and_cause(driven, start, message):
    with pytest.raises(InputError, match=message):
        driven.fit(driven_rows(8), np.ones(8), start)
    with pytest.warns(qgen.FitWarning, match=message):
        assert np.isnan(driven.trajectory(driven_rows(8), start).outputs[-1])


def test_a_missing_input_of_the_rates_is_refused_even_under_omit(driven):
    rows = driven_rows(8)
    rows["heat"][2] = np.nan
    with pytest.raises(InputError, match="'heat' is missing at row 2, and the integration needs it"):
        driven.fit(rows, np.ones(8), DRIVEN_TRUTH, nan_policy="omit")


def test_a_q_whose_solution_fails_gives_nan_in_its_column_alone(driven):
    rows = driven_rows(8)
    p = [0.7, 0.4, 0.5, 2.0, 0.8]  # with 100 times that k, u reaches 0, where its root ends
    jacobian = driven.q_jacobian(rows | {"heat": np.ones(8)}, p, [1, 100, 1, 1, 2])
    doubled = np.subtract(
        *(driven_by_scipy(rows | {"heat": np.ones(8)}, *p[:4], share) for share in (1.6, 0.8))
    )
    assert np.isnan(jacobian[:, 1]).all()
    assert jacobian[:, 4] == pytest.approx(doubled / 0.8, abs=1e-9)
