"""The manual's examples run, and its links and lists are whole."""

import re

import pytest
from support import ROOT, need

import qgen
from qgen.runtime.keywords import OPTIONS
from tools.manual_examples import BLOCK, gallery_pictures, run_examples

README, *MANUAL = PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
@pytest.mark.unoptimised
@pytest.mark.filterwarnings("ignore:.*no signal:qgen.FitWarning")
def test_examples(page, tmp_path, monkeypatch):
    need("make", "cc")
    if "import xarray" in page.read_text():
        pytest.importorskip("xarray", reason="needs the dask extra")
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    for picture in gallery_pictures(page):
        assert (tmp_path / picture.name).exists()


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """The file and the anchor of each."""
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_leads_to_every_page():
    assert not {page.resolve() for page in MANUAL} - {target for target, _ in links(README)}


def test_the_manual_names_every_option_and_member():
    text = "".join(page.read_text() for page in PAGES)
    names = list(OPTIONS) + [status.name for status in qgen.Status] + qgen.models.__all__
    for kind in (qgen.Fit, qgen.Fits, qgen.GroupedFit, qgen.Solver, qgen.Model):
        names += dir(kind)
    for name in (*names, *qgen.__all__):
        assert name.startswith("_") or re.search(rf"[`.]{name}\b", text), name
