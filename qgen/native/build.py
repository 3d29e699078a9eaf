"""Compiles a solver into a shared library, in subprocesses."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

from ..errors import BuildError
from . import cache, forking, loading, toolchain
from .interface import Interface

_GLUE = "cffi-glue.c"  # no solver's name has a hyphen
_CORE = "linked-core.o"
_QUIET_SECONDS = 15.0
_ZIG_DELAY = "Still compiling. On its first use, zig builds its own C library, which can take a few minutes."


def _creation_flags() -> int:
    """Under pythonw, which has no console, each run of the compiler would open a window."""
    if sys.platform == "win32" and sys.stderr is None:
        return subprocess.CREATE_NO_WINDOW
    return 0


class Build:
    """The compiler runs from the start of the block, so the caller can work until `finish`."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name
        self.compiler = toolchain.compiler()
        self.running: subprocess.Popen[str] | None = None

    def __enter__(self) -> Build:
        return self

    def __exit__(self, *_: object) -> None:
        if self.running is not None:
            self.running.kill()
            self.running.communicate()

    def _start(self, *arguments: str) -> None:
        command = [*self.compiler, *toolchain.flags(), *arguments]
        try:
            self.running = subprocess.Popen(
                command,
                cwd=self.folder,
                env=toolchain.environment(command[0]),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                creationflags=_creation_flags(),
            )
        except OSError as error:
            raise BuildError(f"the C compiler {command[0]} could not be run: {error}") from None

    def _explain_delay(self) -> None:
        if self.compiler == toolchain.zig() and sys.stderr is not None and sys.stderr.isatty():
            print(_ZIG_DELAY, file=sys.stderr, flush=True)

    def _wait(self) -> None:
        if self.running is not None:
            with forking.allowed():
                try:
                    output, _ = self.running.communicate(timeout=_QUIET_SECONDS)
                except subprocess.TimeoutExpired:
                    self._explain_delay()
                    output, _ = self.running.communicate()
            failed, self.running = self.running.returncode, None
            if failed:
                said = output[-3000:] or f"It printed nothing, and its exit status was {failed}."
                raise BuildError(f"the C compiler ({' '.join(self.compiler)}) failed:\n{said}")

    def start(
        self, prefix: str, header: str, source: str, parts: Collection[str], core: bytes | None
    ) -> None:
        """`core` is the object code that a source without the core part calls."""
        (self.folder / f"{prefix}.h").write_text(header, "utf-8")
        (self.folder / f"{prefix}.c").write_text(source, "utf-8")
        self._start("-c", f"{prefix}.c", "-o", cache.OBJECT)
        self.interface = Interface(prefix, header, parts)
        (self.folder / _GLUE).write_text(self.interface.c_source(), "utf-8")
        self.linked = [_GLUE]
        if core is not None:
            (self.folder / _CORE).write_bytes(core)
            self.linked.append(_CORE)

    def finish(self) -> None:
        """Leaves in the folder what `loading` needs."""
        library = loading.library_path(self.folder, self.name)
        self._wait()
        self._start(*self.linked, cache.OBJECT, "-o", library.name, *toolchain.link_flags())
        self._wait()
        for spent in self.linked:
            (self.folder / spent).unlink()
        try:
            types = self.interface.python_source(library)
        except OSError as error:
            raise BuildError(
                f"the compiled solver could not be loaded: {error}. The compiler ({' '.join(self.compiler)}) "
                "must build for the same machine as Python, and the cache must allow programs to run."
            ) from None
        (self.folder / loading.TYPES).write_text(types, "utf-8")
