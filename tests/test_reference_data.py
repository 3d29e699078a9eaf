"""NIST's certified problems, the Moré-Garbow-Hillstrom systems, measured data, and other fitters' traps."""

import warnings

import numpy as np
import pytest
from support import problems

import qgen
from benchmarks.accuracy import is_minimum, scattered_starts
from benchmarks.common import digits

pytestmark = pytest.mark.usefixtures("shared")


def solver_for(problem):
    formula = problem.get("formula") or problem["residuals"]
    return qgen.compile(
        qgen.Model(formula.replace("I", "1j") if problem.get("complex") else formula, problem["params"])
    )


@pytest.mark.filterwarnings("ignore::qgen.FitWarning")
def test_nist():
    official, scattered, searched, unaided = [], [], [], []
    for problem in problems("nist"):
        solver, data = solver_for(problem), problem["data"]
        for start in problem["starts"]:
            fit = solver.fit(data, data["y"], start)
            assert fit.success, problem["name"]
            official.append(digits(fit.values, problem["certified"]))
            if problem["name"] != "Lanczos1":  # whose residuals are rounding error
                assert digits(list(fit.stderr.values()), problem["certified_stderr"]) >= 8, problem["name"]
        for number, start in enumerate(scattered_starts(problem)):
            scattered.append(is_minimum(problem, solver.fit(data, data["y"], start).ssr))
            if number < 8:
                searched.append(is_minimum(problem, solver.fit(data, data["y"], start, search=True).ssr))
        unaided.append(is_minimum(problem, solver.fit(data, data["y"]).ssr))
    assert len(official) == 54 and min(official) >= 8 and np.mean(official) >= 10
    assert np.mean(scattered) >= 0.94 and np.mean(searched) >= 0.97 and sum(unaided) >= 25


@pytest.mark.parametrize("number", range(18))
def test_mgh(number):
    problem = problems("mgh")[number]
    fit = solver_for(problem).solve(problem["start"])
    assert fit.success
    assert any(fit.ssr == pytest.approx(minimum, rel=1e-5, abs=1e-20) for minimum in problem["minima"])


@pytest.mark.parametrize("number", range(15))
def test_field(number):
    problem = problems("field")[number]
    solver, data = solver_for(problem), problem["data"]
    y = data["y"] + 1j * data["y_imag"] if problem.get("complex") else data["y"]
    with warnings.catch_warnings():
        if problem["name"] in (
            "muon_three_oscillations",
            "enginx_back_to_back",
        ):  # their minima are at infinity
            warnings.simplefilter("ignore", qgen.FitWarning)
        fit = solver.fit(data, y, problem["start"], sigma=problem.get("sigma"))
    assert fit.ssr <= problem["scipy_lm_ssr_from_start"] * (1 + 1e-9)
    if (
        "published_stderr" in problem and problem["name"] != "ryegrass_ll4"
    ):  # whose come from the full Hessian
        assert fit.stderr == pytest.approx(problem["published_stderr"], rel=2e-3)
    if problem.get("complex"):
        assert solver.fit(data, y, problem["start"], search=True).ssr <= problem["best_ssr"] * (1 + 1e-9)


@pytest.mark.parametrize("number", range(17))
def test_traps(number):
    trap = problems("traps")[number]
    solver, data, expect = solver_for(trap), trap["data"], trap["expect"]

    def attempt(**options):
        options |= {"bounds": trap.get("bounds"), "sigma": trap.get("sigma")}
        return (
            solver.fit(data, data["y"], trap["start"], **options)
            if data
            else solver.solve(trap["start"], **options)
        )

    if expect.startswith("clear error"):
        with pytest.raises(qgen.InputError, match=r"row \d"):
            attempt()
        if expect == "clear error":
            return
    if "non-identifiable" in expect:
        with pytest.warns(qgen.FitWarning, match="Not identifiable"):
            fit = attempt()
        assert set(fit.confounded) in ({"A", "x0"}, {"c3", "c4"})
    else:
        fit = attempt(nan_policy="omit", search="recover" in expect)
    assert fit.success
    assert fit.ssr == pytest.approx(trap["best_ssr"], rel=1e-6, abs=1e-20)
    for name, best in trap["best"].items():
        if name in fit.confounded:
            assert np.isnan(fit.stderr[name])
        else:
            assert fit.params[name] == pytest.approx(best, rel=1e-5, abs=0 if best else 1e-9)
    if trap["best_ssr"] > 1e-20 and "best_stderr" in trap:
        assert fit.stderr == pytest.approx(trap["best_stderr"], rel=1e-4)
