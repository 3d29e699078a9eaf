"""The ready-made curves. Each can be called in a formula, and `qgen.models` makes a model of each."""

from __future__ import annotations

from typing import NamedTuple


class Shape(NamedTuple):
    """A function of its inputs and then its parameters, as formula text.

    A peak has an `area`. It also has an `fwhm`, or else `near`: a place inside the peak and a length like its
    width, from which the full width at half maximum is found numerically.
    """

    params: str
    formula: str
    about: str
    area: str = ""
    fwhm: str = ""
    near: tuple[str, str] | None = None
    inputs: str = "x"

    @property
    def arguments(self) -> list[str]:
        return [*self.inputs.split(), *self.params.split()]


_GAUSSIAN_FWHM = "sqrt(8*log(2))"  # in standard deviations
_SKEW = "erfc(-skew*(x - center)/(sqrt(2)*sigma))"
_STEPS = {  # each rises from 0 to 1 as {0} passes 0
    "linear": "Min(1, Max(0, {0} + 0.5))",
    "erf": "erfc(-{0})/2",
    "atan": "(0.5 + atan({0})/pi)",
    "logistic": "1/(1 + exp(-{0}))",
}


def _pearson7(exponent: str, about: str) -> Shape:
    return Shape(
        f"height center width {exponent}",
        f"height*(1 + ((x - center)/width)**2)**-{exponent}",
        about,
        f"Piecewise((height*abs(width)*sqrt(pi)*gamma({exponent} - 0.5)/gamma({exponent}), "
        f"{exponent} > 0.5))",
        f"2*abs(width)*sqrt(2**(1/{exponent}) - 1)",
    )


def _spot(params: str, formula: str, about: str) -> Shape:
    """The width of an elliptical spot is the geometric mean of those along its axes."""
    product = "abs(sigma_x*sigma_y)"
    return Shape(
        params, formula, about, f"2*pi*height*{product}", f"{_GAUSSIAN_FWHM}*sqrt({product})", None, "x y"
    )


SHAPES = {
    # Symmetric peaks
    "gaussian": Shape(
        "height center sigma",
        "height*exp(-(x - center)**2/(2*sigma**2))",
        "A peak with the standard deviation sigma.",
        "height*abs(sigma)*sqrt(2*pi)",
        f"{_GAUSSIAN_FWHM}*abs(sigma)",
    ),
    "lorentzian": Shape(
        "height center fwhm",
        "height/(1 + 4*((x - center)/fwhm)**2)",
        "A peak with the full width fwhm at half its height.",
        "pi/2*height*abs(fwhm)",
        "abs(fwhm)",
    ),
    "pseudo_voigt": Shape(
        "height center fwhm fraction",
        "z = ((x - center)/fwhm)**2; height*(fraction/(1 + 4*z) + (1 - fraction)*exp(-log(2)*4*z))",
        "A Lorentzian and a Gaussian of one height and width; fraction is the Lorentzian's share.",
        "height*abs(fwhm)/2*(fraction*pi + (1 - fraction)*sqrt(pi/log(2)))",
        "abs(fwhm)",
    ),
    "voigt": Shape(
        "area center sigma gamma",
        "area*voigt(x - center, sigma, gamma)",
        "A Gaussian with the standard deviation sigma, convolved with a Lorentzian of the half width gamma.",
        "area",
        near=("center", "abs(sigma) + abs(gamma)"),
    ),
    "moffat": _pearson7("beta", "Moffat's profile of a star, which is a Lorentzian if beta is 1."),
    "pearson7": _pearson7("exponent", "Pearson's type VII: a Lorentzian raised to a power."),
    "students_t": Shape(
        "area center dof",
        "area*exp(lgamma((dof + 1)/2) - lgamma(dof/2) - (dof + 1)/2*log1p((x - center)**2/dof))/sqrt(pi*dof)",
        "Student's t distribution, with dof degrees of freedom.",
        "area",
        "2*sqrt(dof*(2**(2/(dof + 1)) - 1))",
    ),
    # Asymmetric peaks
    "split_gaussian": Shape(
        "height center sigma_left sigma_right",
        "gaussian(x, height, center, where(x < center, sigma_left, sigma_right))",
        "A Gaussian with a standard deviation for each side.",
        "height*(abs(sigma_left) + abs(sigma_right))*sqrt(pi/2)",
        f"{_GAUSSIAN_FWHM}*(abs(sigma_left) + abs(sigma_right))/2",
    ),
    "split_lorentzian": Shape(
        "height center hwhm_left hwhm_right",
        "height/(1 + ((x - center)/where(x < center, hwhm_left, hwhm_right))**2)",
        "A Lorentzian with a half width for each side.",
        "pi/2*height*(abs(hwhm_left) + abs(hwhm_right))",
        "abs(hwhm_left) + abs(hwhm_right)",
    ),
    "skewed_gaussian": Shape(
        "area center sigma skew",
        f"gaussian(x, area/(sqrt(2*pi)*sigma), center, sigma)*{_SKEW}",
        "The skew normal distribution. A positive skew puts its tail on the right.",
        "area*sign(sigma)",
        near=("center", "abs(sigma)"),
    ),
    "skewed_voigt": Shape(
        "area center sigma gamma skew",
        f"area*voigt(x - center, sigma, gamma)*{_SKEW}",
        "A Voigt peak that is skewed as skewed_gaussian is.",
        "area",
        near=("center", "abs(sigma) + abs(gamma)"),
    ),
    "exponential_gaussian": Shape(
        "area center sigma rate",
        "area*rate/2*exp(rate*(center - x + rate*sigma**2/2))"
        "*erfc((center - x + rate*sigma**2)/(sqrt(2)*sigma))",
        "The exponentially modified Gaussian: a Gaussian convolved with a decay at this rate.",
        "Piecewise((area, (rate > 0) & (sigma > 0)))",
        near=("center", "abs(sigma)"),
    ),
    "pearson4": Shape(
        "area center width exponent skew",
        "z = (x - center)/width; "
        "norm = 2*re(lgamma(exponent + 0.5j*skew)) - lgamma(exponent) - lgamma(exponent - 0.5); "
        "area/(sqrt(pi)*width)*exp(norm - exponent*log1p(z**2) - skew*atan(z))",
        "Pearson's type IV. A positive skew puts its tail on the left.",
        "Piecewise((area*sign(width), exponent > 0.5))",
        near=("center - width*skew/(2*exponent)", "abs(width)"),
    ),
    "lognormal": Shape(
        "area mu sigma",
        "where(x > 0, area/(sqrt(2*pi)*sigma*x)*exp(-(log(x) - mu)**2/(2*sigma**2)), 0)",
        "A peak in which log(x) has the mean mu and the standard deviation sigma.",
        "area*sign(sigma)",
        "2*exp(mu - sigma**2)*sinh(abs(sigma)*sqrt(2*log(2)))",
    ),
    "doniach": Shape(
        "amplitude center width asymmetry",
        "z = (x - center)/width; power = 1 - asymmetry; "
        "amplitude*cos(pi*asymmetry/2 + power*atan(z))*(width**2*(1 + z**2))**(-power/2)",
        "The Doniach-Sunjic line of photoemission. Its area is finite only with no asymmetry.",
        "Piecewise((pi*amplitude, asymmetry == 0))",
        near=("center", "abs(width)"),
    ),
    # Resonances and waves
    "breit_wigner": Shape(
        "amplitude center width q",
        "amplitude*(q*width/2 + (x - center))**2/((width/2)**2 + (x - center)**2)",
        "The Breit-Wigner-Fano resonance, with Fano's asymmetry q.",
    ),
    "damped_oscillator": Shape(
        "amplitude center damping",
        "amplitude/sqrt((1 - (x/center)**2)**2 + (2*damping*x/center)**2)",
        "The amplitude of a driven oscillator with the natural frequency center and this damping ratio.",
    ),
    "damped_harmonic_oscillator": Shape(
        "amplitude center width kt",
        "4*amplitude*width*center/pi*where(x == 0, kt, -x/expm1(-x/kt))"
        "/(((x - center)**2 + width**2)*((x + center)**2 + width**2))",
        "Inelastic scattering: two Lorentzians of this half width, times the Bose factor.",
    ),
    "sine": Shape(
        "amplitude frequency phase",
        "amplitude*sin(2*pi*frequency*x + phase)",
        "The frequency is in cycles for each unit of x, and the phase in radians.",
    ),
    "damped_sine": Shape(
        "amplitude rate frequency phase",
        "amplitude*exp(-rate*x)*sin(2*pi*frequency*x + phase)",
        "The frequency is in cycles for each unit of x, and the phase in radians.",
    ),
    # Decay, growth and response
    "exponential": Shape(
        "amplitude rate",
        "amplitude*exp(-rate*x)",
        "A decay to zero. Add several, or polynomial(0) for a background.",
    ),
    "power_law": Shape("amplitude exponent", "amplitude*x**exponent", "A power of x."),
    "michaelis_menten": Shape(
        "vmax km", "vmax*x/(km + x)", "A rate that saturates at vmax, and is half that at km."
    ),
    "logistic4": Shape(
        "bottom top ec50 hill",
        "top + (bottom - top)/(1 + (x/ec50)**hill)",
        "A dose-response curve, which rises from bottom to top if hill is positive. A dose may be 0.",
    ),
    "logistic5": Shape(
        "bottom top ec50 hill asymmetry",
        "top + (bottom - top)*(1 + (2**(1/asymmetry) - 1)*(x/ec50)**hill)**-asymmetry",
        "The five-parameter logistic, which is logistic4 if asymmetry is 1. It is half way at ec50.",
    ),
    "gompertz": Shape(
        "top center rate",
        "top*exp(-exp(-rate*(x - center)))",
        "Growth from 0 to top, which is fastest at center.",
    ),
    **{
        name: Shape(
            "amplitude center kt",
            formula,
            f"The {statistics} distribution, with center its chemical potential.",
        )
        for name, formula, statistics in (
            ("bose", "amplitude/expm1((x - center)/kt)", "Bose-Einstein"),
            ("fermi", "amplitude/(exp((x - center)/kt) + 1)", "Fermi-Dirac"),
            ("boltzmann", "amplitude*exp(-(x - center)/kt)", "Maxwell-Boltzmann"),
        )
    },
    # Steps
    **{
        f"{form}_step": Shape(
            "height center width",
            "height*" + step.format("(x - center)/width"),
            f"A step from 0 to height, of the {form} form. A negative width makes it fall.",
        )
        for form, step in _STEPS.items()
    },
    **{
        f"{form}_rectangle": Shape(
            "height center1 width1 center2 width2",
            f"height*({form}_step(x, 1, center1, width1) - {form}_step(x, 1, center2, width2))",
            f"A step up at center1 and a step down at center2, each as in {form}_step.",
        )
        for form in _STEPS
    },
    "complex_constant": Shape("real imag", "real + 1j*imag", "A background for complex data."),
    # Spots in an image
    "gaussian_2d": Shape(
        "height x0 y0 sigma",
        "height*exp(-((x - x0)**2 + (y - y0)**2)/(2*sigma**2))",
        "A round spot.",
        "2*pi*height*sigma**2",
        f"{_GAUSSIAN_FWHM}*abs(sigma)",
        inputs="x y",
    ),
    "elliptical_gaussian_2d": _spot(
        "height x0 y0 sigma_x sigma_y",
        "height*exp(-(((x - x0)/sigma_x)**2 + ((y - y0)/sigma_y)**2)/2)",
        "A spot with a standard deviation along each axis.",
    ),
    "rotated_gaussian_2d": _spot(
        "height x0 y0 sigma_x sigma_y angle",
        "u = (x - x0)*cos(angle) + (y - y0)*sin(angle); v = (y - y0)*cos(angle) - (x - x0)*sin(angle); "
        "height*exp(-((u/sigma_x)**2 + (v/sigma_y)**2)/2)",
        "An elliptical spot whose first axis is turned from x towards y by an angle in radians.",
    ),
    "pixel_spot": Shape(
        "flux x0 y0 sigma",
        "s = sqrt(2)*sigma; flux/4*(erf((x - x0 + 0.5)/s) - erf((x - x0 - 0.5)/s))"
        "*(erf((y - y0 + 0.5)/s) - erf((y - y0 - 0.5)/s))",
        "A round Gaussian spot, integrated over pixels of the side 1 whose centres are at x and y.",
        "flux",
        f"{_GAUSSIAN_FWHM}*abs(sigma)",
        inputs="x y",
    ),
}
