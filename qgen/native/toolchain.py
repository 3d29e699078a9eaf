"""Finds the C compiler, and knows how to call it for this machine."""

from __future__ import annotations

import importlib.util
import os
import platform
import shlex
import shutil
import sys
import sysconfig
from functools import cache
from pathlib import Path

from ..errors import BuildError

# No -ffast-math: NaN and infinity carry meaning. The solver reads no errno and no floating-point flags.
_FLAGS = (
    "-O2",
    "-fPIC",
    "-fvisibility=hidden",
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fno-trapping-math",
)
_INSTALL = (
    "Install one: `apt install gcc python3-dev` on Debian or Ubuntu, `dnf install gcc python3-devel` on "
    "Fedora, `xcode-select --install` on macOS, or anywhere `pip install ziglang`. CC chooses among several."
)


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise BuildError(f"the environment variable {variable} cannot be read: {error}") from None


def compiler() -> list[str]:
    if chosen := _words("CC"):
        if shutil.which(chosen[0]) is None:
            raise BuildError(
                f"qgen needs a C compiler, and CC names {chosen[0]!r}, which was not found. {_INSTALL}"
            )
        return chosen
    for name in ("cc", "gcc", "clang"):
        if path := shutil.which(name):
            return [path]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise BuildError(f"qgen needs a C compiler (GCC or Clang), and found none. {_INSTALL}")


def flags() -> list[str]:
    """QGEN_CFLAGS comes last, so it can choose another instruction set."""
    own = _words("QGEN_CFLAGS")
    native = "-march=native" if platform.machine().lower() in ("x86_64", "amd64") else "-mcpu=native"
    chooses = any(flag.startswith(("-march=", "-mcpu=")) for flag in own)
    return [*_FLAGS, *([] if chooses else [native]), *own]


def python_headers() -> str:
    folder = sysconfig.get_paths()["include"]
    if not Path(folder, "Python.h").exists():
        raise BuildError(
            f"qgen needs Python's C headers, and {folder} has no Python.h. Install them: "
            "`apt install python3-dev` on Debian or Ubuntu, `dnf install python3-devel` on Fedora."
        )
    return folder


def link_flags() -> list[str]:
    if sys.platform == "win32":
        return ["-shared", f"-L{Path(sys.base_prefix, 'libs')}", "-lpython3"]
    return ["-shared", *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []), "-lm"]


@cache
def cpu() -> str:
    """Tells apart machines that share a cache but not an instruction set."""
    try:
        with open("/proc/cpuinfo") as file:
            first = file.read(8192).split("\n\n")[0].splitlines()
    except OSError:
        first = []
    features = [
        line for line in first if line.startswith(("flags", "Features", "isa", "model name", "CPU part"))
    ]
    return "\n".join([platform.machine(), *(features or [platform.node()])])
