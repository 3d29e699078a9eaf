"""What several test files share."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import qgen
from qgen.emit import Emitter

ROOT = Path(__file__).parent.parent
T = np.linspace(0, 5, 40)
START = [90.0, 1.2, 8.0]


def curve(t, a, k, c):
    return a * np.exp(-k * t) + c


def curve_jacobian(t, a, k, c):
    return np.column_stack([np.exp(-k * t), -a * t * np.exp(-k * t), np.ones_like(t)])


def noisy(rng, *fits, t=T):
    return curve(t, 100, 1, 10) + rng.normal(0, 2, (*fits, len(t)))


def by_scipy(residuals, start, **options):
    """SciPy at its tightest."""
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "jac": "3-point", "x_scale": "jac"}
    return least_squares(residuals, start, **tight | options)


def errors_of(result, absolute=False):
    count, rank = result.jac.shape
    variance = 1 if absolute else 2 * result.cost / (count - rank)
    return np.sqrt(variance * np.diag(np.linalg.inv(result.jac.T @ result.jac)))


def compiled(formula, params, dtype="float64"):
    return _compiled(formula, params, dtype, os.environ.get("QGEN_CFLAGS"))


@functools.cache
def _compiled(formula, params, dtype, _flags):
    return qgen.compile(qgen.Model(formula.split(";"), params), dtype)


def need(*tools):
    for tool in tools:
        if shutil.which(tool) is None:
            pytest.skip(f"needs {tool}")


def run(*command, cwd=None, env=None, code=0, stdin=None):
    """The output of a command, which must exit with `code`."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        input=stdin,
        timeout=600,
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def python(source, *arguments, **options):
    return run(sys.executable, "-c", source, *arguments, **options)


def problems(name):
    """The entries of a file of reference data, with their data as arrays."""
    entries = json.loads((ROOT.parent / "shared/data" / f"{name}.json").read_text())
    for entry in entries:
        types = entry.get("dtype", {})
        entry["data"] = {
            k: np.array(v, float).astype(types.get(k, float)) for k, v in entry.get("data", {}).items()
        }
    return entries


def emitted(folder, dtype, only=None, formula="a*exp(-k*t) + c", params="a k c", name="decay"):
    """Writes the C of an export, uncompiled. `formula` is text, or a function that gives a model."""
    folder.mkdir(exist_ok=True)
    for file, text in _c_files(formula, params, name, dtype, only).items():
        (folder / file).write_text(text)
    return folder


@functools.cache
def _c_files(formula, params, name, dtype, only):
    from qgen.emit import Emitter
    from qgen.exporting.files import files
    from qgen.exporting.parts import chosen_parts
    from qgen.program import derive

    model = qgen.Model(formula.split(";"), params) if isinstance(formula, str) else formula()
    return files(Emitter(derive(model), name, dtype, chosen_parts(only)), model, package=False)


def corrupt_the_c(monkeypatch, cache, pattern, replacement):
    """Solvers are then built in that cache, with the first match in their source replaced."""
    source = Emitter.source
    monkeypatch.setenv("QGEN_CACHE_DIR", str(cache))
    monkeypatch.setattr(
        Emitter, "source", lambda *args: re.sub(pattern, replacement, source(*args), count=1, flags=re.DOTALL)
    )
