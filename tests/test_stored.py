"""Stored data keeps opening. The samples in stored/ are never rewritten: add new ones beside them."""

import pickle
import shutil

import numpy as np
import pytest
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
