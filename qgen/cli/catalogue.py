"""The ready-made models, as the command lists them and takes them by name."""

from __future__ import annotations

import textwrap

from ..errors import InputError
from ..formula.shapes import SHAPES
from ..formula.tokens import suggestion

_WIDTH = 100
# These take any number of parameters, so they are functions and have no entry among the shapes.
_SERIES = {
    "polynomial": ("x, c0, c1, ...", "c0 + c1*x + c2*x^2 + ...", "A constant, a line, or any higher degree."),
    "spline": (
        "x, s0, s1, ..., knot0, knot1, ...",
        "the cubic B-spline with the coefficients s0, s1, ...",
        "A smooth background. The knots are four or more rising numbers, with a coefficient for each.",
    ),
}


def spelled_out(formula: str) -> str:
    """A ready-made model's bare name stands for a call with its own names for the input and parameters."""
    name = formula.rpartition("=")[2].strip()
    is_bare = name in SHAPES and formula.count("=") <= 1
    return f"{formula.rstrip()}({', '.join(SHAPES[name].arguments)})" if is_bare else formula


def listing(word: str | None) -> str:
    entries = {n: (", ".join(s.arguments), s.formula.replace("**", "^"), s.about) for n, s in SHAPES.items()}
    entries |= _SERIES
    wanted = (word or "").lower()
    chosen = [name for name, (_, _, about) in entries.items() if wanted in f"{name} {about}".lower()]
    if not chosen:
        hint = suggestion(wanted, entries) or "; qgen models lists them all"
        raise InputError(f"no ready-made model mentions {word!r}{hint}")
    return "\n\n".join(_entry(name, *entries[name]) for name in chosen)


def _entry(name: str, arguments: str, formula: str, about: str) -> str:
    *intermediates, value = formula.split("; ")
    lines = [f"= {value}", *(f"  with {text}" for text in intermediates), *textwrap.wrap(about, _WIDTH)]
    return "\n    ".join([f"{name}({arguments})", *lines])
