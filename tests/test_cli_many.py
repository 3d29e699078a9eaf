"""Many curves in one run: the columns of a wide file, several files, and groups of rows."""

import numpy as np
import pytest
from cli_support import DECAY, SAMPLES, as_json, floats, qgen, rows_of, table
from scipy import stats
from support import START, T, by_scipy, curve, noisy, python

pytestmark = pytest.mark.unoptimised

WELLS = noisy(np.random.default_rng(1), 4)
PLATE = table("t,A1,A2,B1,B2", T, *WELLS)


def best(y, t=T):
    return by_scipy(lambda p: curve(t, *p) - y, START)


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ("A*", [0, 1]),
        ("B2,A1", [3, 0]),
        ("A2:B2", [1, 2, 3]),
        ("2-3", [0, 1]),
        ("4:", [2, 3]),
        ("*", range(4)),
    ],
)
def test_each_takes_names_ranges_and_patterns(columns, chosen):
    rows = rows_of(qgen("fit", DECAY, "-", "--each", columns, stdin=PLATE).stdout)
    assert [row["column"] for row in rows] == [("A1", "A2", "B1", "B2")[i] for i in chosen]
    assert floats(rows, "k")[0] == pytest.approx([best(WELLS[i]).x[1] for i in chosen])


def test_a_row_has_its_points_r_squared_and_aic():
    row = rows_of(qgen("fit", DECAY, SAMPLES, "--by", "sample").stdout)[2]
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=35, usecols=(1, 2), unpack=True)
    ssr, n = 2 * best(y, t).cost, len(t)
    assert [float(row[name]) for name in ("points", "r_squared", "aic")] == pytest.approx(
        [n, 1 - ssr / (n * y.var()), n * np.log(ssr / n) + 6]
    )
    assert list(row)[7:11] == ["ssr", "success", "status", "message"]  # scripts may count on their places


def test_each_column_is_the_response_in_other_options_and_namesakes_are_one_curve():
    text = table("t,blank,wt,wt,mutant", T, T / 2, *(WELLS[:3] + T / 2))
    wild, mutant = as_json(DECAY, "-", "--each", "2:", "--let", "y = y - blank", stdin=text)
    assert (wild["column"], wild["points"], mutant["column"]) == ("wt", 2 * len(T), "mutant")
    assert list(wild["params"].values()) == pytest.approx(best(WELLS[:2].ravel(), np.tile(T, 2)).x)
    assert list(mutant["params"].values()) == pytest.approx(best(WELLS[2]).x)


def test_each_with_a_shared_parameter():
    found = as_json(
        DECAY, "-", "--each", "2:", "--share", "k", "--predict", 2, "--intervals", "wald", stdin=PLATE
    )
    expected = by_scipy(
        lambda p: (curve(T, p[:4, None], p[4], p[5:, None]) - WELLS).ravel(), np.repeat(START, [4, 1, 4])
    )
    n, ssr = WELLS.size, 2 * expected.cost
    own = [1, 4, 6]  # the second well's
    assert list(found[1]["params"].values()) == pytest.approx(expected.x[own])
    assert found[1]["aic"] == pytest.approx(n * np.log(ssr / n) + 2 * 9)
    covariance = ssr / (n - 9) * np.linalg.inv(expected.jac.T @ expected.jac)[np.ix_(own, own)]
    a, k, _ = expected.x[own]
    reach = stats.t.ppf(0.975, n - 9) * np.sqrt(covariance[1, 1])
    assert found[1]["intervals"]["k"] == pytest.approx([k - reach, k + reach])
    slopes = np.array([np.exp(-2 * k), -2 * a * np.exp(-2 * k), 1])
    assert found[1]["predictions"][0]["fit_stderr"] == pytest.approx(
        np.sqrt(slopes @ covariance @ slopes), 1e-5
    )


def test_a_bad_column_does_not_stop_the_others():
    text = table("t,A1,A2", T, [*WELLS[0, :-1], ""], WELLS[1])
    bad, good = rows_of(qgen("fit", DECAY, "-", "--each", "A*", stdin=text, code=1).stdout)
    assert "line 41 has no value" in bad["message"] and float(good["k"]) == pytest.approx(best(WELLS[1]).x[1])
    rows = rows_of(qgen("fit", DECAY, "-", "--each", "A*", "--nan-policy", "omit", stdin=text).stdout)
    assert floats(rows, "points") == [[39, 40]]


def test_several_files_have_a_row_each_and_a_bad_one_says_why(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("one", "empty", "two")]
    for path, text in zip(paths, (table("t,y", T, WELLS[0]), "", table("y,t", WELLS[1], T)), strict=True):
        path.write_text(text)
    rows = rows_of(qgen("fit", DECAY, *paths, "--curve", tmp_path / "all.csv", code=1).stdout)
    assert [row["file"] for row in rows] == list(map(str, paths)) and rows[1]["status"] == "bad data"
    assert floats(rows[::2], "k")[0] == pytest.approx([best(y).x[1] for y in WELLS[:2]])
    saved = rows_of((tmp_path / "all.csv").read_text())
    assert floats(saved, "residual")[0] == pytest.approx(
        -np.ravel([best(y).fun for y in WELLS[:2]]), abs=1e-5
    )
    pooled = as_json(DECAY, *paths[::2], "--share", "a,k,c")
    assert list(pooled[0]["params"].values()) == pytest.approx(best(WELLS[:2].ravel(), np.tile(T, 2)).x)


def test_a_file_that_is_read_is_never_replaced(tmp_path):
    (path := tmp_path / "plate.csv").write_text(PLATE)
    assert "would replace" in qgen("fit", DECAY, path, "--each", "A*", "--curve", path, code=2).stderr
    assert path.read_text() == PLATE


def test_on_windows_only_files_are_patterns_and_output_is_utf_8(tmp_path):
    for name in ("Apple1.csv", "Apple2.csv"):
        (tmp_path / name).write_text(PLATE.replace("A2", "AΔ"), "utf-8")
    script = """if True:
        import io, os, sys, types, click.core
        from qgen.cli import main
        click.core.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
        sys.stdout = io.TextIOWrapper(open("out.txt", "wb"), "cp1252")
        main()"""
    python(script, "fit", DECAY, "Apple*.csv", "--each", "A*", cwd=tmp_path)
    rows = rows_of((tmp_path / "out.txt").read_text("utf-8"))
    assert [(row["file"], row["column"]) for row in rows[1:3]] == [("Apple1.csv", "AΔ"), ("Apple2.csv", "A1")]


def test_a_plot_of_many_curves_has_their_names_and_errors_and_may_be_logarithmic(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, *_, **__: figures.append(figure))
    for curves in (["--each", "A*", "--share", "k"], ["--column", "y=A1"]):
        qgen("fit", DECAY, "-", *curves, "--plot", tmp_path / "fit.png", "--log-y", stdin=PLATE)
    assert [figure.axes[0].get_yscale() for figure in figures] == ["log", "log"]
    words = "".join(text.get_text() for text in figures[0].texts)
    assert "A2" in words and (words.count("k = "), words.count("±")) == (1, 5)
