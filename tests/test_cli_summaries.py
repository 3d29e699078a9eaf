"""Figures of a whole curve in --let, --where and --sigma, and columns from a second file."""

import numpy as np
import pytest
from cli_support import as_json, floats, qgen, rows_of, table

pytestmark = pytest.mark.unoptimised

LINE = "y = m*x + b"
X = np.arange(-2, 6.0)
A, B = np.array([[2], [5]]) * X + [[1], [7]] + np.random.default_rng(0).normal(0, 0.2, (2, len(X)))
ONE = table("x,y", X, A)
LONG = table("g,x,y", np.repeat(["a", "b"], len(X)), [*X, *X], [*A, *B])


def assert_line(found, x, y):
    assert [found["params"][name] for name in "mb"] == pytest.approx(np.polyfit(x, y, 1))


def fitted(text, *options):
    return as_json(LINE, "-", *options, stdin=text)


def test_each_summary_leaves_out_missing_values():
    text = table("x,y,z", X, A, ["", *B[1:]])
    known = B[1:]
    figures = {"min": min(known), "max": max(known), "mean": known.mean(), "median": np.median(known)}
    figures |= {"sum": known.sum(), "std": known.std(ddof=1), "first": known[0], "last": known[-1]}
    for name, figure in figures.items():
        found = fitted(text, "--let", f"y = max(y, -99) - {name}(z)")
        assert_line(found, X, A - figure)
        assert f"{name}(z) is {figure:.7g}." in found["notes"]


def test_the_rows_of_a_summary():
    window = (X >= 0) & (X < 4)
    found = fitted(
        LONG,
        "--where",
        "0 <= x < 4 and g == 'a'",
        "--let",
        "y = y - mean(y if x < 0)",
        "--let",
        "y = y/max(y)",
    )
    shifted = (A - A[:2].mean())[window]
    assert_line(found, X[window], shifted / shifted.max())
    assert_line(fitted(ONE, "--where", "y > mean(y)"), X[A.mean() < A], A[A.mean() < A])


def test_each_curve_has_its_own_summary():
    scaled = ["--let", "y = y/max(y)"]
    for curves in (
        fitted(LONG, "--by", "g", *scaled),
        fitted(table("x,A,B", X, A, B), "--each", "A,B", *scaled),
    ):
        for found, y in zip(curves, (A, B), strict=True):
            assert_line(found, X, y / y.max())
    assert_line(fitted(table("x,y,y", X, A, B), *scaled), [*X, *X], np.r_[A, B] / B.max())
    (found,) = fitted(LONG, "--by", "g", "--where", "g != 'a'", "--let", "y = y - mean(y if g == 'a')")
    assert_line(found, X, B - A.mean())


def test_a_new_file_is_converted_with_the_figures_of_the_fit(tmp_path):
    saved = qgen("fit", LINE, "-", "--by", "g", "--let", "y = y/max(y)", "--json", stdin=LONG).stdout
    (path := tmp_path / "new.csv").write_text("g,y\na,3\nb,20\n")
    expected = [(level - b) / m for level, (m, b) in ((3, np.polyfit(X, A, 1)), (20, np.polyfit(X, B, 1)))]
    assert floats(rows_of(qgen("invert", "-", path, stdin=saved).stdout), "x")[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--let", "y = y - mean(y if x > 9)"], "mean(y if x > 9) leaves none"),
        (["--let", "y = y - mean(y if x)"], "takes a condition"),
        (["--let", "y = y/max()"], "except for min, max"),
        (["--sigma", "std(y if x == 0)"], "too few values for std"),
        (["--let", "g = x > mean(x)", "--by", "g"], "cannot depend on a summary"),
    ],
)
def test_a_summary_that_has_no_value_is_refused(options, message):
    assert message in qgen("fit", LINE, "-", *options, stdin=ONE, code=2).stderr


def test_a_column_from_another_file(tmp_path):
    path, subtracted = tmp_path / "blank.csv", ["--let", "y = y - blank"]
    reversed_and_longer = table("x,y", [9, *X[::-1] + 1e-4], [0, *B[::-1]])
    for text, choice in (reversed_and_longer, ""), (table("y", B), ""), (table("n,x,z", A, X, B), ",x,z"):
        path.write_text(text)
        assert_line(fitted(ONE, "--join", f"blank={path}{choice}", *subtracted), X, A - B)
    for found, y in zip(
        fitted(LONG, "--by", "g", "--join", f"blank={path},x,n", "--let", "y = y + blank"),
        (A, B),
        strict=True,
    ):
        assert_line(found, X, y + A)
    assert "--join adds" in "".join(fitted(ONE, "--join", f"blank={path},x,z")["notes"])
    refusal = qgen("fit", LINE, "-", "--join", f"blank={path}", "--curve", path, stdin=ONE, code=2)
    assert "being read" in refusal.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("x,y", X + 0.1, B), "line 2 has -2 in column 'x (s)', but no row"),
        (table("x (ms),y", X, B), "is in s, but"),
        (table("x,y", [*X, 0], [*B, 1]), "its own value"),
        (table("y", B[1:]), "has 7 rows, and the data have 8"),
    ],
)
def test_a_file_on_another_grid_is_not_joined(tmp_path, text, message):
    (path := tmp_path / "blank.csv").write_text(text)
    data = table("x (s),y", X, A)
    assert message in qgen("fit", LINE, "-", "--join", f"blank={path}", stdin=data, code=2).stderr


def test_derived_quantities_of_curves_that_share_a_parameter():
    design = np.column_stack([[*X, *X], np.repeat(np.eye(2), len(X), axis=0)])
    best, (ssr,), *_ = np.linalg.lstsq(design, np.r_[A, B], rcond=None)
    covariance = np.linalg.inv(design.T @ design) * ssr / (len(design) - 3)
    curves = fitted(LONG, "--by", "g", "--share", "m", "--derived", "2*m + b", "--derived", "log(-m)")
    for found, slope in zip(curves, np.array([[2, 1, 0], [2, 0, 1]]), strict=True):
        expected = {"value": slope @ best, "stderr": np.sqrt(slope @ covariance @ slope)}
        assert found["derived"]["2*m + b"] == pytest.approx(expected)
        assert found["derived"]["log(-m)"]["value"] is None
    qgen("fit", LINE, "-", "--by", "g", "--share", "m", "--derived", "z", stdin=LONG, code=2)


def test_a_well_that_fails_keeps_its_panel(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    from qgen.cli import many

    draw, figures = many.plot_groups, []
    monkeypatch.setattr(many, "plot_groups", lambda *given, **named: figures.append(draw(*given, **named)))
    wells = [["", *A[1:]] if i == 2 else A + i for i in range(10)]
    text = table("x," + ",".join(f"A{i}" for i in range(10)), X, *wells)
    run = qgen("fit", LINE, "-", "--each", "A*", "--plot", tmp_path / "plate.svg", stdin=text, code=1)
    assert "first 'A2': line 2 has no value" in run.stderr
    assert [axes.get_title() for axes in figures[0].axes[1:4]] == ["A1", "A2 (bad data)", "A3"]
