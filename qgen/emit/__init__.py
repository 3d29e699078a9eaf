"""Stage 3: a program in, C text out. Decisions are made here, and the templates stay nearly literal C."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ..pipeline import PARTS
from ..program import Program
from . import text
from .context import context
from .rendering import render


class Emitter:
    """Prints the files of one solver, whose symbols all begin with `name`."""

    def __init__(self, program: Program, name: str, dtype: str) -> None:
        self.name, self.dtype = name, dtype
        self.context = context(program, name, dtype)

    def header(self) -> str:
        return self.code("solver.h.j2")

    def source(self, parts: Collection[str] = PARTS) -> str:
        """The implementation. Parts other than the core call only what the header declares."""
        return self.code("solver.c.j2", parts=parts)

    def plain(self, template: str, **extra: Any) -> str:
        """A file that is not C."""
        return render(template, self.context | extra)

    def code(self, template: str, **extra: Any) -> str:
        code = text.without_unused_functions(render(template, self.context | extra))
        if self.dtype == "float32":
            code = text.single_precision(code)
        return text.wrapped(text.prefixed(text.tidied(code), self.name))
