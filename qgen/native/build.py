"""Compiles a solver and its cffi glue side by side, in subprocesses."""

from __future__ import annotations

import subprocess
from collections.abc import Collection
from pathlib import Path

from ..errors import BuildError
from . import binding, cache, forking, toolchain


class Build:
    """The compiler runs from the start of the block, so the caller can work until `finish`."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name
        self.compiler = toolchain.compiler()
        self.running: list[subprocess.Popen[str]] = []
        self.objects: list[str] = []

    def __enter__(self) -> Build:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.running:
            process.kill()
            process.communicate()

    def _start(self, *arguments: str) -> None:
        command = [*self.compiler, *arguments]
        try:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise BuildError(f"the C compiler {command[0]} could not be run: {error}") from None
        self.running.append(process)

    def _wait(self) -> None:
        while self.running:
            with forking.allowed():
                output, _ = self.running[0].communicate()
            if self.running.pop(0).returncode:
                raise BuildError(f"the C compiler ({' '.join(self.compiler)}) failed:\n{output[-3000:]}")

    def start(
        self, prefix: str, header: str, source: str, parts: Collection[str], core: bytes | None
    ) -> None:
        """`core` is the object code that a source without the core part calls."""
        (self.folder / f"{prefix}.h").write_text(header, "utf-8")
        (self.folder / f"{prefix}.c").write_text(source, "utf-8")
        self._start(*toolchain.flags(), "-c", f"{prefix}.c", "-o", cache.OBJECT)
        (self.folder / "cffi-glue.c").write_text(self._glue(prefix, header, parts), "utf-8")
        self._start("-O1", "-fPIC", f"-I{toolchain.python_headers()}", "-c", "cffi-glue.c", "-o", "glue.o")
        self.objects = [cache.OBJECT, "glue.o"]
        if core is not None:
            (self.folder / "core.o").write_bytes(core)
            self.objects.append("core.o")

    def _glue(self, prefix: str, header: str, parts: Collection[str]) -> str:
        import io

        import cffi
        from cffi.recompiler import make_c_source

        ffi, text = cffi.FFI(), io.StringIO()
        try:
            ffi.cdef(binding.declarations(header, prefix, parts))
        except (cffi.CDefError, cffi.FFIError, ValueError) as error:
            raise BuildError(f"{prefix}.h cannot be read as a solver's header: {error}") from None
        make_c_source(ffi, self.name, binding.preamble(prefix), text)
        return text.getvalue()

    def finish(self) -> cache.Entry:
        self._wait()
        self._start(*self.objects, "-o", self.name + cache.SUFFIX, *toolchain.link_flags())
        self._wait()
        for spent in (*self.objects[1:], "cffi-glue.c"):
            (self.folder / spent).unlink()
        try:
            return cache.load(self.folder, self.name)
        except ImportError as error:
            raise BuildError(f"the compiled solver could not be loaded: {error}") from None
