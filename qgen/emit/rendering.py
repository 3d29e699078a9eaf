"""Loads the templates, and prints them in a solver's dialect with only the functions that are called.

A template may define any static function named qg_..., and asks for one just by calling it. When a C
template is loaded, each of them becomes an optional block, which is printed if a printed block names it.

A line that ends in {# if CONDITION #} is printed only under that condition.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import jinja2
import jinja2.ext

from ..locations import templates
from .dialect import Dialect, TemplatePrinter, Verbatim
from .printer import rounded

# A static function as the templates lay it out: any comment, the signature, and braces in the first column.
_STATIC_FUNCTION = re.compile(
    r"""^(?:/\*(?:(?!\*/).)*\*/\n)?
    (?:\{\{[^}\n]*\}\}\ ?|QG_COLD\ |QG_CALLED\ )? (?:static|QG_INLINE|QG_MATH)\ (?:\{\{[^}\n]*\}\}|[^;{])*\)\n
    \{\n.*?^\}\n\n?""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_CONDITIONAL_LINE = re.compile(r"^(.*) \{# if (.*) #\}\n", re.MULTILINE)


class _Pieces(str):
    """What a template, a macro or a block gave. It remembers which of its pieces are `Verbatim`."""

    pieces: tuple[str, ...]

    def __new__(cls, pieces: Iterable[str]) -> _Pieces:
        kept = tuple(pieces)
        self = super().__new__(cls, "".join(kept))
        self.pieces = kept
        return self

    def __str__(self) -> str:
        return self


class _Optional(_Pieces):
    """The definition of a static function."""


class _Block(NamedTuple):
    text: str
    names: list[str]  # that it uses
    defines: str  # the name of an optional function, or "" if the block is always printed


class _OptionalFunctions(jinja2.ext.Extension):
    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        source = _CONDITIONAL_LINE.sub(r"{% if \2 %}\n\1\n{% endif %}\n", source)
        if not str(name).endswith(".c.j2"):
            return source
        return _STATIC_FUNCTION.sub(r"{% filter optional %}\g<0>{% endfilter %}", source)


class _Environment(jinja2.Environment):
    concat = _Pieces


@cache
def _environment() -> jinja2.Environment:
    environment = _Environment(
        loader=jinja2.FileSystemLoader(templates()),
        extensions=[_OptionalFunctions],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["rounded"] = rounded
    environment.filters["optional"] = lambda definition: _Optional([definition])
    return environment


def render(template: str, context: Mapping[str, Any]) -> str:
    """A file that is not C."""
    return "".join(_environment().get_template(template).generate(context))


def render_c(template: str, context: Mapping[str, Any], dialect: Dialect, keep: Iterable[str] = ()) -> str:
    """`keep` names functions to print although nothing in the file calls them."""
    blocks = list(_blocks(_environment().get_template(template).generate(context), dialect))
    uses: dict[str, list[str]] = {"": list(keep)}
    for block in blocks:
        uses.setdefault(block.defines, []).extend(block.names)
    needed, pending = set(), [""]
    while pending:
        if (name := pending.pop()) not in needed:
            needed.add(name)
            pending += uses.get(name, ())
    return "".join(block.text for block in blocks if block.defines in needed)


def _blocks(pieces: Iterable[str], dialect: Dialect) -> Iterator[_Block]:
    for is_optional, run in groupby(_flattened(pieces), lambda piece: isinstance(piece, _Optional)):
        if is_optional:
            for definition in run:
                text, printer = _printed(_flattened(getattr(definition, "pieces", ())), dialect)
                name = printer.first_called
                yield _Block(text, printer.names, name if name.startswith("qg_") else "")
        else:
            text, printer = _printed(run, dialect)
            yield _Block(text, printer.names, "")


def _flattened(pieces: Iterable[str]) -> Iterator[str]:
    for piece in pieces:
        if type(piece) is _Pieces:
            yield from _flattened(piece.pieces)
        else:
            yield piece


def _printed(pieces: Iterable[str], dialect: Dialect) -> tuple[str, TemplatePrinter]:
    """Adjacent pieces of template text are joined first, since a token may span them: qg_v{{ name }}."""
    printer, texts = TemplatePrinter(dialect), []
    for is_verbatim, run in groupby(pieces, lambda piece: isinstance(piece, Verbatim)):
        texts += [printer.print(piece) for piece in (run if is_verbatim else ["".join(run)])]
    return "".join(texts), printer
