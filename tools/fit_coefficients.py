"""Rewrites qgen/emit/coefficients.json, the polynomials of the vector functions.

Each is a Chebyshev interpolant, of the least degree whose error is below a rounding error.
"""

import json
from pathlib import Path

import mpmath as mp

mp.mp.dps = 120
NEAR_ZERO = mp.mpf(10) ** -40


def _erfc_scaled(u):
    t = (u + 1) / 2
    x = 3 / t - 3
    return mp.erfc(x) * mp.exp(x * x) / t


# name: (function, interval, largest error as a share of the machine epsilon)
FITS = {
    "exp": (lambda r: (mp.expm1(r) - r) / r**2, (-0.3466, 0.3466), 1),
    "log": (lambda z: (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z, (0, 0.02944), 4),
    "sin": (lambda z: (mp.sin(mp.sqrt(z)) / mp.sqrt(z) - 1) / z, (0, 2.47), 0.2),
    "atan": (lambda z: (mp.atan(mp.sqrt(z)) / mp.sqrt(z) - 1) / z, (0, 0.1716), 1),
    "erf": (lambda z: mp.erf(mp.sqrt(z)) / mp.sqrt(z), (0, 1), 0.3),
    "erfc": (_erfc_scaled, (-0.81, 1), 0.1),
}


def polynomial(function, interval, largest_error):
    for terms in range(2, 40):
        found, error = mp.chebyfit(lambda v: function(v + NEAR_ZERO), interval, terms, error=True)
        if error < largest_error:
            return [float(c) for c in reversed(found)]
    raise ArithmeticError("no polynomial is accurate enough")


def pieces(value, bits, count):
    """Terms that add up to value. All but the last have few bits, so their small multiples are exact."""
    terms = []
    for _ in range(count - 1):
        with mp.workprec(bits):
            terms.append(float(+value))
        value -= terms[-1]
    return [*terms, float(value)]


def table(epsilon, short):
    fitted = {name: polynomial(f, interval, share * epsilon) for name, (f, interval, share) in FITS.items()}
    return fitted | {"ln2": pieces(mp.log(2), short + 2, 2), "pi": pieces(+mp.pi, short, 4)}


if __name__ == "__main__":
    tables = {"float64": table(2.0**-52, 30), "float32": table(2.0**-23, 11)}
    target = Path(__file__).parent.parent / "qgen/emit/coefficients.json"
    target.write_text(json.dumps(tables, indent=1) + "\n")
