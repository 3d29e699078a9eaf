"""Rewrites a formula's statements, where the command lets users write less than a `Model` needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..errors import FormulaError
from ..formula import quote
from ..formula.joining import statements
from ..formula.tokens import Token, tokenize
from ..formula.tree import Formula


def without_statement(text: str, word: str) -> str:
    """Without the declaration `word(...)`."""
    parts = statements(text)
    kept = [part for part in parts if [token.text for token in tokenize(part)[:2]] != [word, "("]]
    return text if kept == parts else "; ".join(kept)


def _with_last(text: str, statement: str) -> str:
    return "; ".join([*statements(text)[:-1], statement])


def as_difference(text: str) -> str | None:
    """For a formula that ends in an equation, such as x^2 + y^2 = r^2, the one that is 0 where that holds."""
    try:
        last = (statements(text) or [""])[-1]
    except FormulaError:
        return None  # the parser says what is wrong
    tokens = tokenize(last)
    signs = [i for i, token in enumerate(tokens) if token[:2] == ("sign", "=")]
    if len(signs) != 1 or _names_a_response(tokens[: signs[0]]):
        return None
    column = tokens[signs[0]].column
    left, right = last[:column].strip(), last[column + 1 :].strip()
    return _with_last(text, left if right == "0" else right if left == "0" else f"{left} - ({right})")


def _names_a_response(tokens: list[Token]) -> bool:
    """As y and y(t) do."""
    shape = [token.text if token.kind == "sign" else token.kind.replace("quoted", "name") for token in tokens]
    return shape in ([], ["name"], ["name", "(", "name", ")"])


def with_responses(texts: Sequence[str], formula: Formula, is_column: Callable[[str], bool]) -> list[str]:
    """An output that is just a state or an unknown is fitted to the column of that name, if any."""
    solved, found = {*formula.unknowns, *(formula.system.states if formula.system else ())}, []
    for text in texts:
        first, *rest = tokenize(statements(text)[-1])[:-1]
        is_observed = not rest and first.text in solved and is_column(first.text)
        found.append(_with_last(text, f"{quote(first.text)} = {quote(first.text)}") if is_observed else text)
    return found
