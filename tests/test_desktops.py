"""What Windows and macOS ask of the build and the cache, with their rules imitated here."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import need, run

import qgen
from qgen.native import build, cache, processor, toolchain

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="imitates other systems on Linux")
LINE = qgen.Model("a*x", ["a"])


def pretend(monkeypatch, system, *modules):
    for module in modules:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=system, executable=sys.executable))


def program(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


def slope():
    return qgen.compile(LINE).fit([1, 2, 3], [2, 4, 6], [1]).params["a"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("QGEN_CACHE_DIR", str(tmp_path / "Zoë's cache"))
    monkeypatch.setenv("QGEN_CFLAGS", "-O0")
    return tmp_path / "Zoë's cache"


def test_the_cache_fills_although_a_folder_in_use_cannot_be_renamed(folder, monkeypatch):
    rename, scans = Path.rename, ["a virus scanner has the library open"] * 2

    def as_on_windows(source, target):
        if os.fsencode(source) in Path("/proc/self/maps").read_bytes():
            raise PermissionError("a library in the folder is loaded")
        if scans:
            raise PermissionError(scans.pop())
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    monkeypatch.setattr(cache, "_RENAME_PAUSES_SECONDS", (0, 0))
    assert slope() == pytest.approx(2)
    (entry,) = folder.iterdir()
    assert entry.name.startswith("qgen_") and cache.find(entry.name)


def test_a_solver_works_even_if_its_folder_can_never_be_renamed(folder, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "rename", refuse)
    assert slope() == pytest.approx(2)


def test_a_build_needs_no_part_of_python(folder, tmp_path, monkeypatch):
    need("cc", "nm")
    log = tmp_path / "headers"
    wrapper = program(tmp_path / "Program Files/cc", f'exec cc -H "$@" 2>>"{log}"')  # -H lists the headers
    monkeypatch.setenv("CC", wrapper)
    assert slope() == pytest.approx(2)
    headers = {Path(line).name for line in log.read_text().splitlines()}
    assert "math.h" in headers and not headers & {"Python.h", "pyconfig.h"}
    assert "Py" not in run("nm", "--undefined-only", *folder.glob("*/*.so"))


def test_a_compiler_that_lays_out_structs_in_another_way_is_refused(folder, monkeypatch):
    monkeypatch.setenv("QGEN_CFLAGS", "-O0 -fshort-enums")
    with pytest.raises(qgen.BuildError, match="needs_the_usual_layout_of_solver_status"):
        slope()


def test_a_compiler_that_fails_in_silence_is_reported(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", program(tmp_path / "cc", "exit 53"))
    with pytest.raises(qgen.BuildError, match="printed nothing, and its exit status was 53"):
        slope()


@pytest.mark.parametrize("is_terminal", [False, True])
def test_zigs_long_first_run_is_explained_on_a_terminal(folder, tmp_path, monkeypatch, capsys, is_terminal):
    slow = program(tmp_path / "zig", "sleep 0.5; echo the end; exit 1")
    monkeypatch.setenv("CC", slow)
    monkeypatch.setattr(toolchain, "zig", lambda: [slow])
    monkeypatch.setattr(build, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with pytest.raises(qgen.BuildError, match="the end"):
        slope()
    assert ("its own C library" in capsys.readouterr().err) == is_terminal


@pytest.mark.parametrize(
    ("setting", "name", "options"),
    [
        (r"C:\msys64\ucrt64\bin\gcc.exe", r"C:\msys64\ucrt64\bin\gcc.exe", []),
        (r"C:\Program Files\LLVM\bin\clang.exe", r"C:\Program Files\LLVM\bin\clang.exe", []),
        (r'"C:\Program Files\zig.exe" cc -IC:\new', r"C:\Program Files\zig.exe", ["cc", r"-IC:\new"]),
        (r"C:\Users\O'Neil\#1\zig.exe cc", r"C:\Users\O'Neil\#1\zig.exe", ["cc"]),
        (r"\\server\tools\gcc.exe -m64", r"\\server\tools\gcc.exe", ["-m64"]),
    ],
)
def test_cc_keeps_its_backslashes_on_windows(tmp_path, monkeypatch, setting, name, options):
    pretend(monkeypatch, "win32", toolchain)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", setting)
    path = program(tmp_path / name)  # here a backslash is an ordinary letter
    assert toolchain.compiler() == [path, *options]


def test_on_windows_the_compiler_finds_the_libraries_beside_it(monkeypatch):
    pretend(monkeypatch, "win32", toolchain)
    monkeypatch.setenv("PATH", "/other")
    assert toolchain.environment("/mingw/bin/gcc")["PATH"] == "/mingw/bin:/other"


@pytest.mark.parametrize(
    ("setting", "message"), [("cl.exe /nologo", "takes GCC's options"), ('"gcc', "CC cannot be read")]
)
def test_a_cc_that_cannot_serve_is_explained(monkeypatch, setting, message):
    monkeypatch.setenv("CC", setting)
    with pytest.raises(qgen.BuildError, match=message):
        toolchain.compiler()


@pytest.mark.parametrize(
    ("system", "has_developer_tools", "expected"),
    [
        ("linux", False, "/usr/bin/cc"),
        ("win32", False, "zig"),
        ("darwin", True, "/usr/bin/cc"),
        ("darwin", False, "zig"),
    ],
)
def test_the_choice_of_a_compiler(monkeypatch, system, has_developer_tools, expected):
    pretend(monkeypatch, system, toolchain)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(shutil, "which", lambda name: f"/usr/bin/{name}")
    monkeypatch.setattr(toolchain, "zig", lambda: ["zig", "cc"])
    answer = SimpleNamespace(returncode=0 if has_developer_tools else 2)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: answer)
    assert toolchain.compiler()[0] == expected


@pytest.mark.parametrize("system", ["darwin", "win32"])
def test_the_key_follows_the_processor_and_not_the_hosts_name(monkeypatch, system):
    pretend(monkeypatch, system, processor)
    monkeypatch.setattr(processor, "identity", processor.identity.__wrapped__)

    def key(host, chip):
        monkeypatch.setattr(platform, "node", lambda: host)
        monkeypatch.setattr(processor, "_mac_brand", lambda: chip)
        monkeypatch.setenv("PROCESSOR_IDENTIFIER", chip)
        return cache.key("a model")

    assert key("laptop.local", "M1") == key("dhcp-17.example", "M1") != key("laptop.local", "M2")
