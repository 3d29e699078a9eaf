"""The C of one solver: its floating-point type, and the prefix of its names.

Templates are written in double, with qg_ and QG_ for the prefix. Each of their tokens is spelled here as it
is printed. The kernels' printer asks for the same spellings, and what it prints is `Verbatim`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import FormulaError

_FLOAT32_RANGE = (1.1754944e-38, 3.4028234e38)
# The functions of C99's <math.h> that have a float form.
_LIBM = """
    acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs fdim floor
    fma fmax fmin fmod frexp hypot ilogb ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround
    modf nan nearbyint nextafter nexttoward pow remainder remquo rint round scalbln scalbn sin sinh sqrt tan
    tanh tgamma trunc
"""
_LIBM_FUNCTIONS = frozenset(_LIBM.split())
_FLOAT_WORDS = {"double": "float", "HUGE_VAL": "HUGE_VALF"}

# The preprocessing tokens of C99 (section 6.4) that matter here. A comment or a string may be cut short by a
# `Verbatim` piece, and then goes on after it.
_TOKEN = re.compile(
    r"""(?P<text>/\*.*?(?:\*/|\Z) | //[^\n]*\n? | "(?:\\.|[^"\\\n])*"? | '(?:\\.|[^'\\\n])+')
    | (?P<number>\.?[0-9](?:[eEpP][-+]|[\w.])*)
    | (?P<member>(?:\.|->)(?!qg_|QG_)[A-Za-z_]\w*)
    | (?P<called>[A-Za-z_]\w*(?=\s*\())
    | (?P<name>[A-Za-z_]\w*)""",
    re.DOTALL | re.VERBOSE,
)
_DOUBLE_CONSTANT = re.compile(
    r"(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)? | \d+[eE][-+]?\d+ | 0[xX][\da-fA-F.]+[pP][-+]?\d+", re.VERBOSE
)
_PREFIX = re.compile(r"\b(?:qg|QG)_")
_CLOSERS = {"/*": "*/", "//": "\n", '"': '"'}


class Verbatim(str):
    """Finished C, or a user's text, which is printed as it is. `calls` names the functions that it needs."""

    calls: frozenset[str]

    def __new__(cls, text: str, calls: Iterable[str] = ()) -> Verbatim:
        self = super().__new__(cls, text)
        self.calls = frozenset(calls)
        return self

    def __str__(self) -> str:
        return self  # Jinja calls str() on all that it prints


@dataclass(frozen=True)
class Dialect:
    prefix: str
    dtype: str = "float64"

    @property
    def suffix(self) -> str:
        """Of floating constants and of libm's functions."""
        return "f" if self.dtype == "float32" else ""

    def name(self, name: str) -> str:
        """A type, a macro or a name of the solver's own, given as the templates write it."""
        if name.startswith(("qg_", "QG_")):
            return (self.prefix if name[0] == "q" else self.prefix.upper()) + name[2:]
        if not self.suffix:
            return name
        return "FLT_" + name[4:] if name.startswith("DBL_") else _FLOAT_WORDS.get(name, name)

    def function(self, name: str) -> str:
        return name + self.suffix if name in _LIBM_FUNCTIONS else self.name(name)

    def literal(self, value: float) -> str:
        if self.suffix and value and not _FLOAT32_RANGE[0] <= abs(value) <= _FLOAT32_RANGE[1]:
            raise FormulaError(
                f"the formula needs the constant {value:g}, which float32 cannot hold; use float64"
            )
        return repr(float(value) + 0.0) + self.suffix


class TemplatePrinter:
    """Prints consecutive pieces of a template in a dialect, and notes the solver's names that they use."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.names: list[str] = []  # as the templates write them, in order
        self.first_called = ""  # in a function's definition, this is its name
        self._opener = ""  # of the comment or string in which the last piece ended

    def print(self, piece: str) -> str:
        if isinstance(piece, Verbatim):
            self.names += piece.calls
            return piece
        opener, self._opener = self._opener, ""
        return _TOKEN.sub(self._token, opener + piece)[len(opener) :]

    def _token(self, token: re.Match[str]) -> str:
        kind, text, dialect = token.lastgroup, token.group(), self.dialect
        if kind == "text":
            for opener, closer in _CLOSERS.items():
                if text.startswith(opener) and not text[len(opener) :].endswith(closer):
                    self._opener = opener
            return _PREFIX.sub(lambda prefix: dialect.name(prefix.group()), text)
        if kind == "number":
            return text + dialect.suffix if _DOUBLE_CONSTANT.fullmatch(text) else text
        if kind == "member":
            return text
        if text.startswith("qg_"):
            self.names.append(text)
        if kind == "called" and not self.first_called and text != "__attribute__":
            self.first_called = text
        return dialect.function(text) if kind == "called" else dialect.name(text)
