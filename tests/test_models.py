import numpy as np
import pytest
from scipy import stats

import qgen
from qgen import models

X = np.linspace(0.5, 6, 9)
GAUSSIAN = stats.norm.pdf(X, 3, 2 / np.sqrt(8 * np.log(2))) / stats.norm.pdf(0, 0, 2 / np.sqrt(8 * np.log(2)))
LORENTZIAN = np.pi * stats.cauchy.pdf(X, 3, 1)
CATALOGUE = [
    (models.gaussian, [5, 3, 2 / np.sqrt(8 * np.log(2))], 5 * GAUSSIAN),
    (models.lorentzian, [5, 3, 2], 5 * LORENTZIAN),
    (models.pseudo_voigt, [5, 3, 2, 0.3], 1.5 * LORENTZIAN + 3.5 * GAUSSIAN),
    (models.exponential, [2, 0.5], 4 * stats.expon.pdf(X, scale=2)),
    (models.logistic4, [1, 9, 2, 3], 1 + 8 * stats.fisk.cdf(X, 3, scale=2)),
    (models.michaelis_menten, [4, 2], 4 * X / (2 + X)),
    (models.power_law, [2, 1.5], 2 * X * np.sqrt(X)),
    (models.damped_sine, [2, 0.1, 0.3, 1], (2 * np.exp((-0.1 + 0.6j * np.pi) * X + 1j)).imag),
    (lambda prefix: models.polynomial(3, prefix), [4, 3, 2, 1], np.polyval([1, 2, 3, 4], X)),
    (
        lambda prefix: models.gaussian_2d(prefix, y="v"),
        [2, 3, 1, 1],
        4 * np.pi * stats.norm.pdf(X, 3) * stats.norm.pdf(2, 1),
    ),
]


def test_the_whole_catalogue_added_together():
    parts = [make(f"m{i}_") for i, (make, _, _) in enumerate(CATALOGUE)]
    solver = qgen.compile(sum(parts[1:], parts[0]))
    found = solver.predict({"x": X, "v": 2}, [value for _, values, _ in CATALOGUE for value in values])
    np.testing.assert_allclose(found, sum(expected for _, _, expected in CATALOGUE))


def test_adding_keeps_each_formula_whole_and_its_parameters_apart():
    total = qgen.Model("y = a*x", "a") + qgen.Model("x > b", "b")
    assert total.formulas == ("a*x + (x > b)",)
    with pytest.raises(qgen.FormulaError, match="prefix"):
        models.gaussian() + models.lorentzian()
