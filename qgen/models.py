"""Ready-made models.

Give each a prefix, and add them: `gaussian("p1_") + gaussian("p2_") + polynomial(1)`.
"""

from __future__ import annotations

from .errors import FormulaError
from .formula import quote
from .model import MAX_PARAMS, Model

__all__ = [
    "damped_sine",
    "exponential",
    "gaussian",
    "gaussian_2d",
    "logistic4",
    "lorentzian",
    "michaelis_menten",
    "polynomial",
    "power_law",
    "pseudo_voigt",
]


def _model(formula: str, params: str, prefix: str, **inputs: str) -> Model:
    names = {name: prefix + name for name in params.split()}
    text = formula.format(**{key: quote(name) for key, name in (names | inputs).items()})
    return Model(text, list(names.values()), list(inputs.values()))


def gaussian(prefix: str = "", x: str = "x") -> Model:
    """A peak with the standard deviation sigma."""
    return _model("{height}*exp(-({x} - {center})**2/(2*{sigma}**2))", "height center sigma", prefix, x=x)


def lorentzian(prefix: str = "", x: str = "x") -> Model:
    """A peak with the full width fwhm at half its height."""
    return _model("{height}/(1 + 4*(({x} - {center})/{fwhm})**2)", "height center fwhm", prefix, x=x)


def pseudo_voigt(prefix: str = "", x: str = "x") -> Model:
    """A Lorentzian and a Gaussian of one height and width; fraction is the Lorentzian's share."""
    z = "4*(({x} - {center})/{fwhm})**2"
    formula = "{height}*({fraction}/(1 + " + z + ") + (1 - {fraction})*exp(-log(2)*" + z + "))"
    return _model(formula, "height center fwhm fraction", prefix, x=x)


def exponential(prefix: str = "", x: str = "x") -> Model:
    """A decay to zero. Add several, or polynomial(0) for a background."""
    return _model("{amplitude}*exp(-{rate}*{x})", "amplitude rate", prefix, x=x)


def logistic4(prefix: str = "", x: str = "x") -> Model:
    """A dose-response curve, which rises from bottom to top if hill is positive. A dose may be 0."""
    return _model(
        "{top} + ({bottom} - {top})/(1 + ({x}/{ec50})**{hill})", "bottom top ec50 hill", prefix, x=x
    )


def michaelis_menten(prefix: str = "", x: str = "x") -> Model:
    return _model("{vmax}*{x}/({km} + {x})", "vmax km", prefix, x=x)


def power_law(prefix: str = "", x: str = "x") -> Model:
    return _model("{amplitude}*{x}**{exponent}", "amplitude exponent", prefix, x=x)


def damped_sine(prefix: str = "", x: str = "x") -> Model:
    """The frequency is in cycles for each unit of x, and the phase in radians."""
    formula = "{amplitude}*exp(-{rate}*{x})*sin(2*pi*{frequency}*{x} + {phase})"
    return _model(formula, "amplitude rate frequency phase", prefix, x=x)


def polynomial(degree: int, prefix: str = "", x: str = "x") -> Model:
    """c0 + c1*x + c2*x**2 + ..."""
    if not isinstance(degree, int) or not 0 <= degree < MAX_PARAMS:
        raise FormulaError(f"the degree must be a whole number from 0 to {MAX_PARAMS - 1}, not {degree!r}")
    terms = [f"{{c{n}}}" + "*{x}" * (n > 0) + f"**{n}" * (n > 1) for n in range(degree + 1)]
    return _model(" + ".join(terms), " ".join(f"c{n}" for n in range(degree + 1)), prefix, x=x)


def gaussian_2d(prefix: str = "", x: str = "x", y: str = "y") -> Model:
    """A round spot."""
    formula = "{height}*exp(-(({x} - {x0})**2 + ({y} - {y0})**2)/(2*{sigma}**2))"
    return _model(formula, "height x0 y0 sigma", prefix, x=x, y=y)
