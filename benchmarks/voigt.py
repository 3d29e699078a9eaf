"""A batch of Voigt peaks against the native peers.

The peers call libcerf once at each point, for the value and the exact gradient.
They need Debian's libcerf-dev.
"""

import ctypes
import ctypes.util
from functools import partial

import numpy as np
from scipy import special

import qgen

from . import peers, workloads
from .common import table

FITS, POINTS = 2000, 64
MODEL = f"""
#include <cerf.h>
struct Model {{
  enum {{ N = 5, M = {POINTS} }};
  static double at(const double* p, const double* x, int i, double* g, int s) {{
    const double k = M_SQRT1_2 / p[2], u = (x[i] - p[1]) * k, v = p[3] * k, norm = k * (M_2_SQRTPI / 2);
    double _Complex z;
    __real__ z = u, __imag__ z = v;
    const double _Complex w = w_of_z(z);
    const double re = __real__ w, im = __imag__ w;
    if (g) {{
      const double d_re = -2 * (u * re - v * im), d_im = M_2_SQRTPI - 2 * (u * im + v * re), a = p[0] * norm;
      g[0] = norm * re, g[s] = -a * k * d_re, g[2 * s] = -a * (re + u * d_re - v * d_im) / p[2];
      g[3 * s] = -a * k * d_im, g[4 * s] = 1;
    }}
    return p[0] * norm * re + p[4];
  }}
}};
"""


def workload(reach):
    """A peak with sigma 1 and gamma 0.7 over a background, on points from -reach to reach."""
    x, rng = np.linspace(-reach, reach, POINTS), np.random.default_rng(0)

    def predict(p):
        area, center, sigma, gamma, c = p.T[:, :, None]
        return area * special.voigt_profile(x - center, sigma, gamma) + c

    truth = np.array([400, 1, 1, 0.7, 10]) * rng.uniform(0.8, 1.2, (FITS, 5))
    y, start = predict(truth) + rng.normal(0, 1, (FITS, POINTS)), truth * rng.uniform(0.8, 1.2, truth.shape)
    names = ["area", "center", "sigma", "gamma", "c"]
    return workloads.Workload("voigt(x, area, center, sigma, gamma) + c", names, {"x": x}, y, start, predict)


def by_peer(name, work, tolerance):
    params = work.start.copy()
    arrays = (a.ctypes.data_as(ctypes.c_void_p) for a in (work.inputs["x"], work.y, params))
    getattr(peers._library(MODEL), f"{name}_Model")(ctypes.c_long(FITS), *arrays, ctypes.c_double(tolerance))
    return params


def by_qgen(solver, work, tolerance):
    return solver.fit_many(work.inputs, work.y, work.start, threads=1, tolerance=tolerance).values


def race():
    ctypes.CDLL(ctypes.util.find_library("cerf"), ctypes.RTLD_GLOBAL)  # for the peers' library to find
    rows = []
    for dtype in peers.SSR_RTOL:
        for reach in (8, 30):
            work = workload(reach)
            runs = {name: partial(by_peer, name, work) for name in peers.PEERS}
            runs["qgen"] = partial(by_qgen, qgen.compile(qgen.Model(work.formula, work.params), dtype), work)
            rates = peers.race(runs, work, work.ssr(runs["minpack"](1e-14)), dtype)
            ratio = rates["qgen"] / max(rates[name] for name in peers.PEERS)
            rows.append(
                [f"{dtype}, ±{reach} sigma", *(f"{rate:,.0f}" for rate in rates.values()), f"{ratio:.1f}"]
            )
    table("Voigt peaks, in fits per second", ["", *peers.PEERS, "qgen", "ratio"], rows)
