"""Installs into fresh environments. That needs a package index, so it runs only when asked for."""

import os
import platform
import shutil
import sys

import pytest
from support import ROOT, need, run

import qgen

pytestmark = [
    pytest.mark.cross,
    pytest.mark.skipif(
        not os.environ.get("QGEN_TEST_INSTALL"), reason="needs a package index: set QGEN_TEST_INSTALL=1"
    ),
]
ALONE = {"PYTHONPATH": ""}
PIP = [sys.executable, "-m", "pip", "--quiet"]


def environment(folder, *packages):
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    run(*PIP, "--python", folder / "bin/python", "install", "--no-compile", *packages, env=ALONE)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_qgen_installs_and_fits(tmp_path, source):
    if source == "wheel":
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    url = ROOT.as_uri().replace("file://", "file://localhost")  # older versions of pip want a host
    from_git = f"qgen-lsq[compiler] @ git+{url}"
    binaries = environment(tmp_path / "venv", next(tmp_path.glob("*.whl"), from_git))
    env = ALONE | {"QGEN_CACHE_DIR": str(tmp_path / "cache")}
    if source == "git":  # with no make, and no compiler but the one from pip
        env |= {"PATH": "", "CC": ""}
    assert "0.6185" in run(
        binaries / "qgen", "fit", "y = a*exp(-k*t) + c", ROOT / "examples/decay.csv", cwd=tmp_path, env=env
    )
    if source == "wheel":  # at the top of the checkout, its qgen/ hides the installed one
        script = "import qgen; print(qgen.__file__, qgen.fit('a*x', [1, 2], [3, 6]).values.round(9))"
        assert run(binaries / "python", "-c", script, cwd=ROOT, env=env).split() == [
            str(ROOT / "qgen/__init__.py"),
            "[3.]",
        ]


USE = """
import importlib.util, inspect, pathlib, pickle, sys, numpy as np, decay
assert not any(map(importlib.util.find_spec, ["qgen", "sympy", "jinja2", "mpmath"]))
assert (pathlib.Path(decay.__file__).parent / "py.typed").exists()
assert "max_iterations" in inspect.signature(decay.fit).parameters
t = np.linspace(0, 5, 30)
y = decay.predict(t, [100, 1.5, 10]) + np.cos(40*t)
assert np.allclose(y - np.cos(40*t), 100*np.exp(-1.5*t) + 10)
assert decay.q_jacobian(t, [1, 1, 1], q=0.9).shape == (30, 3)
fit = pickle.loads(pickle.dumps(decay.fit(t, y)))
assert "Converged" in str(fit) and fit.confidence_intervals(method="profile")["k"][1] > fit.params["k"]
many = decay.fit_many(t, [y] * 20, [90, 1, 8])
grouped = decay.fit_grouped(t, y, [90, 1, 8], groups={"a": 0*t})
print(*np.round([fit.params["k"], many.params["k"][19], grouped.params["k"]], 1))
print(sorted(m for m in sys.modules if "._level" in m)[-1])
"""

# The same fits with no NumPy, whose OpenBLAS may be set to use instructions that an emulated CPU lacks.
USE_WITHOUT_NUMPY = """
import importlib.util, math, sys
sys.modules["decay"] = importlib.util.module_from_spec(importlib.util.find_spec("decay"))  # not run
from decay._level0 import ffi, lib
t = [i / 6 for i in range(30)]
x = ffi.new("double[]", t)
y = ffi.new("double[]", [100*math.exp(-1.5*each) + 10 + math.cos(40*each) for each in t] * 20)
data, start = {"points": 30, "x": [x], "y": y}, ffi.new("double[]", [90, 1, 8])
fit = ffi.new("decay_result *")
assert lib.decay_fit(ffi.new("decay_workspace *"), [data], start, ffi.NULL, fit) == lib.DECAY_CONVERGED
many = {name: ffi.new("double[60]") for name in ("values", "errors", "ssr")}
many |= {name: ffi.new("unsigned char[60]") for name in ("states", "status")}
batch = {"fits": 20, "data": data, "start": start, "iterations": ffi.new("int[20]"), **many}
lib.decay_fit_batch(ffi.new("decay_batch_workspace *"), [batch], ffi.NULL)
labels, errors, states = ffi.new("int32_t[30]"), ffi.new("double[3]"), ffi.new("unsigned char[3]")
groups = {"labels": [labels], "counts": [1], "values": start, "errors": errors, "states": states}
work = ffi.new("char[]", lib.decay_grouped_bytes([data], [groups]))
lib.decay_fit_grouped(work, [data], [groups], ffi.NULL, ffi.new("decay_grouped_result *"))
print(*(round(k, 1) for k in (fit.values[1], many["values"][3*19 + 1], start[1])))
print(f"decay._level{lib.best_level()}")
"""


def test_an_exported_wheel_needs_no_qgen_no_compiler_and_no_new_cpu(tmp_path):
    folder = qgen.export(qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"]), tmp_path / "source", "decay")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, folder, env=ALONE)
    interpreter = environment(tmp_path / "venv", *tmp_path.glob("*.whl")) / "python"
    env = ALONE | {"PATH": ""}
    assert run(interpreter, "-c", USE, cwd=tmp_path, env=env).split()[:3] == ["1.5"] * 3
    if platform.machine() == "x86_64":
        need("qemu-x86_64")
        for cpu, level, script in (("Nehalem", 0, USE_WITHOUT_NUMPY), ("Haswell", 1, USE)):
            output = run(
                shutil.which("qemu-x86_64"), "-cpu", cpu, interpreter, "-c", script, cwd=tmp_path, env=env
            )
            assert f"1.5 1.5 1.5\ndecay._level{level}" in output
