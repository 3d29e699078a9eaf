"""A lifetime image: double exponentials through a measured response, in 256 channels, against native peers.

The peers get the same recursion with its exact Jacobian. A third of the pixels are background, which is timed
but not scored. All pixels have one rough start. The rules are those of `field`: a pixel is solved when its
cost is within 1e-6 of the lowest that cminpack reaches from the truth, and each peer runs at the loosest
tolerance that comes within half a per cent of its own best share. qgen runs with default options.
"""

from __future__ import annotations

import ctypes
import time
from functools import partial

import numpy as np

import qgen

from . import peers
from .common import table

PIXELS, CHANNELS, SPACING = 1500, 256, 0.05
TIMES = SPACING * np.arange(CHANNELS)
RANGES = {
    "a1": (200, 800),
    "tau1": (0.3, 0.7),
    "a2": (200, 800),
    "tau2": (2, 3.5),
    "c": (2, 8),
    "shift": (-0.06, 0.1),
}
DECAY = "a1*exp(-t/tau1) + a2*exp(-t/tau2)"
RTOL = 1e-6

# x holds the response, scaled to a sum of 1. The weights of a pixel's residuals are computed once.
MODEL = """
struct Model {{
  enum {{ N = {count}, M = {channels}, POISSON = {poisson:d}, WEIGHTED = {weighted:d} }};
  static void rows(const double* p, const double* x, const double* y, double* r, double* J, int row,
      int column) {{
    static const double* known;
    static double weight[M];
    if (WEIGHTED && known != y) for (int i = 0; i < M; i++) weight[i] = 1 / std::sqrt(y[i] > 1 ? y[i] : 1);
    known = y;
    J ? fill<true>(p, x, y, weight, r, J, row, column) : fill<false>(p, x, y, weight, r, J, row, column);
  }}
  template <bool JACOBIAN> static void fill(const double* p, const double* x, const double* y,
      const double* weight, double* __restrict r, double* __restrict J, int row, int column) {{
    const double dt = {spacing}, delay = N > 5 ? std::fmin(std::fmax(p[N - 1] / dt, -M), M) : 0;
    const int whole = std::floor(delay);
    const double fraction = delay - whole, a[2] = {{p[0], p[2]}};
    const double ratio[2] = {{std::exp(-dt / p[1]), std::exp(-dt / p[3])}};
    const double by_tau[2] = {{a[0] * dt / (p[1] * p[1]), a[1] * dt / (p[3] * p[3])}};
    double tail[2] = {{}}, by_rate[2] = {{}}, by_shift[2] = {{}};
    double before = unsigned(-1 - whole) < M ? x[-1 - whole] : 0;
    for (int i = 0; i < M; i++) {{
      const double at = unsigned(i - whole) < M ? x[i - whole] : 0, rise = before - at;
      const double h = N > 5 ? at + fraction * rise : at, c[2] = {{tail[0] + 0.5 * h, tail[1] + 0.5 * h}};
      const double f = a[0] * c[0] + a[1] * c[1] + p[4];
      double w = WEIGHTED ? weight[i] : 1;
      r[i] = (f - y[i]) * w;
      if (POISSON) {{  // the signed root of the deviance
        const double mean = std::fmax(f, 1e-9);
        const double d = 2 * (mean - y[i] + (y[i] > 0 ? y[i] * std::log(y[i] / mean) : 0));
        r[i] = std::copysign(std::sqrt(std::fmax(d, 0)), mean - y[i]);
        if (JACOBIAN) w = std::fabs(r[i]) > 1e-4 ? (1 - y[i] / mean) / r[i] : 1 / std::sqrt(mean);
      }}
      if (JACOBIAN) {{
        double* g = J + i * row;
        g[0] = w * c[0], g[column] = w * by_tau[0] * by_rate[0], g[4 * column] = w;
        g[2 * column] = w * c[1], g[3 * column] = w * by_tau[1] * by_rate[1];
        if (N > 5)
          g[5 * column] = w / dt * (a[0] * (by_shift[0] + 0.5 * rise) + a[1] * (by_shift[1] + 0.5 * rise));
      }}
      for (int k = 0; k < 2; k++) {{
        tail[k] = ratio[k] * (tail[k] + h);
        if (JACOBIAN) by_rate[k] = ratio[k] * by_rate[k] + tail[k];
        if (JACOBIAN && N > 5) by_shift[k] = ratio[k] * (by_shift[k] + rise);
      }}
      before = at;
    }}
  }}
}};
"""


class Image:
    def __init__(self, shifted, noise):
        rng = np.random.default_rng(0)
        self.params, self.noise = list(RANGES)[: 5 + shifted], noise
        low, high = np.transpose([RANGES[name] for name in self.params])
        pulse = np.exp(-0.5 * ((TIMES - 1) / 0.1) ** 2) + 0.03 * np.exp(-abs(TIMES - 1.3) / 0.25)
        self.response = rng.poisson(2e4 * pulse + 1).astype(float)
        self.truth, self.start = rng.uniform(low, high, (PIXELS, len(low))), (low + high) / 2
        self.signal = rng.random(PIXELS) >= 1 / 3
        self.truth[np.ix_(~self.signal, [0, 2])] = 0
        self.y = rng.poisson(self.predict(self.truth)).astype(float)
        self.sigma = np.sqrt(np.maximum(self.y, 1)) if noise == "weighted" else None

    def predict(self, p):
        g = np.pad(self.response / self.response.sum(), 1)
        delay = p[:, 5:] / SPACING if p.shape[1] > 5 else np.zeros((len(p), 1))
        h = np.interp(np.arange(CHANNELS) - delay, np.arange(-1, CHANNELS + 1), g)
        decay = sum(p[:, [k]] * np.exp(-TIMES / p[:, [k + 1]]) for k in (0, 2)) * np.where(TIMES > 0, 1, 0.5)
        return np.array([np.convolve(*pair)[:CHANNELS] for pair in zip(decay, h, strict=True)]) + p[:, [4]]

    def cost(self, p):
        f, y = self.predict(p), self.y
        if self.noise == "poisson":
            return 2 * np.sum(f - y + y * np.log(np.maximum(y, 1) / f), axis=1)
        return np.sum(((f - y) / (1 if self.sigma is None else self.sigma)) ** 2, axis=1)

    def by_peer(self, name, start, tolerance):
        flags = {"poisson": self.noise == "poisson", "weighted": self.noise == "weighted"}
        model = MODEL.format(count=len(self.params), channels=CHANNELS, spacing=SPACING, **flags)
        params, response = start + np.zeros_like(self.truth), self.response / self.response.sum()
        arrays = (a.ctypes.data_as(ctypes.c_void_p) for a in (response, self.y, params))
        getattr(peers._library(model), f"{name}_Model")(
            ctypes.c_long(PIXELS), *arrays, ctypes.c_double(tolerance)
        )
        return params

    def by_qgen(self, solver, start):
        options = {"loss": "poisson"} if self.noise == "poisson" else {"sigma": self.sigma}
        return solver.fit_many({"t": TIMES, "irf": self.response}, self.y, start, threads=1, **options).values


def contenders(image):
    """Each one's (fits a second, share of the pixels with a signal that it solves)."""
    best = image.cost(image.by_peer("minpack", image.truth, 1e-12))

    def solved(params):
        return np.mean((image.cost(params) <= best * (1 + RTOL))[image.signal])

    shift = ", shift" * ("shift" in image.params)
    solver = qgen.compile(qgen.Model(f"convolve({DECAY}, irf, t{shift}) + c", image.params))
    runs = {
        "start": partial(image.by_qgen, solver, image.start),
        "no start": partial(image.by_qgen, solver, None),
    }
    for name in peers.PEERS:
        shares = {t: solved(image.by_peer(name, image.start, t)) for t in 10.0 ** -np.arange(2, 9)}
        loosest = max(t for t in shares if shares[t] >= max(shares.values()) - 0.005)
        runs[name] = partial(image.by_peer, name, image.start, loosest)
    shares, rates = {name: solved(run()) for name, run in runs.items()}, dict.fromkeys(runs, 0.0)
    for _ in range(3):
        for name, run in runs.items():
            began = time.process_time()
            run()
            rates[name] = max(rates[name], PIXELS / (time.process_time() - began))
    return {name: (rates[name], shares[name]) for name in runs}


def race():
    rows = []
    for shifted in (False, True):
        for noise in ("poisson", "weighted", "unweighted"):
            scores = contenders(Image(shifted, noise))
            name = max(peers.PEERS, key=scores.get)
            fastest, share = scores[name]
            row = [noise + ", with a shift" * shifted, f"{fastest / 1e3:.1f} ({name})", f"{share:.1%}"]
            for rate, solved in (scores["start"], scores["no start"]):
                row += [f"{rate / fastest:.1f}", f"{solved:.1%}"]
            rows.append(row)
    header = ["cost", "fastest peer", "solved", "qgen's ratio", "solved", "with no start", "solved"]
    table("A lifetime image; the peer in thousands of fits a second", header, rows)
