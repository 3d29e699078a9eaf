"""The build cache.

An entry is a folder named by a hash of all that went into it. It is built under another name and
renamed once it has passed validation, so there are no locks, and a killed build leaves nothing
that is ever read. Its library is not loaded while it is renamed, which Windows would forbid.
Checksums catch an entry that was damaged later.
"""

from __future__ import annotations

import contextlib
import hashlib
import importlib.machinery
import os
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import _cffi_backend

from .. import locations
from ..errors import BuildError
from . import loading, processor, toolchain

OBJECT = "solver.o"
_CHECKSUM = "checksum"
_ABANDONED_SECONDS = 24 * 3600
_BUILDING = "building-"
_BUILDING_ELSEWHERE = "qgen-building-"
# On Windows, the user's profile is private already, and 0o700 would lock the user out of a cache that was
# first made from an administrator's prompt.
_FOLDER_MODE = 0o777 if sys.platform == "win32" else 0o700
# On Windows, a folder cannot be renamed while a virus scanner reads the new library in it.
_RENAME_PAUSES_SECONDS = (0.05, 0.2, 0.75) if sys.platform == "win32" else ()


class Entry(NamedTuple):
    module: loading.Module
    object_code: bytes  # other parts of the same solver link with it


def key(*ingredients: object) -> str:
    """The name of a module. It covers the generator itself, the compiler's options, the CPU and the ABI."""
    setting = (
        _generator(),
        os.environ.get("CC"),
        toolchain.flags(),
        processor.identity(),
        importlib.machinery.EXTENSION_SUFFIXES[0],  # which names the system and its C library
        _cffi_backend.__version__,
    )
    return "qgen_" + hashlib.sha256(ascii((ingredients, setting)).encode()).hexdigest()[:32]


@cache
def _generator() -> str:
    digest = hashlib.sha256()
    for folder in (locations.templates(), locations.PACKAGE):
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".j2", ".json"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _checksum(folder: Path, name: str) -> str:
    files = (loading.library_path(folder, name), folder / loading.TYPES, folder / OBJECT)
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _is_whole(folder: Path, name: str) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder, name).encode()
    except OSError:
        return False


def _load(folder: Path, name: str) -> Entry:
    return Entry(loading.load(folder, name), (folder / OBJECT).read_bytes())


def find(name: str) -> Entry | None:
    folder = locations.cache() / name
    with contextlib.suppress(OSError):
        return _load(folder, name) if _is_whole(folder, name) else None
    return None


@contextlib.contextmanager
def staging() -> Iterator[Path]:
    """A folder to build in, which is removed at the end of the block unless it was published."""
    try:
        with _staging() as folder:
            yield folder
    except OSError as error:
        raise BuildError(
            f"the solver could not be built in the cache {locations.cache()}: {error}. Free some space "
            "there, or set QGEN_CACHE_DIR to another folder."
        ) from error


@contextlib.contextmanager
def _staging() -> Iterator[Path]:
    root = locations.cache()
    try:
        root.mkdir(mode=_FOLDER_MODE, parents=True, exist_ok=True)
        folder = root / (_BUILDING + secrets.token_hex(8))
        folder.mkdir(mode=_FOLDER_MODE)  # on Windows, `mkdtemp` tries for ever where it has no permission
        _sweep(root, _BUILDING)
    except OSError:  # without a cache that can be written, each process builds for itself
        folder = Path(tempfile.mkdtemp(prefix=_BUILDING_ELSEWHERE))
        _sweep(folder.parent, _BUILDING_ELSEWHERE)
    try:
        # Python from the Microsoft Store redirects the cache, and the compiler needs its real place.
        yield folder.resolve()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(folder: Path, name: str) -> Entry:
    """Makes a validated build the entry of this name, and loads it."""
    target = locations.cache() / name
    (folder / _CHECKSUM).write_text(_checksum(folder, name), "ascii")
    if target.exists() and not _is_whole(target, name):
        shutil.rmtree(target, ignore_errors=True)
    for pause in (0, *_RENAME_PAUSES_SECONDS):
        time.sleep(pause)
        try:
            folder.rename(target)
        except OSError:
            if entry := find(name):  # another process got there first
                return entry
        else:
            return _load(target, name)
    return _load(folder, name)


def _sweep(parent: Path, prefix: str) -> None:
    """Removes what builds left long ago: those that were killed, and on Windows those that stayed loaded."""
    for folder in parent.glob(prefix + "*"):
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
