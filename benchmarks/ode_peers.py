"""Peers for differential equations. Each offers several settings."""

import importlib.util
import itertools
import math

import numpy as np
import sympy
from scipy.integrate import odeint
from scipy.optimize import least_squares, leastsq

from qgen.formula.to_sympy import node_expressions


class Equations:
    """A problem's formulas in SymPy, over the symbols y0, y1, ..., p0, p1, ... and x0, x1, ..."""

    def __init__(self, problem):
        model, system = problem.model, problem.model.tree.system
        groups = {"y": system.states, "p": model.params, "x": [name for name in model.inputs if name != "t"]}
        self.y, self.p, self.x = (sympy.symbols(f"{key}:{len(names)}") for key, names in groups.items())
        self.t, self.inputs = sympy.Symbol("t"), groups["x"]
        names = itertools.chain(*groups.values(), "t")
        nodes = node_expressions(
            model.tree, dict(zip(names, (*self.y, *self.p, *self.x, self.t), strict=True))
        )
        self.rates = [nodes[node] for node in system.rates.values()]
        self.initial = [nodes[system.initial[state]] for state in system.states]
        self.doses = [nodes[system.doses[state]] if state in system.doses else 0 for state in system.states]
        self.outputs = [nodes[node] for node in model.tree.outputs]


class Odeint:
    """odeint inside least_squares. It starts again at each dose and each step of an input."""

    def __init__(self, problem):
        e, system = Equations(problem), problem.model.tree.system
        self.problem, self.t0, self.used = problem, system.t0, ~np.isnan(problem.y)
        arguments = (e.y, e.t, e.p, e.x)
        self.rates, self.initial, self.doses = (
            sympy.lambdify(arguments, each, "math", cse=True) for each in (e.rates, e.initial, e.doses)
        )
        self.outputs = sympy.lambdify(arguments, e.outputs, "numpy")
        self.t, self.x = (
            problem.x["t"],
            np.array([problem.x[name] for name in e.inputs]).reshape(-1, len(problem.y)),
        )
        labels = problem.x[system.experiment] if system.experiment else np.zeros(len(self.t))
        experiments = (np.flatnonzero(labels == label) for label in np.unique(labels))
        self.experiments = [
            self._stretches(rows[np.argsort(self.t[rows], kind="stable")], e) for rows in experiments
        ]

    def _stretches(self, rows, e):
        driving = [i for i, x in enumerate(e.x) if any(rate.has(x) for rate in e.rates)]
        dosing = [i for i, x in enumerate(e.x) if any(sympy.S(dose).has(x) for dose in e.doses)]
        x = self.x[:, rows]
        is_event = x[dosing].any(axis=0) | np.r_[False, np.diff(x[driving]).any(axis=0)]
        return [part for part in np.split(rows, np.flatnonzero(is_event) + 1) if len(part)]

    def residuals(self, p, **tolerances):
        p, states = p.tolist(), np.empty((len(self.t), len(self.problem.model.tree.system.rates)))
        for stretches in self.experiments:
            time, x = self.t0, self.x[:, stretches[0][0]].tolist()
            y = self.initial(states[0], time, p, x)
            for rows in stretches:
                times = np.r_[time, self.t[rows]]
                states[rows] = odeint(self.rates, y, times, args=(p, x), mxstep=20_000, **tolerances)[1:]
                time, x = times[-1], self.x[:, rows[-1]].tolist()
                y = states[rows[-1]] + self.doses(y, time, p, x)
        f = np.transpose(self.outputs(states.T, self.t, p, self.x))
        return np.nan_to_num(((f - self.problem.y) / self.problem.sigma)[self.used], nan=1e10)

    def ssr(self, p):
        """At a tolerance that judges every contestant."""
        return float(np.sum(self.residuals(np.array(p), rtol=1e-12, atol=1e-18) ** 2))

    def settings(self):
        problem = self.problem
        start = [problem.start[name] for name in problem.model.params]
        lower, upper = zip(*(problem.bounds[name] for name in problem.model.params), strict=True)
        bounds = (lower, [math.inf if value is None else value for value in upper])
        careful = {
            "x_scale": "jac",
            "diff_step": 1e-5,
            "kwargs": {"rtol": 1e-10, "atol": 1e-14},
            "ftol": 1e-10,
        }
        for options in ({}, {"method": "lm"}, {"bounds": bounds}, careful, careful | {"bounds": bounds}):
            yield lambda options=options: least_squares(self.residuals, start, **options).x


def numbalsoda_settings(problem):
    """numbalsoda's DOP853 on generated sensitivity equations, inside MINPACK, for plain problems."""
    system = problem.model.tree.system
    is_plain = len(problem.x) == 1 and not system.doses and np.all(np.diff(problem.x["t"]) > 0)
    if not is_plain or importlib.util.find_spec("numbalsoda") is None:
        return
    linearised = _compiled_sensitivities(problem)
    start = np.array([problem.start[name] for name in problem.model.params], float)

    def fit(rtol, ftol):
        last = [None, None]

        def residuals(p):
            r, last[1] = linearised(p, rtol)
            last[0] = p.tobytes()
            return r

        def jacobian(p):
            return last[1] if p.tobytes() == last[0] else linearised(p, rtol)[1]

        return leastsq(residuals, start, Dfun=jacobian, ftol=ftol)[0]

    for rtol, ftol in itertools.product((1e-4, 1e-5, 1e-6, 1e-8), (1e-6, 1e-8)):
        yield lambda rtol=rtol, ftol=ftol: fit(rtol, ftol)


def _compiled_sensitivities(problem):
    import numba
    import numbalsoda

    e, t0 = Equations(problem), problem.model.tree.system.t0
    s = sympy.Matrix(len(e.y), len(e.p), lambda i, j: sympy.Symbol(f"s{i}_{j}"))

    def source(name, formulas):
        formulas = sympy.Matrix(formulas)
        shared, values = sympy.cse(
            [*formulas, *(formulas.jacobian(e.y) * s + formulas.jacobian(e.p))], sympy.numbered_symbols("c")
        )
        lines = [f"{symbol} = z[{i}]" for i, symbol in enumerate((*e.y, *s))]
        lines += [f"{symbol} = p[{j}]" for j, symbol in enumerate(e.p)]
        lines += [f"{symbol} = {sympy.pycode(value)}" for symbol, value in shared]
        lines += [f"out[{i}] = {sympy.pycode(value)}" for i, value in enumerate(values)]
        scope = {"math": math}
        exec(
            f"def {name}(t, z, out, p):\n    " + "\n    ".join(lines), scope
        )  # holds no name but SymPy's own
        return scope[name]

    rates = numba.cfunc(numbalsoda.lsoda_sig, fastmath=True)(source("rates", e.rates))
    initial, outputs = (numba.njit(source(name, getattr(e, name))) for name in ("initial", "outputs"))
    address, dop853, size, count = rates.address, numbalsoda.dop853, len(e.y) * (1 + len(e.p)), len(e.p)
    skip = int(problem.x["t"][0] > t0)
    times, y, sigma = np.r_[[t0] * skip, problem.x["t"]], problem.y, problem.sigma.astype(float)
    rows, width = int(np.sum(~np.isnan(y))), y.shape[1]

    @numba.njit
    def linearised(p, rtol):
        z, out = np.zeros(size), np.empty(width * (1 + count))
        initial(t0, np.zeros(size), z, p)
        solution, _ = dop853(address, z, times, p, rtol, 1e-3 * rtol)
        r, jacobian, row = np.empty(rows), np.empty((rows, count)), 0
        for i in range(len(y)):
            outputs(times[i + skip], solution[i + skip], out, p)
            for k in range(width):
                if not np.isnan(y[i, k]):
                    r[row] = (out[k] - y[i, k]) / sigma[k]
                    for j in range(count):
                        jacobian[row, j] = out[width + k * count + j] / sigma[k]
                    row += 1
        return r, jacobian

    return linearised
