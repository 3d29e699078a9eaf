"""For each kind of model, the data that its stored samples were fitted to, and its curve without qgen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from support import T, by_scipy, curve

SIGMA_X = 0.05
IRF = np.exp(-(((T - 0.5) / 0.2) ** 2))
VOLTS = np.linspace(-0.2, 0.6, len(T))


class Kind(NamedTuple):
    inputs: dict
    truth: list
    curve: Callable

    @property
    def y(self):
        exact = self.curve(*self.truth)
        return exact + 0.005 * np.ptp(exact) * np.cos(40 * T)


def one_oral_dose(ka, ke, volume):
    return 100 * ka / (volume * (ka - ke)) * (np.exp(-ke * T) - np.exp(-ka * T))


def diode(light, dark, series, n):
    def balance(current, volts):
        return light - dark * np.expm1((volts + current * series) / n) - current

    return np.array([brentq(balance, -10, 2, (volts,), xtol=1e-15) for volts in VOLTS])


def convolved(a, tau, c):
    decay = a * np.exp(-T / tau)
    decay[0] /= 2
    return np.convolve(decay, IRF / IRF.sum())[: len(T)] + c


KINDS = {
    "rates": Kind(
        {"t": T, "amount": 100.0 * (T == 0), "subject": ["S1"] * len(T)}, [2, 0.3, 20], one_oral_dose
    ),
    "equations": Kind({"V": VOLTS}, [0.76, 3e-7, 0.036, 0.039], diode),
    "table": Kind({"x": T}, [3, 1.1], lambda a, x0: a * np.interp(T - x0, [0, 1, 2, 4], [0, 3, 1, 0])),
    "convolution": Kind({"t": T, "irf": IRF}, [900, 1.5, 3], convolved),
    "errors in x": Kind({"t": T}, [100, 1, 10], lambda *p: curve(T, *p)),
}


def minimum(name):
    """By SciPy. With errors in x, each point's offset is one more unknown."""
    kind = KINDS[name]
    y, scale = kind.y, np.array(kind.truth, float)
    if name != "errors in x":
        return scale * by_scipy(lambda p: kind.curve(*(scale * p)) - y, np.ones(len(scale))).x
    start = [*kind.truth, *np.zeros(len(T))]
    return by_scipy(lambda p: np.append(curve(T + p[3:], *p[:3]) - y, p[3:] / SIGMA_X), start).x[:3]
