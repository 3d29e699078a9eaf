"""Exports that hold only some parts: what they fit, what they admit to, and how they name what they lack."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT, START, T, by_scipy, curve, emitted, errors_of, need, noisy, run

import qgen
from qgen import FitWarning, InputError, Status
from qgen.exporting import validate
from qgen.exporting.parts import chosen_parts

DECAY = qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])
PARTS = ("search", "methods", "losses", "batch", "groups", "vector")
TRACES = {
    "search": "decay_draw",
    "methods": "decay_q_gradient",
    "losses": "decay_huber",
    "batch": "decay_fit_batch",
    "groups": "decay_fit_grouped",
    "vector": "vector_size",
}

pytestmark = pytest.mark.unoptimised


@pytest.fixture(scope="module")
def export_of(tmp_path_factory):
    """The loaded export with some parts, each made once."""
    made = {}

    def loaded(only):
        if only not in made:
            made[only] = qgen.load(
                qgen.export(DECAY, tmp_path_factory.mktemp("part"), "decay", package=False, only=only)
            )
        return made[only]

    return loaded


def test_the_plain_fit_has_bounds_weights_and_errors(export_of, rng):
    solver, y, sigma = export_of("fit"), noisy(rng), np.linspace(1, 3, len(T))
    expected = by_scipy(lambda p: (curve(T, *p) - y) / sigma, START)
    fit = solver.fit(T, y, [1, 5, 0], sigma=sigma, absolute_sigma=True)
    np.testing.assert_allclose(
        [fit.values, list(fit.stderr.values())], [expected.x, errors_of(expected, True)], rtol=1e-6
    )
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(expected.jac.T @ expected.jac), rtol=1e-5)
    low, high = fit.confidence_intervals(method="profile")["k"]
    assert low < expected.x[1] < high and "Converged" in str(fit)

    expected = by_scipy(lambda p: curve(T, p[0], 0.8, p[1]) - y, [90, 8])
    fit = solver.fit(T, y, [90, 0.5, 8], bounds={"k": (0, 0.8)})
    np.testing.assert_allclose(fit.values, [expected.x[0], 0.8, expected.x[1]], rtol=1e-6)
    assert fit.success and np.isnan(fit.stderr["k"])
    assert solver.fit(T, y, [90, 0.8, 8], fixed={"k": 0.8}).stderr["k"] == 0
    np.testing.assert_allclose(solver.q_jacobian(T, START)[:, 0], np.exp(-START[1] * T))


def test_the_plain_fit_admits_its_failures(export_of, rng):
    solver, y = export_of("fit"), noisy(rng)
    with pytest.warns(FitWarning):
        assert solver.fit(T + 1, y, [1, 5000, 0]).status == Status.PLATEAU
    with pytest.warns(FitWarning):
        assert solver.fit(T, y, [1, 5, 0], max_iterations=2).status == Status.ITERATION_LIMIT
    with pytest.warns(FitWarning):  # a line is only the limit of such curves
        assert solver.fit(T, 5 - T, [5, 0.2, 0]).status in (Status.RUNAWAY, Status.ITERATION_LIMIT)
    for arguments, message in (
        ((T, np.where(T[3] == T, np.nan, y), START), "row 3"),
        ((T, y, [1, -900, 0]), "not finite"),
        ((T[:2], y[:2], START), "2 observations"),
        ((T, 1e-170 * y, [1e-168, 1, 0]), "rescale y"),
    ):
        with pytest.raises(InputError, match=message):
            solver.fit(*arguments)


@pytest.mark.parametrize(
    ("part", "call"),
    [
        ("search", lambda solver, y: solver.fit(T, y)),
        ("search", lambda solver, y: solver.fit(T, y, START, search=True)),
        ("methods", lambda solver, y: solver.fit(T, y, START, q=0.9)),
        ("methods", lambda solver, y: solver.fit(T, y, START, method="gauss-newton")),
        ("methods", lambda solver, y: solver.fit(T, y, START, trace=True)),
        ("methods", lambda solver, y: solver.q_jacobian(T, START, q=0.9)),
        ("losses", lambda solver, y: solver.fit(T, y, START, loss="huber")),
        ("losses", lambda solver, y: solver.fit(T, y, START, sigma=np.eye(len(T)) + 0.1)),
        ("batch", lambda solver, y: solver.fit_many(T, [y], START)),
        ("groups", lambda solver, y: solver.fit_grouped(T, y, START, groups={"a": T > 1})),
    ],
)
def test_a_missing_part_is_named(export_of, rng, part, call):
    with pytest.raises(InputError, match=f"needs the part '{part}'.*--only"):
        call(export_of("fit"), noisy(rng))


def test_the_other_drivers_work_without_the_rest(export_of, rng):
    solver, y = export_of("batch,groups"), noisy(rng, 3)
    expected = [by_scipy(lambda p, row=row: curve(T, *p) - row, START).x for row in y]
    np.testing.assert_allclose(solver.fit_many(T, y, START).values, expected, rtol=1e-6)
    grouped = solver.fit_grouped(
        np.tile(T, 3), y.ravel(), START, groups={("a", "k", "c"): np.repeat([0, 1, 2], len(T))}
    )
    np.testing.assert_allclose(np.transpose(list(grouped.params.values())), expected, rtol=1e-6)
    for call in (solver.fit_many, lambda *data: solver.fit_grouped(*data, groups={"a": T > 1})):
        with pytest.raises(InputError, match="needs the part 'search'"):
            call(T, y[0])


def test_a_search_and_a_loss_work_without_vectors(export_of, rng):
    solver, y = export_of("search,losses"), noisy(rng)
    y[5] += 60
    expected = by_scipy(lambda p: curve(T, *p) - y, START, loss="soft_l1", f_scale=2)
    np.testing.assert_allclose(solver.fit(T, y, loss="soft_l1", loss_scale=2).values, expected.x, rtol=1e-6)
    rescued = solver.fit(T + 1, curve(T + 1, 100, 1, 10), [1, 5000, 0])
    np.testing.assert_allclose(rescued.values, [100, 1, 10])


def test_validation_names_what_is_missing_and_still_finds_faults(tmp_path):
    folder = shutil.copytree(ROOT / "generated/decay_small", tmp_path / "small")
    report = validate(folder)
    assert report.passed and report.missing_parts == list(PARTS) and "without: search" in str(report)
    assert json.loads((folder / "qgen.json").read_text())["parts"] == ["fit"]
    source = folder / "decay.c"
    source.write_text(source.read_text().replace("extra[j] = diagonal[j];", "extra[j] = 2 * diagonal[j];"))
    with pytest.raises(qgen.ValidationError, match="damped step"):
        qgen.load(folder)


@pytest.mark.parametrize("only", ["", [], "fit,vectors", ["fit", 3], 7])
def test_parts_that_do_not_exist_are_refused(tmp_path, only):
    with pytest.raises(InputError, match=r"choose from fit, search|must name parts"):
        qgen.export(DECAY, tmp_path / "out", only=only)
    assert not (tmp_path / "out").exists()


@pytest.mark.cross
@pytest.mark.parametrize("part", PARTS)
def test_a_part_alone_and_all_the_others_compile_and_hold_no_more(tmp_path, part):
    need("gcc")
    for has in (chosen_parts(part), chosen_parts(set(PARTS) - {part, "batch"})):
        folder = emitted(tmp_path, "float32", ",".join(has.names))
        text = (folder / "decay.c").read_text()
        assert [part for part in PARTS if TRACES[part] in text] == has.names[1:]
        run(
            "gcc",
            "-std=c99",
            "-Wall",
            "-Wextra",
            "-Werror",
            *folder.glob("*.c"),
            "-lm",
            "-o",
            folder / "test",
        )
        assert "passed" in run(folder / "test")
