"""Builds for Windows and macOS with zig, by qgen's own commands, and runs what Wine can run."""

import os
import platform
import shlex
import struct
import subprocess

import pytest
from support import need, run
from test_desktops import pretend

import qgen
from qgen import pipeline
from qgen.native import loading, processor, toolchain
from qgen.native.build import Build

pytestmark = pytest.mark.cross
MODELS = {
    "float64": qgen.Model("a*exp(-k*t) + c", "a k c"),
    "float32": qgen.Model("a*voigt(x - m, s, 0.5) + erf(x/s) + lgamma(a + 2)", "a m s"),
}
# The numbers that the PE and Mach-O formats give each processor.
MACHINES = {
    "x86_64-windows-gnu": 0x8664,
    "x86_64-macos": 0x01000007,
    "aarch64-macos": 0x0100000C,
}
LOADER = """
#include <stdio.h>
#include <windows.h>

int main(void)
{
    HMODULE library = LoadLibraryA("library.dll");
    FARPROC table = library ? GetProcAddress(library, "%s") : NULL;
    puts(table && table() && FreeLibrary(library) ? "loaded and unloaded" : "failed");
    return 0;
}
"""


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    pytest.importorskip("ziglang", reason="needs the compiler extra")
    return {
        dtype: qgen.export(model, tmp_path_factory.mktemp(dtype), "model", dtype=dtype, package=False)
        for dtype, model in MODELS.items()
    }


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    need("wine", "wineserver")
    if platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 processor")
    prefix = str(tmp_path_factory.mktemp("wine"))
    env = {
        "WINEPREFIX": prefix,
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",
    }
    yield lambda program: run("wine", program.name, cwd=program.parent, env=env, stdin="")
    subprocess.run(["wineserver", "--kill"], env=os.environ | env)  # the server of this prefix alone


def build(export, folder, target, monkeypatch, flags=""):
    """Leaves the shared library and the self-test in the folder. Returns the compiler's command."""
    architecture, system = target.split("-")[:2]
    compiler = [*toolchain.zig(), "-target", target]
    monkeypatch.setenv(
        "CC", subprocess.list2cmdline(compiler) if system == "windows" else shlex.join(compiler)
    )
    monkeypatch.setenv("QGEN_CFLAGS", f"-Wall -Wextra -Werror {flags}")
    pretend(monkeypatch, "win32" if system == "windows" else "darwin", toolchain)
    monkeypatch.setattr(processor, "architecture", lambda: architecture)
    monkeypatch.setattr(loading, "_SUFFIX", ".dll" if system == "windows" else ".dylib")
    header, source = ((export / name).read_text() for name in ("model.h", "model.c"))
    with Build(folder, "library") as built:
        built.start("model", header, source, pipeline.PARTS, None)
        with pytest.raises(qgen.BuildError, match="must build for the same machine as Python"):
            built.finish()
    compiler += toolchain.flags()  # zig takes minutes to build its C library for each set of flags
    run(*compiler, export / "model_selftest.c", "solver.o", "-o", "selftest.exe", cwd=folder)
    return compiler


def machine_of(binary):
    data = binary.read_bytes()
    if data.startswith(b"MZ"):
        return struct.unpack_from("<H", data, struct.unpack_from("<I", data, 0x3C)[0] + 4)[0]
    assert data.startswith(b"\xcf\xfa\xed\xfe")
    return struct.unpack_from("<I", data, 4)[0]


@pytest.mark.parametrize("dtype", MODELS)
def test_the_windows_build_loads_and_passes_its_self_test(exports, wine, tmp_path, monkeypatch, dtype):
    compiler = build(exports[dtype], tmp_path, "x86_64-windows-gnu", monkeypatch)
    assert machine_of(tmp_path / "library.dll") == MACHINES["x86_64-windows-gnu"]
    assert "self-test passed" in wine(tmp_path / "selftest.exe")
    (tmp_path / "loader.c").write_text(LOADER % loading.TABLE_FUNCTION)
    run(*compiler, "loader.c", "-o", "loader.exe", cwd=tmp_path)
    assert "loaded and unloaded" in wine(tmp_path / "loader.exe")


@pytest.mark.parametrize(
    ("target", "flags"),
    [("x86_64-macos", "-march=haswell"), ("aarch64-macos", "")],
)
def test_the_macos_build_compiles_and_links(exports, tmp_path, monkeypatch, target, flags):
    build(exports["float64"], tmp_path, target, monkeypatch, flags)
    library = loading.library_path(tmp_path, "library")
    assert machine_of(library) == machine_of(tmp_path / "selftest.exe") == MACHINES[target]
    assert loading.TABLE_FUNCTION.encode() in library.read_bytes()
