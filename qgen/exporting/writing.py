"""Puts an export in its folder: all of it or none, and never over anyone else's work."""

from __future__ import annotations

import contextlib
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from ..errors import InputError
from . import manifest


def _digest(folder: Path, name: str) -> str | None:
    """Of a plain file that is really inside the folder."""
    relative = PurePosixPath(name)
    if (
        relative.is_absolute()
        or ".." in relative.parts
        or _is_diverted(folder, name)
        or not (folder / name).is_file()
    ):
        return None
    return manifest.digest((folder / name).read_bytes().decode("utf-8", "surrogateescape"))


def _is_diverted(folder: Path, name: str) -> bool:
    return (folder / name).resolve() != folder.resolve() / name


def check_writable(folder: Path, contents: Mapping[str, str]) -> list[str]:
    """Returns the files of an earlier export that are unchanged, and so may be replaced or removed."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot export to {folder}, which is not a folder")
    earlier = manifest.read(folder).files if (folder / manifest.FILE).exists() else None
    own = [name for name, digest in (earlier or {}).items() if digest and _digest(folder, name) == digest]
    own += [manifest.FILE] if earlier is not None and _digest(folder, manifest.FILE) else []
    for name, text in contents.items():
        taken = (folder / name).exists() or _is_diverted(folder, name)
        if taken and name not in own and _digest(folder, name) != manifest.digest(text):
            why = (
                "has been edited since it was exported"
                if name in (earlier or {})
                else "is not from an export"
            )
            raise InputError(
                f"{folder / name} {why}, so nothing was written; move it away, or choose another folder"
            )
    return own


def write(folder: Path, contents: Mapping[str, str]) -> None:
    own = check_writable(folder, contents)
    moves: list[tuple[Path, Path]] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not by mkdtemp, whose owner-only rights the files would keep on Windows.
        staging = folder / f".qgen-{secrets.token_hex(8)}"
        staging.mkdir()
    except OSError as error:
        raise InputError(f"cannot export to {folder}: {error}") from None

    def move(source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
        moves.append((source, target))

    try:
        for number, text in enumerate(contents.values()):
            (staging / str(number)).write_bytes(text.encode())
        for name in own:
            if name not in contents:
                move(folder / name, staging / "old" / name)
        for number, name in enumerate(contents):  # the manifest comes last
            if (folder / name).exists():
                move(folder / name, staging / "old" / name)
            move(staging / str(number), folder / name)
    except BaseException as error:
        for source, target in reversed(moves):
            target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"cannot export to {folder}, which is left as it was: {error}") from None
        raise
    shutil.rmtree(staging, ignore_errors=True)
    for name in own:
        for parent in PurePosixPath(name).parents[:-1]:
            with contextlib.suppress(OSError):
                (folder / parent).rmdir()  # only if it is now empty
