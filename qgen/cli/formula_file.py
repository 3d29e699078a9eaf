"""A formula that is given as @PATH."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..errors import InputError

_MOST_BYTES = 1_000_000


def formula_text(argument: str) -> str:
    """The formula itself, or the text of the file that it names."""
    if argument.startswith("--"):
        raise InputError(f"there is no option {argument}; see --help")
    if not argument.startswith("@"):
        return argument
    from ..formula.tokens import without_comments

    path = argument[1:]
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{path} is too long to be a formula")
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read the formula in {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"cannot read the formula in {path}: save it as UTF-8 text") from None
    text = "\n".join(text.splitlines()).strip()
    if not without_comments(text).strip():
        raise InputError(f"{path} holds no formula")
    return text
