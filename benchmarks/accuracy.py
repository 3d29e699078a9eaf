"""How often each fitter is right, and what q adds: `python -m benchmarks.accuracy [--nist FOLDER]`."""

import argparse
import warnings
from functools import partial

import lmfit
import numpy as np
import sympy
from scipy import optimize

import qgen

from . import families, published
from .common import digits, seconds, table

SCATTERED = 20  # starts for each problem


def scattered_starts(problem, count=SCATTERED):
    """Each certified value times a log-uniform factor from 1/4 to 4."""
    shape = (count, len(problem["params"]))
    return problem["certified"] * 4 ** np.random.default_rng(len(problem["data"]["y"])).uniform(-1, 1, shape)


def is_minimum(problem, ssr):
    return bool(ssr <= problem["certified_ssr"] * (1 + 1e-6) + 1e-20)


class Case:
    """Each fitter returns (values, whether it claimed success)."""

    def __init__(self, problem):
        self.problem, self.y = problem, problem["data"]["y"]
        self.x = np.array([problem["data"][name] for name in problem["inputs"]])
        model = qgen.Model(problem["formula"], problem["params"])
        self.solver = qgen.compile(model)
        self.function = sympy.lambdify(
            [sympy.symbols(problem["inputs"]), *sympy.symbols(problem["params"])], model.expressions()[0]
        )

    def by_qgen(self, start, **options):
        fit = self.solver.fit(self.problem["data"], self.y, start, **options)
        return fit.values, fit.success

    def by_scipy(self, start):
        return optimize.curve_fit(
            self.function, self.x, self.y, np.ones(len(self.problem["params"])) if start is None else start
        )[0], True

    def by_lmfit(self, start):
        names = self.problem["params"]
        params = lmfit.create_params(
            **dict(zip(names, np.ones(len(names)) if start is None else start, strict=True))
        )
        result = lmfit.minimize(lambda p: self.function(self.x, *p.valuesdict().values()) - self.y, params)
        return list(result.params.valuesdict().values()), result.success

    def by_secants(self, start):
        """The best of a descent at q = 1 and four annealed from far away."""
        ends = [self.run(partial(Case.by_qgen, q=q, rescue=False), start) for q in (1, 0.5, 2, 0.1, 4)]
        return min(ends, key=lambda end: np.nan_to_num(self.ssr(end[0]), nan=np.inf))

    def by_restarts(self, start):
        """Likewise, with four random restarts in place of the secants."""
        factors = 4 ** np.random.default_rng(0).uniform(-1, 1, (4, len(start)))
        ends = [self.run(partial(Case.by_qgen, rescue=False), each) for each in (start, *(start * factors))]
        return min(ends, key=lambda end: np.nan_to_num(self.ssr(end[0]), nan=np.inf))

    def run(self, fitter, start):
        try:
            return fitter(self, start)
        except (ValueError, RuntimeError):
            return np.full(len(self.problem["params"]), np.nan), False

    def ssr(self, values):
        return np.sum((self.function(self.x, *values) - self.y) ** 2)


def figures(cases, fitter, without_start):
    official = np.array(
        [digits(c.run(fitter, s)[0], c.problem["certified"]) for c in cases for s in c.problem["starts"]]
    )
    ends = [(c, *c.run(fitter, start)) for c in cases for start in scattered_starts(c.problem)]
    right = np.array([is_minimum(c.problem, c.ssr(values)) for c, values, _ in ends])
    claimed = np.array([success for _, _, success in ends])
    row = [
        *(np.sum(official >= least) for least in (4, 6, 8)),
        f"{official.mean():.1f}",
        f"{right.mean():.1%}",
        f"{np.mean(claimed & ~right):.1%}",
    ]
    if without_start:
        row.append(sum(is_minimum(c.problem, c.ssr(c.run(fitter, None)[0])) for c in cases))
    return row


def on_nist(folder):
    cases = [Case(problem) for problem in published.nist(folder)]
    header = [
        "",
        "4 digits",
        "6 digits",
        "8 digits",
        "mean digits",
        "scattered: right",
        "scattered: success elsewhere",
    ]
    fitters = {
        "SciPy `curve_fit`": Case.by_scipy,
        "lmfit": Case.by_lmfit,
        "qgen": Case.by_qgen,
        "qgen, `search=True`": partial(Case.by_qgen, search=True),
    }
    table(
        "Default options",
        [*header, "no start, of 27"],
        [[name, *figures(cases, f, True)] for name, f in fitters.items()],
    )
    slowest = max(seconds(partial(case.by_qgen, None), rounds=2)[0] for case in cases)
    print(f"\nThe slowest search with no start took {slowest:.2f} s.")
    bare = partial(Case.by_qgen, rescue=False, eliminate=False)
    strategies = {
        "fixed q = 0.9": partial(Case.by_qgen, q=0.9, schedule="fixed"),
        "fixed q = 0.9995": partial(Case.by_qgen, q=0.9995, schedule="fixed"),
        "fixed q = 1": partial(Case.by_qgen, schedule="fixed"),
        "scaled, q = 1": bare,
        "scaled, annealed from q = 0.9": partial(bare, q=0.9),
        "scaled, q = 1, linear parameters eliminated": partial(Case.by_qgen, rescue=False),
        "that, and four runs annealed from q = 0.5, 2, 0.1 and 4": Case.by_secants,
        "that, and four random restarts in their place": Case.by_restarts,
        "the default: screened restarts, only after a bad end": Case.by_qgen,
    }
    table("What q adds", header, [[name, *figures(cases, f, False)] for name, f in strategies.items()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nist", help="a folder with the .dat files of NIST's nonlinear regressions")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    families.from_rough_starts()
    families.with_no_start()
    if arguments.nist:
        on_nist(arguments.nist)
