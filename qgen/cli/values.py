"""Reads the small languages of the command's arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..errors import InputError


def formulas(text: str, is_given: Callable[[str], bool]) -> list[str]:
    """Semicolons separate outputs, and the intermediates before them. A name in the data is not one."""
    from ..formula.joining import outputs

    if text.startswith("--"):
        raise InputError(f"there is no option {text}; see --help")
    return outputs(text, is_given)


def pairs(items: Iterable[str], option: str, split: bool = True) -> dict[str, str]:
    """NAME=VALUE, given many times or, with `split`, separated by commas."""
    found: dict[str, str] = {}
    for item in items:
        for pair in item.split(",") if split else [item]:
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not (name and equals and value):
                raise InputError(f"{option} takes NAME=VALUE, not {item!r}")
            if found.setdefault(name, value) != value:
                raise InputError(f"{option} gives {name} twice")
    return found


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a number") from None


def numbers(items: Iterable[str], option: str) -> dict[str, float]:
    return {name: number(value, option) for name, value in pairs(items, option).items()}


def bounds(items: Iterable[str]) -> dict[str, tuple[float | None, ...]]:
    found = {}
    for name, value in pairs(items, "--bounds").items():
        if value.count(":") != 1:
            raise InputError(f"--bounds takes NAME=LOW:HIGH, as in k=0:10 or k=0:, not {name}={value}")
        found[name] = tuple(number(side, "--bounds") if side.strip() else None for side in value.split(":"))
    return found


def names(items: Iterable[str]) -> list[str]:
    return [name.strip() for item in items for name in item.split(",") if name.strip()]
