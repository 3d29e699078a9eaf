"""The build cache.

An entry is a folder named by a hash of all that went into it. It is built under another name and
renamed once it has passed validation, so there are no locks, and a killed build leaves nothing
that is ever read. Checksums catch an entry that was damaged later.
"""

from __future__ import annotations

import contextlib
import hashlib
import importlib.machinery
import importlib.util
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import _cffi_backend

from .. import locations
from ..errors import BuildError
from . import toolchain

SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[0]
OBJECT = "solver.o"
_CHECKSUM = "checksum"
_ABANDONED_SECONDS = 24 * 3600


class Entry(NamedTuple):
    module: Any
    object_code: bytes  # other parts of the same solver link with it


def key(*ingredients: object) -> str:
    """The name of a module. It covers the generator itself, the compiler's options, the CPU and the ABI."""
    setting = (
        _generator(),
        os.environ.get("CC"),
        toolchain.flags(),
        toolchain.cpu(),
        SUFFIX,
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
    return hashlib.sha256(
        (folder / (name + SUFFIX)).read_bytes() + (folder / OBJECT).read_bytes()
    ).hexdigest()


def _is_whole(folder: Path, name: str) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder, name).encode()
    except OSError:
        return False


def load(folder: Path, name: str) -> Entry:
    spec = importlib.util.spec_from_file_location(name, folder / (name + SUFFIX))
    if spec is None or spec.loader is None:
        raise ImportError(f"cannot load {name} from {folder}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return Entry(module, (folder / OBJECT).read_bytes())


def find(name: str) -> Entry | None:
    folder = locations.cache() / name
    with contextlib.suppress(OSError, ImportError):
        return load(folder, name) if _is_whole(folder, name) else None
    return None


@contextlib.contextmanager
def staging(name: str) -> Iterator[Path]:
    """A folder to build in, which becomes the entry if the block ends without an error."""
    try:
        with _staging(name) as folder:
            yield folder
    except OSError as error:
        raise BuildError(
            f"the solver could not be built in the cache {locations.cache()}: {error}. Free some space "
            "there, or set QGEN_CACHE_DIR to another folder."
        ) from error


@contextlib.contextmanager
def _staging(name: str) -> Iterator[Path]:
    root = locations.cache()
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="building-", dir=root))
    except OSError:  # without a cache that can be written, each process builds for itself
        folder = Path(tempfile.mkdtemp(prefix="qgen-"))
    try:
        yield folder
        (folder / _CHECKSUM).write_text(_checksum(folder, name))
        with contextlib.suppress(OSError):  # another process may have got there first
            _sweep(root, name)
            folder.rename(root / name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _sweep(root: Path, name: str) -> None:
    """Removes a damaged entry of this name, and what builds that were killed long ago left."""
    if (root / name).exists() and not _is_whole(root / name, name):
        shutil.rmtree(root / name, ignore_errors=True)
    for folder in root.glob("building-*"):
        with contextlib.suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
