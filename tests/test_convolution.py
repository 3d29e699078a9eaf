"""Convolutions, against NumPy's of the same arrays."""

import json
import pickle

import numpy as np
import pytest
import sympy
from support import by_scipy, corrupt_the_c, errors_of, need, run

import qgen
from qgen import FormulaError, InputError, Status, ValidationError
from qgen.program import derive
from qgen.program.convolution import Convolution

DT = 0.05
T = 2 + DT * np.arange(150)  # which need not begin at 0
IRF = np.round(5e3 * np.exp(-0.5 * ((T - 2.6) / 0.1) ** 2)) + 1 + np.arange(150) % 3
X = {"t": T, "irf": IRF}
PARAMS = ["a1", "tau1", "a2", "tau2", "shift", "background"]
MODEL = qgen.Model("convolve(a1*exp(-t/tau1) + a2*exp(-t/tau2), irf, t, shift) + background", PARAMS)
TRUTH, START = np.array([3000, 0.4, 2000, 2.2, 0.07, 6]), [2000, 0.6, 2500, 3, 0.01, 4]


def convolved(decay, shift, irf=IRF):
    lags = np.arange(len(irf))
    h = np.interp(lags - shift / DT, np.arange(-1, len(irf) + 1), np.pad(irf / irf.sum(), 1))
    return np.convolve(decay(DT * lags) * np.where(lags, 1, 0.5), h)[: len(irf)]


def curve(p, irf=IRF):
    return convolved(lambda t: p[0] * np.exp(-t / p[1]) + p[2] * np.exp(-t / p[3]), p[4], irf) + p[5]


def quotients(model, p, q):
    moved = [model(p * np.where(np.arange(len(p)) == j, q, 1)) - model(p) for j in range(len(p))]
    return np.stack(moved, axis=-1) / ((q - 1) * p)


def sharpened(shift):
    """Any shift between whole channels blurs the curve, so from a whole one this cost rises both ways.

    What is added is orthogonal to the other parameters' columns, and to the mean of the shift's two slopes.
    """
    before, at, after = (curve([*TRUTH[:4], shift + k * DT, 6]) for k in (-1, 0, 1))
    columns = quotients(curve, np.array([*TRUTH[:4], shift or 1e-9, 6]), 1 + 1e-6)
    columns[:, 4], bend = after - before, before - 2 * at + after
    return at - 0.2 * (bend - columns @ np.linalg.lstsq(columns, bend, rcond=None)[0])


def counts(p=TRUTH, fits=(), seed=0):
    return np.random.default_rng(seed).poisson(curve(p), (*fits, len(T))).astype(float)


@pytest.fixture(scope="module")
def solver():
    return qgen.compile(MODEL)


@pytest.mark.parametrize("shift", [0.07, -0.81, 0.1, 30.0])
def test_values_and_q_jacobian(solver, shift):
    p = np.array([*TRUTH[:4], shift, 6])
    np.testing.assert_allclose(solver.predict(X, p), curve(p), rtol=1e-11)
    for q in (0.99, 0.3, 3):
        np.testing.assert_allclose(solver.q_jacobian(X, p, q), quotients(curve, p, q), rtol=1e-7, atol=1e-7)


def test_q_next_to_1_keeps_its_digits_and_0_leaves_the_domain(solver):
    np.testing.assert_allclose(
        solver.q_jacobian(X, TRUTH, 1 - 1e-13), solver.q_jacobian(X, TRUTH), 1e-9, 1e-9
    )
    assert np.isnan(solver.q_jacobian(X, TRUTH, 0)).all(axis=0).tolist() == [
        name[0] == "t" for name in PARAMS
    ]


def test_a_fit_has_scipys_answer_and_errors(solver):
    y = counts()
    sigma = np.sqrt(np.maximum(y, 1))
    expected = by_scipy(lambda p: (curve(p) - y) / sigma, TRUTH)
    for start, options in ((START, {}), (START, {"q": 0.9}), (None, {})):
        fit = solver.fit(X, y, start, sigma=sigma, **options)
        assert fit.success and fit.ssr == pytest.approx(2 * expected.cost, rel=1e-9)
    fit = solver.fit(X, y, START, sigma=sigma)
    np.testing.assert_allclose(list(fit.stderr.values()), errors_of(expected), rtol=1e-4)
    assert solver.fit(X, y, START, bounds={"shift": (0, 0.06)}).params["shift"] == 0.06
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict())
    lines = {line.get_label(): line.get_ydata() for line in fit.plot().axes[0].lines}
    np.testing.assert_allclose(lines["fit"], curve(fit.values))
    np.testing.assert_allclose(lines["irf, scaled"], IRF * y.max() / IRF.max())


def test_channels_that_are_left_out_still_feed_the_later_ones(solver):
    y = np.where(T < 2.7, np.nan, curve(TRUTH))
    options = {"fixed": {"shift": 0.07}, "nan_policy": "omit"}
    np.testing.assert_allclose(solver.fit(X, y, START, **options).values, TRUTH, rtol=1e-7)
    np.testing.assert_allclose(solver.fit_many(X, [y], START, **options).values, [TRUTH], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::qgen.FitWarning")
@pytest.mark.parametrize("loss", ["linear", "poisson"])
def test_the_lanes_end_on_kinks_and_know_background(solver, loss):
    sharper = IRF**1.05  # than any shift makes the response, so the cost rises both ways from a whole channel
    means = np.repeat([curve([*TRUTH[:4], shift, 6], sharper) for shift in (DT, 0)], 16, axis=0)
    ys = np.random.default_rng(0).poisson(means).astype(float)
    fits = solver.fit_many(X, ys, START, loss=loss)
    on_kink = np.abs(fits.params["shift"] - DT * np.round(fits.params["shift"] / DT)) < 1e-12
    assert fits.success.all() and on_kink[:16].any() and on_kink[16:].any()
    assert np.isfinite(fits.stderr["shift"]).all() and np.median(fits.iterations[on_kink]) < 15
    for y, values, cost in zip(ys, fits.values, fits.cost, strict=True):
        assert solver.fit(X, y, values, loss=loss, rescue=False).cost == pytest.approx(cost, rel=1e-9)

    empty = solver.fit_many(X, counts(TRUTH * [0, 1, 0, 1, 1, 1], (60,)), START, loss=loss)
    assert np.mean(empty.status == Status.NO_SIGNAL) > 0.8
    assert np.median(np.abs(empty.predict() - 6).max(axis=1)) < 3
    faint = solver.fit_many(X, counts(TRUTH * [0, 1, 0.004, 1, 1, 1], (60,)), START, loss=loss)
    assert not np.any(faint.status == Status.NO_SIGNAL)


def test_each_fit_of_a_batch_may_have_its_own_response(solver):
    irfs = np.array([np.roll(IRF, k) for k in range(9)])
    ys = np.array([curve(TRUTH, irf) for irf in irfs])
    irfs[4] = 0
    with pytest.warns(qgen.FitWarning):
        fits = solver.fit_many({"t": T, "irf": irfs}, ys, START)
    assert fits.success.tolist() == [k != 4 for k in range(9)]
    np.testing.assert_allclose(fits.values[fits.success], [TRUTH] * 8, rtol=1e-6)


def test_a_curve_longer_than_the_lanes_hold(solver):
    irf = np.concatenate([IRF, np.ones(2200)])
    x, truth = {"t": DT * np.arange(len(irf)), "irf": irf}, TRUTH * [1, 5, 1, 10, -1, 1]
    for start in (START, None):
        fits = solver.fit_many(x, [curve(truth, irf)] * 2, start)
        np.testing.assert_allclose(fits.predict(), [curve(truth, irf)] * 2, rtol=1e-7)


def test_curves_in_a_row_share_their_lifetimes(solver):
    irfs, others = [IRF, np.roll(IRF, 3)[:100]], TRUTH * [0.3, 1, 2, 1, -1, 1]
    x = {"t": np.concatenate([T, T[:100]]), "irf": np.concatenate(irfs)}
    y, labels = np.concatenate([curve(TRUTH), curve(others, irfs[1])]), np.repeat([0, 1], [150, 100])
    start = dict(zip(PARAMS, START, strict=True))
    fit = solver.fit_grouped(x, y, start, groups={("a1", "a2", "shift"): labels})
    assert fit.params["tau1"] == pytest.approx(0.4) and fit.params["shift"] == pytest.approx([0.07, -0.07])
    assert fit.plot().axes


def test_groups_end_on_kinks(solver):
    ys = np.array([sharpened(shift) for shift in (DT, 0, 2 * DT, -DT) * 3])
    labels = np.repeat(np.arange(12), len(T))
    x, start = (
        {name: np.tile(column, 12) for name, column in X.items()},
        dict(zip(PARAMS, START, strict=True)),
    )
    fit = solver.fit_grouped(x, ys.ravel(), start, groups={("a1", "a2", "shift"): labels})
    assert fit.success and np.isfinite(fit.stderr["shift"]).all()
    np.testing.assert_allclose(fit.params["shift"] / DT, [1, 0, 2, -1] * 3, atol=1e-12)
    assert fit.params["tau1"] == pytest.approx(TRUTH[1])
    single = solver.fit(X, ys[0], START)
    assert (
        single.success and single.params["shift"] == pytest.approx(DT, rel=1e-12) and single.iterations < 60
    )


@pytest.mark.unoptimised
def test_other_shapes_and_two_responses_in_float32(tmp_path):
    """The second output's decay has an input of its own, and is not a sum of exponentials."""
    need("make", "cc")
    model = qgen.Model(
        ["convolve(a*(1 + 2*exp(-t/tau)), irf, t)", "convolve(a*w*exp(-(t/tau)**b), other, t, s) + t"],
        "a tau b s",
    )
    x, p = X | {"other": np.roll(IRF, 70), "w": np.cos(T)}, np.array([50, 0.8, 0.7, -0.12])

    def both(p):
        stretched = convolved(lambda t: p[0] * x["w"] * np.exp(-((t / p[1]) ** p[2])), p[3], x["other"])
        return np.column_stack([convolved(lambda t: p[0] * (1 + 2 * np.exp(-t / p[1])), 0), stretched + T])

    qgen.export(model, tmp_path / "out", "pair", dtype="float32", package=False)
    assert "self-test passed" in run(
        "make", "-C", tmp_path / "out", "test", "CFLAGS=-O0 -Wall -Wextra -Werror"
    )
    loaded = qgen.load(tmp_path / "out")
    np.testing.assert_allclose(loaded.predict(x, p), both(p), rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(loaded.q_jacobian(x, p, 0.5), quotients(both, p, 0.5), rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(loaded.fit_many(x, [both(p)], 1.2 * p).values, [p], rtol=1e-3)


@pytest.mark.parametrize(
    ("decay", "exponentials", "summed", "linear"),
    [
        ("a*(b*exp(-k*t) + (1 - b)*exp(-2*t))", 2, 0, "a"),
        ("a*exp(-(t - b)/k)*(1 - 2**(-t))", 2, 0, "a"),
        ("(a + b*exp(-t))/exp(k*t)", 2, 0, "ab"),
        ("a*exp(-k*t) + b*t*exp(-k*t)", 1, 1, "ab"),
        ("a/(1 + k*t) + b", 1, 1, "ab"),
    ],
)
def test_exponentials_and_amplitudes_are_found(decay, exponentials, summed, linear):
    model = qgen.Model(f"convolve({decay}, irf, t)", "a b k")
    found = Convolution(model)
    assert (found.exponentials, len(found.components)) == (exponentials, exponentials + summed)
    assert derive(model).linear == [name in linear for name in "abk"]


@pytest.mark.unoptimised
@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"e->tail \+ 0.5 \*", "e->tail + 0.500001 *", "convolution: the value"),
        (r"\(last - first\)", "0.0 * last", "q-Jacobian of the convolution: column 's'"),
        (r"carry->by_shift\[k\] \+ 0.5", "carry->by_shift[k] + 0.501", "lanes: the standard error"),
    ],
    ids=["value", "q", "lanes"],
)
def test_corrupted_c_is_refused(pattern, replacement, message, monkeypatch, tmp_path):
    corrupt_the_c(monkeypatch, tmp_path, pattern, replacement)
    with pytest.raises(ValidationError, match=message):
        qgen.compile(qgen.Model("convolve(exp(-k*t), irf, t, s)", "k s")).fit_many(X, [IRF], [1, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"t": T + 0.02 * (np.arange(150) == 7)},
            "evenly spaced times, but 't' steps by 0.0[37] from row [67]",
        ),
        ({"t": T**1.01}, "evenly spaced"),
        ({"t": np.repeat(T[:75], 2)}, "evenly spaced"),
        ({"t": T[::-1]}, "the curve at row 0 has 1"),
        ({"irf": np.where(T > 3, np.nan, IRF)}, "'irf' is missing or not finite at row 21"),
        ({"irf": 0 * IRF}, "'irf' must have a positive sum"),
    ],
)
def test_bad_channels(solver, change, message):
    x, y = X | change, counts()
    for call in (
        lambda: solver.fit(x, y, START, nan_policy="omit"),
        lambda: solver.fit_many(x, [y], START),
        lambda: solver.predict(x, START),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_convolution_is_not_inverted(solver):
    with pytest.raises(InputError, match="only at whole curves"):
        solver.fit(X, counts(), START).invert(100, given={"irf": 1})


def test_times_may_have_been_rounded(solver):
    np.testing.assert_allclose(
        solver.predict(X | {"t": T + 1e-4 * np.sin(np.pi * np.arange(150) / 149)}, TRUTH), curve(TRUTH)
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("convolve(exp(-k*t), irf - 1, t)", "second argument of convolve must be the name"),
        ("convolve(exp(-t), irf, k)", "'k' is a parameter"),
        ("convolve(exp(-k*t), t, t)", "two inputs"),
        ("convolve(exp(-k*t), irf, t, x)", "only on parameters, not on 'x'"),
        ("convolve(exp(-k*t), irf, t) + convolve(k, irf, u)", "the same time"),
        ("convolve(convolve(k, irf, t), irf, t)", "inside another"),
        ("convolve(exp(1j*k*t), irf, t)", "complex"),
        ("convolve(k, irf)", "3 or 4 arguments"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(FormulaError, match=message):
        qgen.Model(formula, "k")


def test_sympy_in_and_out():
    a, t, irf, s = sympy.symbols("a t irf s")
    convolve = sympy.Function("convolve")
    model = qgen.Model(convolve(a * t, irf, t, s), [a, s])
    assert model.expressions() == [convolve(a * t, irf, t, s)]
    assert model.q_jacobian(2)[0] == convolve(t, irf, t, s)
    assert model.q_jacobian(2)[1] == (convolve(a * t, irf, t, 2 * s) - convolve(a * t, irf, t, s)) / s


@pytest.mark.parametrize("name", ["atto550_dna", "ibh_577d", "easytau_fret"])
def test_the_reference_decays(shared, name):
    problems = json.loads((shared / "data/convolution.json").read_text())["problems"]
    (problem,) = (each for each in problems if each["name"] == name)
    formula, data = f"convolve({problem['decay']}, irf, t, shift) + background", problem["data"]
    given = {"start": problem["start"], "params": problem["params"]}
    fit = qgen.fit(formula, data, "y", sigma=np.sqrt(np.maximum(data["y"], 1)), **given)
    assert fit.success and fit.ssr == pytest.approx(problem["best_ssr"], rel=1e-8)
    assert "on_kink" in problem or fit.stderr == pytest.approx(problem["best_stderr"], rel=1e-5)
    fit = qgen.fit(formula, data, "y", loss="poisson", **given)
    assert fit.success and fit.cost == pytest.approx(problem["poisson"]["deviance"], rel=1e-8)
