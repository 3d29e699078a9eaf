import csv
import io

import numpy as np
import pytest
from cli_support import DECAY, FILE, SAMPLES, as_json, qgen
from scipy import stats
from support import ROOT, START, by_scipy, curve, errors_of, problems, python

pytestmark = pytest.mark.unoptimised


def test_a_fit_matches_scipy_and_says_which_names_were_which():
    t, y = np.loadtxt(FILE, delimiter=",", skiprows=1, unpack=True)
    expected = by_scipy(lambda p: curve(t, *p) - y, START)
    messy = "Run 7\n\nTime (s);Signal\n" + "".join(
        f"{a};{b}\r\n".replace(".", ",") for a, b in zip(t, y, strict=True)
    )
    for found in (as_json(f"y = {DECAY}", FILE), as_json(DECAY, "-", "--column", "t=time", stdin=messy)):
        np.testing.assert_allclose(list(found["params"].values()), expected.x, rtol=1e-7)
        np.testing.assert_allclose(list(found["stderr"].values()), errors_of(expected), rtol=1e-5)
        assert found["success"] is True and found["ssr"] == pytest.approx(2 * expected.cost)
    report = qgen(
        "fit", DECAY, FILE, "--derived", "1/k", "--intervals", "wald", "--trace", "--start", "k=1,a=90,c=0"
    ).stdout
    assert all(
        part in report for part in ("t is column 't'", "Parameters: a, k, c", "1/k", "95% interval", "lambda")
    )


def test_a_whole_number_among_decimals_is_not_taken_for_a_sign_of_thousands():
    found = as_json("a*exp(-k*t)", "-", stdin="t\ty\n0\t100\n1\t60.653\n2\t36.788\n3\t22.313\n")
    assert found["params"] == pytest.approx({"a": 100, "k": 0.5}, rel=1e-4)


def test_json_is_strict_and_failure_has_its_own_code():
    assert as_json(DECAY, FILE, "--bounds", "c=9:")["stderr"]["c"] is None
    found = as_json(DECAY, FILE, "--start", "a=1,k=5,c=0", "--max-iterations", 1, code=1)
    assert found["success"] is False and "--max-iterations" in found["message"]


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["a*exp(-k*tme) + c*t"], "t,time,y\n1,2,3\n2,3,4\n", "Did you mean 'time'"),
        (["a*z"], "t,y\n1,2\n2,3\n", "none of the formula's names"),
        (["a*t"], "t,u,v\n1,2,3\n2,3,4\n", "which column is the response"),
        (["a*(t"], "t,y\n1,2\n", "expected ')'"),
        ([DECAY], "t,y\n1,2\n2,\n3,4\n4,5\n", "line 3 has no value"),
        ([DECAY, "--sigma", "e"], "# note\nt,y,e\n1,2,1\n2,3,0\n3,4,1\n4,5,1\n", "is 0 at line 4"),
        ([DECAY, "--start", "z=1"], "t,y\n1,2\n2,3\n", "'z'"),
        ([DECAY, "--start", "k"], "t,y\n1,2\n2,3\n", "NAME=VALUE"),
        ([DECAY, "--bounds", "k=3:1"], "t,y\n1,2\n2,3\n", "crossed"),
        ([DECAY, "--stat", "k=1"], "t,y\n1,2\n2,3\n", "did you mean '--start'"),
        ([DECAY, "--share", "k"], "t,y\n1,2\n2,3\n", "needs --by"),
        ([DECAY, "--plot", "data.csv"], "t,y\n1,2\n2,3\n", "must end in"),
        ([DECAY], "t,y\n1,2\n2,3\n", "too few points"),
        ([DECAY], "", "Error"),
        (["a*e^(-k*t)"], "t,y\n1,2\n2,3\n3,4\n", "write exp(...)"),
        ([DECAY], "t\ty\n1\t2.101\n2\t1.201\n3\t914\n4\t700\n", "thousands separator"),
        ([DECAY, "--compare-q", "0.5", "--trace-plot", "t.png"], "t,y\n1,2\n2,3\n", "needs a --start"),
        (["a*ln(t) + c"], "t,y\n0,2\n2,3\n3,4\n", "line 2 (t = 0)"),
    ],
)
def test_a_mistake_is_explained(arguments, text, message):
    result = qgen("fit", arguments[0], "-", *arguments[1:], stdin=text, code=2)
    assert message in result.stderr and result.stdout == ""


def test_each_group_and_labels_that_stay_text():
    text = SAMPLES.read_text().replace("low", "=1+1").replace("middle", "@x;=2") + "lonely,1,2\n"
    rows = list(
        csv.DictReader(io.StringIO(qgen("fit", DECAY, "-", "--by", "sample", stdin=text, code=1).stdout))
    )
    assert [row["sample"] for row in rows] == ["'=1+1", "'@x;'=2", "high", "lonely"]
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=35, usecols=(1, 2), unpack=True)
    assert float(rows[2]["k"]) == pytest.approx(by_scipy(lambda p: curve(t, *p) - y, START).x[1])
    assert (rows[3]["success"], rows[3]["k"]) == ("false", "") and "too few" in rows[3]["message"]


def test_derived_quantities_and_intervals_for_each_group():
    text = SAMPLES.read_text().replace("low", "SEPT2").replace("middle", "TRUE") + "lonely,1,2\n"
    options = ["--by", "sample", "--derived", "1/k", "--intervals", "wald"]
    rows = list(csv.DictReader(io.StringIO(qgen("fit", DECAY, "-", *options, stdin=text, code=1).stdout)))
    assert [row["sample"] for row in rows[:2]] == ["'SEPT2", "'TRUE"] and rows[3]["1/k"] == ""
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=35, usecols=(1, 2), unpack=True)
    expected = by_scipy(lambda p: curve(t, *p) - y, START)
    k, error = expected.x[1], errors_of(expected)[1]
    assert [float(rows[2][name]) for name in ("1/k", "1/k_stderr", "k_upper")] == pytest.approx(
        [1 / k, error / k**2, k + stats.t.ppf(0.975, len(t) - 3) * error]
    )


def test_shared_parameters(tmp_path):
    t, y = np.loadtxt(SAMPLES, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    code = np.repeat([0, 1, 2], 17)
    expected = by_scipy(lambda p: curve(t, p[code], p[3], p[4 + code]) - y, np.repeat(START, [3, 1, 3]))
    rows = as_json(DECAY, SAMPLES, "--by", "sample", "--share", "k", "--plot", tmp_path / "groups.png")
    assert [row["group"] for row in rows] == ["low", "middle", "high"] and (tmp_path / "groups.png").exists()
    np.testing.assert_allclose(
        [[r["params"]["a"], r["params"]["k"]] for r in rows], expected.x[[[0, 3], [1, 3], [2, 3]]]
    )
    assert sum(row["ssr"] for row in rows) == pytest.approx(2 * expected.cost)
    assert (rows[0]["total_ssr"], rows[0]["dof"]) == pytest.approx((2 * expected.cost, len(t) - 7))


def test_a_group_with_no_data_has_no_result():
    options = ["--by", 1, "--share", "k", "--nan-policy", "omit"]
    text = qgen("fit", DECAY, "-", *options, stdin=SAMPLES.read_text() + "007,1,\n007,2,\n", code=1).stdout
    last = list(csv.DictReader(io.StringIO(text)))[-1]
    assert (last["sample"], last["a"], last["success"]) == ("'007", "", "false")


def test_an_instrument_file_with_no_start(shared, tmp_path):
    problem = next(each for each in problems("field") if each["name"] == "vesuvio_two_gaussians")
    found = as_json(
        problem["formula"], shared / "data/files/vesuvio.txt", "--sigma", "E", "--plot", tmp_path / "fit.png"
    )
    assert (
        found["ssr"] == pytest.approx(problem["best_ssr"])
        and (tmp_path / "fit.png").read_bytes()[1:4] == b"PNG"
    )


def test_complex_columns():
    f = np.logspace(-1, 2, 12)
    z = 3 + 7 / (1 + 0.2j * f)
    text = "f,re,im\n" + "".join(f"{a},{b.real},{b.imag}\n" for a, b in zip(f, z, strict=True))
    assert as_json("re = r + s/(1 + 1j*f*tau)", "-", "--imag", "im", stdin=text)["params"] == pytest.approx(
        {"r": 3, "s": 7, "tau": 0.2}
    )


def test_the_printed_steps_compute_the_q_jacobian():
    text = qgen("derive", DECAY, "--params", "a,k,c", "--steps").stdout
    steps, *helpers = text.split("\n\n")
    names = {"a": 3.0, "k": 0.5, "c": 1.0, "t": 2.0, "_q_k": 0.5, "DBL_MAX": 1e308, "QG_TINY": 1e-140}
    names |= {"exp": np.exp, "expm1": np.expm1, "Abs": abs, "Eq": np.equal, "Ne": np.not_equal}
    names["Piecewise"] = lambda *pieces: next(value for value, test in pieces if test)
    for helper in helpers:
        exec("def " + helper.splitlines()[1].replace(" = ", ": return ", 1), names)
    exec(steps.replace("D_q f / D_q ", "column_"), names)
    quotient = 3 * (np.exp(-0.5) - np.exp(-1)) / -0.25
    assert [names[f"column_{name}"] for name in "akc"] == pytest.approx([np.exp(-1), quotient, 1])
    assert "D_q im(f) / D_q a = x" in qgen("derive", "a*x*1j", "--params", "a", "--steps").stdout
    assert "--steps" in qgen("derive", DECAY, "--params", "a", "--steps", "--latex", code=2).stderr


def test_derive_generate_and_validate(tmp_path):
    assert "x2*(q + 1)" in qgen("derive", "x1 - 0.4; x1^2 + x2^2 - 1", "--params", "x1,x2").stdout
    assert r"\begin{matrix}" in qgen("derive", "-a*x", "--params", "a", "--latex").stdout
    small = "--dtype", "float32", "--only", "fit"
    qgen("generate", DECAY, "--params", "a,k,c", "--name", "decay", "--out", tmp_path, *small)
    assert (tmp_path / "decay.c").read_text() == (ROOT / "generated/decay_small/decay.c").read_text()
    assert "without: search, methods" in qgen("validate", tmp_path).stdout
    assert "not an export" in qgen("validate", tmp_path / "python", code=2).stderr
    (tmp_path / "decay.h").write_text("nonsense")
    assert "decay.h" in qgen("validate", tmp_path, code=1).output


def test_help_has_examples_and_imports_nothing_heavy():
    script = "import sys; from qgen.cli import main\n"
    script += "main(['fit', '--help'], standalone_mode=False); print(*sys.modules)"
    words = python(script).split()
    assert "Examples:" in words and not {"sympy", "numpy", "jinja2"} & set(words)
