"""Problems with differential equations: simulated ones, or those of a JSON file.

The file has a list "problems". Each has a name, rates, initial, t0, outputs, params, start and bounds; data
with t, any inputs, and a row of y for each time; and perhaps sigma for each output, an experiment, and doses,
each with t, state and amount.
"""

import json
from typing import NamedTuple

import numpy as np

import qgen


class Problem(NamedTuple):
    name: str
    model: qgen.Model
    x: dict
    y: np.ndarray  # (rows, outputs)
    start: dict
    bounds: dict
    sigma: np.ndarray  # for each output

    @property
    def response(self):
        return self.y[:, 0] if self.y.shape[1] == 1 else self.y

    @property
    def options(self):
        options = {"bounds": self.bounds} | ({"nan_policy": "omit"} if np.isnan(self.y).any() else {})
        sigma = np.broadcast_to(self.sigma, self.y.shape).reshape(self.response.shape).copy()
        return options | ({"sigma": sigma} if np.any(self.sigma != 1) else {})


def from_file(path):
    return [_problem(entry) for entry in json.loads(path.read_text())["problems"]]


def _problem(entry):
    x = {name: np.array(values, float) for name, values in entry["data"].items()}
    y, doses = x.pop("y"), entry.get("doses") or []
    if doses:
        x["amount"] = np.r_[np.zeros(len(y)), [dose["amount"] for dose in doses]]
        x["t"] = np.r_[x["t"], [dose["t"] for dose in doses]]
        y = np.vstack([y, np.full((len(doses), y.shape[1]), np.nan)])
    keywords = {key: entry.get(key) for key in ("rates", "initial", "t0", "experiment")}
    dosed = {doses[0]["state"]: "amount"} if doses else None
    model = qgen.Model(entry["outputs"], entry["params"], doses=dosed, **keywords)
    bounds = {name: tuple(pair) for name, pair in entry["bounds"].items()}
    sigma = np.array(entry.get("sigma") or [1.0] * y.shape[1])
    return Problem(entry["name"], model, x, y, entry["start"], bounds, sigma)


_DOSING = np.arange(0, 97.0, 2)
_HEATING = np.arange(600.0)
# The formula, the inputs, the true parameters, and the noise of each output.
_SIMULATED = {
    "chain of reactions": (
        "dA/dt = -(k1 + k2)*A; dB/dt = k1*A - k3*B + k4*C; dC/dt = k3*B - k4*C;"
        " A(0) = 100; B(0) = 0; C(0) = 0; A|B|C",
        {"t": np.geomspace(0.2, 20, 12)},
        {"k1": 0.3, "k2": 0.1, "k3": 0.5, "k4": 0.15},
        [1, 1, 1],
    ),
    "predator and prey": (
        "dH/dt = (a - b*L)*H; dL/dt = (d*H - c)*L; H(0) = H0; L(0) = L0; H|L",
        {"t": np.arange(21.0)},
        {"a": 0.5, "b": 0.025, "c": 0.9, "d": 0.028, "H0": 35, "L0": 4},
        [3, 3],
    ),
    "repeated doses": (
        "dG/dt = -ka*G; dC/dt = ka*G - ke*C; G(0) = 0; C(0) = 0; G += amount; C/V",
        {"t": _DOSING, "amount": 100.0 * (_DOSING % 24 == 0)},
        {"ka": 0.8, "ke": 0.1, "V": 20},
        [0.1],
    ),
    "heater": (
        "dH/dt = (U*(20 - H) + Q)/Cp; dS/dt = (H - S)/tau; H(0) = 20; S(0) = 20; S",
        {"t": _HEATING, "Q": 2.0 * (_HEATING % 200 < 100)},
        {"U": 0.05, "Cp": 6, "tau": 15},
        [0.1],
    ),
    "stiff reactions": (
        "dA/dt = k3*B*C - k1*A; dB/dt = k1*A - k3*B*C - k2*B^2; dC/dt = k2*B^2;"
        " A(0) = 1; B(0) = 0; C(0) = 0; A|B|C",
        {"t": np.geomspace(1e-3, 1e5, 25)},
        {"k1": 0.04, "k2": 3e7, "k3": 1e4},
        [0.01, 5e-7, 0.01],
    ),
}


def simulated():
    rng, problems = np.random.default_rng(0), []
    for name, (formula, x, truth, noise) in _SIMULATED.items():
        model = qgen.Model(formula.split("|"), list(truth))
        y = qgen.compile(model).predict(x, truth).reshape(len(x["t"]), -1)
        y += rng.normal(0, noise, y.shape)
        start = {key: value * rng.uniform(0.85, 1.15) for key, value in truth.items()}
        problems.append(Problem(name, model, x, y, start, dict.fromkeys(truth, (0, None)), np.array(noise)))
    return problems
