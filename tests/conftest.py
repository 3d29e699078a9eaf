import gc
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import qgen
from qgen.solver import shared_solver

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("QGEN_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure under QGEN_NO_SKIPS: {report.longrepr}"
    return report


def pytest_configure(config):
    """Each run has a build cache of its own, which its workers share. QGEN_TEST_CACHE keeps one."""
    if not hasattr(config, "workerinput"):
        folder = os.environ.get("QGEN_TEST_CACHE")
        if folder is None:
            folder = tempfile.mkdtemp(prefix="qgen-tests-")
            config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
        os.environ.update(QGEN_CACHE_DIR=folder, MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1")


def pytest_collection_finish():
    """The libraries that the tests import are large, and each full collection of garbage would walk them."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _optimisation(request, monkeypatch):
    """A solver builds three times as fast with -O0. QGEN_TEST_OPTIMISED, which CI sets, forgoes that.

    So does a test that uses `decay`, since other tests get the parts that it builds.
    """
    is_exempt = os.environ.get("QGEN_TEST_OPTIMISED") or "decay" in request.fixturenames
    if request.node.get_closest_marker("unoptimised") and not is_exempt:
        for variable in ("QGEN_CFLAGS", "CFLAGS"):
            monkeypatch.setenv(variable, os.environ.get(variable, "") + " -O0")
        request.addfinalizer(shared_solver.cache_clear)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def decay():
    return qgen.compile(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]))
