"""The text of each file in an export."""

from __future__ import annotations

import json
from dataclasses import asdict

from .. import locations, pipeline
from ..emit import Emitter
from ..model import Model
from ..native import binding
from .selftest import selftest_context

_CMAKE_OWN_TARGETS = ("all", "clean", "help", "install", "m", "package", "test")


def files(emitter: Emitter, model: Model, package: bool) -> dict[str, str]:
    name, header = emitter.name, emitter.header()
    target = f"{name}_solver" if name in _CMAKE_OWN_TARGETS else name
    contents = {
        f"{name}.h": header,
        f"{name}.c": emitter.source(pipeline.PARTS),
        f"{name}_selftest.c": emitter.code("project/selftest.c.j2", **selftest_context(model, emitter.dtype)),
    }
    for file in ("CMakeLists.txt", "Makefile", "README.md"):
        contents[file] = emitter.plain(f"project/{file}.j2", target=target, package=package)
    if package:
        contents |= {
            file: emitter.plain(f"package/{file}.j2")
            for file in ("pyproject.toml", "setup.py", "MANIFEST.in")
        }
        contents["python/declarations.h"] = binding.declarations(header, name, pipeline.PARTS)
        contents["python/binding.h"] = binding.preamble(header, name)
        contents[f"python/{name}/__init__.py"] = emitter.plain("package/init.py.j2")
        contents[f"python/{name}/model.json"] = (
            json.dumps(asdict(pipeline.spec_of(model, emitter.dtype)), indent=2) + "\n"
        )
        contents[f"python/{name}/py.typed"] = ""
        runtime = locations.PACKAGE / "runtime"
        for path in sorted(runtime.rglob("*.py")):
            contents[f"python/{name}/_runtime/{path.relative_to(runtime).as_posix()}"] = path.read_text(
                "utf-8"
            )
    return contents
