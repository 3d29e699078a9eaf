"""The vector q-kernel against Jackson's quotient in mpmath, with another case in every lane."""

import ctypes
import functools
import itertools

import numpy as np
import pytest
from support import need, run
from test_q_jacobian import EXTREME, KINKED, SMOOTH, jackson, mp

from qgen import Model
from qgen.emit import Emitter
from qgen.program import derive

NARROW = {
    "exp(-(x - b)**2*a)": lambda a, b, x: mp.exp(-((x - b) ** 2) * a),
    "exp(a*x)*exp(-a*x*b/25)": lambda a, b, x: mp.exp(a * x * (1 - b / 25)),
}
# Only the extreme formulas may turn to the scalar kernel, which would hide a fault in the vector rules.
GROUPS = {"ordinary": SMOOTH | KINKED, "extreme": EXTREME, "narrow": NARROW}
TOLERANCE = {"float64": 1e-11, "float32": 1e-4}
NEARLY_ONE = {"float64": 1 - 1e-12, "float32": 1 - 2**-22}
MOST_LANES = 16
HARNESS = """
/* Each case is a, b, their two q and x. Each result is [output][f and its two q-derivatives]. */
__attribute__((visibility("default")))
void test_cases(const s_real (*cases)[5], s_real (*results)[S_OUTPUTS][3], int count)
{
    for (int first = 0; first < count; first += S_LANES) {
        s_vec in[5], h[S_Q_HOISTED], f[S_OUTPUTS], g[S_OUTPUTS][S_PARAMS];
        for (int i = 0; i < 5 * S_LANES; i++) {
            in[i % 5][i / 5] = cases[first + i / 5][i % 5];
        }
        s_vq_prepare(in, in + 2, h);
        s_vq_point(h, in + 4, f, g);
        for (int i = 0; i < S_OUTPUTS * S_LANES; i++) {
            const int k = i / S_LANES, l = i % S_LANES;
            results[first + l][k][0] = f[k][l];
            results[first + l][k][1] = g[k][0][l];
            results[first + l][k][2] = g[k][1][l];
        }
    }
}
"""


@pytest.fixture(
    scope="module",
    params=[("float64", "-march=native -ffp-contract=fast"), ("float32", "-ffp-contract=off")],
    ids=" ".join,
)
def setting(request, tmp_path_factory):
    """The precision, and a function that runs a group's kernel on a list of cases."""
    need("cc")
    dtype, flags = request.param

    @functools.cache
    def library(group):
        folder = tmp_path_factory.mktemp(group)
        emitter = Emitter(derive(Model(list(GROUPS[group]), "a b")), "s", dtype)
        (folder / "s.h").write_text(emitter.header())
        source = emitter.source(["batch"], keep=["qg_vq_prepare", "qg_vq_point"])
        assert source.count("if (!chosen[l])") == 1
        if group != "extreme":
            source = source.replace("if (!chosen[l])", "if (1)")
        (folder / "s.c").write_text(source + HARNESS)
        # The batch driver is dropped when linking, with its calls to the core.
        only_harness = ["-fvisibility=hidden", "-ffunction-sections", "-Wl,--gc-sections"]
        run(
            "cc",
            "-Og",
            *flags.split(),
            *only_harness,
            "-shared",
            "-fPIC",
            "s.c",
            "-o",
            "s.so",
            "-lm",
            cwd=folder,
        )
        return ctypes.CDLL(folder / "s.so")

    def kernel(group, cases):
        padded = np.resize(np.array(cases, dtype), (len(cases) + MOST_LANES, 5))
        results = np.zeros((len(padded), len(GROUPS[group]), 3), dtype)
        pointers = (each.ctypes.data_as(ctypes.c_void_p) for each in (padded, results))
        library(group).test_cases(*pointers, len(cases))
        return results[: len(cases)]

    return dtype, kernel


def check(setting, group, params, xs):
    dtype, kernel = setting
    params, xs = (np.array(each, dtype).tolist() for each in (params, xs))
    qs = np.array([0.1, 0.9, NEARLY_ONE[dtype], 1, 2], dtype).tolist()
    pairs = list(zip(qs, qs[1:] + qs[:1], strict=True))
    found = kernel(group, [(*params, *pair, x) for x, pair in itertools.product(xs, pairs)])
    found = found.reshape(len(xs), len(qs), -1, 3)
    for i, (text, function) in enumerate(GROUPS[group].items()):
        values = np.array([float(function(*map(mp.mpf, (*params, x)))) for x in xs])
        quotients = {q: jackson(function, params, xs, q) for q in qs}
        for n, (qa, qb) in enumerate(pairs):
            expected = np.column_stack([values, quotients[qa][:, 0], quotients[qb][:, 1]])
            held = np.abs(expected) < np.finfo(dtype).max
            allowed = TOLERANCE[dtype] * np.abs(expected).max(axis=0) + np.finfo(dtype).tiny
            assert np.all((np.abs(found[:, n, i] - expected) <= allowed)[held]), (text, qa, qb)


@pytest.mark.parametrize("params", [(0.7, 0.45), (0.0, 0.9)])
def test_every_function_and_branch(setting, params):
    check(setting, "ordinary", params, [0.1, 0.8, 1.7])


def test_finite_wherever_the_limit_is(setting):
    check(setting, "extreme", (1.7, 3.0), [0.0, 1.0, 2.5, 39.0, 120.0, 900.0])


def test_a_long_step_sees_a_peak_from_where_it_has_underflowed(setting):
    check(setting, "narrow", (8.0, 20.0), [1.9, 2.2])


def test_nan_only_where_the_shifted_point_leaves_the_domain(setting):
    _, kernel = setting
    arcsine = list(GROUPS["ordinary"]).index("asin((a*x + b)/4)")
    found = kernel("ordinary", [(1, 1, 4, 0.5, 1), (1, 1, 0.5, 4, 1), (1, 1, 1, 1, 1)])[:, arcsine]
    assert np.isnan(found).tolist() == [[False, True, False], [False, False, True], [False] * 3]


@pytest.mark.parametrize("group", GROUPS)
def test_a_lane_does_not_depend_on_the_others(setting, group):
    _, kernel = setting
    case = (0.7, 0.45, 0.9, 0.5, 0.8)
    others = [(np.nan,) * 5, (9, 40, 1, 2, 900), (1, 1, 1, 1, 0)]
    alone = kernel(group, [case] * MOST_LANES)[0]
    among_others = kernel(group, [each for other in others * 3 for each in (case, other)])[::2]
    np.testing.assert_array_equal(among_others, np.broadcast_to(alone, among_others.shape))
