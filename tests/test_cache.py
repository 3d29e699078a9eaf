import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, python

import qgen

FIT = """
import qgen, sys
solver = qgen.compile(qgen.Model(sys.argv[1], ["a"]))
fit = solver.fit([1, 2, 3], [6, 12, 18], [1])
print(round(fit.params["a"], 9), "sympy" in sys.modules, "jinja2" in sys.modules)
"""


@pytest.fixture
def env(tmp_path):
    return {"QGEN_CACHE_DIR": str(tmp_path / "cache"), "QGEN_CFLAGS": "-O0"}


def start(formula, env, **options):
    command = [sys.executable, "-c", FIT, formula]
    return subprocess.Popen(
        command, cwd=ROOT, env=os.environ | env, stdout=subprocess.PIPE, text=True, **options
    )


def test_concurrent_builds_then_a_hit_then_a_change_then_damage(env, tmp_path):
    children = [start("2*a*x", env) for _ in range(3)]
    assert [child.communicate()[0].split()[0] for child in children] == ["3.0"] * 3
    (entry,) = (tmp_path / "cache").iterdir()
    assert python(FIT, "2*a*x", env=env | {"PATH": ""}).split() == ["3.0", "False", "False"]
    assert python(FIT, "3*a*x", env=env).split()[0] == "2.0"
    (module,) = entry.glob("*.so")
    module.write_bytes(module.read_bytes()[:2000])
    assert python(FIT, "2*a*x", env=env).split() == ["3.0", "True", "True"]
    assert python(FIT, "2*a*x", env=env).split() == ["3.0", "False", "False"]


def test_a_killed_build_does_no_harm(env, tmp_path):
    child = start("2*a*x", env, start_new_session=True)
    while not list(tmp_path.glob("cache/building-*/*.c")):
        assert child.poll() is None
    os.killpg(child.pid, signal.SIGKILL)
    child.communicate()
    assert python(FIT, "2*a*x", env=env).split() == ["3.0", "True", "True"]


def test_a_cache_that_cannot_be_written_is_done_without(env, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert python(FIT, "2*a*x", env=env).split()[0] == "3.0"


def test_a_full_disk_is_a_build_error(env, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))"
    output = python(limit + FIT, "2*a*x", env=env | {"PYTHONDONTWRITEBYTECODE": "1"}, code=1)
    assert "BuildError: the solver could not be built in the cache" in output
    assert not list((tmp_path / "cache").iterdir())


FORK = """
import os, signal, threading, qgen
from qgen.validation.reference import Reference

solver, begun, forking = qgen.Solver(qgen.Model("2*a*x", ["a"])), threading.Event(), threading.Event()
foreign, prepare = threading.Lock(), Reference.prepare  # it stands for the lock of an import, or of cffi
os.register_at_fork(before=forking.set)

def slow_prepare(*arguments):
    with foreign:
        begun.set()
        forking.wait()
        prepare(*arguments)

Reference.prepare = slow_prepare
threading.Thread(target=solver.predict, args=([1], [1])).start()
begun.wait()
if os.fork() == 0:
    signal.alarm(200)
    print("child", solver.predict([1], [3])[0], flush=True)
    os._exit(0)
os.wait()
"""


def test_a_child_that_is_forked_during_a_build_can_build(env):
    assert "child 6.0" in python(FORK, env=env)


def test_a_missing_compiler_says_what_to_install(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(qgen.BuildError, match="apt install gcc"):
        qgen.compile(qgen.Model("a*x", ["a"]))


@pytest.mark.cross
def test_the_compiler_extra(env):
    pytest.importorskip("ziglang", reason="needs the compiler extra")
    batch = FIT + "print(solver.fit_many([1, 2, 3], [[2, 4, 6.0]], [3]).values.round(9))"
    assert python(batch, "2*a*x", env=env | {"PATH": "", "CC": "", "QGEN_CFLAGS": ""}).split()[::3] == [
        "3.0",
        "[[1.]]",
    ]
