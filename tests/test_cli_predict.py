"""What is read off a fitted curve, at once or later from its JSON."""

import json

import numpy as np
import pytest
from cli_support import DECAY, FILE, SAMPLES, as_json, floats, qgen, rows_of, table
from scipy import optimize, stats
from support import ROOT, START, by_scipy, curve, curve_jacobian

pytestmark = pytest.mark.unoptimised

T, Y = np.loadtxt(FILE, delimiter=",", skiprows=1, unpack=True)
BAND = ("fit", "fit_stderr", "fit_lower", "fit_upper", "prediction_lower", "prediction_upper")
STORED = ROOT / "tests/stored"


def band(at, t=T, y=Y, sigma=1, new_sigma=1, level=0.95):
    """The columns of BAND, from SciPy's fit."""
    fit, at = by_scipy(lambda p: (curve(t, *p) - y) / sigma, START), np.atleast_1d(at)
    variance, slopes = 2 * fit.cost / (len(t) - 3), curve_jacobian(at, *fit.x)
    error = np.sqrt(variance * np.diag(slopes @ np.linalg.inv(fit.jac.T @ fit.jac) @ slopes.T))
    near, far = stats.t.ppf(0.5 + level / 2, len(t) - 3) * np.array(
        [error, np.sqrt(error**2 + variance * np.square(new_sigma))]
    )
    f = curve(at, *fit.x)
    return np.array([f, error, f - near, f + near, f - far, f + far])


def inverse(y, **options):
    """Where the curve meets y, and where each edge of the prediction band does."""
    return [optimize.brentq(lambda t, i=i: band(t, **options)[i, 0] - y, 0, 4) for i in (0, 4, 5)]


def saved(*arguments, **options):
    return qgen("fit", DECAY, *arguments, "--json", **options).stdout


def test_curve_saves_the_data_the_bands_and_the_residuals(tmp_path):
    qgen("fit", DECAY, FILE, "--curve", tmp_path / "out.csv", "--sigma", "sqrt(y)", "--level", 0.9)
    rows = rows_of((tmp_path / "out.csv").read_text())
    expected = band(T, sigma=np.sqrt(Y), new_sigma=np.sqrt(Y), level=0.9)
    np.testing.assert_allclose(floats(rows, *BAND), expected, rtol=1e-6)
    np.testing.assert_allclose(floats(rows, "t", "y", "residual"), [T, Y, Y - expected[0]], atol=1e-5)


def test_predicting_at_once_and_later_agree_with_scipy():
    at_once = as_json(DECAY, FILE, "--predict", "t=0.5,1:11:3")["predictions"]
    later = rows_of(qgen("predict", "-", "--at", "0.5,1:11:3", stdin=saved(FILE)).stdout)
    for rows in (at_once, later):
        np.testing.assert_allclose(floats(rows, *BAND), band([0.5, 1, 6, 11]), rtol=1e-6)
        assert (rows[0]["status"], rows[-1]["status"]) == ("ok", "extrapolated")
    assert "prediction_upper" in qgen("fit", DECAY, FILE, "--predict", 1).stdout


def test_inverting_one_value_and_a_column(tmp_path):
    names = ("t", "t_lower", "t_upper")
    assert np.ravel(floats(as_json(DECAY, FILE, "--invert", 50)["inverses"], *names)) == pytest.approx(
        inverse(50)
    )
    (path := tmp_path / "unknowns.csv").write_text("id,y\n=1+1,50\ntwo,\nthree,-5\n")
    result = qgen("invert", "-", path, "--replicates", 4, stdin=saved(FILE))
    rows = rows_of(result.stdout)
    assert np.ravel(floats(rows[:1], *names)) == pytest.approx(inverse(50, new_sigma=0.5))
    assert [(row["id"], row["status"]) for row in rows] == [
        ("'=1+1", "ok"),
        ("two", "missing"),
        ("three", "unreached"),
    ]
    assert "never met" in result.stderr


def test_unknowns_in_replicate_columns_are_averaged(tmp_path):
    (path := tmp_path / "unknowns.csv").write_text("t,y,y\n0,49,51\n0,,50\n")
    rows = rows_of(qgen("invert", "-", path, stdin=saved(FILE)).stdout)
    expected = [inverse(50, new_sigma=0.5**0.5), inverse(50)]
    np.testing.assert_allclose(np.transpose(floats(rows, "t", "t_lower", "t_upper")), expected, rtol=1e-6)


def test_each_curve_inverts_its_own_columns(tmp_path):
    result = saved("-", "--each", "2:", stdin=table("t,one,two,two", T, Y, 2 * Y, 2 * Y))
    (path := tmp_path / "unknowns.csv").write_text("one,two,two\n50,98,102\n")
    rows = rows_of(qgen("invert", "-", path, stdin=result).stdout)
    assert floats(rows, "y")[0] == [50, 100] and floats(rows, "t")[0] == pytest.approx([inverse(50)[0]] * 2)


def test_a_later_file_is_converted_as_the_fitted_one_was(tmp_path):
    options = ["--let", "t = seconds/60", "--let", "y = raw - 3", "--sigma", "0.1*y"]
    result = saved("-", *options, stdin=table("seconds,raw", 60 * T, Y + 3))
    (path := tmp_path / "new.csv").write_text("seconds,raw\n90,53\n")
    expected = band(1.5, sigma=0.1 * Y, new_sigma=0.1 * band(1.5, sigma=0.1 * Y)[0])
    rows = rows_of(qgen("predict", "-", path, stdin=result).stdout)
    np.testing.assert_allclose(floats(rows, *BAND), expected, rtol=1e-6)
    rows = rows_of(qgen("invert", "-", path, stdin=result).stdout)
    assert np.ravel(floats(rows, "t", "t_lower", "t_upper")) == pytest.approx(
        inverse(50, sigma=0.1 * Y, new_sigma=5)
    )


def test_times_in_a_later_file_keep_their_origin_or_get_a_warning(tmp_path):
    text = table("t,y", [f"0:00:{t + 1:05.2f}" for t in T], Y)
    (path := tmp_path / "new.csv").write_text("t,n\n0:00:03,1\n0:00:04,2\n")
    result = qgen("predict", "-", path, stdin=saved("-", "--keep-elapsed", stdin=text))
    assert floats(rows_of(result.stdout), "fit")[0] == pytest.approx(band([2, 3])[0])
    assert "Warning" not in result.stderr
    assert "its own earliest" in qgen("predict", "-", path, stdin=saved("-", stdin=text)).stderr


def test_each_row_is_predicted_from_its_own_group(tmp_path):
    (path := tmp_path / "new.csv").write_text("sample,t\nhigh,1.5\n")
    rows = rows_of(qgen("predict", "-", path, stdin=saved(SAMPLES, "--by", "sample")).stdout)
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=35, usecols=(1, 2), unpack=True)
    np.testing.assert_allclose(floats(rows, *BAND), band(1.5, t, y), rtol=1e-6)


def test_the_json_records_the_formula_the_file_and_the_options():
    found = as_json(DECAY, FILE, "--where", "t > 0", "--loss", "huber")
    assert (found["format"], found["formula"], found["file"]) == (1, DECAY, str(FILE))
    assert found["options"] == {"where": ["t > 0"], "loss": "huber", "json": True}


@pytest.mark.parametrize(
    "arguments", [["fit-format-1.json", "--formula", DECAY], ["fit-format-1-with-model.json"]]
)
def test_stored_results_predict(arguments):
    rows = rows_of(qgen("predict", STORED / arguments[0], *arguments[1:], "--at", "t=1,2").stdout)
    np.testing.assert_allclose(floats(rows, *BAND[:4]), band([1, 2])[:4], rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({"format": 99}, ["--at", 1], "newer qgen"),
        ({"params": {"a": 1}}, ["--at", 1], "damaged"),
        ({}, [], "either in a FILE or with --at"),
        ({}, ["--at", "z=1"], "NAME=NUMBERS for t"),
        ({}, ["--at", "0:1"], "FROM:TO:COUNT"),
        ({}, ["--at", 1, "--sigma", "2.0"], "had no --sigma"),
    ],
)
def test_a_mistake_in_predicting_is_explained(change, arguments, message):
    result = json.dumps(as_json(DECAY, FILE) | change)
    assert message in qgen("predict", "-", *arguments, stdin=result, code=2).stderr
