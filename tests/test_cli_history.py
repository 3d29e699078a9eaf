"""Differential equations and convolutions, whose rows act on later ones."""

import numpy as np
import pytest
from cli_support import as_json, floats, qgen, rows_of, table
from scipy.stats import exponnorm
from support import by_scipy

from qgen import FitWarning, fit, read_table
from qgen.runtime.drivers.time_order import merged_experiments
from qgen.runtime.dynamics import Dynamics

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


def test_subjects_that_nothing_tells_apart_are_warned_of():
    assert "line 2 and line 10 are both at t = 0" in "".join(fitted(BOLUS, TWO)["notes"])
    header, *rows = TWO.splitlines(keepends=True)
    by_time = header + "".join(sorted(rows, key=lambda row: float(row.split(",")[1])))
    assert "doses add up" in "".join(fitted(BOLUS, by_time)["notes"])
    quiet = [fitted(SUBJECTS, TWO), fitted(SUBJECTS, by_time), *fitted(BOLUS, TWO, "--by", "subject")]
    assert not any("experiment(" in note for found in quiet for note in found["notes"])
    with pytest.warns(FitWarning, match="row 0 and row 8 .* doses add up"):
        fit(BOLUS, read_table(TWO.encode()), "c", {"k": 0.3, "V": 2}, nan_policy="omit")


def test_runs_with_inputs_of_their_own_that_nothing_tells_apart_are_warned_of():
    system = Dynamics(["c"], 0, 0, None, True, [], [1], True)
    times, names = np.array([0, 1, 2, 0, 1, 2.0]), ["t", "feed"]
    assert "differ in feed" in merged_experiments(system, names, [times, np.repeat([1.0, 2], 3)])
    assert not merged_experiments(system, names, [times, times])  # replicates of one run
    assert not merged_experiments(system, names, [np.sort(times), np.arange(6.0)])  # steps of the input


def test_a_dose_beside_every_sample_is_warned_of():
    text = table("t,amount,c", T, 10 + 0 * T, YS[0])
    assert "every row gives a dose" in qgen("fit", BOLUS, "-", "--start", "k=1,V=2", stdin=text).stderr
    assert "every row" not in "".join(fitted(BOLUS, ONE)["notes"])


def test_a_condition_that_drops_some_doses_of_a_subject_is_warned_of():
    assert "the dose on line 6" in "".join(fitted(SUBJECTS, TWO, "--where", "line != 6")["notes"])
    for harmless in ("subject == 'Al'", "line < 14", "line != 3"):
        assert "the dose on" not in "".join(fitted(SUBJECTS, TWO, "--where", harmless)["notes"])


def test_several_observed_states_with_gaps_are_fitted_and_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    formula = "d(A)/dt = -k*A; d(B)/dt = k*A - B; A(0) = 1; B(0) = 0; A; B"
    a, b = np.exp(-T / 2), np.exp(-T / 2) - np.exp(-T)
    text = table("t,A,B", T, np.where(T % 3 == 1, np.nan, a), np.where(T == 1, np.nan, b))
    assert "leave such rows out" in qgen("fit", formula, "-", stdin=text, code=2).stderr
    options = ["--start", "k=1", "--nan-policy", "omit", "--plot", tmp_path / "fit.png"]
    found = as_json(formula, "-", *options, stdin=text)
    assert found["params"]["k"] == pytest.approx(0.5) and (tmp_path / "fit.png").stat().st_size
    assert "Left out 1 row with a missing value." in found["notes"]
    assert "In 1 row, only the responses that have values are fitted." in found["notes"]


def test_a_dose_that_names_no_column_is_not_given_at_every_row_in_silence():
    renamed = ONE.replace("amount", "AMT")
    assert "--column amount=COLUMN" in qgen("fit", BOLUS, "-", stdin=renamed, code=2).stderr
    constant = BOLUS.replace("amount/V", "10")
    assert "is a constant" in qgen("fit", constant, "-", "--nan-policy", "omit", stdin=renamed).stderr
    notes = fitted(BOLUS, renamed, "--column", "amount=AMT")["notes"]
    assert not any("has no value" in note for note in notes)


def test_advice_on_models_of_other_kinds():
    text = table("t,y", T, YS[0])
    for formula, advice in (
        ("y' = -k*y; y(0) = y0", "d(y)/dt = -k*y; y(0) = y0; y"),
        ("y = convolve(a*exp(-t/tau), irf, t)", "--join irf=FILE"),
        ("y = a*shape(t - t0)", "--table shape=FILE"),
    ):
        assert advice in qgen("fit", formula, "-", stdin=text, code=2).stderr


def test_a_dose_without_a_finite_time_is_not_lost_in_silence():
    untimed = ONE.replace("4.0,10", ",10")
    assert "the dose on line 6 has no t" in "".join(fitted(BOLUS, untimed, "--nan-policy", "omit")["notes"])
    for text in ONE.replace("4.0,10", "inf,10"), ONE + "inf,10,\n":
        assert "infinite" in qgen("fit", BOLUS, "-", "--start", "k=1,V=2", stdin=text, code=2).stderr


def test_the_column_of_the_groups_may_name_the_experiments_in_another_case():
    found = fitted(SUBJECTS, TWO.replace("subject", "SUBJECT"), "--by", "subject")
    assert list(found[0]["params"].values()) == pytest.approx(best(YS[0]).x)


def test_a_lone_column_that_is_the_input_is_not_taken_for_the_response():
    assert "no column 'y'" in qgen("fit", "y = a*t", "-", stdin=table("t", T), code=2).stderr
