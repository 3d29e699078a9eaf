"""The options of `qgen fit`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from ..runtime.keywords import OPTIONS, Option
from .messages import reporting

option = click.option

# How the options that are given by parameter are written on a command line.
_BY_PARAMETER: dict[str, dict[str, Any]] = {
    "bounds": {"multiple": True, "metavar": "NAME=LOW:HIGH"},
    "fixed": {"multiple": True, "metavar": "NAME=VALUE"},
    "q": {"metavar": "Q|NAME=Q,..."},
}


def _flag(name: str, definition: Option) -> Callable[[Any], Any]:
    flag, meaning, default = "--" + name.replace("_", "-"), definition.meaning, definition.default
    if definition.is_switch:
        return option(
            f"{flag}/--no-{flag[2:]}" if default else flag, is_flag=True, default=default, help=meaning
        )
    meaning += "" if default is None else f"  [default: {default}]"
    if definition.words:
        return option(flag, type=click.Choice(definition.words), help=meaning)
    if definition.range:
        return option(flag, type=definition.range.kind, help=meaning)
    return option(flag, help=meaning, **_BY_PARAMETER[name])


def _fit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds a flag for each of the library's options."""
    for name, definition in reversed(OPTIONS.items()):
        command = _flag(name, definition)(command)
    return command


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("formula")
@click.argument("file")
@click.argument("unknown", nargs=-1, metavar="")
@option(
    "--start", multiple=True, metavar="NAME=VALUE", help="A start. Parameters without one are searched for."
)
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
@option("--imag", metavar="COLUMN", help="The column of y's imaginary part, for a formula with 1j.")
@option("--by", metavar="COLUMN", help="Fit each group of rows, and write one row of CSV or JSON for each.")
@option(
    "--share", multiple=True, metavar="NAMES", help="With --by, parameters that all groups have in common."
)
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
@option("--trace-plot", metavar="IMAGE", help="Draw the sum of squares, lambda and q by iteration.")
@option("--compare-q", metavar="NUMBERS", help="More values of q to run for --trace-plot.")
@_fit_options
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
