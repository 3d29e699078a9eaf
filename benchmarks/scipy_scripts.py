"""How much of SciPy and lmfit carries over: `python -m benchmarks.scipy_scripts [PART ...]`.

The parts are loop, styles, shapes, models and suite. All but the first compile dozens of models, at about two
seconds each. They need the test extra.
"""

import itertools
import sys
import warnings

import numpy as np
from scipy import optimize

import qgen

from .common import ROOT, machine, seconds, table

sys.path.insert(0, str(ROOT / "tests"))
SSR_RTOL = 1e-6


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def peak(t, a, m, s, c):
    return a * np.exp(-((t - m) ** 2) / (2 * s**2)) + c


class Decay:
    def curve(self, t, a, k, c):
        return a * np.exp(-k * t) + c


def loop():
    t, rng, rows = np.linspace(0, 5, 64), np.random.default_rng(0), []
    for title, f, truth, times in (
        ("a decay", decay, [100, 1, 10], [t]),
        ("a decay, with other times in each call", decay, [100, 1, 10], [t, t * 1.001]),
        ("a Gaussian peak", peak, [100, 2.5, 0.5, 10], [t]),
        ("a decay as a method, traced in each call", Decay().curve, [100, 1, 10], [t]),
    ):
        y, start, each = (
            f(t, *truth) + rng.normal(0, 2, len(t)),
            [1.15 * v for v in truth],
            itertools.cycle(times),
        )
        runs = [
            lambda fit=fit, f=f, each=each, y=y, start=start: fit(f, next(each), y, start)
            for fit in (optimize.curve_fit, qgen.curve_fit)
        ]
        theirs, ours = seconds(*runs, rounds=25, calls=100)
        rows.append([title, f"{1e6 * theirs:.0f} µs", f"{1e6 * ours:.0f} µs", f"{theirs / ours:.1f}"])
    table("curve_fit in a loop, on 64 points", ["", "SciPy", "qgen", "ratio"], rows)


def outcome(f, x, truth):
    """What qgen.curve_fit does with noisy data, beside SciPy's."""
    clean = np.ravel(f(x.copy(), *truth))
    y = clean + np.random.default_rng(0).normal(0, 1e-3 * np.abs(clean).max(), len(clean))
    start = 1.02 * np.array(truth, float)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = []
        try:
            for fit in (optimize.curve_fit, qgen.curve_fit):
                results.append(fit(f, x.copy(), y, start)[0])
        except (RuntimeError, ValueError) as error:
            return f"raised {type(error).__name__}" if results else "not fitted by SciPy"
    if any(warning.category is qgen.FallbackWarning for warning in caught):
        return "by SciPy"
    theirs, ours = (np.sum((np.ravel(f(x.copy(), *p)) - y) ** 2) for p in results)
    return "compiled" if ours <= theirs * (1 + SSR_RTOL) else "compiled, with a higher sum of squares"


def tally(title, outcomes):
    rows = []
    for kind in sorted(set(outcomes.values())):
        names = [name for name, found in outcomes.items() if found == kind]
        rows.append(
            [kind, f"{len(names)} of {len(outcomes)}", "" if kind == "compiled" else ", ".join(names)]
        )
    table(title, ["", "count", "which"], rows)


def styles():
    from model_functions import FUNCTIONS, X

    tally("Styles of model function", {name: outcome(f, X, truth) for name, (f, truth) in FUNCTIONS.items()})


def shapes():
    from lmfit import lineshapes

    outcomes = {}
    for name in lineshapes.functions:
        f = getattr(lineshapes, name)
        count = sum(n != "form" for n in f.__code__.co_varnames[1 : f.__code__.co_argcount])
        truth = [1.3, -1, 2] if name in ("bose", "thermal_distribution") else [1.3, 2.1, 0.8, 3.6, 0.7, 0.9]
        outcomes[name] = outcome(f, np.linspace(0.25, 6, 60), truth[:count])
    tally("lmfit's line shapes, unchanged", outcomes)


def models():
    from test_models import BESIDE_LMFIT, fits_of_the_same_data

    errors = {}
    for name in BESIDE_LMFIT:
        (found, ssr), (expected, theirs) = fits_of_the_same_data(name)
        errors[name] = np.max(np.abs(found / expected - 1)), abs(ssr / theirs - 1)
    rows = []
    for i, what in enumerate(("a parameter", "the sum of squares")):
        worst = max(errors, key=lambda name, i=i: errors[name][i])
        rows.append([what, f"{errors[worst][i]:.1e}", worst])
    table(
        f"{len(errors)} ready-made models beside lmfit's fits",
        ["", "largest relative difference", "in"],
        rows,
    )


def suite():
    """SciPy's own tests of curve_fit, with qgen's in its place."""
    import pytest
    from scipy.optimize.tests import test_minpack

    test_minpack.curve_fit = qgen.curve_fit
    pytest.main(["-q", "--tb=no", "-p", "no:cacheprovider", f"{test_minpack.__file__}::TestCurveFit"])


PARTS = {part.__name__: part for part in (loop, styles, shapes, models, suite)}

if __name__ == "__main__":
    np.seterr(all="ignore")
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
