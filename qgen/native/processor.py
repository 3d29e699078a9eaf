"""What the processor is. Code is built for its instruction set, so it is part of the cache's key."""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import os
import platform
import sys
import sysconfig
from functools import cache

_CPUINFO_FIELDS = ("flags", "Features", "isa", "model name", "CPU part")
_LONGEST_BRAND = 256


def architecture() -> str:
    """That of this Python. On Windows, `platform.machine` gives the host's even under emulation."""
    if sys.platform == "win32":
        return sysconfig.get_platform().removeprefix("win-")
    return platform.machine().lower()


@cache
def identity() -> str:
    """Tells apart machines that share a cache but not an instruction set.

    The host's name is a last resort, since a laptop's changes with its network.
    """
    if sys.platform == "win32":
        facts = [os.environ.get("PROCESSOR_IDENTIFIER", ""), *_features()]
    elif sys.platform == "darwin":
        facts = [_mac_brand(), *_features()]
    else:
        facts = _cpuinfo() or _features()
    return "\n".join([architecture(), *(facts if any(facts) else [platform.node()])])


def _cpuinfo() -> list[str]:
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
            first = file.read(8192).split("\n\n")[0].splitlines()
    except OSError:
        return []
    return [line for line in first if line.startswith(_CPUINFO_FIELDS)]


def _mac_brand() -> str:
    """Such as "Apple M2"."""
    text, size = ctypes.create_string_buffer(_LONGEST_BRAND), ctypes.c_size_t(_LONGEST_BRAND)
    with contextlib.suppress(OSError, AttributeError):
        sysctl = ctypes.CDLL(None).sysctlbyname
        sysctl(b"machdep.cpu.brand_string", text, ctypes.byref(size), None, ctypes.c_size_t(0))
    return text.value.decode("ascii", "replace")


def _features() -> list[str]:
    """The extensions that NumPy found. A virtual machine may hide some that its processor's model has."""
    for name in ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"):
        with contextlib.suppress(ImportError, AttributeError):
            found = importlib.import_module(name).__cpu_features__
            return sorted(feature for feature, is_present in found.items() if is_present)
    return []
