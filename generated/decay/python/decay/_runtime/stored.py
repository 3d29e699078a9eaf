"""The version check that every stored format shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .errors import InputError


def check_format(state: Mapping[str, Any], newest: int, what: str) -> None:
    found = state.get("format")
    if not isinstance(found, int) or not 1 <= found <= newest:
        raise InputError(
            f"this {what} has format {found!r}, and this version reads formats up to {newest}; "
            "a newer qgen may open it"
        )
