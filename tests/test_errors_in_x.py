"""Orthogonal distance regression, against SciPy on the whole problem in parameters and offsets."""

import functools
import json
import pickle

import numpy as np
import pytest
from support import START, T, by_scipy, compiled, corrupt_the_c, curve, emitted, errors_of, need, run

import qgen
from qgen import FormulaError, InputError, Model, ValidationError

pytestmark = pytest.mark.unoptimised

SIGMA, SIGMA_X = 1.0, 0.05
SIGMAS = {"sigma": SIGMA, "sigma_x": SIGMA_X}
DECAY = Model("a*exp(-k*t) + c", ["a", "k", "c"], errors_in=["t"])
CIRCLE = "(u - xc)**2 + (v - yc)**2 - r**2"


@functools.cache
def own():
    """The solver of an export, which does without the ordinary one."""
    return qgen.compile(DECAY)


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


@pytest.mark.parametrize("number", range(8))
def test_the_reference_problems(shared, number):
    problem = json.loads((shared / "data/odr.json").read_text())["problems"][number]
    data, keywords = {name: np.squeeze(values) for name, values in problem["data"].items()}, {}
    if name := problem.get("unknown"):
        keywords = {"equations": {name: problem["equation"]}, "brackets": {name: problem["bracket"]}}
    fit = qgen.fit(
        Model(problem.get("outputs") or problem["equation"], problem["params"], **keywords),
        data,
        data.get("y"),
        problem["start"],
        sigma=np.squeeze(problem["sigma"]) if "sigma" in problem else None,
        sigma_x=problem["sigma_x"],
        bounds=problem.get("bounds"),
    )
    assert fit.success
    assert fit.params == pytest.approx(problem["best"], rel=1e-9, abs=0)
    assert fit.stderr == pytest.approx(problem["best_stderr"], rel=1e-6, abs=0)
    assert fit.dof == problem["dof"]


def test_options_act_on_the_distances(rng):
    t, y = measured(rng)
    fit = own().fit(t, y, **SIGMAS)
    assert own().fit(t, y, START, q=0.9, **SIGMAS).values == pytest.approx(fit.values, rel=1e-9)

    k = fit.confidence_intervals(method="profile")["k"][1]
    held = whole_problem(lambda t, a, c: curve(t, a, k, c), t, y, [100, 10])
    assert own().fit(t, y, bounds={"k": (k, None)}, **SIGMAS).ssr == pytest.approx(2 * held.cost)
    assert (2 * held.cost - fit.ssr) / fit.reduced_chi2 == pytest.approx(2.02619**2, rel=1e-4)  # Student's t

    y[9] += 100
    robust = own().fit(t, y, START, loss="cauchy", **SIGMAS)
    assert robust.values == pytest.approx(fit.values, rel=0.03)
    y[9] = np.nan
    omitted = own().fit(t, y, START, nan_policy="omit", **SIGMAS)
    assert omitted.values == pytest.approx(
        whole_problem(curve, np.delete(t, 9), np.delete(y, 9), START).x[:3]
    )
    assert np.flatnonzero(np.isnan(omitted.adjusted["t"] + omitted.distances)).tolist() == [9]


@pytest.mark.filterwarnings("ignore::qgen.FitWarning")
def test_a_slope_whose_square_overflows_is_no_distance_of_0():
    t = np.array([0.0, 1, 2])
    fit = own().fit(t + 0.1, 1e170 * np.exp(-t), [1e170, 1, 0], sigma=1e169, sigma_x=0.1, max_iterations=0)
    small = own().fit(t + 0.1, np.exp(-t), [1, 1, 0], sigma=0.1, sigma_x=0.1, max_iterations=0)
    assert fit.ssr == pytest.approx(small.ssr)


def test_an_exact_y_leaves_the_offsets_alone_to_be_minimised(rng):
    t, y = measured(rng)[0], curve(T, 100, 1, 10)
    wanted = by_scipy(lambda p: np.log(p[0] / (y - p[2])) / p[1] - t, START, bounds=(0, [200, 2, y.min()]))
    assert own().fit(t, y, START, sigma=0, sigma_x=SIGMA_X).values == pytest.approx(wanted.x, rel=1e-7)


def test_the_solver_of_an_export_also_makes_ordinary_fits(rng):
    t, y = measured(rng)
    wanted = by_scipy(lambda p: curve(t, *p) - y, START).x
    assert own().fit(t, y, START).values == pytest.approx(wanted)
    assert own().fit(t, y, START, sigma_x=0).adjusted["t"].tolist() == t.tolist()
    assert own().fit_many(t, [y], START).predict()[0] == pytest.approx(curve(t, *wanted))
    assert DECAY.inputs == pickle.loads(pickle.dumps(DECAY)).inputs == ("t", "sigma_t", "y", "sigma_y")


@pytest.mark.parametrize("start", [START, None])
def test_batches_and_groups_agree_with_single_fits(start, rng):
    t, y = measured(rng, 9)
    alone = [own().fit(*each, START, **SIGMAS) for each in zip(t, y, strict=True)]
    y[8, 3] = np.nan
    with pytest.warns(qgen.FitWarning, match="1 of 9"):
        fits = pickle.loads(pickle.dumps(own().fit_many(t, y, start, **SIGMAS)))
    assert fits.status[8] == qgen.Status.BAD_DATA
    assert fits.values[:8] == pytest.approx(np.array([fit.values for fit in alone[:8]]), rel=1e-6)
    assert fits.stderr["k"][:8] == pytest.approx([fit.stderr["k"] for fit in alone[:8]], rel=1e-5)
    groups = {DECAY.params: np.repeat([0, 1], len(T))}
    grouped = own().fit_grouped(t[:2].ravel(), y[:2].ravel(), start, groups=groups, **SIGMAS)
    assert grouped.params["k"] == pytest.approx([fit.params["k"] for fit in alone[:2]], rel=1e-7)


def test_a_lazy_labelled_batch(rng):
    xarray = pytest.importorskip("xarray", reason="needs the dask extra")
    y = xarray.DataArray(measured(rng, 4)[1].T, {"t": T}, ("t", "sample")).chunk(sample=2)
    sigma_x = xarray.DataArray([0.01, 0.05, 0.1, 0], dims="sample")
    fits = own().fit_many(None, y, START, dim="t", sigma_x=sigma_x).compute(scheduler="synchronous")
    alone = [own().fit(T, y[:, i].values, START, sigma_x=sigma_x.values[i]).values for i in range(4)]
    assert fits.values.values == pytest.approx(np.array(alone), rel=1e-6)


def test_complex_outputs_share_one_offset_in_float32(rng):
    def impedance(w, R, C):
        return R / (1 + 1j * w * R * C)

    exact = np.geomspace(0.1, 10, 25)
    w, z = exact * rng.normal(1, 0.03, 25), impedance(exact, 2, 0.5) + rng.normal(0, 0.01, 50).view(complex)
    fit = compiled("R/(1 + 1j*w*R*C)", "R C", "float32").fit(w, z, [1, 1], sigma=0.01, sigma_x=0.03 * w)
    wanted = whole_problem(impedance, w, z, [1, 1], 0.01, 0.03 * w)
    assert fit.values == pytest.approx(wanted.x[:2], rel=1e-5)
    assert list(fit.stderr.values()) == pytest.approx(errors_of(wanted)[:2], rel=1e-3)


def test_an_implicit_equation_may_have_errors_in_x(rng):
    x, y = rng.normal([T + 1, np.sqrt(3 * (T + 1))], 0.05)
    fit = qgen.fit(Model("z", ["a"], equations={"z": "z^2 = a*x"}), x, y, [2], sigma=0.05, sigma_x=0.05)
    assert fit.values == pytest.approx(whole_problem(lambda x, a: np.sqrt(a * x), x, y, [2], 0.05).x[:1])


def test_the_nearest_point_may_be_on_a_kink_a_jump_an_end_or_another_peak(rng):
    def shape(x, a, m):
        with np.errstate(invalid="ignore"):
            return np.where(x < 4, a * np.abs(x - m), 1 + np.sin(3 * x)) + 0.1 * x**1.5

    def least(a, m):
        """By trying 4,001 points, and each corner."""
        near = x[:, None] + np.linspace(-1.5, 1.5, 4001)
        near = np.hstack([near, np.tile([0, m, 4 - 1e-14, 4], (len(x), 1))])
        return np.nanmin(
            ((near - x[:, None]) / 0.25) ** 2 + ((shape(near, a, m) - y[:, None]) / 0.2) ** 2, axis=1
        )

    exact = np.concatenate([rng.uniform(0, 8, 100), [0.01, 2.01] * 20])
    x, y = rng.normal(exact, 0.25), rng.normal(shape(exact, 1.5, 2), 0.2)
    solver = compiled("where(x < 4, a*Abs(x - m), 1 + sin(3*x)) + 0.1*x^1.5", "a m")
    fit = solver.fit(x, y, [1.4, 2.1], sigma=0.2, sigma_x=0.25)
    assert fit.success
    assert fit.distances**2 == pytest.approx(least(*fit.values), abs=1e-3)
    for corner in (0, fit.params["m"], 4):
        assert np.abs(fit.adjusted["x"] - corner).min() < 1e-12
    for step in 0.003 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        assert least(*fit.values + step).sum() > fit.ssr


def test_a_point_past_an_upright_end_is_as_far_as_that_end(rng):
    x, y = rng.normal(0.02, 0.1, 200), rng.normal(1, 0.3, 200)
    root = np.linspace(0, 1, 20_001)[:, None]
    least = np.min(((root**2 - x) / 0.1) ** 2 + ((2 * root + 1 - y) / 0.2) ** 2, axis=0)
    solver = qgen.compile(Model("a*sqrt(x) + c", ["a", "c"], errors_in=["x"]))
    with pytest.warns(qgen.FitWarning, match="iteration limit"):
        fit = solver.fit(x, y, [2, 1], sigma=0.2, sigma_x=0.1, max_iterations=0)
    assert fit.distances**2 == pytest.approx(least, abs=1e-5)


def test_points_far_from_the_tips_of_a_thin_ellipse_have_their_distances(rng):
    u, v = rng.normal(0, [[10], [3]], (2, 100))
    angle = np.linspace(0, 2 * np.pi, 40_001)[:, None]
    least = np.min(np.hypot(10 * np.cos(angle) - u, np.sin(angle) - v), axis=0)
    ellipse = "(u/a)^2 + (v/b)^2 - 1"
    with pytest.warns(qgen.FitWarning, match="iteration limit"):
        fit = qgen.fit(ellipse, {"u": u, "v": v}, None, {"a": 10, "b": 1}, sigma_x=1, max_iterations=0)
    assert np.abs(fit.distances) == pytest.approx(least, abs=1e-4)


def test_a_circle_has_its_geometric_distances_and_its_picture(rng):
    angle = rng.uniform(0, 4, 30)
    u, v = np.append(rng.normal([1 + 3 * np.cos(angle), 3 * np.sin(angle)], 0.1), [[0.5], [0.5]], axis=1)
    wanted = by_scipy(lambda p: (np.hypot(u - p[0], v - p[1]) - p[2]) / 0.1, [0, 0, 2])
    fit = qgen.fit(CIRCLE, {"u": u, "v": v}, None, {"xc": 0.5, "yc": 0.5, "r": 2}, sigma_x=0.1)  # at a point
    assert fit.values == pytest.approx(wanted.x, rel=1e-6)
    assert fit.distances == pytest.approx(-wanted.fun, abs=1e-5)
    assert fit.predict(fit.adjusted) == pytest.approx(np.zeros(len(u)), abs=1e-8)
    *bars, contour, _ = fit.plot().axes[0].collections
    assert [len(each.get_segments()) for each in bars] == [len(u)] * 2
    assert np.hypot(*(contour.get_paths()[0].vertices - fit.values[:2]).T) == pytest.approx(
        fit.values[2], rel=1e-3
    )


def test_each_picture_has_both_error_bars(rng, tmp_path):
    t, y = measured(rng, 2)
    grouped = own().fit_grouped(t, y, START, groups={"a": np.indices(t.shape)[0]}, **SIGMAS)
    for result in (own().fit(t[0], y[0], START, **SIGMAS), own().fit_many(t, y, START, **SIGMAS), grouped):
        upright, level = result.plot(tmp_path / "fit.png").axes[0].collections[:2]
        assert upright.get_segments()[0].ravel() == pytest.approx(
            [t[0, 0], y[0, 0] - 1, t[0, 0], y[0, 0] + 1]
        )
        assert level.get_segments()[0][:, 0] == pytest.approx(t[0, 0] + np.array([-SIGMA_X, SIGMA_X]))


@pytest.mark.parametrize(("formula", "errors_in"), [(["a*cos(x)", "b*sin(x)"], "x"), ("a*x + b*z", "x z")])
def test_an_export_passes_its_self_test(formula, errors_in, tmp_path):
    need("make", "cc")
    model = Model(formula, ["a", "b"], errors_in=errors_in)
    emitted(tmp_path, "float64", "fit,methods", lambda: model)
    assert "passed" in run("make", "-C", tmp_path, "test", "CFLAGS=-O0 -Wall -Wextra -Werror")


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(slope\[0\]\[0\] = )", r"\g<1>1.000001 * ", "scalar gradient kernel"),
        (r"(void solver_vslopes\(.*?slope\[0\]\[0\] = )", r"\g<1>1.000001 * ", "vector gradient kernel"),
        (r"(\*adjusted\+\+ = )at\.x", r"\1x", "adjusted point"),
    ],
    ids=["slope", "vector", "adjusted"],
)
def test_corrupted_c_is_refused(pattern, replacement, message, monkeypatch, tmp_path):
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(ValidationError, match=message):
        qgen.compile(DECAY)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma_x": {"x": 1}}, "names 'x', which is not an input"),
        (
            {"sigma_x": np.where(T > 1, -1, 1)},
            "sigma_x of 't' must be finite, and 0 or more, but is -1 at row 8",
        ),
        ({"sigma_x": np.where(T > 1, np.nan, 1)}, "sigma_x of 't' is NaN at row 8"),
        ({"sigma_x": [1, 2]}, r"sigma_x.*has the shape \(2,\)"),
        ({"sigma_x": T, "sigma": T}, "row 0 is exact in every coordinate"),
        ({"sigma": np.eye(len(T))}, "not a covariance matrix"),
        ({"loss": "poisson", "sigma": None}, "cannot be used with sigma_x"),
        ({"y": None}, "there is no y"),
        ({"y": None, "sigma_x": 0}, "above 0 for at least one input"),
        ({"y": None, "sigma_x": None}, "y is missing.*give sigma_x"),
        ({"y": 7 - T / 5, "sigma": 0}, "no nearest point.*row 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        own().fit(**{"x": T, "y": curve(T, *START), "start": START} | SIGMAS | change)


def test_a_model_that_cannot_have_errors_in_x_says_why():
    with pytest.raises(FormulaError, match="'a', which is not an input"):
        Model("a*x", ["a"], errors_in=["a"])
    for model in (
        Model("N", ["k"], rates={"N": "-k*N"}, initial={"N": 1}),
        Model("convolve(exp(-k*t), irf, t)", ["k"]),
    ):
        with pytest.raises(FormulaError, match="depends on that row alone"):
            qgen.Solver(model).fit({"t": T, "irf": T}, T, [1], sigma_x={"t": 1})
