import pickle
import weakref

import numpy as np
import pytest
from support import START, T, compiled, curve, noisy

import qgen
from qgen.plots import captions
from qgen.plots.components import components

pytestmark = pytest.mark.unoptimised


def test_data_curve_band_and_residuals(decay, rng, tmp_path):
    y = noisy(rng)
    fit = decay.fit(T, y, START, sigma=2)
    top, bottom = fit.plot(tmp_path / "fit.svg").axes
    data, line = top.lines
    np.testing.assert_array_equal(data.get_ydata(), y)
    np.testing.assert_allclose(line.get_ydata(), curve(line.get_xdata(), *fit.values))
    np.testing.assert_allclose(bottom.lines[1].get_ydata(), (y - curve(T, *fit.values)) / 2)
    assert top.get_xscale() == "linear" and "95% confidence band" in (tmp_path / "fit.svg").read_text()


@pytest.mark.parametrize(("first", "scale"), [(0.001, "log"), (0, "symlog")])
def test_doses_get_a_logarithmic_axis(tmp_path, first, scale):
    dose = np.append(first, np.logspace(-2, 2, 9))
    fit = compiled("v*x/(K + x)", "v K").fit(dose, dose / (1 + dose))
    assert fit.plot(tmp_path / "fit.png").axes[0].get_xscale() == scale


def test_several_inputs(rng, tmp_path):
    solver = compiled("a*u + b*`$v{`", "a b")

    def axes(u, v):
        return (
            solver.fit({"u": u, "$v{": v}, u + 2 * v + rng.normal(0, 0.1, u.shape))
            .plot(tmp_path / "fit.png")
            .axes
        )

    assert [each.get_title() for each in axes(*np.meshgrid(T[:9], T[:8]))[::2]] == ["data", "fit", "residual"]
    assert len(axes(*np.meshgrid(T, [1, 2, 3]))[0].lines) == 6
    assert axes(*rng.normal(size=(2, 50)))[1].get_xlabel() == "fitted y"


def test_traces_at_several_q(decay, rng, tmp_path):
    y = noisy(rng)
    fits = [decay.fit(T, y, START, q=q, trace=True) for q in (0.5, 0.9)]
    ssr, damping, q = qgen.plot_traces(fits, tmp_path / "trace.png").axes
    assert [text.get_text() for text in ssr.get_legend().get_texts()] == ["q = 0.5", "q = 0.9"]
    np.testing.assert_array_equal(damping.lines[1].get_ydata(), fits[1].trace.damping)
    assert list(q.lines[0].get_ydata()[:2]) == [0.5, 0.75]
    with pytest.raises(qgen.InputError, match="trace=True"):
        decay.fit(T, y, START).plot_trace()


def words(figure):
    return "\n".join(text.get_text() for text in figure.texts)


def lines_by_label(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.fixture
def unsaved(monkeypatch):
    """A path for a figure that is not rendered, which would take most of a test's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    return "unsaved.png"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456, 0.0561, "1.235 ± 0.056"),
        (100.04, 0.996, "100.0 ± 1.0"),
        (-2.5e-9, 1.2e-11, "(-2.500 ± 0.012)e-9"),
        (123456.0, 7890.0, "(1.235 ± 0.079)e5"),
        (0.0, 0.25, "0.00 ± 0.25"),
        (3.0, 1e-15, "3 ± 1e-15"),
        (3.25, np.nan, "3.25"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert captions.estimate("k", value, error) == f"k = {text}"


def test_values_and_a_logarithmic_y(decay, rng, unsaved):
    y = noisy(rng)
    y[-1] = -1
    fit = decay.fit(T, y, START, fixed={"c": 10})
    figure = fit.plot(unsaved, log_y=True)
    assert f"k = {fit.params['k']:.3f} ± {fit.stderr['k']:.3f}\nc = 10 (fixed)" in words(figure)
    assert figure.axes[0].get_yscale() == "log"
    assert figure.axes[0].texts[0].get_text() == "not shown: 1 at or below 0"
    steep = decay.fit(T, curve(T, 1e5, 2, 1), [1e5, 2, 1], sigma=1)
    assert [steep.plot(unsaved, log_y=given).axes[0].get_yscale() for given in (None, False)] == [
        "log",
        "linear",
    ]
    with pytest.raises(qgen.InputError, match="above 0"):
        decay.fit(T, -noisy(rng), [-90, 1, -8]).plot(unsaved, log_y=True)


def bell(x, height, center, sigma):
    return height * np.exp(-((x - center) ** 2) / (2 * sigma**2))


def test_each_peak_stands_on_the_background(unsaved):
    solver = compiled("gaussian(x, a_height, 2, 0.3) + h*exp(-(x - 3)^2/0.5) + b*x", "a_height h b")
    y = bell(T, 5, 2, 0.3) + bell(T, 3, 3, 0.5) + 0.2 * T
    drawn = lines_by_label(solver.fit(T, y, [4, 2, 0]).plot(unsaved).axes[0])
    x = drawn["background"].get_xdata()
    for key, peak in ("background", 0), ("a", bell(x, 5, 2, 0.3)), ("peak 2", bell(x, 3, 3, 0.5)):
        np.testing.assert_allclose(drawn[key].get_ydata(), 0.2 * x + peak, atol=1e-8)


X = np.linspace(0, 5, 201)
FIRST, SECOND, LORENTZ = bell(X, 1, 2, 0.3), bell(X, 1, 3, 0.5), 1 / (1 + (X - 2) ** 2)


@pytest.mark.parametrize(
    ("formula", "background", "peaks"),
    [
        ("a*(1 - gaussian(x,1,2,0.3) - gaussian(x,1,3,0.5))", 2, [-2 * FIRST, -2 * SECOND]),
        ("(gaussian(x,1,2,0.3) + gaussian(x,1,3,0.5))/a", 0, [FIRST / 2, SECOND / 2]),
        ("a*(1/(1 + (x-2)^2) + exp(-(x-2)^2/0.18)) + x", X, [2 * (LORENTZ + FIRST)]),
        ("a*gaussian(x,1,2,0.3) + 1", 1 + 2 * FIRST, []),
        ("a*exp(-x) + exp(-3*x) + (x - 2)^2", 2 * np.exp(-X) + np.exp(-3 * X) + (X - 2) ** 2, []),
    ],
)
def test_which_terms_are_peaks(formula, background, peaks):
    found = components(qgen.Model(formula, "a"), 0, {"a": 2}, {"x": X}, background + sum(peaks))
    assert (found is None) == (not peaks)
    if peaks:
        np.testing.assert_allclose([peak for _, peak in found.peaks], peaks, atol=1e-12)
        np.testing.assert_allclose(found.background, background, atol=1e-12)


def test_groups_have_their_own_curves(decay, rng, tmp_path):
    labels = np.array(["b", "$a"])[np.arange(len(T)) % 2]
    y = noisy(rng) * np.where(labels == "b", 2, 1)
    fit = pickle.loads(pickle.dumps(decay.fit_grouped(T, y, START, groups={("a", "c"): labels})))
    figure = fit.plot(tmp_path / "groups.png")
    points, line = figure.axes[0].lines[2:]
    np.testing.assert_array_equal(points.get_ydata(), y[labels == "b"])
    a, k, c = fit.params.values()
    np.testing.assert_allclose(line.get_ydata(), curve(line.get_xdata(), a[1], k, c[1]))
    assert words(figure).count("k = ") == 1 and words(figure).count("a = ") == 2
    assert len(fit.plot(tmp_path / "groups.png", which=["b"]).axes[0].lines) == 2
    with pytest.raises(qgen.InputError, match="'c', which is not the label"):
        fit.plot(which="c")


def test_crossed_and_short_groups(decay, rng, unsaved):
    rows, y = np.arange(len(T)), noisy(rng)
    crossed = decay.fit_grouped(T, y, START, groups={"a": rows % 2, "c": rows % 5}).plot(unsaved)
    assert [axes.get_title() for axes in crossed.axes[:2]] == ["0, 0", "0, 1"] and len(crossed.axes) == 10
    np.testing.assert_array_equal(crossed.axes[1].lines[0].get_ydata(), y[6::10])
    short = decay.fit_grouped(T, y, START, groups={"c": rows // 2}).plot(unsaved)
    np.testing.assert_array_equal(short.axes[0].lines[0].get_ydata(), y)


def test_curves_of_a_batch(decay, rng, unsaved):
    y = noisy(rng, 10)
    y[3], times = np.nan, T + np.arange(10)[:, None] / 100
    with pytest.warns(qgen.FitWarning):
        fits = decay.fit_many(times, y, START, sigma=2)
    given, y[:] = y.copy(), 0
    panels = pickle.loads(pickle.dumps(fits)).plot(unsaved).axes
    points, line = panels[7].lines
    np.testing.assert_array_equal(points.get_data(), [times[7], given[7]])
    np.testing.assert_allclose(line.get_ydata(), curve(line.get_xdata(), *fits.values[7]))
    assert panels[3].get_title() == "[3] (bad data)"
    legend = fits.plot(unsaved, which=~fits.success).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["[3] (bad data)"]
    np.testing.assert_array_equal(
        fits.plot(unsaved, kind="maps").axes[1].lines[0].get_ydata(), fits.params["k"]
    )
    for options in {"which": [10]}, {"which": "a"}, {"which": []}, {"kind": "map"}, {"y": given[1:]}:
        with pytest.raises(qgen.InputError, match=next(iter(options))):
            fits.plot(unsaved, **options)


def test_an_image_gets_maps_and_keeps_few_curves(decay, rng, unsaved):
    y = noisy(rng, 50, 60)
    fits, watched = decay.fit_many(T, y, START), weakref.ref(y)
    maps = {axes.get_title(): axes for axes in fits.plot(unsaved).axes}
    np.testing.assert_array_equal(maps["k"].collections[0].get_array(), fits.params["k"])
    assert "give y" in words(fits.plot(unsaved, which=(2, -1)))
    np.testing.assert_array_equal(
        fits.plot(unsaved, which=(2, -1), y=y).axes[0].lines[0].get_ydata(), y[2, -1]
    )
    last = y[-1, -1].copy()
    del y
    assert watched() is None
    np.testing.assert_array_equal(fits.plot(unsaved, kind="curves").axes[11].lines[0].get_ydata(), last)


def test_labelled_and_lazy_batches(decay, rng, unsaved):
    xarray = pytest.importorskip("xarray", reason="needs the dask extra")
    cube = xarray.DataArray(noisy(rng, 2, 3), {"run": ["p", "q"], "heat": [1.5, 2, 4], "t": T})
    fits = decay.fit_many(None, cube.chunk(run=1), START, dim="t")
    assert fits.plot(unsaved).axes[0].get_xlabel() == "heat"
    top = fits.plot(unsaved, which=[(1, 0)], y=cube.T).axes[0]
    assert top.get_legend().get_texts()[0].get_text() == "q, 1.5"
    np.testing.assert_array_equal(top.lines[0].get_ydata(), cube[1, 0])
