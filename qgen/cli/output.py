"""Results as strict JSON, and as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

FORMAT = 1
# What a spreadsheet would turn into another number, a truth value or a date.
_CONVERTED = re.compile(
    r"0[0-9]+|[0-9]{16,}|[0-9.]+e[-+]?[0-9]+|[0-9]{1,2}[-/][0-9]{1,2}|true|false"
    r"|(jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)[- ]?[0-9]{1,2}",
    re.IGNORECASE,
)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    """What is not finite becomes null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula, also where it splits at
    semicolons.
    """
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str) or re.fullmatch(r"-[0-9]+(\.[0-9]+)?", value):
        return value
    if _CONVERTED.fullmatch(value):
        return "'" + value
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])", r"\1'", value)


def as_csv(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(_cell, _plain(row)) for row in rows])
    return text.getvalue()
