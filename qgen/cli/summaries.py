"""Figures of a whole curve, such as max(y) and mean(y if t < 0), in the formulas over columns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..formula import quote
from ..runtime.spec import Array

_FUNCTIONS: dict[str, Callable[[Array], Any]] = {
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "median": np.median,
    "sum": np.sum,
    "std": lambda values: np.std(values, ddof=1) if len(values) > 1 else math.nan,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}
NAMES = tuple(_FUNCTIONS)


class Summary(NamedTuple):
    function: str
    of: str  # a formula
    among: str  # the condition after `if`, or ""


def extracted(text: str, pieces: re.Pattern[str]) -> tuple[str, dict[str, Summary]]:
    """The text with each summary as a name, and those by name. `pieces` finds names and quoted text."""
    tokens = list(re.finditer(rf"{pieces.pattern}|\S", text))
    parts, found, done = [], {}, 0
    for place, token in enumerate(tokens):
        if token.start() >= done and token[0] in _FUNCTIONS and (call := _call(text, tokens[place:])):
            summary, end = call
            found[name := text[token.start() : end]] = summary
            parts += [text[done : token.start()], quote(name)]
            done = end
    return "".join([*parts, text[done:]]), found


def _call(text: str, tokens: list[re.Match[str]]) -> tuple[Summary, int] | None:
    """The summary that begins with the first token, and its end. With two arguments, max is none."""
    if len(tokens) < 3 or tokens[1][0] != "(" or tokens[2][0] in (")", "if"):
        return None
    depth, keyword = 0, None
    for token in tokens[1:]:
        depth += (token[0] in ("(", "[")) - (token[0] in (")", "]"))
        if depth == 1 and token[0] == ",":
            return None
        if depth == 1 and token[0] == "if":
            keyword = keyword or token
        if not depth:
            of = text[tokens[1].end() : (keyword or token).start()]
            among = text[keyword.end() : token.start()].strip() if keyword else ""
            return None if keyword and not among else (Summary(tokens[0][0], of, among), token.end())
    return None


def by_group(function: str, values: Array, groups: Array, count: int) -> Array:
    """The figure for each of `count` groups, without the missing values. NaN if a group has no other."""
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(groups[known], kind="stable")]
    parts = np.split(values[order], np.searchsorted(groups[order], np.arange(1, count)))
    return np.array([_FUNCTIONS[function](part) if len(part) else math.nan for part in parts])
