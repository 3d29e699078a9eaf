"""What help(), an editor and a type checker show of the public calls."""

import dataclasses
import doctest
import inspect
import re
import sys

import numpy as np
import pytest
from support import ROOT, START, T, noisy, run

import qgen
from qgen.cli.fit_command import fit as fit_command
from qgen.runtime.arguments.options import Options
from qgen.runtime.keywords import OPTIONS

FITTING = [qgen.fit, qgen.Solver.fit, qgen.Solver.solve, qgen.Solver.fit_many, qgen.Solver.fit_grouped]
CLASSES = [qgen.Solver, qgen.Fit, qgen.Fits, qgen.GroupedFit, qgen.Model]
CALLS = [
    qgen.fit,
    qgen.compile,
    qgen.export,
    qgen.load,
    qgen.plot_traces,
    qgen.read_table,
    qgen.DataTable.text,
    qgen.DataTable.to_pandas,
    qgen.Model,
    qgen.Model.from_function,
] + [
    member
    for kind in CLASSES
    for name, member in inspect.getmembers(kind, inspect.isfunction)
    if name[0] != "_"
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_each_argument_is_typed_and_explained(call):
    text = inspect.getdoc(call)
    for name, parameter in inspect.signature(call).parameters.items():
        if name != "self":
            assert parameter.annotation is not parameter.empty, name
            assert re.search(rf"^ +\**{name}: \S", text, re.MULTILINE), name
    assert doctest.DocTestParser().get_examples(text)


def test_the_examples_run(decay, rng, tmp_path, monkeypatch):
    pytest.importorskip("pandas", reason="needs the test extra")
    monkeypatch.chdir(tmp_path)
    y = noisy(rng)
    names = {"np": np, "qgen": qgen, "solver": decay, "t": T, "y": y}
    names |= {"fit": decay.fit(T, y, START), "fits": decay.fit_many(T, [y, y], START)}
    for call in CALLS:
        namespace = dict(names)
        for example in doctest.DocTestParser().get_examples(inspect.getdoc(call)):
            exec(example.source, namespace)


def test_each_member_of_a_result_is_explained(decay, rng):
    y = noisy(rng)
    fit = decay.fit(T, y, START, trace=True)
    results = [fit, fit.trace, fit.derived("1/k"), decay, decay.fit_many(T, [y], START)]
    for result in [*results, decay.fit_grouped(T, y, START, groups={"a": T > 2})]:
        for name in set(dir(result)) - set(dir(tuple)):
            member = getattr(type(result), name, None)
            is_field = member is None or name in getattr(result, "_fields", ())
            if not name.startswith("_"):
                assert f" {name}: " in type(result).__doc__ if is_field else member.__doc__, name
    assert all(f" {status.name}: " in qgen.Status.__doc__ for status in qgen.Status)


def test_the_library_the_command_and_the_manual_have_the_same_options():
    flags = {parameter.name: parameter for parameter in fit_command.params}
    manual = (ROOT / "docs/reference.md").read_text().split("## Options")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\| (.*) \|$", manual, re.MULTILINE)
    assert [name for name, *_ in rows] == list(OPTIONS)
    assert {field.name for field in dataclasses.fields(Options)} == set(OPTIONS) - {"fixed"}
    for (name, default, meaning), option in zip(rows, OPTIONS.values(), strict=True):
        assert meaning.replace("`", "") == option.meaning and flags[name].help.startswith(option.meaning)
        assert (default.strip(" `").replace('"', "'") or "None") == repr(option.default)
        for call in FITTING:
            assert inspect.signature(call).parameters[name].default == option.default


@pytest.mark.parametrize("method", ["fit", "fit_many", "fit_grouped"])
def test_the_stated_defaults_are_the_real_ones(decay, rng, method):
    y, extra = noisy(rng), {"groups": {"a": T > 2}} if method == "fit_grouped" else {}
    stated = {name: option.default for name, option in OPTIONS.items()}
    plain, *others = (
        getattr(decay, method)(T, y, [50, 3, 0], **extra, **options)
        for options in ({}, stated, dict.fromkeys(OPTIONS))
    )
    for other in others:
        assert (other.params["k"], other.iterations) == (plain.params["k"], plain.iterations)
    with pytest.raises(qgen.InputError, match="did you mean 'max_iterations'"):
        getattr(decay, method)(T, y, START, **extra, max_iteration=5)


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        ([90, 1, np.nan], {"fixed": {"c": 8}}, "start of 'c' must be finite"),
        ([90, np.complex128(1 + 1j), 8], {}, "start of 'k' is complex"),
        (np.array([90, 1 + 1j, 8]), {}, "is complex"),
        ([[1, [2]], 1, 8], {}, "start of 'a' is not an array"),
        ([90, 10**400, 8], {}, "start of 'k'"),
        ([90, 1, 8], {"bounds": {"k": (2, 3)}}, "outside its bounds"),
    ],
)
def test_a_start_has_one_set_of_rules(decay, rng, start, options, message):
    y = noisy(rng)
    for x, call, extra in (
        (T, decay.fit, {}),
        (list(T), decay.fit, {}),
        (T, decay.fit_many, {}),
        (T, decay.fit_grouped, {"groups": {"a": T > 2}}),
    ):
        with pytest.raises(qgen.InputError, match=message):
            call(x, y, start, **options, **extra)


SCRIPT = """\
import numpy as np
import qgen

t = np.linspace(0, 5, 40)
solver = qgen.compile(qgen.Model("a*exp(-k*t)", ["a", "k"]), np.float32)
fit = solver.fit({"t": t}, t, {"k": 1}, sigma=2, bounds={"k": (0, None)}, loss="huber", q=[1, 0.9], seed=None)
rate: float = fit.params["k"] + fit.derived("1/k").stderr
solver.fit_many(t, [t, t], [1, 1.5], threads=2, max_iterations=5).to_pandas()
qgen.fit("a*t", {"t": t, "y": t}, "y", sigma="error", search=True).plot("fit.png")
solver.fit(t, t, max_iteration=5)  # wrong
solver.solve(tolerence=1e-6)  # wrong
solver.fit_many(t, t, thread=2)  # wrong
solver.fit_grouped(t, t, groups={"a": t}, los="huber")  # wrong
qgen.fit("a*t", t, t, bound={"a": (0, 1)})  # wrong
solver.fit(t, t, loss="hubber")  # wrong
solver.fit(t, t, max_iterations="5")  # wrong
fit.std_err  # wrong
qgen.compyle  # wrong
"""


@pytest.mark.cross
def test_mypy_catches_mistakes_in_a_users_script(tmp_path):
    pytest.importorskip("mypy", reason="needs the test extra")
    (tmp_path / "script.py").write_text(SCRIPT)
    heavy = "sympy.*,matplotlib.*,jinja2.*,click.*,scipy.*"  # no public signature uses them
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nstrict = true\n[mypy-{heavy}]\nfollow_imports = skip\n")
    output = run(sys.executable, "-m", "mypy", "script.py", cwd=tmp_path, code=1)  # it needs py.typed
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"^script.py:(\d+): error", output, re.MULTILINE))) == wrong, output


def test_one_call_sends_the_keywords_of_a_model_to_the_model():
    with pytest.raises(qgen.InputError, match=r"rates is a keyword of qgen\.Model"):
        qgen.fit("u", {"t": [0, 1]}, [1, 0.5], rates={"u": "-k*u"}, initial={"u": 1})
