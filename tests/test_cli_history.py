"""Differential equations and convolutions, whose rows act on later ones."""

import numpy as np
import pytest
from cli_support import as_json, floats, qgen, rows_of, table
from scipy.stats import exponnorm
from support import by_scipy

pytestmark = pytest.mark.unoptimised

BOLUS = "d(c)/dt = -k*c; c(0) = 0; c += amount/V; c"
SUBJECTS = BOLUS.replace("; c +=", "; experiment(subject); c +=")
T = np.array([0, 1, 2, 3, 4, 5, 6, 8.0])
IS_DOSE = np.isin(T, (0, 4))
AMOUNTS = np.where(IS_DOSE, "10", "")


def level(t, k, volume):
    """After doses of 10 at 0 and at 4."""
    return 10 / volume * (np.exp(-k * t) + (t > 4) * np.exp(-k * (t - 4)))


YS = level(T, 0.4, np.array([[2], [3]])) + 0.05 * np.random.default_rng(3).normal(size=(2, len(T)))
CELLS = np.where(IS_DOSE, "", YS.astype(str))
ONE = table("t,amount,c", T, AMOUNTS, CELLS[0])
TWO = table("subject,t,amount,c", np.repeat(["Bo", "Al"], len(T)), [*T, *T], [*AMOUNTS] * 2, CELLS.ravel())


def best(ys, kept=~IS_DOSE):
    return by_scipy(lambda p: (level(T, *p) - ys)[..., kept].ravel(), [0.4, 2])


def fitted(formula, text, *options):
    return as_json(formula, "-", "--start", "k=0.3,V=2", *options, stdin=text)


def test_rows_of_doses_need_no_response_and_experiments_may_be_text(tmp_path):
    found = fitted(SUBJECTS, TWO, "--curve", tmp_path / "out.csv")
    assert list(found["params"].values()) == pytest.approx(best(YS).x) and found["points"] == 12
    assert rows_of((tmp_path / "out.csv").read_text())[0]["subject"] == "Bo"
    gap = TWO.replace(CELLS[0, 1], "")
    assert "line 3 has no value" in qgen("fit", SUBJECTS, "-", stdin=gap, code=2).stderr


def test_a_range_of_times_keeps_the_earlier_doses_and_a_label_does_not():
    found = fitted(BOLUS, TWO, "--where", "subject == 'Al' and t > 1")
    assert list(found["params"].values()) == pytest.approx(best(YS[1], ~IS_DOSE & (T > 1)).x)
    text = table("t,amount,c,kind", T, AMOUNTS, np.where(IS_DOSE, 0, YS[0]), IS_DOSE * 1)
    assert "every dose" in qgen("fit", BOLUS, "-", "--where", "kind == 0", stdin=text, code=1).stderr
    assert list(fitted(BOLUS, text, "--where", "amount == 0")["params"].values()) == pytest.approx(
        best(YS[0]).x
    )


def test_replicates_and_curves_that_share_a_parameter_are_dosed_once():
    found = fitted(BOLUS, table("t,amount,c,c", T, AMOUNTS, *CELLS))
    assert list(found["params"].values()) == pytest.approx(best(YS).x)
    expected = by_scipy(lambda p: (level(T, p[0], p[1:, None]) - YS)[:, ~IS_DOSE].ravel(), [0.4, 2, 3])
    found = fitted(BOLUS, table("t,amount,A,B", T, AMOUNTS, *CELLS), "--each", "A,B", "--share", "k")
    assert list(found[1]["params"].values()) == pytest.approx(expected.x[[0, 2]])


def test_predictions_follow_the_fitted_doses_or_those_of_a_file(tmp_path):
    result = qgen("fit", SUBJECTS, "-", "--start", "k=0.3,V=2", "--json", stdin=TWO).stdout
    expected = best(YS)
    (k, volume), covariance = (
        expected.x,
        2 * expected.cost / 10 * np.linalg.inv(expected.jac.T @ expected.jac),
    )
    f = level(4.5, k, volume)
    slopes = np.array([-10 / volume * (4.5 * np.exp(-4.5 * k) + 0.5 * np.exp(-0.5 * k)), -f / volume])
    rows = rows_of(qgen("predict", "-", "--at", "t=4.5", stdin=result).stdout)
    assert [row["experiment"] for row in rows] == ["Bo", "Al"]
    np.testing.assert_allclose(
        floats(rows[:1], "fit", "fit_stderr"), [[f], [np.sqrt(slopes @ covariance @ slopes)]], 1e-5
    )
    rows = rows_of(qgen("invert", "-", "--at", f, "--within", "4.01:", stdin=result).stdout)
    assert floats(rows, "t")[0] == pytest.approx([4.5, 4.5])
    (path := tmp_path / "regimen.csv").write_text("t,amount\n0,30\n2,\n")
    row = rows_of(qgen("predict", "-", path, stdin=result).stdout)[1]
    assert float(row["fit"]) == pytest.approx(30 / volume * np.exp(-2 * k))
    assert fitted(BOLUS, ONE, "--predict", 4.5)["predictions"][0]["fit"] == pytest.approx(
        level(4.5, *best(YS[0]).x)
    )


def test_a_range_of_a_convolution_keeps_every_channel():
    t = np.arange(60) / 4
    irf, formula = np.exp(-((t - 2) ** 2)), "y = convolve(a*exp(-t/tau), irf, t)"
    y = 15 * exponnorm.pdf(t, 3 * 2**0.5, 2, 0.5**0.5) * (1 + 0.01 * np.cos(9 * t))
    options = ["--start", "a=5,tau=3", "--nan-policy", "omit"]
    gaps = as_json(formula, "-", *options, stdin=table("t,irf,y", t, irf, np.where(t > 2, y, np.nan)))
    ranged = as_json(formula, "-", *options[:2], "--where", "t > 2", stdin=table("t,irf,y,y", t, irf, y, y))
    assert ranged["params"] == pytest.approx(gaps["params"]) and ranged["params"]["tau"] == pytest.approx(
        3, 0.01
    )
    text = table("t,irf,y", t, irf, y)
    assert "whole curves" in qgen("fit", formula, "-", "--predict", 1, stdin=text, code=2).stderr
