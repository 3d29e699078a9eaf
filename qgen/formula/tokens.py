"""Cuts a formula into tokens, and points at the place of a mistake."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from ..errors import FormulaError
from ..runtime.spec import NUMBER_LIST

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ"
NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*'*"
_TOKEN = re.compile(
    r"(?P<space>\s+|#[^\n]*)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[jJ](?!\w))?)"
    rf"|(?P<name>{NAME})"
    r"|(?P<quoted>`(?:[^`]|``)+`)"
    rf"|(?P<list>{NUMBER_LIST})"
    r"|(?P<sign>\*\*|<=|>=|==|!=|[-+*/^(),<>=;&|~−×·≤≥])"
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_HINTS = {
    ".": "write exp(x), not np.exp(x); a name with a dot goes in `backticks`",
    "[": "use round brackets, and names such as x1 in place of x[1]",
    "{": "use round brackets",
    "%": "write a remainder as Mod(x, y)",
    **dict.fromkeys(_SUPERSCRIPTS, "write a power as x^2"),
}
_SHORT_WORD = 3  # letters


class Token(NamedTuple):
    kind: str  # number, name, quoted, list, sign or end
    text: str
    column: int


def tokenize(text: str) -> list[Token]:
    """A `#` begins a comment. A line break is a `;` where the formula could not otherwise go on."""
    tokens: list[Token] = []
    column = end = depth = 0
    while column < len(text):
        match = _TOKEN.match(text, column)
        if match is None:
            hint = _HINTS.get(text[column])
            raise mistake(f"unexpected {text[column]!r}" + (f": {hint}" if hint else ""), text, column)
        kind, word = str(match.lastgroup), match.group()
        if kind == "quoted":
            word = word[1:-1].replace("``", "`")
        elif kind == "sign":
            word = _SPELLINGS.get(word, word)
        if kind != "space":
            token = Token(kind, word, column)
            if depth == 0 and tokens and "\n" in text[end:column] and _are_apart(tokens[-1], token):
                tokens.append(Token("sign", ";", text.index("\n", end)))
            tokens.append(token)
            depth += (token[:2] == ("sign", "(")) - (token[:2] == ("sign", ")"))
            end = match.end()
        column = match.end()
    return [*tokens, Token("end", "", column)]


def _are_apart(before: Token, after: Token) -> bool:
    """Whether one operand ends and another begins, with no operator between them."""

    def is_operand(token: Token) -> bool:
        return token.kind != "sign" and token[:2] not in (("name", "and"), ("name", "or"))

    return (is_operand(before) or before.text == ")") and is_operand(after)


def without_comments(text: str) -> str:
    """The text with spaces in place of its comments, so that every token keeps its column."""
    return re.sub(r"(`[^`]*`)|#[^\n]*", lambda match: match.group(1) or " " * len(match.group()), text)


def mistake(message: str, text: str, column: int) -> FormulaError:
    """An error that shows the formula around `column`, with a caret under it."""
    begin = max(0, column - 60, text.rfind("\n", 0, column) + 1)
    shown = "".join(c if c.isprintable() else " " for c in text[begin : column + 40].partition("\n")[0])
    return FormulaError(f"{message}\n    {shown}\n    {' ' * (column - begin)}^")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message, if a known word differs from this one by a slip or by its ending."""
    word, lowered = word.lower(), {name.lower(): name for name in known}
    least = 0.6 if len(word) <= _SHORT_WORD else 0.75  # one wrong letter is much of a short word
    close = [name for name in get_close_matches(word, lowered, cutoff=least) if len(word) > 1 or name == word]
    close = close or [name for name in lowered if len(word) > _SHORT_WORD and name.startswith(word)]
    return f"; did you mean {lowered[close[0]]!r}?" if close else ""
