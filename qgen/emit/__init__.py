"""Stage 3: a program in, C text out. Decisions are made here, and the templates stay nearly literal C."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ..program import Program
from ..runtime.contents import WHOLE, Contents
from . import layout, missing_libm
from .context import context
from .dialect import Dialect
from .rendering import render, render_c


class Emitter:
    """Prints the files of one solver, whose symbols all begin with `name`."""

    def __init__(self, program: Program, name: str, dtype: str, has: Contents = WHOLE) -> None:
        self.name, self.dtype, self.dialect = name, dtype, Dialect(name, dtype)
        self.has, self.context = has, context(program, self.dialect, has)

    def header(self) -> str:
        return self.code("solver.h.j2")

    def source(self, parts: Collection[str], keep: Collection[str] = ()) -> str:
        """The implementation. Parts other than the core call only what the header declares.

        `keep` names static functions, such as qg_vexp, that code to be appended will call.
        """
        source = self.code("solver.c.j2", keep, parts=parts)
        if self.dtype == "float32" and (lacking := missing_libm.lacking_functions(source)):
            added = self.code("special/avr.c.j2", [f"qg_avr_{name}" for name in lacking], lacking=lacking)
            source = source.replace(f"\n{missing_libm.PLACE}", f"\n{added}\n{missing_libm.PLACE}", 1)
        return source if self.has.is_whole else layout.pruned(source)

    def plain(self, template: str, **extra: Any) -> str:
        """A file that is not C."""
        return render(template, self.context | extra)

    def code(self, template: str, keep: Collection[str] = (), **extra: Any) -> str:
        return layout.wrapped(layout.tidied(render_c(template, self.context | extra, self.dialect, keep)))
