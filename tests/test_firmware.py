"""What firmware needs: a small solver, samples read in place, bounded work, safe flags and small targets."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, START, by_scipy, compiled, curve, curve_jacobian, emitted, errors_of, need, run

from qgen import Status
from qgen.runtime.compiled import code_of

SMALL = ROOT / "generated/decay_small"
HARNESSES = Path(__file__).parent / "c"
LACKING_ON_AVR = (
    "a*erf(k*t) + erfc(c*t) + gamma(c + t) + asinh(a*t) + acosh(1 + k*k + t*t) + atanh(tanh(c*t)/2)"
    " + log1p(a*a*t*t) + expm1(k*t) + sinc(k*t)"
)
RUN_WASI = """
const wasi = new (require("wasi").WASI)({version: "preview1", returnOnExit: true});
const code = new WebAssembly.Module(require("fs").readFileSync(process.argv[1]));
process.exitCode = wasi.start(new WebAssembly.Instance(code, {wasi_snapshot_preview1: wasi.wasiImport}));
"""


def figures(output):
    return {
        name: float(value)
        for name, value in re.findall(r"^\.?(\w+):? +([\w.+-]+)", output, re.MULTILINE)
        if re.fullmatch(r"[\d.e+-]+|inf", value)
    }


def column(library, place, array, field=None):
    """Points a NAME_column at an array, or at one field of a structured one."""
    view = array if field is None else array[field]
    place.first = library.ffi.cast("void *", view.ctypes.data)
    place.stride = view.strides[0] if view.ndim else 0
    place.type = ["float64", "int16", "uint16", "int32", "uint32", "float32"].index(view.dtype.name)


@pytest.mark.parametrize(
    ("time", "reading", "offset"),
    [("u4", "i2", -9000), ("u2", "u2", 40000), ("f4", "i4", -70000), ("f8", "u4", 3e9)],
)
def test_samples_are_read_in_place_from_packed_structs(decay, rng, time, reading, offset):
    samples = np.zeros(50, [("flag", "u1"), ("t", time), ("y", reading)])
    samples["t"] = 100 * np.arange(50)
    samples["y"] = curve(100.0 * np.arange(50), 8000, 1e-3, offset) + rng.normal(0, 20, 50)
    t, y, sigma, start = (
        samples["t"].astype(float),
        samples["y"].astype(float),
        np.array(20.0),
        [5e3, 2e-3, offset],
    )
    expected = by_scipy(
        lambda p: (curve(t, *p) - (y - offset)) / 20, [5e3, 2e-3, 0], jac=lambda p: curve_jacobian(t, *p) / 20
    )

    library = code_of(decay).library("core")
    work, data, columns, options, result = map(
        library.new, ("workspace", "data", "columns", "options", "result")
    )
    column(library, columns.x[0], samples, "t")
    column(library, columns.y[0], samples, "y")
    column(library, columns.sigma[0], sigma)
    data.points, data.columns = 50, columns
    library.defaults(options)
    options.absolute_sigma = 1
    for call, arguments in (
        (library.fit, (start, options, result)),
        (library.search, (library.null, options, result, library.null)),
    ):
        assert call(work, data, *arguments) == Status.CONVERGED
        np.testing.assert_allclose(list(result.values), expected.x + np.array([0, 0, offset]), rtol=1e-6)
        np.testing.assert_allclose(list(result.errors), errors_of(expected, absolute=True), rtol=1e-5)

    f, jacobian = np.empty(50), np.empty((50, 3))
    library.jacobian(data, start, library.reals(f), library.reals(jacobian))
    np.testing.assert_allclose([f, jacobian[:, 0]], [curve(t, *start), np.exp(-2e-3 * t)], rtol=1e-13)

    columns.y[0].type = 9
    assert library.fit(work, data, start, options, result) == Status.BAD_DATA
    columns.y[0].type, columns.x[0].first = 1, library.null
    assert library.fit(work, data, start, options, result) == Status.BAD_DATA and np.isnan(result.errors[0])


@pytest.mark.unoptimised
def test_an_input_may_be_one_constant_beside_an_array():
    library = code_of(compiled("a*x + b*u", "a b")).library("core")
    work, data, columns, result = map(library.new, ("workspace", "data", "columns", "result"))
    order = compiled("a*x + b*u", "a b").model.inputs
    x, u = np.arange(20.0), np.array(-4, "i2")
    y = 3 * x + 0.5 * u
    data.points, data.x[order.index("x")], data.y, data.columns = (
        20,
        library.reals(x),
        library.reals(y),
        columns,
    )
    column(library, columns.x[order.index("u")], u)
    assert library.fit(work, data, [1, 1], library.null, result) == Status.CONVERGED
    np.testing.assert_allclose(list(result.values), [3, 0.5])


def test_groups_read_columns_and_a_batch_refuses_them(decay):
    t, labels = np.tile(np.arange(20, dtype="i2"), 2), np.repeat(np.arange(2, dtype="i4"), 20)
    y = curve(t, np.array([100, 50])[labels], 0.3, 10)
    values, errors, states = np.array([90, 40, 0.4, 8]), np.empty(4), np.empty(4, "u1")
    library = code_of(decay).library("grouped")
    data, columns, groups, result = map(library.new, ("data", "columns", "groups", "grouped_result"))
    column(library, columns.x[0], t)
    data.points, data.y, data.columns = 40, library.reals(y), columns
    groups.labels[0], groups.counts[0] = library.ffi.from_buffer("int32_t[]", labels), 2
    groups.values, groups.errors = library.reals(values), library.reals(errors)
    groups.states = library.ffi.from_buffer("unsigned char[]", states)
    work = np.empty(library.grouped_bytes(data, groups))
    assert library.fit_grouped(library.reals(work), data, groups, library.null, result) == Status.CONVERGED
    np.testing.assert_allclose(values, [100, 50, 0.3, 10])

    library = code_of(decay).library("batch")
    batch, columns, start, ssr = library.new("batch"), library.new("columns"), np.array(START), np.empty(1)
    status, iterations = library.ffi.new("unsigned char *"), library.ffi.new("int *")
    column(library, columns.x[0], t)
    batch.fits, batch.data.points, batch.data.y, batch.data.columns = 1, 20, library.reals(y), columns
    batch.start, batch.values, batch.errors, batch.ssr = map(library.reals, (start, values, errors, ssr))
    batch.states, batch.status, batch.iterations = (
        library.ffi.from_buffer("unsigned char[]", states),
        status,
        iterations,
    )
    assert library.fit_batch(library.new("batch_workspace"), batch, library.null) == 1
    assert status[0] == Status.BAD_OPTIONS


@pytest.mark.parametrize(
    ("formula", "params", "dtype", "only"),
    [
        ("a*exp(-k*t) + c", "a k c", "float32", "fit"),
        ("a*exp(-k*t) + c", "a k c", "float64", "search,methods,losses"),
        ("a*Abs(t - k) + c", "a k c", "float32", "fit"),
        ("a*sin(k*t + p) + b*sin(w*t + r)", "a k p b w r", "float32", "search"),
        ("Piecewise((a, t > k), (c*t, True))", "a k c", "float64", "fit"),
    ],
)
def test_the_work_stays_within_the_bounds_of_the_header(tmp_path, formula, params, dtype, only):
    need("cc")
    source = emitted(tmp_path, dtype, only, formula, params) / "decay.c"
    before, after = source.read_text().split("    at->count = 0;\n")
    source.write_text(f"extern long passes;\n{before}    at->count = 0;\n    passes++;\n{after}")
    run("cc", f"-I{tmp_path}", source, HARNESSES / "work.c", "-lm", "-o", tmp_path / "work")
    found = figures(run(tmp_path / "work"))
    assert found["over_limit"] == found["miscounted"] == found["over_bound"] == 0
    assert found["begin"] == 1 and (found["restarts"] > 0) == ("search" in only)
    assert 0 < found["iteration"] <= found["iteration_bound"] and found["finish"] <= found["finish_bound"]


def test_the_header_gives_each_default(decay):
    library = code_of(decay).library("core")
    options = library.new("options")
    library.defaults(options)
    fields = re.search(
        r"typedef struct \{([^}]*)\} decay_options;", (ROOT / "generated/decay/decay.h").read_text()
    )
    stated = dict(re.findall(r"(\w+)(?:\[\w+\])?; +/\* \[([^],]+)", fields[1]))
    assert set(stated) == set(dir(options))
    for name, text in stated.items():
        value = getattr(options, name)
        expected = library.null if text == "NULL" else 0 if text == "DECAY_ANNEAL" else float(text)
        assert (value[0] if name in ("q", "lower", "upper") else value) == expected


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-Ofast"])
@pytest.mark.parametrize("compiler", ["gcc", pytest.param("clang", marks=pytest.mark.cross)])
def test_flags_that_forget_nan_are_refused(compiler, flag):
    need(compiler)
    assert "relies on NaN" in run(compiler, flag, "-fsyntax-only", SMALL / "decay.c", code=1)


@pytest.mark.cross
@pytest.mark.parametrize("level", ["-O2", "-Os"])
def test_the_self_test_notices_such_a_flag_that_no_macro_shows(tmp_path, level):
    need("clang")
    run("clang", level, "-w", "-fno-honor-nans", *SMALL.glob("*.c"), "-lm", "-o", tmp_path / "test")
    assert "MISMATCH: a fit to NaN" in run(tmp_path / "test", code=1)


def test_the_plain_fit_is_short():
    assert (SMALL / "decay.c").read_text().count("\n") <= 1200


@pytest.mark.cross
@pytest.mark.parametrize(
    ("formula", "only", "most_bytes"),
    [
        ("a*exp(-k*t) + c", "fit", 6 * 1024),
        ("a*exp(-k*t) + c", None, 14 * 1024),
        ("a*t**k/(c**k + t**k)", "fit", 6 * 1024),
    ],
)
def test_cortex_m4f(tmp_path, formula, only, most_bytes):
    need("arm-none-eabi-gcc", "qemu-system-arm", "make")
    folder = emitted(tmp_path, "float32", only, formula)
    make = "make", "-s", "-C", ROOT / "examples/bare_metal", f"SOLVER={folder}", f"OUT={folder}"
    output = run(*make, "selftest", "size")
    assert "self-test passed" in output and "warning" not in output
    assert figures(output)["solver"] <= most_bytes
    linked = run("arm-none-eabi-nm", folder / "fit.elf")
    assert not re.search(
        r"__aeabi_(d|\w+2d)|decay_(search|cauchy|gauss_newton|fit_batch|fit_grouped)", linked
    )
    if "exp" in formula:
        output = run(*make, "run")
        assert "1000 k = 1250" in output
        assert sum(figures(output)[name] for name in ("stack", "workspace", "result")) <= 2048


HEATER = """
    d(heater)/dt = (Ua*(22.2 - heater) + Ub*(sensor - heater) + 0.032*Q)/Cp
    d(sensor)/dt = Ub*(heater - sensor)/0.171357
    heater(0) = 22.2
    sensor(0) = 22.2
    sensor
"""


@pytest.mark.cross
@pytest.mark.parametrize("only", ["fit", None])
def test_differential_equations_on_a_cortex_m4f(tmp_path, only):
    need("arm-none-eabi-gcc", "qemu-system-arm", "make")
    folder = emitted(tmp_path, "float32", only, HEATER, "Ua Ub Cp")
    output = run(
        "make", "-s", "-C", ROOT / "examples/bare_metal", f"SOLVER={folder}", f"OUT={folder}", "selftest"
    )
    assert "self-test passed" in output and "warning" not in output
    assert re.search(
        r"answer_error\[\w+\] = \{[^}]*[1-9]", (folder / "decay_selftest.c").read_text()
    )  # it fits


@pytest.mark.cross
@pytest.mark.parametrize(
    ("formula", "only", "language"),
    [
        ("a*exp(-k*t) + c", "fit", "-x c++ -std=gnu++11"),
        ("a*exp(-k*t) + c", None, "-std=c99"),
        (LACKING_ON_AVR, "methods", "-x c++ -std=gnu++11"),
    ],
    ids=["small", "whole", "functions"],
)
def test_atmega2560(tmp_path, formula, only, language):
    need("avr-gcc", "simavr", "make")
    folder = emitted(tmp_path, "float32", only, formula)
    make = (
        "make",
        "-s",
        "-C",
        ROOT / "examples/avr",
        f"SOLVER={folder}",
        f"OUT={folder}",
        f"LANGUAGE={language}",
    )
    output = run(*make, "selftest")
    assert "self-test passed" in output and "warning" not in output
    if only == "fit":
        assert "status 0: 1 / k = 800 ms" in run(*make, "run")


@pytest.mark.cross
def test_float64_refuses_a_short_double():
    need("avr-gcc")
    source = ROOT / "generated/decay/decay.c"
    assert "needs a 64-bit double" in run(
        "avr-gcc", "-mmcu=atmega2560", "-E", source, "-o", "/dev/null", code=1
    )


def test_the_functions_that_avr_libc_lacks_are_accurate(tmp_path):
    need("cc")
    folder = emitted(tmp_path, "float32", "fit", LACKING_ON_AVR)
    run("cc", "-D__AVR__", f"-I{folder}", HARNESSES / "avr_libm.c", "-lm", "-o", folder / "errors")
    errors = figures(run(folder / "errors"))
    assert len(errors) == 8 and min(errors.values()) > 0 and max(errors.values()) < 2e-6, errors


@pytest.mark.cross
@pytest.mark.parametrize(("dtype", "only"), [("float64", None), ("float32", "fit")])
def test_webassembly(tmp_path, dtype, only):
    need("clang", "wasm-ld", "node")
    if not Path("/usr/include/wasm32-wasi").is_dir():
        pytest.skip("needs wasi-libc")
    sources, program = emitted(tmp_path, dtype, only).glob("*.c"), tmp_path / "test.wasm"
    assert (
        run("clang", "--target=wasm32-wasi", "--sysroot=/usr", "-O1", "-Wall", *sources, "-o", program) == ""
    )
    flags = ["--experimental-wasi-unstable-preview1"] * run("node", "--version").startswith("v18")
    assert "self-test passed" in run("node", *flags, "-e", RUN_WASI, program)
