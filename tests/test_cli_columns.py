"""Choosing rows, making columns, and what the command says of mistakes."""

import re

import numpy as np
import pytest
from cli_support import DECAY, FILE, SAMPLES, as_json, qgen, rows_of, table
from scipy.interpolate import CubicSpline
from support import START, by_scipy, curve, errors_of

from qgen import models

pytestmark = pytest.mark.unoptimised

T, Y = np.loadtxt(FILE, delimiter=",", skiprows=1, unpack=True)
LINE = "y = m*x + b"


def assert_fits(found, t, y, sigma=1):
    expected = by_scipy(lambda p: (curve(t, *p) - y) / sigma, START)
    np.testing.assert_allclose(list(found["params"].values()), expected.x, rtol=1e-6)
    np.testing.assert_allclose(list(found["stderr"].values()), errors_of(expected), rtol=1e-4)
    assert found["points"] == len(t) and found["ssr"] == pytest.approx(2 * expected.cost)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["t >= 1"], T >= 1),
        (["0.5 <= t < 4"], (T >= 0.5) & (T < 4)),
        (["t < 1 or t > 2", "y < 90"], ((T < 1) | (T > 2)) & (Y < 90)),
        (["#1 > 0.2 and #2 < 90"], (T > 0.2) & (Y < 90)),
        (["not t > 3 && t not in (0, 0.25) || t in [5, 6]"], ((T > 0.25) & (T <= 3)) | (T == 5) | (T == 6)),
        (["line != 4", "row != 1"], ~np.isin(np.arange(len(T)), [0, 2])),
    ],
)
def test_where_keeps_the_rows_that_meet_every_condition(conditions, kept):
    assert_fits(as_json(DECAY, FILE, *(f"--where={each}" for each in conditions)), T[kept], Y[kept])


def test_where_compares_text_and_can_leave_out_a_gap():
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=35, usecols=(1, 2), unpack=True)
    text = SAMPLES.read_text() + "blank,1,\n"
    assert_fits(as_json(DECAY, "-", "--where", "sample == 'high'", stdin=text), t, y)
    censored = table("t,y", T, [*Y[:-1], "<LOD"])
    assert_fits(as_json(DECAY, "-", "--where", "y > 0 and y != '<LOD'", stdin=censored), T[:-1], Y[:-1])
    assert "no row has 'hihg'" in qgen("fit", DECAY, SAMPLES, "--where", "sample != 'hihg'").stderr


def test_let_makes_and_replaces_columns_in_order():
    text = table("Time (s),signal,blank", 60 * T, -Y - T, T)
    lets = ["--let", "t = `Time (s)`/60", "--let", "signal = -signal", "--let", "y = signal - blank"]
    assert_fits(as_json(DECAY, "-", *lets, stdin=text), T, Y)
    assert_fits(as_json(DECAY, FILE, "--let", "t = 0.25*(row - 1)"), 0.25 * np.arange(len(T)), Y)
    assert "nothing uses the column u" in qgen("fit", DECAY, FILE, "--let", "u = 2*t").stderr


@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        (["--sigma", "sqrt(y)"], np.sqrt(Y)),
        (["--let", "s = 1 + t", "--sigma", "s"], 1 + T),
        (["--sigma", "2.0"], 2),
    ],
)
def test_sigma_is_a_column_a_formula_or_a_constant(options, sigma):
    assert_fits(as_json(DECAY, FILE, *options), T, Y, sigma)


def test_a_whole_number_for_sigma_stays_a_column_with_a_warning():
    assert_fits(as_json(DECAY, FILE, "--sigma", 2), T, Y, Y)
    assert "--sigma 2.0" in qgen("fit", DECAY, FILE, "--sigma", 2).stderr
    assert qgen("fit", DECAY, FILE, "--sigma", "#2").stderr == ""


def test_pi_in_capitals_is_a_parameter_with_a_warning():
    formula = DECAY.replace("c", "PI")
    assert "PI is fitted as a parameter" in qgen("fit", formula, FILE).stderr
    assert qgen("fit", formula, FILE, "--params", "PI").stderr == ""


@pytest.mark.parametrize(
    ("text", "x", "note"),
    [
        (table("Time (s),Voltage (V)", T, Y), T, "x is taken to be column 'Time (s)'"),
        (table("counts", Y), np.arange(len(Y)) + 1, "x is the row number"),
    ],
)
def test_x_and_y_when_the_file_has_no_such_names(text, x, note):
    found = as_json(LINE, "-", stdin=text)
    assert list(found["params"].values()) == pytest.approx(np.polyfit(x, Y, 1))
    assert note in " ".join(found["notes"])


def test_columns_of_one_name_are_replicates():
    ys = [Y, Y + np.cos(9 * T), Y - 1]
    assert_fits(as_json(DECAY, "-", stdin=table("t,OD,OD,OD", T, *ys)), np.tile(T, 3), np.concatenate(ys))
    found = as_json(LINE, "-", stdin=table("conc,OD,OD,OD", T, *ys))
    assert list(found["params"].values()) == pytest.approx(np.polyfit(T, np.mean(ys, axis=0), 1))
    assert found["points"] == 3 * len(T)


def test_a_ready_made_model_by_its_bare_name():
    found = as_json("gaussian", "-", stdin=table("pixel,counts", T, 7 * np.exp(-((T - 4) ** 2) / 2)))
    assert found["params"] == pytest.approx({"height": 7, "center": 4, "sigma": 1})


def test_a_formula_in_a_file(tmp_path):
    path = tmp_path / "model.txt"
    path.write_bytes(
        "# decay, µs\rrest = exp(-k*t)  # what is left\r\ny = a*rest\r\n  + c\r\n".encode("utf-8-sig")
    )
    found = as_json(f"@{path}", FILE)
    assert found["params"] == pytest.approx(as_json(DECAY, FILE)["params"]) and "µs" in found["formula"]
    assert "exp(-k*t)" in qgen("derive", f"@{path}", "--params", "a,k,c").stdout
    assert f"write @{path}" in qgen("fit", path, "absent.csv", code=2).stderr


def test_every_ready_made_model_is_listed_with_its_formula():
    text = qgen("models").stdout
    assert set(re.findall(r"^(\w+)\(", text, re.MULTILINE)) == set(models.__all__)
    assert "gaussian(x, height, center, sigma)\n    = height*exp(" in qgen("models", "Gauss").stdout
    assert "did you mean 'gaussian'" in qgen("models", "gausian", code=2).stderr


def test_help_puts_the_common_options_first():
    text = qgen("fit", "--help").stdout
    places = [text.index(f"\n  {flag} ") for flag in ("--plot", "--where", "--each", "--curve", "--damping")]
    assert places == sorted(places) and "Common options:" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([DECAY, "--start", "a=1", "k=2"], "--start a=1,k=2"),
        ([DECAY, "--bounds", "k=0,5"], "NAME=LOW:HIGH"),
        ([DECAY, "--range", "t=1:5"], "use --where"),
        ([DECAY, "--xmin=1"], "use --where"),
        ([DECAY, "--colour", "red"], "there is no option --colour; see qgen fit --help"),
        (["y = a*exp(-kt) + c"], "k*t"),
        ([DECAY, "--where", "t = 1"], "compare with =="),
        ([DECAY, "--where", "t"], "takes a condition"),
        ([DECAY, "--where", "t > 1e9"], "leaves none"),
        ([DECAY, "--where", "t == low"], "as in 'low'"),
        ([DECAY, "--where", "__import__('os').getpid() > 0"], "--where"),
        ([DECAY, "--let", "y = diff(y)"], "one row at a time"),
        ([DECAY, "--let", "t"], "NAME = FORMULA"),
        ([DECAY, "--let", "t = log(t)"], "not a finite number on line 2"),
        ([DECAY, "--sigma", 7], "--sigma 7.0"),
        ([DECAY, "--curve", "absent/fit.csv"], "there is no folder"),
        ([DECAY, "--each", "Q*"], "--each"),
        (["@absent.txt"], "cannot read the formula"),
    ],
)
def test_a_mistake_says_what_to_write(arguments, message):
    result = qgen("fit", arguments[0], FILE, *arguments[1:], code=2)
    assert message in result.stderr and result.stdout == ""


def test_a_table_from_a_file_is_part_of_the_saved_fit(tmp_path):
    knots = np.linspace(0, 10, 9)
    shape = CubicSpline(knots, np.exp(-knots / 2), bc_type="natural")
    (path := tmp_path / "reference, old.csv").write_text(table("n,t,signal", range(9), knots, shape(knots)))
    formula, option = "y = a*shape(t) + c", f"--table=shape={path},t,signal"
    result = qgen("fit", formula, FILE, option, "--json")
    assert "column 'signal' against column 't'" in result.stderr
    assert "shape" in qgen("derive", formula, "--params", "a,c", option + ",linear").output
    assert "Name those of x and y" in qgen("fit", formula, FILE, f"--table=shape={path}", code=2).stderr
    assert "would replace" in qgen("fit", formula, FILE, option, "--curve", path, code=2).stderr
    path.unlink()
    (row,) = rows_of(qgen("predict", "-", "--at", 0.7, stdin=result.stdout).stdout)
    assert float(row["fit"]) == pytest.approx(np.polyval(np.polyfit(shape(T), Y, 1), shape(0.7)))
