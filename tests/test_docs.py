"""The manual's examples run, and its links and lists are whole."""

import inspect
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
    need("cc")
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


def test_the_signatures_in_the_reference_are_the_real_ones():
    """Options may be left out, under a `**`."""
    owners = {
        "Functions": qgen,
        "Solvers": qgen.Solver,
        "Results": qgen.Fit,
        "Results of a batch": qgen.Fits,
        "Results of a grouped fit": qgen.GroupedFit,
    }
    sections = dict(
        re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", (ROOT / "docs/reference.md").read_text(), re.M)
    )
    for heading, owner in owners.items():
        cells = "".join(re.findall(r"^\| (.*?) \|", sections[heading], re.MULTILINE))
        calls = re.findall(r"`(\w+)\((.*?)\)`", cells)
        assert calls
        for name, arguments in calls:
            stated = inspect.signature(eval(f"lambda {arguments}: 0")).parameters.values()
            real = inspect.signature(getattr(owner, name)).parameters.values()
            real = [each for each in real if each.name != "self" and each.kind != each.VAR_KEYWORD]
            if "**" in arguments:
                stated = list(stated)[:-1]
                named = {each.name for each in stated}
                real = [each for each in real if each.name in named or each.kind != each.KEYWORD_ONLY]
            assert list(stated) == [each.replace(annotation=each.empty) for each in real], name


def test_the_files_that_the_architecture_names_exist():
    paths = [
        path.as_posix()
        for folder in ("qgen", "templates", "tests", "tools")
        for path in (ROOT / folder).rglob("*")
    ]
    names = re.findall(r"`([\w/.]+(?:\.py|\.j2|/))`", (ROOT / "docs/architecture.md").read_text())
    missing = [
        name
        for name in names
        if not (ROOT / name).exists() and not any(path.endswith("/" + name.rstrip("/")) for path in paths)
    ]
    assert names and not missing


def test_the_manual_names_every_option_and_member():
    text = "".join(page.read_text() for page in PAGES)
    names = list(OPTIONS) + [status.name for status in qgen.Status] + qgen.models.__all__
    for kind in (qgen.Fit, qgen.Fits, qgen.GroupedFit, qgen.Solver, qgen.Model):
        names += dir(kind)
    for name in (*names, *qgen.__all__):
        assert name.startswith("_") or re.search(rf"[`.]{name}\b", text), name
