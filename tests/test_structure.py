"""The boundaries between qgen's modules."""

import ast
import sys
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "qgen").rglob("*.py")
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in PATHS.items()}


def imports(module):
    """(module, name) for everything that it imports, in functions and for type checkers too."""
    package = module.split(".")[: None if PATHS[module].name == "__init__.py" else -1]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join(base + ([node.module] if node.module else []))
            for alias in node.names:
                whole = f"{source}.{alias.name}"
                yield (whole, "") if whole in PATHS else (source, alias.name)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.mark.parametrize("depth", [2, 3, None], ids=["stages", "subpackages", "modules"])
def test_imports_form_no_ring(depth):
    graph = {}
    for module in PATHS:
        for source, _ in imports(module):
            user, used = (".".join(name.split(".")[:depth]) for name in (module, source))
            if source in PATHS and user != used:
                graph.setdefault(user, set()).add(used)
    assert graph
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail("these import each other: " + " <- ".join(error.args[1]))


def private_names(module):
    """Those that it defines, and those that it uses."""
    own, used = set(), {name for source, name in imports(module) if source in PATHS}
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute):
            is_defined_here = isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") == "self"
            (own if is_defined_here else used).add(node.attr)
    return set(filter(is_private, own)), set(filter(is_private, used))


def test_no_module_uses_the_private_names_of_another():
    names = {module: private_names(module) for module in PATHS}
    defined = {name for own, _ in names.values() for name in own}
    assert "_solution" in defined
    assert not [(module, name) for module, (own, used) in names.items() for name in (used - own) & defined]


def test_the_runtime_needs_only_numpy():
    allowed = {*sys.stdlib_module_names, "numpy", "typing_extensions"}  # the last is for type checkers alone
    sources = {
        source for module in PATHS if module.startswith("qgen.runtime") for source, _ in imports(module)
    }
    assert {
        s for s in sources if not s.startswith("qgen.runtime") and s.split(".")[0] not in allowed
    } == set()
