"""The methods at a fixed q, against the papers and against plain NumPy."""

import json

import numpy as np
import pytest
from support import ROOT, START, T, by_scipy, compiled, curve, noisy

import qgen
from examples import q_gauss_newton
from qgen import FitWarning, Status

pytestmark = pytest.mark.filterwarnings("ignore::qgen.FitWarning")
TABLES = ROOT / "tests/paper_tables.json"  # Protić and Stanković's iterates, with the misprints marked
THIRD = "x1 - 0.4; x2 - 8; x1**2 + x2**2 - 1"


def test_the_papers_iterates():
    checked = 0
    for example, tables in zip(q_gauss_newton.EXAMPLES, json.loads(TABLES.read_text()), strict=True):
        for table in tables:
            found = q_gauss_newton.run(example, table["q"], len(table["iterates"])).trace.values
            for row, (ours, theirs) in enumerate(zip(found, table["iterates"], strict=False), 1):
                if row not in table["misprinted_rows"]:
                    np.testing.assert_allclose(ours, theirs, atol=3e-4, rtol=0)
                    checked += 1
    assert checked > 150


def test_the_example_prints_the_tables_and_draws_them(tmp_path, capsys):
    q_gauss_newton.main(tmp_path / "q.png")
    assert "1.7109" in capsys.readouterr().out and (tmp_path / "q.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize("method", ["levenberg-marquardt", "gauss-newton"])
@pytest.mark.parametrize("steps", [1, 2, 5])
def test_the_lanes_take_the_published_steps(decay, rng, method, steps):
    y, q = noisy(rng, 11), 0.8
    many = decay.fit_many(T, y, START, method=method, q=q, schedule="fixed", max_iterations=steps)
    for row, found in zip(y, many.values, strict=True):
        p, damping = np.array(START), 1e-3 if method == "levenberg-marquardt" else 0

        def residuals(p, row=row):
            return curve(T, *p) - row

        for _ in range(steps):
            jacobian, r = q_jacobian(residuals, p, q), residuals(p)
            trial = p - np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(3), jacobian.T @ r)
            falls = residuals(trial) @ residuals(trial) < r @ r
            p, damping = trial if falls or not damping else p, damping * (0.1 if falls else 10)
        np.testing.assert_allclose(found, p, rtol=1e-6)
    one = [decay.fit(T, row, START, method=method, q=q, schedule="fixed", max_iterations=steps) for row in y]
    assert np.any(many.values != [fit.values for fit in one])  # a fit that left the lanes has the same bits
    assert steps > 2 or list(many.status) == [fit.status for fit in one]


def q_jacobian(residuals, p, q):
    return np.column_stack(
        [
            (residuals(p) - residuals(p * np.where(unit, q, 1))) / ((1 - q) * p @ unit)
            for unit in np.eye(len(p))
        ]
    )


@pytest.mark.parametrize("q", [0.5, 0.9, 1.2])
def test_levenberg_marquardt_step_for_step(decay, rng, q):
    y, p, damping = noisy(rng), np.array([20.0, 4.0, 30.0]), 0.01

    def residuals(p):
        return curve(T, *p) - y

    options = {"damping": damping, "damping_down": 0.3, "damping_up": 7, "max_iterations": 14}
    trace = decay.fit(T, y, p, q=q, schedule="fixed", trace=True, **options).trace
    assert len(trace.ssr) == 14 and not trace.accepted.all()
    for i in range(14):
        jacobian, r = q_jacobian(residuals, p, q), residuals(p)
        h = np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(3), -jacobian.T @ r)
        accepted = np.sum(residuals(p + h) ** 2) < r @ r
        assert (trace.accepted[i], trace.q[i, 1]) == (accepted, q)
        assert (trace.damping[i], trace.step_norm[i]) == pytest.approx((damping, np.linalg.norm(h)), rel=1e-6)
        p, damping = (p + h, damping * 0.3) if accepted else (p, damping * 7)
        np.testing.assert_allclose(
            [*trace.values[i], trace.ssr[i]], [*p, np.sum(residuals(p) ** 2)], rtol=1e-9
        )


def test_gauss_newton_takes_the_shortest_step():
    solver, p = compiled("a + 2*b + c*c - 9; 2*a + 4*b - c", "a b c"), np.array([1.0, 1.0, 1.0])
    step = -np.linalg.pinv([[1, 2, 2], [2, 4, -1]]) @ [-5, 5]
    np.testing.assert_allclose(
        solver.solve(p, method="gauss-newton", schedule="fixed", max_iterations=1).values, p + step
    )


def test_steepest_descent_goes_down_the_q_gradient(decay, rng):
    y, p = noisy(rng), np.array(START)
    direction = -q_jacobian(lambda p: curve(T, *p) - y, p, 0.9).T @ (curve(T, *p) - y)
    h = decay.fit(T, y, p, method="steepest-descent", q=0.9, schedule="fixed", max_iterations=1).values - p
    np.testing.assert_allclose(h / np.linalg.norm(h), direction / np.linalg.norm(direction), atol=1e-9)


def test_a_fixed_q_says_that_it_is_biased():
    with pytest.warns(FitWarning, match="not the least-squares minimum"):
        fit = compiled(THIRD, "x1 x2").solve([0, 0], method="gauss-newton", q=0.9, schedule="fixed")
    assert (fit.status, fit.success) == (Status.BIASED, False)
    assert fit.params["x2"] == pytest.approx(1.7109, abs=1e-4)


@pytest.mark.parametrize("method", ["levenberg-marquardt", "gauss-newton", "steepest-descent"])
def test_annealing_ends_at_the_minimum(decay, rng, method):
    y = noisy(rng)
    fit = decay.fit(T, y, START, method=method, q=0.6, trace=True)
    assert fit.success
    np.testing.assert_allclose(fit.trace.q[:3, 0], [0.6, 0.8, 0.9])
    np.testing.assert_allclose(fit.values, by_scipy(lambda p: curve(T, *p) - y, START).x, rtol=1e-7)
    x2 = max(np.roots([2 * 1.0025, 0, -1, -8]).real)  # where the gradient vanishes, with x1 = x2/20
    assert compiled(THIRD, "x1 x2").solve([0, 0], method=method, q=0.9).params["x2"] == pytest.approx(
        x2, rel=1e-9
    )


def test_the_papers_stops(decay):
    y = curve(T, 100, 1, 10)
    fit = decay.fit(T, y, START, q=0.9, schedule="fixed", target_ssr=1e-3, trace=True)
    assert fit.status is Status.STOPPED and fit.trace.ssr[-1] <= 1e-3 < fit.trace.ssr[-2]
    fit = decay.fit(T, y, START, q=0.9, schedule="fixed", step_tolerance=1e-3, trace=True)
    assert fit.trace.step_norm[-1] <= 1e-3 < fit.trace.step_norm[-2]


def test_a_whole_step_out_of_the_domain_is_reported():
    solver = qgen.compile(qgen.Model(["log(a) + 3"], ["a"]))
    options = {"method": "gauss-newton", "schedule": "fixed"}
    fit = solver.solve([1], **options)
    assert (fit.status, fit.params) == (Status.NON_FINITE, {"a": 1})
    assert solver.solve([1], line_search=True, **options).params["a"] == pytest.approx(np.exp(-3))
