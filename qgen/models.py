"""Ready-made models.

Give each a prefix, and add or multiply them: `gaussian("p1_") + gaussian("p2_") + polynomial(1)`. Each can
also be called in a formula, on its inputs and then its parameters: `gaussian(x, height, center, sigma)`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Protocol, cast

from .errors import FormulaError
from .formula import quote
from .formula.shapes import SHAPES
from .model import MAX_PARAMS, Model

__all__ = [
    "atan_rectangle",
    "atan_step",
    "boltzmann",
    "bose",
    "breit_wigner",
    "complex_constant",
    "damped_harmonic_oscillator",
    "damped_oscillator",
    "damped_sine",
    "doniach",
    "elliptical_gaussian_2d",
    "erf_rectangle",
    "erf_step",
    "exponential",
    "exponential_gaussian",
    "fermi",
    "gaussian",
    "gaussian_2d",
    "gompertz",
    "linear_rectangle",
    "linear_step",
    "logistic4",
    "logistic5",
    "logistic_rectangle",
    "logistic_step",
    "lognormal",
    "lorentzian",
    "michaelis_menten",
    "moffat",
    "pearson4",
    "pearson7",
    "pixel_spot",
    "polynomial",
    "power_law",
    "pseudo_voigt",
    "rotated_gaussian_2d",
    "sine",
    "skewed_gaussian",
    "skewed_voigt",
    "spline",
    "split_gaussian",
    "split_lorentzian",
    "students_t",
    "voigt",
]

_DOCSTRING = """{about}

    {name}({arguments}) is: {formula}

Args:
    prefix: Goes before each parameter's name, to keep several models apart.
    x: The name of the input.{second_input}

Example:
    model = models.{name}("p_") + models.polynomial(0)
"""


class _Curve(Protocol):
    def __call__(self, prefix: str = "", x: str = "x") -> Model: ...


class _Spot(Protocol):
    def __call__(self, prefix: str = "", x: str = "x", y: str = "y") -> Model: ...


def _model(
    name: str, inputs: list[str], prefix: str, params: list[str], numbers: Iterable[float] = ()
) -> Model:
    names = [prefix + param for param in params]
    return Model(f"{name}({', '.join([*map(quote, inputs + names), *map(repr, numbers)])})", names, inputs)


def _described(name: str, function: Any) -> Any:
    shape = SHAPES[name]
    function.__name__ = function.__qualname__ = name
    function.__doc__ = _DOCSTRING.format(
        name=name,
        about=shape.about,
        arguments=", ".join(shape.arguments),
        formula=shape.formula,
        second_input="\n    y: The name of the second input." * ("y" in shape.inputs),
    )
    return function


def _curve(name: str) -> _Curve:
    def make(prefix: str = "", x: str = "x") -> Model:
        return _model(name, [x], prefix, SHAPES[name].params.split())

    return cast(_Curve, _described(name, make))


def _spot(name: str) -> _Spot:
    def make(prefix: str = "", x: str = "x", y: str = "y") -> Model:
        return _model(name, [x, y], prefix, SHAPES[name].params.split())

    return cast(_Spot, _described(name, make))


gaussian = _curve("gaussian")
lorentzian = _curve("lorentzian")
pseudo_voigt = _curve("pseudo_voigt")
voigt = _curve("voigt")
moffat = _curve("moffat")
pearson7 = _curve("pearson7")
students_t = _curve("students_t")
split_gaussian = _curve("split_gaussian")
split_lorentzian = _curve("split_lorentzian")
skewed_gaussian = _curve("skewed_gaussian")
skewed_voigt = _curve("skewed_voigt")
exponential_gaussian = _curve("exponential_gaussian")
pearson4 = _curve("pearson4")
lognormal = _curve("lognormal")
doniach = _curve("doniach")
breit_wigner = _curve("breit_wigner")
damped_oscillator = _curve("damped_oscillator")
damped_harmonic_oscillator = _curve("damped_harmonic_oscillator")
sine = _curve("sine")
damped_sine = _curve("damped_sine")
exponential = _curve("exponential")
power_law = _curve("power_law")
michaelis_menten = _curve("michaelis_menten")
logistic4 = _curve("logistic4")
logistic5 = _curve("logistic5")
gompertz = _curve("gompertz")
bose = _curve("bose")
fermi = _curve("fermi")
boltzmann = _curve("boltzmann")
linear_step = _curve("linear_step")
erf_step = _curve("erf_step")
atan_step = _curve("atan_step")
logistic_step = _curve("logistic_step")
linear_rectangle = _curve("linear_rectangle")
erf_rectangle = _curve("erf_rectangle")
atan_rectangle = _curve("atan_rectangle")
logistic_rectangle = _curve("logistic_rectangle")
complex_constant = _curve("complex_constant")
gaussian_2d = _spot("gaussian_2d")
elliptical_gaussian_2d = _spot("elliptical_gaussian_2d")
rotated_gaussian_2d = _spot("rotated_gaussian_2d")
pixel_spot = _spot("pixel_spot")


def polynomial(degree: int, prefix: str = "", x: str = "x") -> Model:
    """c0 + c1*x + c2*x**2 + ... In a formula it is polynomial(x, c0, c1, ...).

    Args:
        degree: The highest power: 0 for a constant, and 1 for a line.
        prefix: Goes before each parameter's name, to keep several models apart.
        x: The name of the input.

    Example:
        model = models.gaussian() + models.polynomial(1, "background_")
    """
    if not isinstance(degree, int) or not 0 <= degree < MAX_PARAMS:
        raise FormulaError(f"the degree must be a whole number from 0 to {MAX_PARAMS - 1}, not {degree!r}")
    return _model("polynomial", [x], prefix, [f"c{n}" for n in range(degree + 1)])


def spline(knots: Iterable[float], prefix: str = "", x: str = "x") -> Model:
    """A smooth background: a cubic spline, with the B-spline coefficients s0, s1, ... as its parameters.

    Each coefficient is near the curve's value at its knot. In a formula it is spline(x, s0, s1, ..., and then
    the knots).

    Args:
        knots: At least four values of x, in rising order. Leave a gap under a peak.
        prefix: Goes before each parameter's name, to keep several models apart.
        x: The name of the input.

    Example:
        model = models.gaussian() + models.spline([0, 1, 2, 8, 9, 10], "background_")
    """
    try:
        places = [float(knot) for knot in knots]
    except (TypeError, ValueError):
        places = []
    if len(places) < 4 or not all(map(math.isfinite, places)):
        raise FormulaError("the knots of a spline must be a list of at least 4 finite numbers")
    return _model("spline", [x], prefix, [f"s{n}" for n in range(len(places))], places)
