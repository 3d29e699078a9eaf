"""The claims about the C: compilers, sanitizers, other machines, and the examples."""

import importlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, emitted, need, run

import qgen
from qgen.emit import Emitter
from qgen.program import derive
from qgen.runtime.arguments.observations import Data
from qgen.runtime.compiled import code_of

GENERATED = ROOT / "generated"
STRICT = [
    "-std=c99",
    "-Wall",
    "-Wextra",
    "-Wpedantic",
    "-Wshadow",
    "-Wconversion",
    "-Wdouble-promotion",
    "-Wvla",
    "-Werror",
]
STRICT_CPP = ["-x", "c++", "-std=c++11", *STRICT[1:]]
SANITIZED = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
EVERYTHING = (
    "a*tanh(b*x) + erf(x/c) + gamma(c + u)*Abs(x - b)**a + atan2(u, c) + log1p(a*a)*asinh(c*u)"
    " + Piecewise((sin(a*x), (x < 1) & (u > c)), (sqrt(b + u), True)) + d*exp(-e*x) + f*exp(-g*x)"
)
MODELS = {
    "everything": (EVERYTHING, "a b c d e f g"),
    "circuit": ("r + w/(sqrt(1j*f*tau)*tanh(sqrt(1j*f*tau)))", "r w tau"),
    "system": (["a*b - 2", "exp(a) - b", "3"], "a b"),
    "single": ("exp(-k*x)", "k"),
    "peaks": (
        " + ".join(f"h{i}*exp(-((x - c{i})/s{i})^2)" for i in range(8)),
        [f"{role}{i}" for i in range(8) for role in "hcs"],
    ),
}


def build(folder, out, compiler, *flags):
    need(compiler)
    sources = sorted(folder.glob("*.c"))
    assert run(compiler, *flags, *sources, "-o", out, "-lm") == ""
    return out


def test_the_self_test_passes(tmp_path):
    assert "passed" in run(build(GENERATED / "decay_small", tmp_path / "test", "gcc", *STRICT, "-O2"))


@pytest.mark.cross
@pytest.mark.parametrize(("dtype", "only"), [("float64", None), ("float32", None), ("float32", "fit")])
@pytest.mark.parametrize(
    "command",
    [
        ["gcc", *STRICT, "-O2"],
        ["gcc", *STRICT, "-O0", "-DDECAY_VECTOR_BYTES=0"],
        ["clang", *STRICT, "-O2", "-march=native"],
        ["clang", *SANITIZED, "-march=native"],
        ["tcc", "-Wall", "-Werror"],
        ["g++", *STRICT_CPP, "-O1", "-march=native"],
        ["clang++", *STRICT_CPP, "-O0"],
    ],
    ids=["gcc", "gcc-plain", "clang", "sanitizers", "tcc", "g++", "clang++"],
)
def test_the_self_test_passes_with_each_compiler(tmp_path, dtype, only, command):
    if "-g" in command:
        need("clang")
        if not list(Path(run("clang", "-print-resource-dir").strip()).rglob("*asan*")):
            pytest.skip("needs Clang's sanitizer runtime")
    assert "passed" in run(build(emitted(tmp_path, dtype, only), tmp_path / "test", *command))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        *zip(MODELS, ["float32", "float64", "float32", "float32", "float64"], strict=True),
        ("everything", "float64"),
    ],
)
@pytest.mark.cross
def test_other_kinds_of_model(tmp_path, name, dtype):
    folder = qgen.export(qgen.Model(*MODELS[name]), tmp_path / name, dtype=dtype, package=False)
    assert "passed" in run(build(folder, tmp_path / "test", "gcc", *STRICT, "-O2"))
    need("clang")
    assert run("clang", *STRICT_CPP, "-fsyntax-only", *folder.glob("*.c")) == ""
    small = qgen.export(qgen.Model(*MODELS[name]), tmp_path / "small", dtype=dtype, package=False, only="fit")
    assert "passed" in run(build(small, tmp_path / "test", "clang", *STRICT))
    for width in (0, 16):
        assert (
            run(
                "clang",
                *STRICT,
                "-fsyntax-only",
                f"-D{name.upper()}_VECTOR_BYTES={width}",
                *folder.glob("*.c"),
            )
            == ""
        )


KINDS = {
    "rates": lambda: qgen.Model("u/V", "k V", rates={"u": "-k*u"}, initial={"u": 0}, doses={"u": "amount"}),
    "switches": lambda: qgen.Model("du/dt = where(t > lag, 1, 0) - k*u; u(0) = 0; u", "k lag"),
    "equations": lambda: qgen.Model(
        "z", "a b", equations={"z": "z = a - expm1(b*x + z)"}, brackets={"z": (-99, 99)}
    ),
    "errors_in": lambda: qgen.Model("a*exp(-k*t)", "a k", errors_in="t"),
    "table": lambda: qgen.Model("a*f(x - m)", "a m", tables={"f": ([0, 1, 2, 3], [0, 1, 4, 2])}),
    "convolution": lambda: qgen.Model("convolve(a*exp(-t/tau), irf, t, shift) + c", "a tau shift c"),
}


@pytest.mark.cross
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_model_compiles_as_cpp_whole_and_small(tmp_path, kind):
    need("g++")
    whole = emitted(tmp_path, "float32", None, KINDS[kind])
    assert run("g++", *STRICT_CPP, "-fsyntax-only", *whole.glob("*.c")) == ""
    small = emitted(tmp_path, "float32", "fit", KINDS[kind])
    assert "passed" in run(build(small, tmp_path / "test", "g++", *STRICT_CPP))


def test_the_self_test_can_fail(tmp_path):
    folder = shutil.copytree(GENERATED / "decay", tmp_path / "decay")
    source = folder / "decay.c"
    source.write_text(source.read_text().replace("expm1(z) / z", "1.0"))
    assert "MISMATCH: q-Jacobian" in run(build(folder, tmp_path / "test", "cc"), code=1)


@pytest.mark.cross
def test_mingw(tmp_path):
    assert (
        build(
            GENERATED / "decay", tmp_path / "test.exe", "x86_64-w64-mingw32-gcc", *STRICT, "-O1"
        ).read_bytes()[:2]
        == b"MZ"
    )


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.cross
def test_vectors_on_aarch64(tmp_path, dtype):
    folder = emitted(tmp_path, dtype)
    need("qemu-aarch64", "aarch64-linux-gnu-gcc")
    assert "#define DECAY_VECTOR_BYTES 16" in run("aarch64-linux-gnu-gcc", "-E", "-dM", folder / "decay.c")
    program = build(folder, tmp_path / "test", "aarch64-linux-gnu-gcc", *STRICT, "-O2", "-static")
    assert "passed" in run("qemu-aarch64", program)


def test_symbols_are_prefixed_constant_and_need_only_libm(tmp_path):
    need("gcc", "nm")
    run(
        "gcc",
        "-std=c99",
        "-O1",
        "-fno-stack-protector",
        "-c",
        emitted(tmp_path, "float32") / "decay.c",
        "-o",
        tmp_path / "decay.o",
    )
    symbols = [line.split()[-2:] for line in run("nm", tmp_path / "decay.o").splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtRrU")
    assert all(name.startswith("decay_") for kind, name in symbols if kind in "Tt")
    needed = {name for kind, name in symbols if kind == "U"} - {"_GLOBAL_OFFSET_TABLE_", "memcpy", "memset"}
    assert needed <= {"atanf", "expf", "expm1f", "log1pf", "logf", "sqrtf"}
    text = "".join((GENERATED / "decay" / name).read_text() for name in ("decay.h", "decay.c"))
    assert all(macro.startswith("DECAY_") for macro in re.findall(r"#define (\w+)", text))


def test_two_solvers_link_into_one_program(tmp_path):
    need("cc")
    emitted(tmp_path, "float64", "fit,search", "a*x + b", "a b", "line")
    (tmp_path / "both.h").write_text('#include "decay.h"\n#include "line.h"\n')
    small = GENERATED / "decay_small"
    sources = small / "decay.c", tmp_path / "line.c", tmp_path / "line_selftest.c"
    run("cc", *STRICT, f"-I{small}", "-include", tmp_path / "both.h", *sources, "-lm", "-o", tmp_path / "t")
    assert "passed" in run(tmp_path / "t")


def test_the_c_example_and_the_makefile(tmp_path):
    need("cc", "make")
    folder = shutil.copytree(GENERATED / "decay", tmp_path / "decay")
    assert "passed" in run("make", "-C", folder, "all", "test", "CFLAGS=-O0")
    run(
        "cc",
        *STRICT,
        f"-I{folder}",
        ROOT / "examples/c/main.c",
        folder / "libdecay.a",
        "-lm",
        "-o",
        tmp_path / "main",
    )
    assert run(tmp_path / "main").startswith("k = 1.00")


@pytest.mark.cross
def test_the_cpp_example(tmp_path):
    need("cmake", "c++")
    run(
        "cmake",
        "-S",
        ROOT / "examples/cpp",
        "-B",
        tmp_path,
        "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Wpedantic -Werror",
    )
    run("cmake", "--build", tmp_path)
    assert "0 tests failed out of 2" in run("ctest", "--test-dir", tmp_path)
    assert run(tmp_path / "decays").split("\n")[:2] == ["k = 0.002", "last k = 2.499"]


@pytest.mark.cross
def test_find_package(tmp_path):
    need("cmake")
    run(
        "cmake",
        "-S",
        GENERATED / "decay",
        "-B",
        tmp_path / "lib",
        "-DCMAKE_BUILD_TYPE=Debug",
        f"-DCMAKE_INSTALL_PREFIX={tmp_path}",
    )
    run("cmake", "--build", tmp_path / "lib", "--target", "install")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(user C)\nfind_package(decay REQUIRED)\n"
        f'add_executable(user "{ROOT}/examples/c/main.c")\ntarget_link_libraries(user decay::decay)\n'
    )
    run("cmake", "-S", tmp_path, "-B", tmp_path / "user", f"-DCMAKE_PREFIX_PATH={tmp_path}")
    run("cmake", "--build", tmp_path / "user")
    assert run(tmp_path / "user/user").startswith("k = 1.00")


def test_a_fit_in_pieces_is_the_same_fit(decay):
    library, t = code_of(decay).library("core"), np.linspace(1, 5, 30)
    data, c = Data([t], 9 * np.exp(-t) + np.cos(9 * t) / 9, 30), library.new("data")
    data.fill(c, library, code_of(decay).spec)
    work, whole, pieces, start = (
        library.new("workspace"),
        library.new("result"),
        library.new("result"),
        [1, 900, 0],
    )
    assert library.fit(work, c, start, library.ffi.NULL, whole) == 0 and whole.restarts > 0
    library.ffi.buffer(work)[:] = b"\xa5" * library.ffi.sizeof(work[0])
    status = library.begin(work, c, start, library.ffi.NULL)
    while status == 1:
        status = library.iterate(work, 1)
    library.finish(work, pieces)
    assert library.ffi.buffer(pieces)[:] == library.ffi.buffer(whole)[:]


def test_a_huge_kernel_is_left_unoptimised_and_still_validates(monkeypatch):
    monkeypatch.setattr(importlib.import_module("qgen.emit.closed_form"), "MOST_OPTIMISED_STATEMENTS", 20)
    shifts = np.linspace(1, 2, 12)
    model = qgen.Model("+".join(f"exp(-(a*x - {shift})**2)" for shift in shifts), ["a"])
    source = Emitter(derive(model), "big", "float64").source(["core"])
    assert "BIG_UNOPTIMISED static void big_gradient(" in source and "big_vpoint" not in source
    x = np.linspace(0, 3, 30)
    y = np.exp(-((0.7 * x[:, None] - shifts) ** 2)).sum(axis=1)
    assert qgen.compile(model).fit(x, y, [1]).params["a"] == pytest.approx(0.7)
