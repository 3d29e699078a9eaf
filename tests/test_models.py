"""The ready-made models beside lmfit's and SciPy's, and formulas that name their intermediates."""

import math
import pickle

import lmfit.models as lm
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import qgen
from qgen import models
from qgen.formula.evaluation import Evaluator
from qgen.formula.joining import outputs
from qgen.formula.shapes import SHAPES
from qgen.peaks import measured

X = np.linspace(0.25, 12, 48)
KNOTS = [0.0, 2, 3, 6, 9, 12]
ROOT_2PI = math.sqrt(2 * math.pi)
PEAK = {"amplitude": 5, "center": 6, "sigma": 0.9}
RECTANGLE = {"amplitude": 5, "center1": 3.1, "sigma1": 0.9, "center2": 8.2, "sigma2": 1.3}


def same(*values):
    return values


# Ours, lmfit's, lmfit's parameters, and ours in terms of those.
BESIDE_LMFIT = {
    "constant": (models.polynomial(0), lm.ConstantModel(), {"c": 2}, same),
    "linear": (models.polynomial(1), lm.LinearModel(), {"intercept": 2, "slope": 3}, same),
    "quadratic": (models.polynomial(2), lm.QuadraticModel(), {"c": 2, "b": 3, "a": -0.3}, same),
    "polynomial": (
        models.polynomial(3),
        lm.PolynomialModel(3),
        {"c0": 2, "c1": 3, "c2": 1, "c3": -0.1},
        same,
    ),
    "spline": (models.spline(KNOTS), lm.SplineModel(KNOTS), {f"s{i}": 2 + i % 3 for i in range(6)}, same),
    "complex_constant": (None, lm.ComplexConstantModel(), {"re": 2, "im": 3}, same),
    "gaussian": (None, lm.GaussianModel(), PEAK, lambda a, c, s: (a / s / ROOT_2PI, c, s)),
    "lorentzian": (None, lm.LorentzianModel(), PEAK, lambda a, c, s: (a / s / np.pi, c, 2 * s)),
    "split_lorentzian": (
        None,
        lm.SplitLorentzianModel(),
        PEAK | {"sigma_r": 1.4},
        lambda a, c, s, r: (2 * a / (s + r) / np.pi, c, s, r),
    ),
    "voigt": (None, lm.VoigtModel(), PEAK | {"gamma": 0.5}, same),
    "pseudo_voigt": (
        None,
        lm.PseudoVoigtModel(),
        PEAK | {"fraction": 0.4},
        lambda a, c, s, f: (a / s / np.pi * (t := f + (1 - f) * (np.pi * np.log(2)) ** 0.5), c, 2 * s, f / t),
    ),
    "moffat": (None, lm.MoffatModel(), PEAK | {"beta": 1.7}, same),
    "pearson4": (None, lm.Pearson4Model(), PEAK | {"expon": 1.7, "skew": 0.8}, same),
    "pearson7": (
        None,
        lm.Pearson7Model(),
        PEAK | {"expon": 1.7},
        lambda a, c, s, m: (a / s / special.beta(m - 0.5, 0.5), c, s, m),
    ),
    "students_t": (None, lm.StudentsTModel(), PEAK, same),
    "breit_wigner": (None, lm.BreitWignerModel(), PEAK | {"q": 1.5}, same),
    "lognormal": (None, lm.LognormalModel(), {"amplitude": 5, "center": 1.4, "sigma": 0.4}, same),
    "damped_oscillator": (None, lm.DampedOscillatorModel(), PEAK | {"sigma": 0.2}, same),
    "damped_harmonic_oscillator": (None, lm.DampedHarmonicOscillatorModel(), PEAK | {"gamma": 4}, same),
    "exponential_gaussian": (None, lm.ExponentialGaussianModel(), PEAK | {"gamma": 0.7}, same),
    "skewed_gaussian": (None, lm.SkewedGaussianModel(), PEAK | {"gamma": 2}, same),
    "skewed_voigt": (None, lm.SkewedVoigtModel(), PEAK | {"gamma": 0.5, "skew": 1.2}, same),
    "doniach": (None, lm.DoniachModel(), PEAK | {"gamma": 0.2}, same),
    "bose": (None, lm.BoseModel(), {"amplitude": 5, "center": -1, "kt": 3}, same),
    "fermi": (None, lm.FermiModel(), {"amplitude": 5, "center": 6, "kt": 0.8}, same),
    "boltzmann": (
        None,
        lm.ThermalDistributionModel(form="maxwell"),
        {"amplitude": 0.5, "center": 1, "kt": 3},
        lambda a, c, kt: (1 / a, c, kt),
    ),
    "power_law": (None, lm.PowerLawModel(), {"amplitude": 2, "exponent": 0.7}, same),
    "exponential": (None, lm.ExponentialModel(), {"amplitude": 5, "decay": 3}, lambda a, d: (a, 1 / d)),
    "sine": (
        None,
        lm.SineModel(),
        {"amplitude": 2, "frequency": 1.1, "shift": 0.5},
        lambda a, f, s: (a, f / (2 * np.pi), s),
    ),
    "elliptical_gaussian_2d": (
        None,
        lm.Gaussian2dModel(),
        {"amplitude": 50, "centerx": 6, "centery": 2, "sigmax": 2, "sigmay": 1.2},
        lambda a, x0, y0, sx, sy: (a / (2 * np.pi * sx * sy), x0, y0, sx, sy),
    ),
    **{
        f"{form}_step": (None, lm.StepModel(form=form), PEAK | {"sigma": 2.3}, same)
        for form in ("linear", "erf", "atan", "logistic")
    },
    **{
        f"{form}_rectangle": (None, lm.RectangleModel(form=form), RECTANGLE, same)
        for form in ("erf", "atan", "logistic")
    },
    "linear_rectangle": (
        None,
        lm.RectangleModel(form="linear"),
        RECTANGLE,
        lambda a, c1, s1, c2, s2: (a, c1, 2 * s1, c2, 2 * s2),
    ),
}
Y = np.arange(len(X)) % 5.0
ROTATED = stats.multivariate_normal([6, 2], [[2.5, 1.5], [1.5, 2.5]])  # 2 and 1, along the diagonals
OTHERS = {
    "split_gaussian": ([5, 6, 1, 2], 5 * np.exp(-0.5 * np.where(X < 6, X - 6, (X - 6) / 2) ** 2)),
    "logistic4": ([1, 9, 2, 3], 1 + 8 * stats.fisk.cdf(X, 3, scale=2)),
    "logistic5": ([1, 9, 2, 3, 0.5], 1 + 8 * stats.burr12.cdf(X, 3, 0.5, scale=2 / 3 ** (1 / 3))),
    "gompertz": ([4, 3, 0.5], 4 * stats.gumbel_r.cdf(X, 3, 2)),
    "michaelis_menten": ([4, 2], 4 * X / (2 + X)),
    "damped_sine": ([2, 0.1, 0.3, 1], (2 * np.exp((-0.1 + 0.6j * np.pi) * X + 1j)).imag),
    "gaussian_2d": ([2, 3, 1, 1], 4 * np.pi * stats.norm.pdf(X, 3) * stats.norm.pdf(Y, 1)),
    "rotated_gaussian_2d": ([3, 6, 2, 2, 1, np.pi / 4], 12 * np.pi * ROTATED.pdf(np.column_stack([X, Y]))),
    "pixel_spot": (
        [70, 6, 2, 1.5],
        70
        * np.prod(
            [np.diff(stats.norm.cdf([u - 0.5, u + 0.5], 0, 1.5), axis=0)[0] for u in (X - 6, Y - 2)], 0
        ),
    ),
}


def curve(model, params, x=X, y=Y):
    """The formula in floats, without compiling it."""
    evaluate, named = Evaluator(model.tree, precise=False), dict(zip(model.params, params, strict=True))
    return np.array(
        [evaluate(named | {"x": u, "y": v})[model.tree.outputs[0]] for u, v in np.broadcast(x, y)]
    )


def case(name):
    ours, theirs, values, converted = BESIDE_LMFIT[name]
    inputs = {"x": X, "y": Y} if name.endswith("2d") else {"x": X}
    return ours or getattr(models, name)(), theirs, inputs, values, converted


@pytest.mark.parametrize("name", BESIDE_LMFIT)
def test_the_curves_are_lmfits(name):
    ours, theirs, inputs, values, converted = case(name)
    expected = theirs.eval(**inputs, **values)
    np.testing.assert_allclose(curve(ours, converted(*values.values())), expected, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_curves(name):
    params, expected = OTHERS[name]
    np.testing.assert_allclose(curve(getattr(models, name)(), params), expected, rtol=1e-9, atol=1e-14)


def test_those_are_all_of_ours_and_of_lmfits():
    assert {*BESIDE_LMFIT, *OTHERS} >= set(models.__all__) >= set(SHAPES)
    compared = {type(theirs) for _, theirs, _, _ in BESIDE_LMFIT.values()}
    assert compared >= set(lm.lmfit_models.values()) - {lm.ExpressionModel}


def fits_of_the_same_data(name):
    """Our parameters and sum of squares, and lmfit's. A benchmark runs this on every model."""
    ours, theirs, inputs, values, converted = case(name)
    y = theirs.eval(**inputs, **values)
    y = y + np.random.default_rng(0).normal(0, 0.005 * np.abs(y).max(), len(X))
    start = {key: 1.03 * value for key, value in values.items()}
    params = theirs.make_params()
    for key, value in start.items():
        params[key].set(value=value, expr="", vary=not (name == "boltzmann" and key == "center"))
    result = theirs.fit(y, params, **inputs, fit_kws={"ftol": 1e-14, "xtol": 1e-14})
    fixed = {"center": start["center"]} if name == "boltzmann" else {}  # it only rescales the amplitude
    fit = qgen.compile(ours).fit(inputs, y, converted(*start.values()), fixed=fixed)
    return (fit.values, fit.ssr), (converted(*(result.params[key].value for key in values)), result.chisqr)


@pytest.mark.parametrize("name", ["pearson4"])
def test_the_fits_are_lmfits(name):
    (found, ssr), (expected, theirs) = fits_of_the_same_data(name)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert ssr == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize("name", [name for name, s in SHAPES.items() if s.area and s.inputs == "x"])
def test_a_peaks_area_and_width(name):
    model = getattr(models, name)()
    params = OTHERS[name][0] if name in OTHERS else case(name)[4](*case(name)[3].values())
    ((label, area, fwhm),) = measured(model.tree, dict(zip(model.params, params, strict=True)))

    def f(x):
        return curve(model, params, [x], 0)[0]

    top = optimize.minimize_scalar(lambda x: -f(x), bounds=(2, 9), options={"xatol": 1e-10}).x
    left, right = (optimize.brentq(lambda x: f(x) - f(top) / 2, top, end) for end in (-20, 30))
    assert label == name and fwhm.value == pytest.approx(right - left, rel=1e-8)
    if name == "doniach":
        assert math.isnan(area.value)
    else:
        far = 60 if name == "exponential_gaussian" else np.inf  # where its first factor overflows
        total = sum(integrate.quad(f, *ends, epsrel=1e-6)[0] for ends in ((-far, top), (top, far)))
        assert area.value == pytest.approx(total, rel=1e-5)


def test_peaks_are_reported_with_their_errors(rng):
    x = np.linspace(0, 12, 200)
    theirs = lm.GaussianModel(prefix="a_") + lm.VoigtModel(prefix="b_")
    params = theirs.make_params(
        a_amplitude=3, a_center=3, a_sigma=0.5, b_amplitude=5, b_center=8, b_sigma=0.6
    )
    params["b_gamma"].set(value=0.4, expr="", vary=True)
    y = theirs.eval(params, x=x) + rng.normal(0, 0.02, len(x))
    expected = theirs.fit(y, params, x=x).params
    fit = qgen.compile(models.gaussian("a_") + models.voigt("b_")).fit(x, y, [2, 3, 0.5, 5, 8, 0.6, 0.4])
    for label, peak in pickle.loads(pickle.dumps(fit)).peaks.items():
        for found, name in zip(
            peak, ("amplitude", "fwhm"), strict=True
        ):  # lmfit's Voigt width is approximate
            assert found.value == pytest.approx(expected[f"{label}_{name}"].value, rel=3e-4)
            assert found.stderr == pytest.approx(expected[f"{label}_{name}"].stderr, rel=2e-2)
    assert list(fit.peaks) == ["a", "b"] and "peak b: area 5.0" in str(fit).replace("4.9", "5.0")


def test_sums_and_products_keep_each_formula_whole_and_their_names_apart():
    total = qgen.Model("y = a*x", "a") + qgen.Model("x > b", "b")
    assert total.formulas == ("a*x + (x > b)",)
    product = qgen.Model("w = 2*a; w - x", "a") * (qgen.Model("w*x", "w") + qgen.Model("w = b**2; 1/w", "b"))
    np.testing.assert_allclose(curve(product, [3, 5, 2]), (6 - X) * (5 * X + 0.25))
    with pytest.raises(qgen.FormulaError, match="prefix"):
        models.gaussian() * models.lorentzian()


def test_intermediates_and_calls_tie_parameters():
    model = qgen.Model(
        "s2 = 2*s; far = x > 6; y = gaussian(x, h, c, s) + far*gaussian(x, h/2, c + 3, s2)", "h c s"
    )
    expected = 4 * np.exp(-((X - 5) ** 2) / 2) + (X > 6) * 2 * np.exp(-((X - 8) ** 2) / 8)
    np.testing.assert_allclose(curve(model, [4, 5, 1]), expected)
    assert (model.inputs, model.tree.response) == (("x",), "y")
    assert [label for label, *_ in measured(model.tree, {"h": 4, "c": 5, "s": 1})] == [
        "gaussian",
        "gaussian 2",
    ]
    assert qgen.Model(["w = 2*f; sin(w*t)", "cos(w*t)"], "f").inputs == ("t",)
    assert qgen.Model("y = a*y + gaussian", "a gaussian").inputs == ("y",)  # as in the first release


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w = a; w = 2; w*x", "defined twice"),
        ("u = w; w = a; u*w", "used before it is defined"),
        ("w = w + a; w", "used before it is defined"),
        ("a = 2; a*x", "cannot also be a parameter"),
        ("w = a; a*x", "never used"),
        ("a*x; a", "several outputs as a list"),
        ("gaussian(x, a)", r"4 arguments \(x, height, center, sigma\)"),
        ("spline(x, a, a, a, a, 1, 2, 2, 3)", "rising order"),
        ("spline(x, a, a, a, a, 1, 2, 3, a)", "must be numbers"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(qgen.FormulaError, match=message):
        qgen.Model(text, "a")


def test_the_command_tells_intermediates_from_outputs():
    assert outputs("w = 2*f; u = sin(w*t); v = cos(w*t);", set("uvt").__contains__) == [
        "w = 2*f; u = sin(w*t)",
        "v = cos(w*t)",
    ]
    assert outputs("u = a*t; v = b*u", set("uvt").__contains__) == ["u = a*t", "v = b*u"]
    assert outputs("a - 1; a*b", set().__contains__) == ["a - 1", "a*b"]
