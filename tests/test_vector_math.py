"""The vector functions against mpmath, at each width, in units of the last place."""

import ctypes
import itertools
from pathlib import Path

import mpmath
import numpy as np
import pytest
from support import need, run

from qgen import Model
from qgen.emit import Emitter
from qgen.program import derive

LARGEST_ERROR = {
    "exp": 1.5,
    "expm1": 2.5,
    "log": 1.5,
    "log1p": 2.5,
    "sin": 3.5,
    "cos": 3.5,
    "tan": 5,
    "atan": 2.5,
    "sinh": 2.5,
    "cosh": 2.5,
    "tanh": 3.5,
    "erf": 3,
    "erfc": 6,
}
WAVES = ("sin", "cos", "tan")
HARNESS = """
void test_{0}(s_real *x, int count)
{{
    for (int i = 0; i < count; i += S_LANES) {{
        *(s_unaligned *)(x + i) = s_v{0}(*(s_unaligned *)(x + i));
    }}
}}
"""
ATAN2_HARNESS = """
void test_atan2(s_real *y, const s_real *x, int count)
{
    for (int i = 0; i < count; i += S_LANES) {
        *(s_unaligned *)(y + i) = s_vatan2(*(s_unaligned *)(y + i), *(const s_unaligned *)(x + i));
    }
}
"""


def arguments(dtype):
    rng, info = np.random.default_rng(0), np.finfo(dtype)
    edge = np.log(float(info.max))
    sizes = [
        rng.uniform(0, 2, 150),
        rng.uniform(0, 30, 150),
        rng.uniform(0.9, 1.2, 60) * edge,
        np.exp(rng.uniform(-1.15, 1, 120) * edge),
    ]
    sizes += [
        np.pi / 2 * rng.integers(1, 3000, 26),
        [0, 1, info.smallest_subnormal, info.tiny, info.max, np.inf],
    ]
    return np.concatenate([*sizes, -np.concatenate(sizes), [np.nan] * 16]).astype(dtype)


def exact(name, x):
    if np.isnan(x) or (name in WAVES and np.isinf(x)) or x < {"log": 0, "log1p": -1}.get(name, -np.inf):
        return mpmath.nan
    return getattr(mpmath, name)(
        mpmath.mpf(x if name in ("log", "log1p", "atan", *WAVES) else np.clip(x, -1e4, 1e4))
    )


@pytest.fixture(
    scope="module",
    params=itertools.product(
        ["float64", "float32"], ["-ffp-contract=off", "-march=native -ffp-contract=fast"]
    ),
    ids=" ".join,
)
def built(request, tmp_path_factory):
    need("cc")
    (dtype, flags), folder = request.param, tmp_path_factory.mktemp("math")
    formulas = [*(f"{name}(a*x)" for name in LARGEST_ERROR), "atan2(a, x)"]
    emitter = Emitter(derive(Model(formulas, ["a"])), "s", dtype)
    harness = "".join(map(HARNESS.format, LARGEST_ERROR)) + ATAN2_HARNESS
    Path(folder, "s.h").write_text(emitter.header())
    Path(folder, "s.c").write_text(emitter.source(["core"]) + harness)
    run("cc", "-O1", *flags.split(), "-shared", "-fPIC", "s.c", "-o", "s.so", "-lm", cwd=folder)
    return ctypes.CDLL(folder / "s.so"), dtype


def test_atan2_in_every_quadrant_and_at_signed_zeros_and_infinities(built):
    library, dtype = built
    some = arguments(dtype)[:-16:20]
    edges = np.array([0.0, -0.0, 1, -1, np.inf, -np.inf, np.nan], dtype)
    y, x = (np.resize(each, 4096) for each in np.meshgrid(*[np.append(edges, some)] * 2))
    wanted = np.arctan2(y.astype(np.longdouble), x.astype(np.longdouble))
    library.test_atan2(*(each.ctypes.data_as(ctypes.c_void_p) for each in (y, x)), len(y))
    np.testing.assert_array_max_ulp(y, wanted.astype(dtype), 3)
    assert np.all((np.signbit(y) == np.signbit(wanted)) | np.isnan(wanted))


def test_errors(built):
    library, dtype = built
    x = arguments(dtype)
    for name, largest in LARGEST_ERROR.items():
        found = x.copy()
        getattr(library, f"test_{name}")(found.ctypes.data_as(ctypes.c_void_p), len(found))
        for argument, result in zip(x.tolist(), found.tolist(), strict=True):
            with mpmath.workdps(40), np.errstate(over="ignore"):
                wanted = exact(name, argument) if argument != np.inf or name != "log1p" else mpmath.inf
                rounded = np.dtype(dtype).type(float(wanted))
                if np.isfinite(rounded):
                    assert abs(result - wanted) <= largest * float(np.spacing(abs(rounded))), (name, argument)
                else:
                    np.testing.assert_equal(result, rounded, err_msg=f"{name}({argument})")
