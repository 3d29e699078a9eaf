"""Finds the C compiler, and knows how to call it for this machine."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from ..errors import BuildError
from . import processor

# No -ffast-math: NaN and infinity carry meaning. The solver reads no errno and no floating-point flags.
_FLAGS = (
    "-O2",
    "-g0",
    "-fvisibility=hidden",
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fno-trapping-math",
)
_INSTALL = (
    "Install one: anywhere `pip install ziglang`, or `apt install gcc` on Debian or Ubuntu, "
    "`dnf install gcc` on Fedora, `xcode-select --install` on macOS. CC chooses among several."
)
_MICROSOFT_STYLE = ("cl", "clang-cl")  # compilers that take other options


def _words(variable: str) -> list[str]:
    """Splits as the system's shell would. On Windows, a backslash or an apostrophe is part of a path."""
    words = shlex.shlex(os.environ.get(variable, ""), posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
    except ValueError as error:
        raise BuildError(f"the environment variable {variable} cannot be read: {error}") from None


def _chosen() -> list[str]:
    """What CC names: a command with its options, or a path that may hold spaces without quotes."""
    whole = os.environ.get("CC", "").strip()
    if not whole:
        return []
    program, *options = [whole] if shutil.which(whole) else _words("CC")
    if Path(program).stem.lower() in _MICROSOFT_STYLE:
        raise BuildError(
            f"CC names {program}, and qgen needs a compiler that takes GCC's options. {_INSTALL}"
        )
    if (path := shutil.which(program)) is None:
        raise BuildError(
            f"qgen needs a C compiler, and CC names '{program}', which was not found. {_INSTALL}"
        )
    return [os.path.abspath(path), *options]  # it will run in another folder


def _is_placeholder(path: str) -> bool:
    """macOS always has /usr/bin/cc. Without the developer tools, it only offers to install them."""
    if sys.platform == "darwin" and path.startswith("/usr/bin/"):
        try:
            return subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode != 0
        except OSError:
            return True
    return False


def _on_path() -> list[str]:
    for name in ("cc", "gcc", "clang"):
        if (path := shutil.which(name)) and not _is_placeholder(path):
            return [os.path.abspath(path)]
    return []


def zig() -> list[str]:
    """The compiler of the ziglang package, if it is installed."""
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return []
    program = Path(package.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")
    return [str(program), "cc"] if os.access(program, os.X_OK) else [sys.executable, "-m", "ziglang", "cc"]


def compiler() -> list[str]:
    """On Windows zig comes first, since a gcc on the path may be another program's, for 32 bits or Cygwin."""
    for find in (_chosen, zig, _on_path) if sys.platform == "win32" else (_chosen, _on_path, zig):
        if command := find():
            return command
    raise BuildError(f"qgen needs a C compiler (GCC or Clang), and found none. {_INSTALL}")


def environment(program: str) -> dict[str, str] | None:
    """On Windows, GCC fails in silence unless its own folder is on the path, where it looks for its DLLs."""
    if sys.platform != "win32":
        return None
    return {**os.environ, "PATH": os.path.dirname(program) + os.pathsep + os.environ.get("PATH", "")}


def flags() -> list[str]:
    """QGEN_CFLAGS comes last, so it can choose another instruction set."""
    own = _words("QGEN_CFLAGS")
    chosen = [*_FLAGS, *([] if sys.platform == "win32" else ["-fPIC"])]
    if not any(flag.startswith(("-march=", "-mcpu=")) for flag in own):
        if processor.architecture() in ("x86_64", "amd64"):
            chosen.append("-march=native")
        elif sys.platform != "darwin":  # Apple's default has every instruction that matters
            chosen.append("-mcpu=native")
    return chosen + own


def link_flags() -> list[str]:
    return ["-shared"] if sys.platform == "win32" else ["-shared", "-lm"]
