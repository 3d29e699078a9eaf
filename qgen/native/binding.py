"""What cffi is told about a solver. The declarations are read from its real header."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..emit.dialect import Dialect, TemplatePrinter, Verbatim
from ..emit.rendering import render_c
from ..runtime.keywords import LOSSES

_SECTIONS = {"Many fits": "batch", "Groups": "grouped"}
_HELPERS = """qg_loss qg_loss_number(int number);
qg_method qg_method_number(int number);
qg_status qg_fit_packed(qg_workspace *work, const char *packed, size_t points, int weighted,
    const qg_real *start, const qg_options *options, int iterations, qg_result *result);
"""


def declarations(header: str, prefix: str, parts: Collection[str]) -> str:
    kept = []
    for section in header.split("\n/* ---- ")[1:]:
        title = section[: section.index(" ----")]
        if not title.startswith("Private") and _SECTIONS.get(title, "core") in parts:
            kept.append(re.sub(r"/\*.*?\*/", "", "/* " + section, flags=re.DOTALL))
    text = re.sub(r"typedef struct (\w+) \1;", r"typedef struct { ...; } \1;", "\n".join(kept))
    text = re.sub(r"enum \{[^}]*\};", "", text)  # the indices of names are for C callers
    return re.sub(r"\n\s*\n", "\n", text) + TemplatePrinter(Dialect(prefix)).print(_HELPERS)


def preamble(prefix: str) -> str:
    context = {"name": Verbatim(prefix), "losses": LOSSES[1:]}
    return render_c("binding.c.j2", context, Dialect(prefix), keep=re.findall(r"(\w+)\(", _HELPERS))
