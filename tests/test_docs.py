"""The manual's examples run, and its links and lists are whole."""

import re
import shutil
import sys

import pytest
from support import ROOT, need, run

import qgen
from qgen.runtime.keywords import OPTIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|c)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
@pytest.mark.unoptimised
def test_examples(page, tmp_path, monkeypatch):
    need("make", "cc")
    if "xarray" in page.read_text():
        pytest.importorskip("xarray", reason="needs the dask extra")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, namespace)
        elif language == "c":
            (tmp_path / "main.c").write_text(code)
        elif "pip install" not in code:  # test_install.py does that
            command = f'set -e\nqgen() {{ "{sys.executable}" -m qgen "$@"; }}\n{code}'
            assert run("sh", "-c", command, cwd=tmp_path)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_reference_names_every_option_and_member():
    text = "".join(page.read_text() for page in PAGES)
    names = list(OPTIONS) + [status.name for status in qgen.Status] + qgen.models.__all__
    for kind in (qgen.Fit, qgen.Fits, qgen.GroupedFit, qgen.Solver, qgen.Model):
        names += dir(kind)
    for name in (*names, *qgen.__all__):
        assert name.startswith("_") or re.search(rf"[`.]{name}\b", text), name
