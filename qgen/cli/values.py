"""Reads the small languages of the command's arguments."""

from __future__ import annotations

import glob
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError

_MOST_STEPS = 1_000_000


def formulas(
    text: str, is_given: Callable[[str], bool], tables: Mapping[str, Any] | None = None
) -> list[str]:
    """Semicolons separate outputs, and the intermediates before them. A name in the data is not one."""
    from ..formula.given import with_tables
    from ..formula.joining import outputs

    return with_tables(outputs(text, is_given), tables) if tables else outputs(text, is_given)


def paths(words: Iterable[str]) -> tuple[str, ...]:
    """With patterns such as *.csv expanded, which the shells of Windows leave to the program."""
    found = []
    for word in words:
        is_literal = word.startswith("-") or os.path.exists(word)
        found += [word] if is_literal else sorted(glob.glob(os.path.expanduser(word))) or [word]
    return tuple(found)


def pairs(items: Iterable[str], option: str, split: bool = True, form: str = "NAME=VALUE") -> dict[str, str]:
    """NAME=VALUE, given many times or, with `split`, separated by commas."""
    found: dict[str, str] = {}
    for item in items:
        for pair in item.split(",") if split else [item]:
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not (name and equals and value):
                raise InputError(f"{option} takes {form}, not {item!r}")
            if found.setdefault(name, value) != value:
                raise InputError(f"{option} gives {name} twice")
    return found


def by_input(items: Sequence[str], option: str) -> dict[str, str]:
    """NAME=TEXT for each of some inputs, or one TEXT for all, which is given under ""."""
    parts = [part.strip() for item in items for part in re.split(r",(?=\s*\w+=)", item)]
    named = [part for part in parts if re.match(r"[^=<>!()]+=(?!=)", part)]
    if len(named) == len(parts):
        return pairs(named, option, split=False, form="NAME=COLUMN")
    if len(parts) > 1:
        raise InputError(f"{option} takes one value for all inputs, or NAME=VALUE for each")
    return {"": parts[0]}


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a number") from None


def numbers(items: Iterable[str], option: str) -> dict[str, float]:
    return {name: number(value, option) for name, value in pairs(items, option).items()}


def bounds(items: Iterable[str]) -> dict[str, tuple[float | None, ...]]:
    found, form = {}, "NAME=LOW:HIGH, as in k=0:10 or k=0:"
    for name, value in pairs(items, "--bounds", form=form).items():
        if value.count(":") != 1:
            raise InputError(f"--bounds takes {form}, not {name}={value}")
        found[name] = tuple(number(side, "--bounds") if side.strip() else None for side in value.split(":"))
    return found


def names(items: Iterable[str]) -> list[str]:
    return [name.strip() for item in items for name in item.split(",") if name.strip()]


def limits(text: str, option: str) -> tuple[float | None, float | None]:
    """LOW:HIGH, of which either may be left out."""
    if text.count(":") != 1:
        raise InputError(f"{option} takes LOW:HIGH, as in 0:10 or 0:, not {text!r}")
    low, high = (number(side, option) if side.strip() else None for side in text.split(":"))
    if low is not None and high is not None and not low < high:
        raise InputError(f"{option} takes the lower limit first, not {text!r}")
    return low, high


def series(text: str, option: str) -> list[float]:
    """Numbers separated by commas. FROM:TO:COUNT among them stands for evenly spaced ones."""
    found = []
    for item in text.split(","):
        parts = [number(part, option) for part in item.split(":")]
        if not all(map(math.isfinite, parts)):
            raise InputError(f"{option} takes finite numbers, not {item!r}")
        if len(parts) == 3 and parts[2].is_integer() and 2 <= parts[2] <= _MOST_STEPS:
            first, last, steps = parts[0], parts[1], int(parts[2]) - 1
            parts = [(first * (steps - i) + last * i) / steps for i in range(steps + 1)]
        elif len(parts) != 1:
            raise InputError(
                f"{option} takes numbers, or FROM:TO:COUNT with a count from 2 to {_MOST_STEPS:,}, "
                f"not {item!r}"
            )
        found += parts
    return found


def points(items: Iterable[str], option: str, known: Sequence[str], usual: str) -> dict[str, list[float]]:
    """NAME=NUMBERS for each of several names, made equally long. The `usual` name may be left out."""
    found: dict[str, list[float]] = {}
    for item in items:
        for part in re.split(r",(?=[^,=]+=)", item):
            name, equals, numbers = part.rpartition("=")
            name = name.strip() if equals else usual
            if name not in known:
                raise InputError(f"{option} takes NAME=NUMBERS for {' or '.join(known)}, not {part!r}")
            found.setdefault(name, []).extend(series(numbers, option))
    count = max(map(len, found.values()), default=0)
    if any(len(numbers) not in (1, count) for numbers in found.values()):
        raise InputError(f"{option}: each name needs one number, or as many as the others have")
    return {name: numbers * (count // len(numbers)) for name, numbers in found.items()}
