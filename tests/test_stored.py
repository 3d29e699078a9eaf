"""Stored data keeps opening. The samples in stored/ are never rewritten: add new ones beside them."""

import json
import pickle
import shutil

import numpy as np
import pytest
from cli_support import floats, rows_of
from cli_support import qgen as command
from scipy import stats
from stored_kinds import KINDS, SIGMA_X, minimum
from support import ROOT, START, T, by_scipy, curve, errors_of, python

import qgen

STORED = ROOT / "tests/stored"
Y = curve(T, 100, 1, 10) + np.cos(40 * T)  # what the samples were fitted to
pytestmark = pytest.mark.unoptimised
EXPECTED = by_scipy(lambda p: curve(T, *p) - Y, START)


def results(solver):
    return {
        "model": solver.model,
        "solver": solver,
        "fit": solver.fit(T, Y, sigma=2, bounds={"k": (0, None)}, trace=True),
        "plain fit": solver.fit(T, Y, START),
        "fits": solver.fit_many(T, [Y, Y], START),
        "grouped": solver.fit_grouped(T, Y, START, groups={"a": ["one"] * len(T)}),
    }


@pytest.mark.parametrize("sample", ["format-1.pickle", "format-2.pickle", None])
def test_pickles_open_whole(decay, sample):
    stored = pickle.loads((STORED / sample).read_bytes() if sample else pickle.dumps(results(decay)))
    assert repr(stored["model"]) == repr(decay.model)
    for fit in (stored["fit"], stored["plain fit"], stored["solver"].fit(T, Y, START)):
        np.testing.assert_allclose(
            [fit.values, list(fit.stderr.values())], [EXPECTED.x, errors_of(EXPECTED)], rtol=1e-6
        )
        assert (
            "Converged" in str(fit) and fit.confidence_intervals(method="profile")["k"][0] < fit.params["k"]
        )
    assert len(stored["fit"].trace.ssr) == stored["fit"].iterations
    np.testing.assert_allclose(stored["fits"].stderr["k"], errors_of(EXPECTED)[1], rtol=1e-5)
    assert stored["grouped"].params["a"] == pytest.approx(EXPECTED.x[:1]) and "a[one]" in str(
        stored["grouped"]
    )


def test_a_pickle_opens_with_an_empty_cache(tmp_path):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['fit'].predict([0.0])[0])"
    found = python(script, STORED / "format-1.pickle", env={"QGEN_CACHE_DIR": str(tmp_path)})
    assert float(found) == pytest.approx(curve(0, *EXPECTED.x))


def test_a_pickled_validation_opens():
    report = pickle.loads((STORED / "validation-0.1.0.pickle").read_bytes())
    assert str(report) == "Validation passed: 380 numbers agree with the reference."


def test_a_newer_pickle_is_refused_clearly(decay):
    with pytest.raises(qgen.InputError, match="newer qgen"):
        qgen.Model.__new__(qgen.Model).__setstate__(decay.model.__getstate__() | {"format": 99})


@pytest.mark.parametrize("sample", ["export-format-1.zip", "export-format-2.zip"])
def test_an_export_opens(tmp_path, sample):
    shutil.unpack_archive(STORED / sample, tmp_path)
    found = results(qgen.load(tmp_path))
    for values in (found["fit"].values, found["plain fit"].values, found["fits"].values[1]):
        np.testing.assert_allclose(values, EXPECTED.x, rtol=1e-6)
    assert found["grouped"].params["k"] == pytest.approx(EXPECTED.x[1])


def test_a_partial_export_opens(tmp_path):
    shutil.unpack_archive(STORED / "export-format-3.zip", tmp_path)
    solver = qgen.load(tmp_path)
    np.testing.assert_allclose(solver.fit(T, Y, START).values, EXPECTED.x, rtol=1e-6)
    with pytest.raises(qgen.InputError, match="needs the part 'search'"):
        solver.fit(T, Y)


@pytest.mark.parametrize("name", KINDS)
def test_pickles_of_each_kind_open(name):
    stored = pickle.loads((STORED / "kinds-0.2.0.pickle").read_bytes())[name]
    fit, fits, grouped = stored["fit"], stored["fits"], stored["grouped"]
    kind, expected = KINDS[name], minimum(name)
    assert repr(stored["model"]) == repr(stored["solver"].model)
    for values in fit.values, fits.values[1], np.hstack(list(grouped.params.values())):
        np.testing.assert_allclose(values, expected, rtol=1e-4)
    np.testing.assert_allclose(fit.predict(), kind.curve(*expected), rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(fits.ssr, fit.ssr, rtol=1e-6)
    assert "Converged" in str(fit) and "[one]" in str(grouped)
    if name == "errors in x":
        adjusted = fit.adjusted["t"]
        squares = ((adjusted - T) / SIGMA_X) ** 2 + (curve(adjusted, *expected) - kind.y) ** 2
        assert squares.sum() == pytest.approx(fit.ssr)
    if name == "rates":
        gut = fit.trajectory([1.0], experiment="S1").states["gut"]
        assert gut == pytest.approx([100 * np.exp(-expected[0])])


def test_what_is_pickled_today_is_not_passed_off_as_format_1(decay):
    """A reader of that format knows neither the other kinds of model, nor what their results hold."""
    for name, each in results(decay).items():
        assert name == "solver" or each.__getstate__()["format"] > 1, name


@pytest.mark.parametrize("name", ["rates", "convolution", "errors in x"])
def test_an_export_of_each_kind_with_an_interface_of_its_own_opens(tmp_path, name):
    shutil.unpack_archive(STORED / "export-format-3-kinds.zip", tmp_path)
    kind, options = KINDS[name], {"sigma": 1, "sigma_x": SIGMA_X} if name == "errors in x" else {}
    fit = qgen.load(tmp_path / name).fit(kind.inputs, kind.y, kind.truth, **options)
    np.testing.assert_allclose(fit.values, minimum(name), rtol=1e-5)


def test_a_saved_fit_follows_its_doses():
    """Its subject took 100 at the times 0, 12 and 24."""
    sample = STORED / "fit-format-1-with-doses.json"
    ka, ke, volume = (json.loads(sample.read_text())["params"][name] for name in ("ka", "ke", "V"))
    since = 27 - np.array([0, 12, 24])
    expected = 100 * ka / (volume * (ka - ke)) * np.sum(np.exp(-ke * since) - np.exp(-ka * since))
    assert floats(rows_of(command("predict", sample, "--at", "t=27").stdout), "fit") == [
        [pytest.approx(expected)]
    ]


def test_saved_fits_convert_a_new_file_by_their_recorded_options():
    """They are from `--by sample --let "m = t/60" --sigma "0.05*y"`, with m as the input."""
    sample = STORED / "fit-format-1-with-options.json"
    (low,) = (each for each in json.loads(sample.read_text()) if each["by"] == "low")
    (row,) = rows_of(command("predict", sample, "-", stdin="sample,t\nlow,3\n").stdout)
    expected = curve(3 / 60, **low["params"])
    noise = 0.05 * expected * np.sqrt(low["reduced_chi2"])
    reach = stats.t.ppf(0.975, low["dof"]) * np.hypot(float(row["fit_stderr"]), noise)
    assert [float(row["fit"]), float(row["prediction_upper"])] == pytest.approx([expected, expected + reach])
