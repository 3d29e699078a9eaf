"""The vector functions against mpmath, at each width, in units of the last place."""

import ctypes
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
    "tanh": 3.5,
    "erf": 3,
    "erfc": 6,
}
HARNESS = """
void test_{0}(s_real *x, int count)
{{
    for (int i = 0; i < count; i += S_LANES) {{
        *(s_unaligned *)(x + i) = s_v{0}(*(s_unaligned *)(x + i));
    }}
}}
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
    if (
        np.isnan(x)
        or (name in ("sin", "cos") and np.isinf(x))
        or x < {"log": 0, "log1p": -1}.get(name, -np.inf)
    ):
        return mpmath.nan
    return getattr(mpmath, name)(
        mpmath.mpf(x if name in ("log", "log1p", "sin", "cos") else np.clip(x, -1e4, 1e4))
    )


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("flags", [["-ffp-contract=off"], ["-march=native", "-ffp-contract=fast"]])
def test_errors(tmp_path, dtype, flags):
    need("cc")
    emitter = Emitter(derive(Model([f"{name}(a*x)" for name in LARGEST_ERROR], ["a"])), "s", dtype)
    Path(tmp_path, "s.h").write_text(emitter.header())
    Path(tmp_path, "s.c").write_text(emitter.source(["core"]) + "".join(map(HARNESS.format, LARGEST_ERROR)))
    run("cc", "-O1", *flags, "-shared", "-fPIC", "s.c", "-o", "s.so", "-lm", cwd=tmp_path)
    library, x = ctypes.CDLL(tmp_path / "s.so"), arguments(dtype)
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
