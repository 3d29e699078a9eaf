"""What cffi is told about a solver. The declarations are read from its real header."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..emit.dialect import Dialect, TemplatePrinter, Verbatim
from ..emit.rendering import render_c
from ..runtime.keywords import LOSSES

_SECTIONS = {"Many fits": "batch", "Groups": "grouped"}
# By the type that each needs, which a partial export may lack.
_HELPERS = {
    "loss": "qg_loss qg_loss_number(int number);\n",
    "method": "qg_method qg_method_number(int number);\n",
    "status": """qg_status qg_fit_packed(qg_workspace *work, const char *packed, size_t points, int weighted,
    const qg_real *start, const qg_options *options, int iterations, qg_result *result);
""",
}


def _helpers(header: str, prefix: str) -> str:
    return "".join(
        text for kind, text in _HELPERS.items() if re.search(rf"\b{prefix}_{kind}[;)]", _code(header))
    )


def _code(text: str) -> str:
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


def declarations(header: str, prefix: str, parts: Collection[str]) -> str:
    kept = []
    for section in header.split("\n/* ---- ")[1:]:
        title = section[: section.index(" ----")]
        if not title.startswith(("Private", "Work")) and _SECTIONS.get(title, "core") in parts:
            kept.append(_code("/* " + section))
    text = re.sub(r"typedef struct (\w+) \1;", r"typedef struct { ...; } \1;", "\n".join(kept))
    text = re.sub(r"enum \{[^}]*\};", "", text)  # the indices of names are for C callers
    return re.sub(r"\n\s*\n", "\n", text) + TemplatePrinter(Dialect(prefix)).print(_helpers(header, prefix))


def preamble(header: str, prefix: str) -> str:
    context = {"name": Verbatim(prefix), "losses": LOSSES[1:]}
    keep = re.findall(r"(\w+)\(", _helpers(header, prefix))
    return render_c("binding.c.j2", context, Dialect(prefix), keep)
