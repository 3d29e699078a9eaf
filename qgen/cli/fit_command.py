"""The options of `qgen fit`."""

from __future__ import annotations

from typing import Any

import click

from ..runtime.keywords import OPTIONS
from .messages import reporting
from .reading_options import reading_options
from .sections import Decorator, Sectioned, section

option = click.option

table_option = option(
    "--table",
    multiple=True,
    metavar="NAME=FILE",
    help="A measured curve that the formula calls as NAME(x): a cubic spline through the file's two columns. "
    "Add ,X,Y to choose the columns, and ,linear for straight lines.",
)

# How the options that are given by parameter are written on a command line.
_BY_PARAMETER: dict[str, dict[str, Any]] = {
    "bounds": {"multiple": True, "metavar": "NAME=LOW:HIGH"},
    "fixed": {"multiple": True, "metavar": "NAME=VALUE"},
    "q": {"metavar": "Q|NAME=Q,..."},
}
_unplaced = dict(OPTIONS)


def _flag(name: str) -> Decorator:
    """The flag for one of the library's options."""
    definition = _unplaced.pop(name)
    flag, meaning, default = "--" + name.replace("_", "-"), definition.meaning, definition.default
    if definition.is_switch:
        return option(
            f"{flag}/--no-{flag[2:]}" if default else flag, is_flag=True, default=default, help=meaning
        )
    meaning += "" if default is None else f"  [default: {default}]"
    if definition.words:
        metavar = "NAME" if len(definition.words) > 2 else None  # the meaning lists them
        return option(flag, type=click.Choice(definition.words), metavar=metavar, help=meaning)
    if definition.range:
        return option(flag, type=definition.range.kind, help=meaning)
    return option(flag, help=meaning, **_BY_PARAMETER[name])


def _repeated(flag: str, metavar: str, meaning: str) -> Decorator:
    return option(flag, multiple=True, metavar=metavar, help=meaning)


@click.command(cls=Sectioned, context_settings={"ignore_unknown_options": True})
@click.argument("formula")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@section(
    "Common options",
    option("--plot", metavar="IMAGE", help="Draw the fit to a PNG, SVG or PDF file."),
    option(
        "--log-y/--no-log-y", default=None, help="Draw y on a logarithmic axis. By default the data decide."
    ),
    _repeated("--start", "NAME=VALUE", "Starts, as in a=1,k=2. Parameters without one are searched for."),
    _flag("bounds"),
    _flag("fixed"),
    option(
        "--sigma",
        metavar="COLUMN",
        help='The standard deviations of y: a column, a formula such as "sqrt(y)", or a number such as 2.0.',
    ),
    _repeated(
        "--where",
        "CONDITION",
        """Fit only the rows that meet it, as in "1 <= t < 5", "line != 12" or "sample != 'blank'".""",
    ),
    option("--json", "as_json", is_flag=True, help="Print JSON, which qgen predict and qgen invert read."),
)
@section(
    "Choosing and making columns",
    _repeated("--column", "NAME=COLUMN", "The column, by header or number, that a name stands for."),
    _repeated(
        "--let",
        "NAME=FORMULA",
        'Make or replace a column, as in "m = t/60", "y = y - blank", "t = 0.1*(row - 1)", "y = y/max(y)" '
        'or "y = y - mean(y if t < 0)". A header that is not one word goes in `backticks`.',
    ),
    _repeated(
        "--join",
        "NAME=FILE",
        "Add a column from another file, such as an instrument response or a blank. Rows are matched by its "
        "first column, or in order if it has only one. Add ,X,Y to choose the columns.",
    ),
    _repeated("--params", "NAMES", "Names that are parameters, whatever the columns are called."),
    option("--imag", metavar="COLUMN", help="The column of y's imaginary part, for a formula with 1j."),
    table_option,
    _flag("nan_policy"),
)
@section(
    "Many curves, with a row of CSV or an object of JSON for each (as for several files)",
    _repeated(
        "--each",
        "COLUMNS",
        'Fit each of these columns as the response: names (A1,A2), a range (A1:H12, 2:) or a pattern ("A*").',
    ),
    option("--by", metavar="COLUMN", help="Fit each group of rows that have one value in this column."),
    _repeated("--share", "NAMES", "Parameters that all the curves have in common."),
)
@section(
    "More results",
    option("--curve", metavar="OUT.csv", help="Save the data with the fit, its bands and the residuals."),
    _repeated("--predict", "NUMBERS", "Add the curve at these inputs: t=1,2.5 or t=FROM:TO:COUNT."),
    _repeated(
        "--invert",
        "NUMBERS",
        "Add the input at which these responses were measured, as off a standard curve. For a file of "
        "them, see qgen invert.",
    ),
    _repeated("--derived", "FORMULA", 'Add a function of the parameters, such as "log(2)/k".'),
    option("--intervals", type=click.Choice(["wald", "profile"]), help="Add confidence intervals."),
    option("--level", type=float, default=0.95, show_default=True, help="Of intervals and bands."),
)
@section(
    "Outliers, counts and noise",
    _repeated(
        "--sigma-x",
        "[NAME=]COLUMN",
        "The standard deviations of the inputs, or of the one named: a column, a formula or a number. The "
        'formula may then be an equation, such as "(x - a)^2 + (y - b)^2 = r^2".',
    ),
    *map(_flag, ("loss", "loss_scale", "absolute_sigma")),
)
@reading_options
@section(
    "The solver",
    *map(_flag, ("search", "seed", "rescue", "eliminate", "tolerance", "max_iterations")),
    option("--dtype", type=click.Choice(["float64", "float32"]), default="float64", help="To compute in."),
)
@section(
    "The q-methods, and watching a descent",
    *map(_flag, list(_unplaced)),
    option("--trace-plot", metavar="IMAGE", help="Draw the sum of squares, lambda and q by iteration."),
    option("--compare-q", metavar="NUMBERS", help="More values of q to run for --trace-plot."),
)
@reporting
def fit(**arguments: Any) -> None:
    """Fits FORMULA to the table in each FILE, or to standard input for -.

    Names that are columns are inputs, and the rest are parameters. The name left of = is the response, and
    columns that share its name are replicates. @PATH reads the formula from a file, and qgen models lists
    the ready-made curves.

    \b
    Examples:
      qgen fit "y = a*exp(-k*t) + c" data.csv --plot fit.png
      qgen fit "signal = a*exp(-k*m)" run.xlsx --let "m = Time/60" --where "m >= 1" --curve fit.csv
      qgen fit "y = top/(1 + (ec50/dose)^n)" doses.csv --by compound --share top --bounds n=0:5
      qgen fit "OD = a*exp(r*Time)" plate.csv --each A1:H12
      qgen fit "y = gaussian(x, height, center, sigma) + c" scan*.txt

    \b
    A differential equation with doses, an implicit equation and a convolution:
      qgen fit "d(c)/dt = -k*c; c(0) = 0; c += amount/V; c" study.csv --by subject --share k
      qgen fit "equation(I) = Iph - I0*expm1((V + I*Rs)/n) - I; I" diode.csv
      qgen fit "counts = convolve(a*exp(-t/tau), irf, t) + c" decay.csv --join irf=irf.csv --loss poisson
    """
    from .fitting import run

    run(arguments)
