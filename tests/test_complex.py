import numpy as np
import pytest
import sympy
from support import by_scipy, compiled, errors_of

import qgen

F = np.logspace(-2, 3, 30)
START = [8, 40, 0.05, 0.9]


def impedance(r0, r1, tau, n):
    return r0 + r1 / (1 + (2j * np.pi * F * tau) ** n)


@pytest.fixture(scope="module")
def circuit():
    r0, r1, tau, n, f = sympy.symbols("r0 r1 tau n f")
    return qgen.compile(qgen.Model(r0 + r1 / (1 + (2 * sympy.pi * sympy.I * f * tau) ** n), [r0, r1, tau, n]))


def test_functions_and_their_quotients_match_numpy():
    functions = {
        name: getattr(np, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs")
    }
    texts = [f"{name}(a*x + b*1j*u)" for name in functions] + [
        "(a*x + b*1j*u)**-1.5",
        "(a*x + b*1j*u)**(a + 1j)",
        "2**(b*1j)",
    ]
    solver, x, u = (
        compiled(";".join(texts), "a b"),
        np.array([1.0, -2, -0.5, 0, 3]),
        np.array([2.0, 1, -1, -3, 0]),
    )

    def values(a, b):
        z = a * x + b * 1j * u
        return np.column_stack(
            [*(f(z) for f in functions.values()), z**-1.5, z ** (a + 1j), 2 ** (b * 1j) + 0 * x]
        )

    np.testing.assert_allclose(solver.predict({"x": x, "u": u}, [0.7, 0.4]), values(0.7, 0.4), rtol=1e-13)
    expected = np.stack(
        [(values(0.35, 0.4) - values(0.7, 0.4)) / -0.35, (values(0.7, 0.2) - values(0.7, 0.4)) / -0.2], -1
    )
    np.testing.assert_allclose(solver.q_jacobian({"x": x, "u": u}, [0.7, 0.4], 0.5), expected, atol=1e-12)
    assert solver.predict({"x": 500, "u": 1}, [2, 1])[8] == 1  # tanh does not overflow


def test_fits_match_scipy(circuit, rng):
    sigma = rng.uniform(0.1, 0.3, len(F))
    z = impedance(10, 50, 0.02, 0.8) + sigma * (
        rng.normal(size=(3, len(F))) + 1j * rng.normal(size=(3, len(F)))
    )
    expected = by_scipy(lambda p: ((impedance(*p) - z[1]) / sigma).view(float), START)
    fit = circuit.fit(F, z[1], sigma=sigma)
    np.testing.assert_allclose(fit.values, expected.x, rtol=1e-7)
    np.testing.assert_allclose(list(fit.stderr.values()), errors_of(expected), rtol=1e-5)
    np.testing.assert_allclose(circuit.fit_many(F, z, START, sigma=sigma).values[1], expected.x, rtol=1e-6)
    groups = {tuple(fit.params): np.repeat([0, 1, 2], len(F))}
    grouped = circuit.fit_grouped(np.tile(F, 3), z.ravel(), START, groups=groups, sigma=np.tile(sigma, 3))
    np.testing.assert_allclose([values[1] for values in grouped.params.values()], expected.x, rtol=1e-7)
    assert fit.dof == 56 and fit.plot().axes[0].get_title() == "Nyquist plot"


def test_real_data_or_a_bare_i_get_a_hint(circuit):
    with pytest.raises(qgen.InputError, match="y is real"):
        circuit.fit(F, F, START)
    with pytest.raises(qgen.InputError, match="1j"):
        qgen.Solver(qgen.Model("a + I*f", ["a"])).fit({"f": F}, F, {"a": 1}, seed=0)
