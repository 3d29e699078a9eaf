"""A message names the cause, and advises only what can still help."""

import pickle

import numpy as np
import pytest
from support import START, T, compiled, curve, noisy

from qgen import FitWarning, InputError, Status
from qgen.runtime.results.fit import solution_of
from qgen.runtime.results.messages import Tried, ending

X = np.linspace(-6, 6, 49)


@pytest.mark.parametrize("status", Status)
def test_no_ending_advises_what_was_tried(status):
    message = ending(status, Tried(search=True, damping=True, omitting_nan=True))
    assert message.endswith(".") and not any(word in message for word in ("search=", "damped", "nan_policy"))


@pytest.mark.parametrize(("start", "search"), [(START, False), (START, True), ({"k": 1}, False)])
def test_each_driver_remembers_its_search(decay, rng, start, search):
    y = noisy(rng)
    fit, fits = decay.fit(T, y, start, search=search), decay.fit_many(T, [y], start, search=search)
    grouped = decay.fit_grouped(T, y, start, groups={"a": T > 2}, search=search)
    # These fits converge, so each is made to look as if it had stalled.
    solution_of(fit).numbers.result.status = fits.status[0] = grouped.status = Status.STALLED
    for result in (fit, fits, grouped, *pickle.loads(pickle.dumps((fit, fits, grouped)))):
        assert "Stalled" in result.message
        assert ("search=True" in result.message) == (start is START and not search)


def test_a_runaway_is_named_and_gets_no_more_iterations(decay):
    t = np.linspace(0, 5, 41)
    line = 10 - t + 0.1 * np.cos(np.pi * np.arange(41)) * (t - 2.5)  # the limit of a decay as k goes to 0
    with pytest.warns(FitWarning, match="run off to a limit: a, (k, )?c") as heard:
        decay.fit(t, line, [10, 1, 0])
    assert "max_iterations" not in str(heard[0].message) + ending(Status.ITERATION_LIMIT, Tried(), ["a"])


def test_streaks_advise_a_search_only_where_there_can_be_another_minimum(decay):
    y = curve(T, 100, 1, 10) + 3 * np.sin(4 * T)
    assert "try search=True" in decay.fit(T, y, START).message
    for fit in (decay.fit(T, y), decay.fit(T, y, START, fixed={"k": 1})):
        assert "streaks" in fit.message and "search" not in fit.message


def test_a_poor_complex_fit_is_warned_of(rng):
    solver, f = compiled("R0 + R1/(1 + 2j*pi*f*tau)", "R0 R1 tau"), np.logspace(-2, 4, 60)
    z = 10 + 50 / (1 + 2j * np.pi * f * 0.02) + rng.normal(0, 0.1, (60, 2)) @ [1, 1j]
    assert solver.fit(f, z, [5, 40, 0.01]).message == "Converged."
    assert "streaks" in solver.fit(f, z + 30 / (1 + 2j * np.pi * f * 3), [5, 40, 0.01]).message


def test_zero_over_zero_is_named():
    solver, y = compiled("a*sin(w*(x - c))/(w*(x - c))", "a w c"), 3 * np.sinc(X / np.pi)
    for start, options, remedy in (
        ([2, 1, 0], {"fixed": {"c": 0}}, "leave that row out"),
        (None, {"fixed": {"c": 0}}, "leave that row out"),
        ([2, 1, 0], {}, "move the start"),
    ):
        with pytest.raises(
            InputError, match=rf"row 24 \(x = 0\): it is 0/0.*where\(u == 0.*{remedy}"
        ) as raised:
            solver.fit(X, y, start, **options)
        assert "search=True" not in str(raised.value)


def test_the_same_curve_is_no_other_minimum(rng):
    solver = compiled("a*sin(w*(x - c))/(w*(x - c))", "a w c")  # w and -w give one curve, by two paths
    fit = solver.fit(X + 0.1, 3 * np.sinc(X / np.pi) + rng.normal(0, 0.05, len(X)))
    assert abs(fit.params["w"]) == pytest.approx(1, abs=0.02) and fit.alternatives == []
    assert "distinct" not in fit.message
