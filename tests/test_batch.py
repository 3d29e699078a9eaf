import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support import ROOT, START, T, by_scipy, compiled, curve, errors_of, noisy

from qgen import FitWarning, InputError, Status


def same_bits(a, b, order=slice(None)):
    for ours, theirs in zip(a._arrays.values(), b._arrays.values(), strict=True):
        np.testing.assert_array_equal(ours[order], theirs)


@pytest.mark.parametrize("points", [5, 64, 1500])
@pytest.mark.parametrize(("dtype", "rtol"), [("float64", 1e-5), ("float32", 5e-3)])
def test_against_scipy(rng, points, dtype, rtol):
    t = np.linspace(0, 5, points) * rng.uniform(0.8, 1.2, (19, 1))
    sigma = rng.uniform(1, 2, t.shape)
    y = curve(t, 100, 1, 10) + rng.normal(0, sigma)
    many = compiled("a*exp(-k*t) + c", "a k c", dtype).fit_many(t, y, START, sigma=sigma)
    assert many.success.all() and many.values.dtype == dtype
    for i in range(19):
        expected = by_scipy(lambda p, i=i: (curve(t[i], *p) - y[i]) / sigma[i], START)
        np.testing.assert_allclose(many.values[i], expected.x, rtol=rtol)
        np.testing.assert_allclose([e[i] for e in many.stderr.values()], errors_of(expected), rtol=rtol)
        assert many.ssr[i] == pytest.approx(2 * expected.cost, rel=rtol)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": np.linspace(1, 3, len(T)), "absolute_sigma": True},
        {"sigma": np.exp(-np.abs(T[:, None] - T))},
        {"bounds": {"k": (1, 2), "c": (None, 10)}},
        {"fixed": {"c": 9}},
        {"loss": "poisson"},
        {"loss": "cauchy", "loss_scale": 3},
        {"loss": "huber", "loss_scale": 3, "nan_policy": "omit"},
        {"loss": "soft_l1", "sigma": np.linspace(1, 3, len(T)), "bounds": {"c": (None, 10)}},
        {"method": "gauss-newton", "q": 0.8},
        {"q": 0.9, "bounds": {"k": (1, 2)}, "sigma": np.linspace(1, 3, len(T))},
        {"loss": "arctan", "loss_scale": 20},
        {"search": True},
        {"nan_policy": "omit"},
    ],
    ids=str,
)
def test_each_option_means_what_it_does_in_fit(decay, rng, options):
    y = rng.poisson(curve(T, 100, 1, 10), (21, len(T))).astype(float)
    if "nan_policy" in options:
        y[rng.random(y.shape) < 0.1] = np.nan
    many = decay.fit_many(T, y, START, **options)
    for i, row in enumerate(y):
        fit = decay.fit(T, row, START, **options)
        np.testing.assert_allclose(many.values[i], fit.values, rtol=1e-6)
        np.testing.assert_allclose([e[i] for e in many.stderr.values()], list(fit.stderr.values()), rtol=1e-5)
        assert many.ssr[i] == pytest.approx(fit.ssr, rel=1e-6)
        assert tuple(name for name, flags in many.on_bound.items() if flags[i]) == fit.on_bound


def test_the_lanes_do_the_work_also_at_a_dose_of_zero(rng):
    """A single fit goes on to full precision, so fewer iterations show that the lanes ran."""
    solver, dose = (
        compiled("lo + (hi - lo)/(1 + (x/e)**n)", "lo hi e n"),
        np.append(0, np.logspace(-2, 2, 11)),
    )
    y = 5 + 95 / (1 + dose**1.2) + rng.normal(0, 1, (50, 12))
    many = solver.fit_many(dose, y, [4, 90, 1.3, 1])
    alone = [solver.fit(dose, row, [4, 90, 1.3, 1]) for row in y]
    np.testing.assert_allclose(many.values, [fit.values for fit in alone], rtol=1e-6)
    assert np.all(many.iterations < [fit.iterations for fit in alone])


@pytest.mark.parametrize("loss", ["huber", "soft_l1"])
@pytest.mark.parametrize("points", [40, 1500])
@pytest.mark.parametrize(("dtype", "rtol"), [("float64", 1e-5), ("float32", 5e-3)])
def test_robust_losses_in_the_lanes_against_scipy(rng, loss, points, dtype, rtol):
    t, sigma = np.linspace(0, 5, points), rng.uniform(1, 2, (19, points))
    y = curve(t, 100, 1, 10) + rng.normal(0, sigma) + 40 * (rng.random(sigma.shape) < 0.1)
    solver, options = compiled("a*exp(-k*t) + c", "a k c", dtype), {"loss": loss, "loss_scale": 1.5}
    many = solver.fit_many(t, y, START, sigma=sigma, **options)
    for i in range(19):
        expected = by_scipy(lambda p, i=i: (curve(t, *p) - y[i]) / sigma[i], START, loss=loss, f_scale=1.5)
        np.testing.assert_allclose(many.values[i], expected.x, rtol=rtol)
        np.testing.assert_allclose([e[i] for e in many.stderr.values()], errors_of(expected), rtol=rtol)
        assert many.ssr[i] == pytest.approx(expected.fun @ expected.fun, rel=rtol)
    alone = [solver.fit(t, y[i], START, sigma=sigma[i], **options).values for i in range(19)]
    assert np.any(many.values != alone, axis=1).mean() > 0.5  # a fit that left the lanes has the same bits
    # From the answer itself, the errors must still be those of the loss's own curvature.
    again = solver.fit_many(t, y, many.values, sigma=sigma, **options)
    np.testing.assert_allclose(again.stderr["k"], many.stderr["k"], rtol=rtol)
    same_bits(many, solver.fit_many(t, y[::-1], START, sigma=sigma[::-1], **options), slice(None, None, -1))


@pytest.mark.parametrize(("dtype", "spike"), [("float64", 1e20), ("float32", 1e6)])
def test_a_huge_outlier_does_not_end_a_robust_fit_early(rng, dtype, spike):
    """Under Huber's loss it makes no difference how far out an outlier is."""
    y = noisy(rng)
    y[7] = 1000
    expected = by_scipy(lambda p: curve(T, *p) - y, START, loss="huber", f_scale=3)
    y[7] = spike
    many = compiled("a*exp(-k*t) + c", "a k c", dtype).fit_many(T, y, START, loss="huber", loss_scale=3)
    np.testing.assert_allclose(many.values, expected.x, rtol=1e-3)


def test_the_same_bits_for_any_order_and_thread_count(decay, rng):
    y, start = noisy(rng, 9000), START * 3 ** rng.uniform(-1, 1, (9000, 3))
    first, order = decay.fit_many(T, y, start, threads=1), rng.permutation(9000)
    same_bits(first, decay.fit_many(T, y, start, threads=3))
    same_bits(first, decay.fit_many(T, y[order], start[order]), order)
    same_bits(first, decay.fit_many(T, y[77:78], start[77:78]), slice(77, 78))


def test_a_bad_fit_never_touches_its_neighbours(decay, rng):
    y, start, sigma = noisy(rng, 50), np.tile(START, (50, 1)), np.ones((50, len(T)))
    clean = decay.fit_many(T, y, start, sigma=sigma)
    y[3, 5], y[4, 0], sigma[9, 1], start[10, 1], start[11, 0], y[12] = np.nan, np.inf, 0, -1e4, np.nan, 0
    with pytest.warns(FitWarning, match=r"3 of 50 fits, first \[3\]"):
        many = decay.fit_many(T, y, start, sigma=sigma)
    assert list(many.status[[3, 4, 9, 10, 11]]) == [Status.BAD_DATA] * 3 + [
        Status.NON_FINITE,
        Status.BAD_OPTIONS,
    ]
    assert np.isnan(many.values[[3, 4, 9, 10, 11]]).all() and np.isnan(many.stderr["k"][12])
    good = np.setdiff1d(np.arange(50), [3, 4, 9, 10, 11, 12])
    np.testing.assert_array_equal(many.values[good], clean.values[good])
    with pytest.raises(InputError, match=r"y is NaN at row 5 of fit \[3\]"):
        decay.fit_many(T, y, start, nan_policy="raise")


def test_shapes_layouts_and_masks(decay, rng):
    y = noisy(rng, 4, 5)
    flat = decay.fit_many(T, y.reshape(20, -1), START)
    for given in (y, np.asfortranarray(y), np.moveaxis(np.moveaxis(y, 2, 0).copy(), 0, 2)):
        many = decay.fit_many(
            np.tile(T, (4, 1, 1)), given, {"a": np.full(5, 90), "k": 1.2, "c": np.full((4, 5), 8)}
        )
        np.testing.assert_allclose(many.values, flat.values.reshape(4, 5, 3), rtol=1e-12)
    assert decay.fit_many(T, y[0, 0], START).values.shape == (3,)
    assert decay.fit_many(T, y[:0], START).ssr.shape == (0, 5)
    masked = decay.fit_many(T, np.ma.masked_array(y, np.broadcast_to(T > 4, y.shape)), START)
    np.testing.assert_allclose(
        masked.values, decay.fit_many(T[T <= 4], y[..., T <= 4], START).values, rtol=1e-9
    )
    for change, message in [
        ({"x": T[1:]}, "'t' has the shape"),
        ({"start": np.ones((3, 3))}, "start has the shape"),
        ({"sigma": 0 * T}, "row 0"),
        ({"x": T[:2], "y": y[..., :2]}, "too few"),
        ({"threads": 0}, "threads"),
        ({"y": noisy(rng, len(T)), "sigma": np.eye(len(T))}, "could be a covariance"),
    ]:
        with pytest.raises(InputError, match=message):
            decay.fit_many(**{"x": T, "y": y, "start": START} | change)


def test_a_function_with_no_vector_form_and_a_system(rng):
    truth = rng.uniform(1, 2, (30, 2))
    y = truth[:, :1] * np.arcsinh(truth[:, 1:] * T)
    np.testing.assert_allclose(compiled("a*asinh(b*x)", "a b").fit_many(T, y, [1, 1]).values, truth)
    targets = np.column_stack([truth.sum(axis=1), truth[:, 0] / truth[:, 1], truth[:, 1] ** 2])
    np.testing.assert_allclose(
        compiled("a + b; a/b; b*b", "a b").fit_many(None, targets, [1, 1]).values, truth
    )


def test_a_memory_map_is_read_in_chunks(decay, rng, tmp_path):
    row = noisy(rng).astype(np.float32)
    y = np.lib.format.open_memmap(tmp_path / "y.npy", "w+", np.float32, (200_000, len(T)))
    y[:] = row
    expected = decay.fit_many(T, row, START).values
    tracemalloc.start()
    many = decay.fit_many(T, y, START, threads=1)
    held, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most - held < y.nbytes / 5 and np.all(many.values == expected)


def test_progress_is_shown_only_if_wanted_or_on_a_terminal(decay, rng, capsys):
    decay.fit_many(T, noisy(rng, 10), START)
    assert capsys.readouterr().err == ""
    decay.fit_many(T, noisy(rng, 10), START, progress=True)
    assert "100% of 10 fits" in capsys.readouterr().err


def test_ctrl_c_ends_a_run_that_would_take_an_hour(decay):
    script = """
import numpy as np, qgen, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
solver, t = qgen.compile(qgen.Model("a*exp(-k*t) + c", "a k c")), np.linspace(0, 5, 400)
try:
    solver.fit_many(t, np.broadcast_to(np.exp(-t), (10**7, 400)), search=True, threads=2, progress=True)
except KeyboardInterrupt:
    print("threads left:", threading.active_count())
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stderr.read(10)  # the bar
            child.send_signal(signal.SIGINT)
            assert b"threads left: 1" in child.communicate(timeout=60)[0]
        finally:
            child.kill()
