"""The integrator's hard cases: stiffness, rates that jump, the limit on steps, and published problems."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support import ROOT, by_scipy, corrupt_the_c, errors_of

import qgen
from benchmarks import ode_problems
from qgen.runtime.compiled import code_of


@pytest.mark.parametrize(("dtype", "order"), [("float64", 8), ("float32", 5)])
def test_the_tableau_has_its_order(dtype, order):
    """On y' = y, a step of a method of order n gives the first n terms of exp."""
    method = json.loads((ROOT / "qgen/emit/runge_kutta.json").read_text())[dtype]
    size = len(method["nodes"])
    a = np.array([np.pad(row, (0, size - len(row))) for row in method["weights"]])
    b, c = a[method["solution"]], np.array(method["nodes"])
    assert a.sum(axis=1) == pytest.approx(c, abs=1e-14)
    for n in range(order):
        assert b @ np.linalg.matrix_power(a, n).sum(axis=1) == pytest.approx(1 / np.prod(np.arange(1, n + 2)))
        assert b @ c**n == pytest.approx(1 / (n + 1))


EXCHANGE = "dA/dt = -on*A + off*B; dB/dt = on*A - off*B - out*B; A(0) = 1; B(0) = 0; A + 2*B"
TIMES = np.geomspace(1e-4, 20, 15)


def exchange(on, off, out):
    """By the two eigenvalues, each computed without cancellation."""
    total = on + off + out
    fast = -(total + np.sqrt(total**2 - 4 * on * out)) / 2
    slow = on * out / fast
    share = (on - fast) / (slow - fast)  # A + 2 B starts at 1, with the slope `on`
    return share * np.exp(slow * TIMES) + (1 - share) * np.exp(fast * TIMES)


@pytest.fixture(scope="module")
def exchanging():
    return qgen.compile(qgen.Model(EXCHANGE, "on off out"))


def test_the_closed_solution_of_the_exchange():
    matrix = np.array([[-3, 2], [3, -2.5]])
    assert exchange(3, 2, 0.5) == pytest.approx([np.dot([1, 2], expm(matrix * t)[:, 0]) for t in TIMES])


@pytest.mark.parametrize("speed", [1, 1e3, 1e6])
def test_any_stiffness_gives_the_same_accuracy(exchanging, speed):
    p = np.array([3 * speed, 2 * speed, 0.5])
    assert exchanging.predict(TIMES, p) == pytest.approx(exchange(*p), rel=1e-8)
    for q in (0.01, 100):  # which is far less stiff, or far more
        moved = np.transpose([exchange(*(p * np.where(np.arange(3) == j, q, 1))) for j in range(3)])
        found = exchanging.q_jacobian(TIMES, p, q) * (q - 1) * p
        assert found == pytest.approx(moved - exchange(*p)[:, None], abs=1e-7)


def test_a_batch_hands_its_stiff_fits_on(exchanging, rng):
    truths = np.array([[3.0, 2, 0.5], [3e3, 2e3, 0.5]] * 3)
    y = np.array([exchange(*p) for p in truths]) + rng.normal(0, 1e-3, (6, len(TIMES)))
    fits = exchanging.fit_many(TIMES, y, truths * 1.2)
    assert fits.success.all()
    for found, each, p in zip(fits.values, y, truths, strict=True):
        assert found == pytest.approx(by_scipy(lambda p, each=each: exchange(*p) - each, p).x, rel=1e-5)


def test_float32_integrates_stiff_equations_too(rng):
    y = exchange(3e3, 2e3, 0.5) + rng.normal(0, 1e-2, len(TIMES))
    fit = qgen.compile(qgen.Model(EXCHANGE, "on off out"), "float32").fit(TIMES, y, [2e3, 2e3, 1])
    expected = by_scipy(lambda p: exchange(*p) - y, [3e3, 2e3, 0.5])
    assert fit.success
    assert np.all(np.abs(fit.values - expected.x) < 0.02 * errors_of(expected))


# Each day, an infusion starts after a lag and runs for a while. Above a level, a second route removes it.
PULSES = """
    is_running = (Mod(t, 24) > lag) & (Mod(t, 24) < lag + span)
    dc/dt = where(is_running, 10, 0) - k*c - where(c > level, 1, 0)
    c(0) = 0
    c
"""
PULSE_TIMES, PULSE_TRUTH = np.linspace(0.7, 70, 40), np.array([2.3, 1.6, 0.2, 6.0])


def pulses(lag, span, k, level):
    """From one switch to the next, c relaxes exponentially."""
    edges = [(24 * day + at, rate) for day in range(3) for at, rate in ((lag, 10), (lag + span, 0))]
    stops = sorted([*edges, *((t, None) for t in PULSE_TIMES)], key=lambda stop: stop[0])
    values, time, c, rate = [], 0.0, 0.0, 0
    for stop, next_rate in stops:
        goal = (rate - (c > level)) / k
        if (
            min(c, goal) < level < max(c, goal)
            and (crossing := time + np.log((c - goal) / (level - goal)) / k) < stop
        ):
            time, c, goal = crossing, level, (rate - (c <= level)) / k
        time, c = stop, goal + (c - goal) * np.exp(-k * (stop - time))
        values, rate = ([*values, c], rate) if next_rate is None else (values, next_rate)
    return np.array(values)


@pytest.fixture(scope="module")
def pulsed():
    return qgen.compile(qgen.Model(PULSES, "lag span k level"))


def test_rates_that_jump_are_exact_and_so_are_their_derivatives(pulsed):
    assert pulsed.predict(PULSE_TIMES, PULSE_TRUTH) == pytest.approx(pulses(*PULSE_TRUTH), abs=1e-10)
    steps = np.diag(1e-6 * PULSE_TRUTH)
    central = [(pulses(*PULSE_TRUTH + h) - pulses(*PULSE_TRUTH - h)) / (2 * h.sum()) for h in steps]
    for q in (1, 1 - 1e-12):
        assert pulsed.q_jacobian(PULSE_TIMES, PULSE_TRUTH, q) == pytest.approx(
            np.transpose(central), abs=1e-6
        )
    secants = [(pulses(*PULSE_TRUTH - 2e5 * h) - pulses(*PULSE_TRUTH)) / (-2e5 * h.sum()) for h in steps]
    assert pulsed.q_jacobian(PULSE_TIMES, PULSE_TRUTH, 0.8) == pytest.approx(np.transpose(secants), abs=1e-8)


def test_the_times_of_switches_are_fitted(pulsed, rng):
    y = pulses(*PULSE_TRUTH) + rng.normal(0, 0.02, len(PULSE_TIMES))
    fit, expected = (
        pulsed.fit(PULSE_TIMES, y, [2, 2, 0.3, 5]),
        by_scipy(lambda p: pulses(*p) - y, PULSE_TRUTH),
    )
    assert fit.success
    assert fit.values == pytest.approx(expected.x, rel=1e-6)
    assert list(fit.stderr.values()) == pytest.approx(errors_of(expected), rel=1e-4)


def test_a_switch_that_never_rests_is_named(pulsed):
    with pytest.raises(qgen.InputError, match=r"fails at t = 3\.5767: a rate switches back and forth"):
        pulsed.fit(
            PULSE_TIMES, np.ones(40), [2, 2, 1.9, 5]
        )  # the rate is 0.5 below the level, and -0.5 above


@pytest.mark.unoptimised
def test_the_limit_on_steps_bounds_a_call():
    spring = qgen.compile(qgen.Model("du/dt = w*v; dv/dt = -w*u; u(0) = 1; v(0) = 0; u", "w"))
    assert spring.predict([100], [3]) == pytest.approx([np.cos(300)], abs=1e-9)
    with pytest.raises(qgen.InputError, match="it reached the limit on steps"):
        spring.fit([100], [1], [1e9])


@pytest.mark.unoptimised
def test_no_step_passes_over_a_square_wave_or_a_narrow_pulse():
    model = qgen.Model("dc/dt = (sin(w*t) > 0.9) + exp(-(t - 70)**2); c(0) = 0; c", "w")
    rate = lambda t, _: (np.sin(2 * t) > 0.9) + np.exp(-((t - 70) ** 2))  # noqa: E731
    duty = (np.pi - 2 * np.arcsin(0.9)) / 2
    assert solve_ivp(rate, (0, np.pi), [0.0], max_step=0.01, rtol=1e-8).y[0, -1] == pytest.approx(
        duty, rel=1e-3
    )
    assert qgen.compile(model).predict([40 * np.pi], [2]) == pytest.approx(
        [40 * duty + np.sqrt(np.pi)], rel=1e-9
    )


@pytest.mark.unoptimised
def test_a_state_may_start_as_a_fractional_power_of_the_time():
    weibull = qgen.compile(qgen.Model("dx/dt = b/a*(t/a)**(b - 1)*(1 - x); x(0) = 0; x", "a b"))
    assert weibull.predict(TIMES, [3, 1.3]) == pytest.approx(-np.expm1(-((TIMES / 3) ** 1.3)), rel=1e-9)


CORRUPTIONS = {
    "rate": (r"(void solver_partials_of_rates.*?f\[1\] = )", r"\g<1>1e-8 + ", "the value of the rate of 'B'"),
    "secant": (
        r"(void solver_secant_of_rates.*?df\[0\] = )",
        r"\g<1>s + ",
        "equations with q: .* the rate of 'A'",
    ),
    "tableau": (r"(solver_stage_weight.*?)0\.0542937", r"\g<1>0.0542938", "integration: at the time"),
    "interpolation": (r"passed = 1\.0 - rest", "passed = 1.000001 - rest", "integration: at the time"),
    "lanes": (r"(void solver_vapply_rates.*?out\[2\] = )", r"\g<1>1e-2 + ", "lanes: the standard error"),
}


@pytest.mark.parametrize("kind", CORRUPTIONS)
def test_corrupted_c_is_refused(kind, monkeypatch, tmp_path):
    pattern, replacement, message = CORRUPTIONS[kind]
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(qgen.ValidationError, match=message):
        code_of(qgen.compile(qgen.Model(EXCHANGE, "on off out"))).library("batch")


@pytest.fixture(scope="module")
def published(shared):
    path = shared / "data/ode.json"
    return list(zip(ode_problems.from_file(path), json.loads(path.read_text())["problems"], strict=True))


@pytest.mark.unoptimised
@pytest.mark.parametrize("number", range(14))
def test_published_problems(published, number):
    problem, entry = published[number]
    fit = qgen.compile(problem.model).fit(problem.x, problem.response, problem.start, **problem.options)
    assert fit.success
    assert fit.ssr == pytest.approx(entry["best_ssr"], rel=1e-8)
    for name, error in entry["best_stderr"].items():
        assert fit.stderr[name] == pytest.approx(np.nan if error is None else error, rel=1e-4, nan_ok=True)


def test_a_search_solves_predator_and_prey_from_poor_starts(published, rng):
    problem, entry = next(pair for pair in published if pair[0].name == "lynx_hare")
    solver = qgen.compile(problem.model)
    for start in [*(np.array(list(problem.start.values())) * 10 ** rng.uniform(-1, 1, (3, 6))), None]:
        fit = solver.fit(problem.x, problem.y, start, search=True, **problem.options)
        assert fit.ssr == pytest.approx(entry["best_ssr"], rel=1e-8)
    many = solver.fit_many(problem.x, [problem.y, problem.y], **problem.options)
    assert many.ssr == pytest.approx(entry["best_ssr"], rel=1e-8)
