"""Model functions in the styles of ordinary scripts, each with parameters at which it is defined on X."""

import math
from functools import partial
from math import exp, sqrt

import numpy as np
from scipy import special, stats
from scipy.stats import norm

X = np.linspace(0.25, 6, 24)
FLOOR = 1e-12


def width_of(sigma):
    return max(FLOOR, float(sigma)) * math.sqrt(2)


def with_helper(x, a, s):
    return a * np.exp(-((x / width_of(s)) ** 2))


def local_import(x, a, b):
    import math as m

    return x * m.log(a, 10) + m.atan2(a, b) + m.pow(a, b) + m.erf(b)


def two_cases(x, a, b):
    if a > b:
        return a * x
    elif a > 0 and b > 2:
        return b * x**2
    return a + b * np.sqrt(x)


def penalty(x, a, b):
    if b <= 0:
        return np.full_like(x, np.inf)
    assert a > 0
    return a * np.exp(-x / b)


def broken_line(x, a, knee):
    if x < knee:
        return a * x
    return a * knee + math.log1p(x - knee)


def plain_mask(x, a, b):
    y = np.zeros_like(x)
    y[x < 2] = a * x[x < 2]
    y[x >= 2] = b
    y[x > 4] += a * np.sin(x[x > 4])
    return y


def moving_mask(x, a, onset):
    y = np.ones(len(x))
    late = x > onset
    y[late] = np.exp(-a * (x[late] - onset))
    return y


def clipped(x, a, b):
    y = a * x - b
    kept = y * 2
    y[y < 0] = 0
    return y + kept


def filled(x, a, b):
    y = np.empty(x.size)
    for i in range(len(x)):
        y[i] = a * exp(-b * x[i])
        y[i] += sqrt(b)
    return y


def appended(x, a, onset):
    y = []
    for t in x:
        if t < onset:
            y.append(0.0)
        elif t < 2 * onset:
            y.append(a * (t - onset))
        else:
            y.append(a * onset)
    return np.array(y, dtype=float)


def first_level_above(x, a):
    for level in (1, 2, 3):
        if a < level:
            return level * a * x
    return a + x


def peaks(x, *p):
    total = np.zeros(x.shape)
    for height, center in np.asarray(p, dtype=float).reshape(-1, 2):
        total += height * np.exp(-((x - center) ** 2))
    return total


def columns(x, a, b):
    y = np.zeros((len(x), 2))
    y[:, 0], y[:, 1] = a * x, np.exp(-b * x)
    return y.T.ravel()


class Instrument:
    gain = 3.0

    def blur(self, s):
        return math.hypot(s, self.gain)

    def __call__(self, x, a, s):
        self.last = a
        return self.last * np.exp(-x / self.blur(s))


FUNCTIONS = {
    "float": (lambda x, a, b: float(a) * x + np.float64(b), [2, 3]),
    "math": (lambda x, a, b: x * math.exp(-a) / sqrt(2 * math.pi * b), [2, 3]),
    "max and min": (lambda x, a, b: max(a, 0.1) * x + min([a, b, 2.5]), [2, 3]),
    "helper": (with_helper, [2, 3]),
    "local import": (local_import, [2, 3]),
    "partial": (partial(with_helper, s=2), [2]),
    "object": (Instrument(), [2, 3]),
    "method": (Instrument().__call__, [2, 3]),
    "if": (two_cases, [2, 2.5]),
    "penalty": (penalty, [2, 3]),
    "early return": (first_level_above, [1.7]),
    "vectorize": (np.vectorize(broken_line), [2, 3.1]),
    "vectorize inside": (
        lambda x, a, b: 2 * np.vectorize(broken_line, otypes=[float])(x, a, knee=b),
        [2, 3.1],
    ),
    "plain mask": (plain_mask, [2, 3]),
    "moving mask": (moving_mask, [2, 3.1]),
    "clipped": (clipped, [2, 3.1]),
    "filled": (filled, [2, 0.5]),
    "appended": (appended, [2, 1.6]),
    "comprehension": (lambda x, a, b: [a if t < b else a * t for t in x], [2, 3.1]),
    "plain test": (lambda x, a, b: np.array([a if t < 2 else b * t for t in x]), [2, 3]),
    "piecewise": (lambda x, a, b: np.piecewise(x, [x < 2], [lambda t: a * t, b]), [2, 3]),
    "selections": (lambda x, a, b: np.concatenate([a * x[x < b], a * b + 0 * x[x >= b]]), [2, 3.1]),
    "array of parameters": (peaks, [2, 1, 3, 4]),
    "columns": (columns, [2, 0.5]),
    "sum of a list": (lambda x, a, b: np.sum([a * x, np.exp(-b * x)], axis=0), [2, 0.5]),
    "outer": (lambda x, a, b: np.exp(-np.outer(x, [a, b])) @ [b, 1], [2, 0.5]),
    "interp": (lambda x, a, b: np.interp(x, [0, 3, 6], [a, b, a]), [2, 0.5]),
    "nan_to_num": (lambda x, a, b: np.nan_to_num(a * np.sqrt(x - b)), [2, 3.1]),
    "poly1d": (lambda x, *p: np.poly1d(p)(x) + np.poly1d([1, 2])(x - p[0]), [1, 2, 3]),
    "remainder": (lambda x, a, b: (x - a) % b + x // b, [0.3, 1.7]),
    "angle": (lambda x, a, b: np.angle(a / (1 + 1j * x * b), deg=True), [2, 3]),
    "nan branch": (lambda x, a, b: np.where(x + a > 0, b * np.log(x + a), np.nan), [2, 3]),
    "infinite branch": (lambda x, a, b: np.exp(-np.where(x > a, b * (x - a), np.inf)), [2.1, 3]),
    "out and where": (lambda x, a: np.divide(a, x - 0.25, out=np.zeros_like(x), where=x > 0.25), [2]),
    "frozen": (lambda x, a, b: norm(a, b).pdf(x) + norm.cdf(x, loc=a, scale=b), [2, 3]),
    "factorial": (lambda x, a: a**x / special.factorial(x + a), [2]),
    "voigt": (lambda x, a, b: special.voigt_profile(x, a, b) + special.wofz(x + 1j * a).imag, [2, 3]),
    "erfcx": (lambda x, a: special.erfcx(30 * a * x) + special.dawsn(a * x) + np.sinc(a * x), [2.1]),
    "bessel": (lambda x, a: special.j1(a * x) + special.yv(-1, a * x) + special.i0e(a * x) + np.i0(a), [2]),
    "lambertw": (lambda x, a: special.lambertw(a * np.exp(x)).real + special.wrightomega(a * x), [2]),
    "incomplete": (lambda x, a: special.gammaincc(a, x) + special.betainc(a, 2, x / 7), [2.5]),
    "integrals": (lambda x, a: special.exp1(a * x) + special.expi(a / x) + special.beta(a, x), [0.5]),
    "distribution": (lambda x, a, b: stats.gamma.pdf(x, a, scale=b), [2, 3]),
}
