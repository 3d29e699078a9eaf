"""The options of `qgen fit`."""

from __future__ import annotations

from typing import Any

import click

from .messages import reporting

option = click.option


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("formula")
@click.argument("file")
@click.argument("unknown", nargs=-1, metavar="")
@option(
    "--start", multiple=True, metavar="NAME=VALUE", help="A start. Parameters without one are searched for."
)
@option("--bounds", multiple=True, metavar="NAME=LOW:HIGH", help="Either side may be empty.")
@option("--fixed", multiple=True, metavar="NAME=VALUE", help="Hold a parameter at a value.")
@option(
    "--params",
    multiple=True,
    metavar="NAMES",
    help="Names that are parameters, whatever the columns are called.",
)
@option(
    "--column",
    multiple=True,
    metavar="NAME=COLUMN",
    help="The column, by header or number, that a name stands for.",
)
@option("--sigma", metavar="COLUMN", help="The column of y's standard deviations.")
@option("--absolute-sigma", is_flag=True, help="Do not scale the standard errors to the residuals.")
@option("--imag", metavar="COLUMN", help="The column of y's imaginary part, for a formula with 1j.")
@option("--loss", type=click.Choice(["linear", "huber", "soft_l1", "cauchy", "arctan", "poisson"]))
@option("--loss-scale", type=float, help="The residual at which a robust loss sets in. [default: 1]")
@option(
    "--nan-policy", type=click.Choice(["raise", "omit"]), help="Whether rows with an empty cell are an error."
)
@option("--by", metavar="COLUMN", help="Fit each group of rows, and write one row of CSV or JSON for each.")
@option(
    "--share", multiple=True, metavar="NAMES", help="With --by, parameters that all groups have in common."
)
@option("--search", is_flag=True, help="Search for the lowest minimum even with a whole start.")
@option("--seed", type=int, help="Of the search.")
@option("--json", "as_json", is_flag=True, help="Print JSON.")
@option("--intervals", type=click.Choice(["wald", "profile"]), help="Add confidence intervals.")
@option("--level", type=float, default=0.95, show_default=True, help="Of intervals and of the plot's band.")
@option(
    "--derived",
    multiple=True,
    metavar="FORMULA",
    help='Add a function of the parameters, such as "log(2)/k".',
)
@option("--plot", metavar="IMAGE", help="Draw the fit to a PNG, SVG or PDF file.")
@option("--trace", is_flag=True, help="Print each iteration.")
@option("--trace-plot", metavar="IMAGE", help="Draw the sum of squares, lambda and q by iteration.")
@option("--compare-q", metavar="NUMBERS", help="More values of q to run for --trace-plot.")
@option("--method", type=click.Choice(["levenberg-marquardt", "gauss-newton", "steepest-descent"]))
@option("--q", metavar="Q", help="The first q: one number, or NAME=VALUE,...")
@option("--schedule", type=click.Choice(["anneal", "fixed"]), help="Anneal q to 1, or keep it as published.")
@option("--damping", type=float, help="The first lambda.")
@option("--damping-down", type=float, help="Its factor after an accepted step.")
@option("--damping-up", type=float, help="Its factor after a rejected step.")
@option("--line-search", is_flag=True, help="For Gauss-Newton at a fixed q.")
@option("--max-iterations", type=int)
@option("--tolerance", type=float, help="The share of the cost that may be left to gain.")
@option("--target-ssr", type=float, help="Stop at this sum of squares.")
@option("--step-tolerance", type=float, help="Stop at a step of this norm.")
@option("--eliminate/--no-eliminate", default=True, help="Solve exactly for linear parameters.")
@option("--rescue/--no-rescue", default=True, help="Try other starts when a descent ends badly.")
@option("--dtype", type=click.Choice(["float64", "float32"]), default="float64")
@option("--delimiter", help="Between cells: a character, tab or space.")
@option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@option("--encoding", help="Such as cp1252 or shift_jis.")
@option("--header", type=int, metavar="LINE", help="The line that names the columns.")
@option("--no-header", is_flag=True, help="No line names the columns.")
@option("--skip", type=int, default=0, metavar="N", help="Pass over the first N lines.")
@option("--sheet", help="Of a workbook, by name or number.")
@option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]))
@reporting
def fit(**arguments: Any) -> None:
    """Fits FORMULA to the table in FILE, which is text or xlsx, or - for standard input.

    Names that are columns are inputs, and the rest are parameters. The name left of = is the response.

    \b
    Examples:
      qgen fit "y = a*exp(-k*t) + c" data.csv
      qgen fit "signal = a*exp(-k*t)" run.xlsx --column "t=Time (s)" --sigma error --plot fit.png
      qgen fit "y = top/(1 + (ec50/dose)^n)" plate.csv --by compound --share top --bounds n=0:5
    """
    from .fitting import run

    run(arguments)
