"""Batches as people have them: empty curves, one rough start or none, and parameters that run off."""

import pickle

import numpy as np
import pytest
from support import START, T, by_scipy, compiled, curve, noisy

from qgen import FitWarning, InputError, Status

pytestmark = pytest.mark.filterwarnings("ignore::qgen.FitWarning")
PEAK = "h*exp(-(x - m)**2/(2*s**2)) + c", "h m s c"
HILL = "lo + (hi - lo)/(1 + (x/e)**n)", "lo hi e n"
TWO_RATES = "a*exp(-k*x) + b*exp(-m*x)", "a k b m"
X = np.linspace(0, 10, 100)


def peak(h, m, s, c, x=X):
    return h * np.exp(-((x - m) ** 2) / (2 * s**2)) + c


def peaks(rng, count, heights=(3, 8)):
    truth = rng.uniform([heights[0], 3, 0.3, 1], [heights[1], 7, 0.6, 1], (count, 4))
    return truth, peak(*truth.T[:, :, None]) + rng.normal(0, 0.2, (count, len(X)))


def lowest(function, y, truth):
    return np.array(
        [2 * by_scipy(lambda p, row=row: function(*p) - row, t).cost for row, t in zip(y, truth, strict=True)]
    )


@pytest.mark.parametrize("start", [[5, 5, 1, 1], None, {"s": 1}])
def test_signals_are_solved_and_empty_curves_are_named(rng, start):
    (truth, y), empty = peaks(rng, 120), rng.normal(1, 0.2, (300, len(X)))
    with pytest.warns(FitWarning, match=r"of 420 fits, first \[12\d\]: No signal") as warned:
        fits = compiled(*PEAK).fit_many(X, np.vstack([y, empty]), start)
    assert len(warned) == 1 and fits.success[:120].all() and (fits.params["s"][:120] > 0).all()
    assert np.all(fits.ssr[:120] <= lowest(peak, y, truth) * (1 + 1e-9))
    gave_up = fits.status == Status.NO_SIGNAL
    assert (
        np.isin(fits.status[120:], [Status.NO_SIGNAL, Status.CONVERGED]).mean() > 0.95 and gave_up.sum() > 100
    )
    assert (
        np.isnan(fits.stderr["h"][gave_up]).all() and fits.r_squared[120:].max() < fits.r_squared[:120].min()
    )
    residuals = peak(*fits.values.T[:, :, None]) - np.vstack([y, empty])
    np.testing.assert_allclose(fits.ssr, np.sum(residuals**2, axis=1), rtol=1e-9)
    for i in np.flatnonzero(fits.success[120:])[:20]:  # a success on noise is a true minimum too
        assert lowest(peak, empty[[i]], fits.values[[120 + i]])[0] > fits.ssr[120 + i] * (1 - 1e-9)


@pytest.mark.parametrize("own_inputs", [False, True])
def test_faint_signals_are_not_given_up(rng, own_inputs):
    truth, y = peaks(rng, 150, heights=(0.5, 0.8))
    fits = compiled(*PEAK).fit_many(np.tile(X, (150, 1)) if own_inputs else X, y, [5, 5, 1, 1])
    assert np.mean(fits.success & (fits.ssr <= lowest(peak, y, truth) * (1 + 1e-6))) >= 0.98


def test_a_signal_that_the_model_cannot_fit_is_not_called_noise(rng):
    spike = np.where(np.arange(len(X)) == 40, 3.0, 0)
    y = np.array([np.sin(w * np.arange(len(X))) for w in np.linspace(0.3, 3.1, 30)] + [spike, -spike])
    fits = compiled(*PEAK).fit_many(X, y + rng.normal(0, 0.1, y.shape), [5, 5, 1, 1])
    assert not np.any(fits.status == Status.NO_SIGNAL)


def test_a_curve_with_no_spare_point_is_not_called_noise(decay):
    t, truth = np.array([0.0, 1.0, 3.0]), [5.0, 0.7, 1.0]
    fits = decay.fit_many(t, [curve(t, *truth)] * 3)
    assert fits.success.all()
    np.testing.assert_allclose(fits.values, [truth] * 3, rtol=1e-6)


def test_doses_in_molar_need_no_start(rng):
    dose, k = np.logspace(-9, -4, 10), np.logspace(-7.5, -5.5, 40)
    y = 80 * dose / (k[:, None] + dose) + rng.normal(0, 0.5, (40, 10))
    fits = compiled("top*x**n/(k**n + x**n)", "top k n").fit_many(dose, y)
    assert fits.success.all()
    np.testing.assert_allclose(fits.params["k"], k, rtol=0.1)


def test_a_start_that_picks_the_smaller_peak_keeps_it(rng):
    y = peak(1, 2, 0.3, 0) + peak(10, 7, 0.3, 0) + rng.normal(0, 0.05, (20, len(X)))
    solver = compiled(*PEAK)
    assert np.allclose(solver.fit_many(X, y, [1, 2.1, 0.3, 0], fixed={"c": 0}).params["m"], 2, atol=0.1)
    assert np.allclose(solver.fit_many(X, y, [1, 2.1, 0.3, 0], search=True).params["m"], 7, atol=0.1)


def test_a_curve_with_no_finite_minimum_is_a_runaway(rng):
    """A power law is the limit of a Hill curve whose top goes to infinity."""
    dose = np.logspace(-2, 2, 12)
    y = np.outer(rng.uniform(1, 2, 10), dose**0.8 + 0.002 * dose**2)
    fits = compiled(*HILL).fit_many(dose, y, [100, 0, 1, 1])
    limit = [2 * by_scipy(lambda p, row=row: p[0] + p[1] * dose ** p[2] - row, [0, 1, 1]).cost for row in y]
    assert np.all(fits.status == Status.RUNAWAY)
    np.testing.assert_allclose(fits.ssr, limit, rtol=1e-4)


def test_signs_and_twins_come_back_as_the_start_had_them(rng):
    truth = rng.uniform([2, 1.5, 2, 0.2], [8, 4, 8, 0.6], (300, 4))
    a, k, b, m = truth.T[:, :, None]
    y = a * np.exp(-k * X) + b * np.exp(-m * X) + rng.normal(0, 0.02, (300, len(X)))
    solver = compiled(*TWO_RATES)
    for start, order in (([1, 5, 1, 1], [0, 1, 2, 3]), ([1, 1, 1, 5], [2, 3, 0, 1])):
        fits = solver.fit_many(X, y, start)
        np.testing.assert_allclose(fits.values[:, order], truth, rtol=0.15)
        np.testing.assert_allclose(fits.stderr["k"][7], solver.fit(X, y[7], start).stderr["k"], rtol=1e-5)
    rows = np.repeat(np.arange(40), len(X))
    grouped = solver.fit_grouped(np.tile(X, 40), y[:40].ravel(), [1, 5, 1, 1], groups={tuple("akbm"): rows})
    assert np.mean(grouped.params["k"] > grouped.params["m"]) == 1

    dose = np.logspace(-2, 2, 12)  # here the linear parameters must follow the sign
    falling = 5 + 95 / (1 + dose**1.2) + rng.normal(0, 1, (30, 12))
    for sign, expected in ((1, [5, 100]), (-1, [100, 5])):
        fits = compiled(*HILL).fit_many(dose, falling, {"n": sign})
        np.testing.assert_allclose(np.median(fits.values, axis=0), [*expected, 1, 1.2 * sign], rtol=0.1)
        assert np.all(sign * fits.params["n"] > 0)


def test_a_grouped_fit_keeps_the_signs_of_its_start(rng):
    _, y = peaks(rng, 60)
    groups = {("h", "m", "s"): np.repeat(np.arange(60), len(X))}
    for width in (1, -1):
        start = {"h": 1, "m": X[y.argmax(axis=1)] + 0.3, "s": 2 * width, "c": 1}
        fit = compiled(*PEAK).fit_grouped(np.tile(X, 60), y.ravel(), start, groups=groups)
        assert fit.success and np.all(width * fit.params["s"] > 0)


@pytest.mark.parametrize("start", [[5, 5, 1, 1], None])
@pytest.mark.parametrize("kind", ["plain", "own inputs", "sigma", "NaN", "cauchy"])
def test_hard_fits_depend_on_neither_neighbours_nor_threads(rng, start, kind):
    y = np.vstack([peaks(rng, 400, heights=(0, 2))[1], rng.normal(1, 0.2, (400, len(X)))])
    own = {
        "x": np.broadcast_to(X, y.shape),
        "y": y,
        "sigma": 30 ** rng.uniform(0, rng.random((800, 1)), y.shape),
    }
    own["y"] = np.where(rng.random(y.shape) < 0.05 * (kind == "NaN"), np.nan, y)

    def run(rows, threads):
        options = (
            {"sigma": own["sigma"][rows]}
            if kind == "sigma"
            else {"loss": "cauchy"}
            if kind == "cauchy"
            else {}
        )
        x = own["x"][rows] if kind == "own inputs" else X
        fits = compiled(*PEAK).fit_many(
            x, own["y"][rows], start, threads=threads, nan_policy="omit", **options
        )
        return np.column_stack([fits.values, fits.stderr["m"], fits.cost, fits.status, fits.iterations])

    whole, order = run(np.arange(800), 1), rng.permutation(800)
    np.testing.assert_array_equal(run(order, 3), whole[order])
    np.testing.assert_array_equal(run([555], 1), whole[[555]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": np.linspace(1, 3, len(T))},
        {"loss": "poisson"},
        {"loss": "arctan", "loss_scale": 20},
        {"fixed": {"c": 9}, "nan_policy": "omit"},
        {"sigma": np.exp(-np.abs(T[:, None] - T))},
    ],
    ids=lambda options: " ".join(options),
)
def test_statistics_are_those_of_single_fits(decay, rng, options):
    y = rng.poisson(curve(T, 100, 1, 10), (3, 4, len(T))).astype(float)
    y[..., 5] = np.nan if "nan_policy" in options else y[..., 5]
    fits = decay.fit_many(T, y, START, covariance=True, **options)
    curves = curve(T, *np.moveaxis(fits.values, -1, 0)[..., None])
    spread = np.nansum((y - np.nanmean(y, axis=-1, keepdims=True)) ** 2, axis=-1)
    np.testing.assert_allclose(fits.predict(), curves, rtol=1e-12)
    np.testing.assert_allclose(fits.r_squared, 1 - np.nansum((y - curves) ** 2, axis=-1) / spread, rtol=1e-9)
    for index in np.ndindex(3, 4):
        fit = decay.fit(T, y[index], START, **options)
        found = [fits.cost[index], fits.dof[index], fits.reduced_chi2[index]]
        np.testing.assert_allclose(found, [fit.cost, fit.dof, fit.reduced_chi2], rtol=1e-9)
        np.testing.assert_allclose(fits.covariance[index], fit.covariance, rtol=1e-5)


def test_curves_at_new_inputs_and_the_table(decay, rng):
    pytest.importorskip("pandas", reason="needs pandas")
    fits = pickle.loads(pickle.dumps(decay.fit_many(T, noisy(rng, 2, 3), START)))
    a, k, c = np.moveaxis(fits.values, -1, 0)[..., None]
    own = rng.uniform(0, 5, (2, 1, 7))
    np.testing.assert_allclose(fits.predict([0.5, 9]), curve(np.array([0.5, 9]), a, k, c))
    np.testing.assert_allclose(fits.predict({"t": own}), curve(own, a, k, c))
    table = fits.to_pandas()
    assert table.loc[(1, 2), "k"] == k[1, 2, 0] and table.loc[(0, 1), "a_stderr"] == fits.stderr["a"][0, 1]
    assert list(table["status"]) == ["converged"] * 6 and list(table["r_squared"]) == list(
        fits.r_squared.ravel()
    )
    with pytest.raises(InputError, match="covariance=True"):
        _ = fits.covariance
    with pytest.raises(InputError, match="shape"):
        fits.predict(np.ones((4, 5)))


def test_lazy_and_labelled_fits_have_the_same_members(decay, rng):
    xarray = pytest.importorskip("xarray", reason="needs the dask extra")
    y = noisy(rng, 4)
    eager = decay.fit_many(T, y, START, covariance=True)
    cube = xarray.DataArray(y, {"well": list("abcd"), "t": T}).chunk(well=3)
    lazy = decay.fit_many(None, cube, START, dim="t", covariance=True)
    assert lazy.predict().chunks is not None and lazy.predict().dims == cube.dims
    for found, expected in (
        (lazy.predict(), eager.predict()),
        (lazy.predict(T[:3]), eager.predict(T[:3])),
        (lazy.covariance, eager.covariance),
        (lazy.reduced_chi2, eager.reduced_chi2),
    ):
        np.testing.assert_array_equal(found, expected)
    assert lazy.to_pandas().loc["c", "k"] == eager.params["k"][2]


def test_constant_curves_are_fitted_exactly(decay):
    fits = decay.fit_many(T, np.outer([0, 7], np.ones(len(T))), START)
    assert fits.success.all() and np.isnan(fits.stderr["k"]).all() and np.isnan(fits.r_squared).all()
    np.testing.assert_allclose(fits.predict(), np.outer([0, 7], np.ones(len(T))), atol=1e-12)
    assert decay.fit(T, 0 * T, START).no_effect == ("k",)
