"""Kinds of wrong answer that could pass for right ones, and the starts that lead to them."""

import mpmath
import numpy as np
import pytest
import sympy
from support import by_scipy, compiled, problems

import qgen
from benchmarks import families
from qgen import Status

pytestmark = pytest.mark.filterwarnings("ignore::qgen.FitWarning")
PEAK = "h*exp(-(x - m)**2/(2*s**2)) + c", "h m s c"
SINE = "a*sin(w*x + p) + c", "a w p c"


def reported(name, dtype="float64", **options):
    """A case from a public question: its fit, and the case."""
    case = next(each for each in problems("reports") if each["name"] == name)
    data, solver = case["data"], qgen.compile(qgen.Model(case["formula"], case["params"]), dtype)
    y = data["y"] + 1j * data["y_imag"] if "y_imag" in data else data["y"]
    return solver.fit(data, y, case["start"], **case["options"], **options), case


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("name", ["planck_logfreq_no_start", "planck_logfreq", "eis_190", "pH_Ka"])
def test_reported_cases_reach_their_best(name):
    fit, case = reported(name)
    assert fit.success and fit.params == pytest.approx(case["best"], rel=1e-5)


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("light_response_no_start", "float64"),
        ("weighted_spot_runs_away", "float64"),
        ("magnetometer_one_axis", "float32"),
    ],
)
def test_reported_runaways_are_named(name, dtype):
    fit, _ = reported(name, dtype)
    assert fit.status == Status.RUNAWAY and fit.confounded


@pytest.mark.usefixtures("shared")
def test_a_runaway_from_an_ill_conditioned_start_is_named_wherever_it_ends():
    fits = [reported("magnetometer_one_axis", "float32", seed=seed)[0] for seed in range(20)]
    assert all(fit.confounded for fit in fits)
    assert sum(fit.status == Status.RUNAWAY for fit in fits) >= 15  # a few stop before their terms are huge


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("seed", range(10))
def test_a_search_does_not_fit_rounding_error(seed):
    fit, case = reported("ENGINX193749_calibration_peak23_no_start", seed=seed)
    names = sympy.symbols(["x", *case["params"]])
    exact = sympy.lambdify(names, qgen.Model(case["formula"], case["params"]).expressions()[0], "mpmath")
    with mpmath.workdps(60):
        rows = zip(case["data"]["x"], case["data"]["y"], case["options"]["sigma"], strict=True)
        ssr = sum(
            ((exact(mpmath.mpf(x), *map(mpmath.mpf, fit.values)) - y) / sigma) ** 2 for x, y, sigma in rows
        )
    assert fit.ssr == pytest.approx(float(ssr), rel=1e-6) and fit.ssr == pytest.approx(
        case["best_ssr"], rel=1e-5
    )


def test_a_model_that_has_underflowed_is_no_success():
    x = np.linspace(1, 2, 20)
    fit = compiled("1/(exp(x/T) - 1)", "T").fit(x, 1 / np.expm1(x), [1e-30], rescue=False)
    assert fit.status == Status.PLATEAU


def test_parameters_that_run_to_infinity_are_a_runaway(decay):
    """A straight line is the limit of a decay whose amplitude and offset grow to cancel each other."""
    t = np.linspace(0, 5, 41)
    y = 10 - t + 0.1 * np.cos(np.pi * np.arange(41)) * (t - 2.5)  # with no curvature at all
    fit = decay.fit(t, y, [10, 1, 0])
    assert fit.status == Status.RUNAWAY and {"a", "c"} <= set(fit.confounded)
    assert fit.ssr == pytest.approx(np.polyfit(t, y, 1, full=True)[1][0], rel=1e-4)
    assert decay.fit_many(t, [y], [10, 1, 0]).status[0] == Status.RUNAWAY
    with pytest.raises(RuntimeError):
        qgen.curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, t, y, [10, 1, 0])


@pytest.mark.parametrize("start", [None, [20, 0, 0]])
def test_the_position_of_a_step_is_found_and_is_a_success(rng, start):
    x = np.arange(500.0)
    y = np.where(x < 317.5, -3, 1) + rng.normal(0, 0.3, 500)
    solver = compiled("where(x < p, a, b)", "p a b")
    fit, many = solver.fit(x, y, start), solver.fit_many(x, [y], start)
    assert fit.success and 317 < fit.params["p"] <= 318 and np.isnan(fit.stderr["p"])
    assert fit.params["a"] == pytest.approx(y[:318].mean())
    assert many.success.all() and many.ssr[0] == pytest.approx(fit.ssr)


def test_a_start_that_picks_the_smaller_peak_keeps_it(rng):
    x = np.linspace(0, 10, 200)
    y = np.exp(-((x - 2) ** 2) / 0.18) + 3 * np.exp(-((x - 7) ** 2) / 0.18) + rng.normal(0, 0.02, 200)
    for centre in (1.5, 2, 2.6):
        assert compiled(*PEAK).fit(x, y, [1, centre, 0.3, 0]).params["m"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    "title", [title for title in families.STARTED if "peak," in title or "sinusoid" in title]
)
def test_the_default_is_as_reliable_as_either_descent(title):
    fitters = [families.by_qgen(), families.in_a_batch]
    fitters += [families.by_qgen(eliminate=False, rescue=False), families.by_qgen(rescue=False)]
    default, batch, plain, eliminated = families.share_solved(families.STARTED[title], fitters, 60)
    assert min(default, batch) >= max(plain, eliminated, 0.98)


@pytest.mark.parametrize("title", [title for title in families.UNSTARTED if "peaks" not in title])
def test_frequencies_are_found_up_to_the_nyquist_limit(title):
    fitters = [families.by_qgen(), families.in_a_batch]
    assert min(families.share_solved(families.UNSTARTED[title], fitters, 25)) >= 0.98


def test_eight_overlapping_peaks_need_no_start():
    assert families.share_solved(families.UNSTARTED["eight overlapping peaks"], [families.by_qgen()], 3) == 1


def test_a_frequency_is_found_in_a_long_record(rng):
    x = np.arange(20_000.0)
    fit = compiled(*SINE).fit(x, np.sin(2.3456 * x + 1) + rng.normal(0, 1, len(x)))
    np.testing.assert_allclose(fit.values, [1, 2.3456, 1, 0], atol=0.06)
    assert fit.params["w"] == pytest.approx(2.3456, abs=1e-5)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        (None, [4, 0.57, 1.3]),
        ([4, 0.52, 0, 20], [4, 0.57, 1.3]),
        ([-4, 0.52, 0, 20], [-4, 0.57, 1.3 - np.pi]),
        ([4, -0.52, 0, 20], [4, -0.57, np.pi - 1.3]),
        ([4, 0.52, 25, 20], [4, 0.57, 1.3 + 8 * np.pi]),
        ([4, 0.52 + 2 * np.pi, 0, 20], [4, 0.57 + 2 * np.pi, 1.3]),
    ],
)
def test_of_equivalent_sinusoids_the_one_nearest_the_start_is_returned(start, expected):
    x = np.arange(3.0, 27)
    y, solver = 4 * np.sin(0.57 * x + 1.3) + 20, compiled(*SINE)
    for values in (solver.fit(x, y, start).values, solver.fit_many(x, y, start).values):
        np.testing.assert_allclose(values, [*expected, 20], rtol=1e-7)


SHAPES = [
    ("exp(-{0}*x)", (0.3, 2)),
    ("1/(1 + {0}*x)", (0.5, 3)),
    ("exp(-(x - {0})**2)", (1, 4)),
    ("tanh(x - {0})", (1, 4)),
    ("cos({0}*x)", (1, 3)),
    ("x**{0}", (0.3, 1.5)),
]


@pytest.mark.parametrize("seed", range(3))
def test_on_random_formulas_the_drivers_agree_and_no_success_can_be_improved(seed):
    rng, x = np.random.default_rng(seed), np.linspace(0.1, 5, 40)
    (first, first_range), (second, second_range) = (
        SHAPES[i] for i in rng.choice(len(SHAPES), 2, replace=False)
    )
    formula = f"a*{first.format('p')} {rng.choice(['+', '*'])} ({second.format('r')}) + c"
    solver = compiled(formula, "a p r c")
    model = sympy.lambdify(sympy.symbols("a p r c x"), solver.model.expressions()[0])
    truth = rng.uniform(*np.transpose([(2, 5), first_range, second_range, (-1, 1)]), (24, 4))
    y = model(*truth.T[:, :, None], x) + rng.normal(0, 1, (24, 1)) ** 2 * rng.normal(0, 0.02, (24, 40))
    near, rough = truth * rng.uniform(0.98, 1.02, truth.shape), truth * 3 ** rng.uniform(-1, 1, truth.shape)

    many, one = solver.fit_many(x, y, near), [solver.fit(x, row, p) for row, p in zip(y, near, strict=True)]
    agree = many.success & [fit.success for fit in one]
    np.testing.assert_allclose(many.ssr[agree], np.array([fit.ssr for fit in one])[agree], rtol=1e-8)
    rows, starts = np.repeat(np.arange(agree.sum()), 40), dict(zip("aprc", near[agree].T, strict=True))
    grouped = solver.fit_grouped(
        np.tile(x, agree.sum()), y[agree].ravel(), starts, groups={tuple("aprc"): rows}
    )
    assert agree.sum() >= 20 and grouped.ssr == pytest.approx(many.ssr[agree].sum(), rel=1e-6)

    many, one = solver.fit_many(x, y, rough), [solver.fit(x, row, p) for row, p in zip(y, rough, strict=True)]
    ends = [*zip(y, many.values, many.ssr, many.success, strict=True)]
    ends += [(row, fit.values, fit.ssr, fit.success) for row, fit in zip(y, one, strict=True)]
    for row, values, ssr, success in ends:
        assert ssr == pytest.approx(np.sum((model(*values, x) - row) ** 2), rel=1e-6)
        assert not success or 2 * by_scipy(lambda p, row=row: model(*p, x) - row, values).cost >= ssr * (
            1 - 1e-7
        )
