import numpy as np
import pytest
from support import START, T, compiled, curve, noisy

import qgen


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
