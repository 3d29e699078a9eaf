"""Joins formulas as text: two into a sum or a product, and a command's statements into outputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from ..errors import FormulaError
from .parser import quote
from .tokens import Token, tokenize, without_comments

_WEAKER_THAN = {"+": {"|", "or", "&", "and", "~", "<", ">", "<=", ">=", "==", "!="}}
_WEAKER_THAN["*"] = _WEAKER_THAN["+"] | {"+", "-"}


def joined(left: Sequence[str], sign: str, right: Sequence[str]) -> list[str]:
    """Each output of one model, plus or times that of another. Their intermediates are kept apart."""
    left = _with_own_intermediates(left, _names(right))
    right = _with_own_intermediates(right, _names(left))
    results = []
    for texts in zip(left, right, strict=True):
        parts = [statements(text) for text in texts]
        value = f" {sign} ".join(_operand(part[-1], sign) for part in parts)
        results.append("; ".join([*parts[0][:-1], *parts[1][:-1], value]))
    return results


def outputs(text: str, is_given: Callable[[str], bool]) -> list[str]:
    """Splits a command's formula at the semicolons that end an output.

    `name = ...` is an intermediate if a later statement uses the name. But where every statement has a name,
    as in "u = a*t; v = b*u", one that `is_given` as data is a response, and an input of the other.
    """
    try:
        parts = statements(text)
    except FormulaError:
        return [text]  # the parser says what is wrong
    found, pending, all_named = [], [], all(map(_defined, parts))
    for i, part in enumerate(parts):
        pending.append(part)
        name = _defined(part)
        is_used = name in _names([_body(later) for later in parts[i + 1 :]])
        if not _is_declaration(part) and (not is_used or (all_named and is_given(str(name)))):
            found.append("; ".join(pending))
            pending = []
    return found or [text]


def response(text: str) -> str | None:
    """The y of an output's "y = ..."."""
    return _defined(statements(text)[-1])


def statements(text: str) -> list[str]:
    ends = [token.column for token in tokenize(text) if token[:2] == ("sign", ";")]
    text = without_comments(text)
    parts = [
        text[start + 1 : end].strip() for start, end in zip([-1, *ends], [*ends, len(text)], strict=True)
    ]
    return [part for part in parts if part]


def _is_declaration(statement: str) -> bool:
    """Whether it says something about the model, as "d(u)/dt = -k*u" does, and so is no output."""
    tokens = [token[:2] for token in tokenize(statement)]
    return ("sign", "=") in tokens[2:] or tokens[:2] in (
        [("name", word), ("sign", "(")] for word in ("experiment", "errors_in")
    )


def composed(formulas: Sequence[str], declarations: Sequence[tuple[str, str]]) -> list[str]:
    """The outputs with declarations before the first one's value. Each is given as its words up to a formula,
    and that formula, whose own intermediates come before it."""
    *first, value = statements(formulas[0]) or [""]
    for words, formula in declarations:
        *intermediates, last = statements(formula) or [""]
        first += [*intermediates, f"{words} {last}".strip()]
    return ["; ".join([*first, value]), *formulas[1:]] if declarations else list(formulas)


def _defined(statement: str) -> str | None:
    tokens = tokenize(statement)
    return tokens[0].text if tokens[1][:2] == ("sign", "=") else None


def _body(statement: str) -> str:
    return statement[tokenize(statement)[2].column :] if _defined(statement) else statement


def _variables(text: str) -> list[Token]:
    tokens = tokenize(text)
    pairs = pairwise(tokens)
    return [
        token for token, after in pairs if token.kind in ("name", "quoted") and after[:2] != ("sign", "(")
    ]


def _names(texts: Sequence[str]) -> set[str]:
    return {token.text for text in texts for token in _variables(text)}


def _with_own_intermediates(texts: Sequence[str], others: set[str]) -> list[str]:
    """Renames the intermediates whose names the other model uses."""
    taken, renamed = others | _names(texts), list(texts)
    for name in sorted({str(_defined(part)) for text in texts for part in statements(text)[:-1]} & others):
        fresh = name + "_"
        while fresh in taken:
            fresh += "_"
        taken.add(fresh)
        for i, text in enumerate(renamed):
            for token in reversed([token for token in _variables(text) if token.text == name]):
                length = len(name) + (2 + name.count("`") if token.kind == "quoted" else 0)
                text = text[: token.column] + quote(fresh) + text[token.column + length :]
            renamed[i] = text
    return renamed


def _operand(statement: str, sign: str) -> str:
    """Without its "y = ", and in brackets if it binds more weakly than the sign."""
    body, depth = _body(statement), 0
    for token in tokenize(body):
        if token.kind != "quoted":
            depth += (token.text == "(") - (token.text == ")")
            if depth == 0 and token.text in _WEAKER_THAN[sign]:
                return f"({body})"
    return body
