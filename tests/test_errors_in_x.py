"""Orthogonal distance regression, against SciPy on the whole problem in parameters and offsets."""

import pickle

import numpy as np
import pytest
from support import START, T, by_scipy, curve, errors_of

SIGMA, SIGMA_X = 1.0, 0.05


def measured(rng, *fits):
    shape = (*fits, len(T))
    return T + rng.normal(0, SIGMA_X, shape), curve(T, 100, 1, 10) + rng.normal(0, SIGMA, shape)


def whole_problem(model, x, y, start, sigma=SIGMA, sigma_x=SIGMA_X, **options):
    """SciPy's result, whose unknowns are the parameters and then each offset in units of its sigma."""

    def residuals(v):
        p, u = v[: len(start)], v[len(start) :]
        misfit = np.ravel((model(x + sigma_x * u, *p) - y) / sigma)
        return np.concatenate([misfit.view(float), u])

    return by_scipy(residuals, np.append(start, np.zeros(len(x))), **options)


def test_a_fit_agrees_with_the_whole_problem(decay, rng):
    t, y = measured(rng)
    sigma_x = np.where(np.arange(len(t)) % 7, SIGMA_X, 0)
    wanted = whole_problem(curve, t, y, START, sigma_x=sigma_x)
    fit = pickle.loads(pickle.dumps(decay.fit(t, y, START, sigma=SIGMA, sigma_x=sigma_x)))
    assert fit.success
    assert fit.values == pytest.approx(wanted.x[:3], rel=1e-7)
    assert list(fit.stderr.values()) == pytest.approx(errors_of(wanted)[:3], rel=1e-6)
    assert fit.adjusted["t"] == pytest.approx(t + sigma_x * wanted.x[3:], abs=1e-7)
    assert [fit.ssr, np.sum(fit.distances**2)] == pytest.approx([2 * wanted.cost] * 2, rel=1e-10)
    assert np.array_equal(np.sign(fit.distances), np.sign(fit.residuals))
