"""Compiles the solver once for each instruction set. The package picks one when it is imported."""

import platform
import sys
from pathlib import Path

import cffi
from setuptools import Extension, setup

BUILD = "build/decay"  # so that nothing from an export of another name gets in
FLAGS = ["-O2", "-g0", "-fvisibility=hidden", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
LEVELS = [[], ["-mavx2", "-mfma"], ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl"]]
BEST_LEVEL = """
static int best_level(void)
{
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
        return 0;
    }
    return 1 + (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"));
}
"""
if sys.platform == "win32":
    FLAGS = []
if sys.platform != "linux" or platform.machine() != "x86_64":
    LEVELS, BEST_LEVEL = [[]], "static int best_level(void) { return 0; }"


def extension(level, flags):
    name, folder = f"decay._level{level}", Path(BUILD, "sources")
    folder.mkdir(parents=True, exist_ok=True)
    solver, glue = folder / f"level{level}.c", folder / f"glue{level}.c"
    solver.write_text('#include "decay.c"\n')
    ffi = cffi.FFI()
    ffi.cdef(Path("python/declarations.h").read_text() + "int best_level(void);")
    ffi.set_source(name, Path("python/binding.h").read_text() + BEST_LEVEL)
    ffi.emit_c_code(str(glue))
    return Extension(
        name,
        [solver.as_posix(), glue.as_posix()],
        include_dirs=["."],
        depends=["decay.c", "decay.h"],
        libraries=[] if sys.platform == "win32" else ["m"],
        extra_compile_args=FLAGS + flags,
    )


setup(
    ext_modules=[extension(level, flags) for level, flags in enumerate(LEVELS)],
    options={"build": {"build_base": BUILD}},
)
