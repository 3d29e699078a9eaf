"""The exported folder: what is written, what is never overwritten, and loading it again."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, START, T, curve, need, run

import qgen
from qgen import InputError
from qgen.exporting import validate

DECAY = qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


SMALL = {"dtype": "float32", "package": False, "only": "fit"}

pytestmark = pytest.mark.unoptimised


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "generated/decay", tmp_path / "decay")


def test_generated_is_fresh_under_any_hash_seed(tmp_path):
    for seed in ("1", "2"):
        run(sys.executable, ROOT / "tools/regenerate.py", tmp_path / seed, env={"PYTHONHASHSEED": seed})
        assert contents(tmp_path / seed) == contents(ROOT / "generated"), "run `make generated`"


def test_load_and_validate(folder):
    np.testing.assert_allclose(qgen.load(folder).fit(T, curve(T, 5, 2, 1), START).values, [5, 2, 1])
    assert validate(folder).passed
    source = folder / "decay.c"
    source.write_text(source.read_text().replace("g[0][2] = 1.0;", "g[0][2] = 1.5;", 1))
    with pytest.raises(qgen.ValidationError, match="column 'c'"):
        qgen.load(folder)
    assert "checksum" in validate(folder).failures[0] and "column 'c'" in validate(folder).failures[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "newer qgen"),
        ({"name": "../x"}, "not the name"),
        ({"params": ["z"]}, "neither a parameter"),
        ({"dtype": "float32"}, "number type is float by the manifest, but double in decay.h"),
        ({"params": list("akcd"), "formulas": ["a*exp(-k*t) + c + d*t"]}, "parameters is 4 .* but 3"),
        ({"inputs": ["t", "u"], "formulas": ["a*exp(-k*t) + c*u"]}, "inputs is 2 .* but 1"),
        ({"formulas": ["a*exp(-k*t)", "c*t"]}, "outputs is 2 .* but 1"),
        ({"formulas": ["a*exp(-k*t) + 1j*c"]}, "outputs is 2 .* but 1"),
    ],
)
def test_a_manifest_that_cannot_be_used(folder, change, message):
    manifest = folder / "qgen.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    for call in (qgen.load, validate):
        with pytest.raises(InputError, match=message):
            call(folder)


def test_only_its_own_unchanged_files_are_replaced(folder, tmp_path):
    (folder / "notes.txt").write_text("mine")
    (tmp_path / "outside.txt").write_text("mine")
    manifest = json.loads((folder / "qgen.json").read_text())
    manifest["files"]["../outside.txt"] = qgen.exporting.manifest.digest("mine")
    (folder / "qgen.json").write_text(json.dumps(manifest))
    assert (qgen.export(DECAY, folder, **SMALL | {"package": True}) / "python/decay/_runtime").is_dir()
    qgen.export(DECAY, folder, **SMALL)
    expected = contents(ROOT / "generated/decay_small") | {Path("notes.txt"): b"mine"}
    assert contents(folder) == expected and (tmp_path / "outside.txt").exists()

    for name, message in (("setup.py", "not from an export"), ("Makefile", "edited")):
        (folder / name).write_text("mine")
        before = contents(folder)
        with pytest.raises(InputError, match=f"{name} .*{message}"):
            qgen.export(DECAY, folder)
        assert contents(folder) == before


def test_a_link_is_not_followed(tmp_path):
    (tmp_path / "decay").mkdir()
    (tmp_path / "decay/decay.h").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="not from an export"):
        qgen.export(DECAY, tmp_path / "decay")
    assert not (tmp_path / "elsewhere").exists()


def test_a_failed_export_leaves_the_old_one_whole(folder, monkeypatch):
    before, replace = contents(folder), Path.replace

    def failing(source, target):
        if target.name == "README.md" and source.name.isdigit():
            raise OSError("No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(InputError, match="left as it was"):
        qgen.export(DECAY, folder, **SMALL)
    assert contents(folder) == before


@pytest.mark.parametrize(
    "name", ["", "1a", "a b", "a;b", "../a", "a__b", "_a", "τ", "a\n", "class", "math", "stdio", "Aux"]
)
def test_a_bad_name_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot name a solver"):
        qgen.export(DECAY, tmp_path / "out", name)
    assert not (tmp_path / "out").exists()


def test_names_cannot_leave_a_comment(tmp_path):
    need("gcc")
    names = ["*/ int broken; /*", "a??/", "line\nbreak\\", '"""{{ 7*7 }}', "double"]
    model = qgen.Model(" + ".join(f"`{name}`*x**{i}" for i, name in enumerate(names)), names)
    folder = qgen.export(model, tmp_path / "odd", dtype="float32")
    code = run("gcc", "-std=c99", "-Wall", "-Werror", "-E", "-P", "odd.c", cwd=folder)
    assert "broken" not in code and "7*7" not in code
    assert qgen.load(folder).model.params == tuple(names)
