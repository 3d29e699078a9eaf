"""Errors in x, and curves that are given by equations."""

import numpy as np
import pytest
from cli_support import as_json, floats, qgen, rows_of, table
from scipy.special import lambertw
from support import by_scipy, errors_of

pytestmark = pytest.mark.unoptimised

LINE, CIRCLE = "y = m*x + b", "(x - a)^2 + (y - b)^2 = r^2"
RANDOM = np.random.default_rng(2)
SX = np.linspace(0.2, 0.6, 12)
X = np.arange(12) + SX * RANDOM.normal(size=12)
YS = 2 * np.arange(12) + np.array([[1], [5]]) + 0.5 * RANDOM.normal(size=(2, 12))
ANGLES = np.linspace(0, 4, 12)
U, V = [[1], [2]] + 3 * np.array([np.cos(ANGLES), np.sin(ANGLES)]) + 0.05 * RANDOM.normal(size=(2, 12))


def off_line(y, m, b, sx=SX):
    """The distance from a straight line has a closed form."""
    return (y - m * X - b) / np.hypot(0.5, m * sx)


@pytest.mark.parametrize(("option", "sx"), [("dx", SX), ("x=2*dx", 2 * SX), ("1", 1)])
def test_sigma_x_is_a_column_a_formula_or_a_number(option, sx, tmp_path):
    options = ["--sigma", 0.5, "--sigma-x", option, "--curve", tmp_path / "out.csv"]
    found = as_json(LINE, "-", *options, stdin=table("x,y,dx", X, YS[0], SX))
    expected = by_scipy(lambda p: off_line(YS[0], *p, sx), [2, 1])
    assert list(found["params"].values()) == pytest.approx(expected.x)
    m, distance = expected.x[0], expected.fun
    np.testing.assert_allclose(
        floats(rows_of((tmp_path / "out.csv").read_text()), "distance", "x_adjusted"),
        [distance, X + m * sx**2 * distance / np.hypot(0.5, m * sx)],
        atol=1e-6,
    )


def test_sigma_x_for_many_curves():
    text, options = table("x,dx,A,B", X, SX, *YS), ["--each", "2:", "--sigma", 0.5, "--sigma-x", "dx"]
    alone = as_json(LINE, "-", *options, stdin=text)[1]
    assert alone["params"]["m"] == pytest.approx(by_scipy(lambda p: off_line(YS[1], *p), [2, 1]).x[0])
    shared = as_json(LINE, "-", *options, "--share", "m", "--predict", 0, stdin=text)[1]
    expected = by_scipy(lambda p: off_line(YS, p[0], p[1:, None]).ravel(), [2, 1, 5])
    assert [shared["params"]["m"], shared["ssr"], shared["predictions"][0]["fit_stderr"]] == pytest.approx(
        [expected.x[0], np.sum(expected.fun[12:] ** 2), errors_of(expected)[2]], rel=1e-5
    )


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (CIRCLE, table("east,north", U, V)),
        ("(x - a)^2 + (y - b)^2 - (r^2)", table("id,x,y", range(12), U, V)),
        ("0 = (x - a)^2 + (y - b)^2 - (r^2)", table("x,y", U, V)),
    ],
)
def test_a_curve_with_no_response(formula, text):
    found = as_json(formula, "-", "--sigma-x", 0.05, "--start", "a=0,b=1,r=2", stdin=text)
    expected = by_scipy(lambda p: (np.hypot(U - p[0], V - p[1]) - p[2]) / 0.05, [1, 2, 3])
    assert [*found["params"].values(), found["ssr"]] == pytest.approx([*expected.x, 2 * expected.cost])


def test_an_unknown_that_is_a_column_is_the_response():
    x = np.arange(1.0, 7)
    found = as_json(
        "equation(w) = w*exp(w) - a*x; w", "-", stdin=table("id,x,w", -x, x, lambertw(3 * x).real)
    )
    assert found["params"] == pytest.approx({"a": 3})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LINE, "--sigma-x", 3], '3.0 or "#3"'),
        ([LINE, "--sigma-x", "m=dx"], "the inputs are x"),
        ([f"errors_in(x); {LINE}"], "--sigma-x x=COLUMN"),
        ([CIRCLE], "give --sigma-x"),
        ([CIRCLE, "--sigma-x", 0.1, "--sigma", 0.1], "no response"),
        ([CIRCLE, "--sigma-x", 0.1, "--predict", "x=1,y=1"], "no response"),
        (["y = a*exp(-y*x)"], "equation(y) = "),
    ],
)
def test_a_mistake_says_what_to_write(arguments, message):
    result = qgen("fit", arguments[0], "-", *arguments[1:], stdin=table("x,y,dx", X, YS[0], SX), code=2)
    assert message in result.stderr
