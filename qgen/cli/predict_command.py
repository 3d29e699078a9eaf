"""The options of `qgen predict` and `qgen invert`."""

from __future__ import annotations

from typing import Any

import click

from .messages import reporting
from .reading_options import reading_options
from .sections import Decorator, Sectioned, section

option = click.option


def _shared_options(at: str, *own: Decorator) -> Decorator:
    groups = [
        click.argument("result", metavar="RESULT.json"),
        click.argument("file", required=False),
        section(
            "Common options",
            option("--at", multiple=True, metavar="NAME=NUMBERS", help=at),
            *own,
            option("--level", type=float, default=0.95, show_default=True, help="Of the intervals."),
            option(
                "--sigma",
                metavar="COLUMN",
                help="The sigma of the new points, if the fit had one: a column, a formula or a constant.",
            ),
            option("--json", "as_json", is_flag=True, help="Print JSON in place of CSV."),
        ),
        section(
            "Choosing and making columns, where FILE differs from the one that was fitted",
            option(
                "--column", multiple=True, metavar="NAME=COLUMN", help="The column that a name stands for."
            ),
            option("--let", multiple=True, metavar="NAME=FORMULA", help='Make a column, as in "m = t/60".'),
            option("--where", multiple=True, metavar="CONDITION", help="Use only the rows that meet it."),
        ),
        reading_options,
        section("Older results", option("--formula", help="The formula, for JSON that does not record it.")),
    ]

    def decorate(function: Any) -> Any:
        for group in reversed(groups):
            function = group(function)
        return function

    return decorate


@click.command(cls=Sectioned)
@_shared_options("The inputs, in place of FILE: t=1,2.5 or t=FROM:TO:COUNT.")
@reporting
def predict(**arguments: Any) -> None:
    """Evaluates a saved fit at new inputs, with its bands.

    RESULT.json is the output of qgen fit --json, or - for standard input. The inputs are --at, or the rows
    of FILE.

    \b
    Examples:
      qgen fit "y = a*exp(-k*t) + c" data.csv --json > fit.json
      qgen predict fit.json --at t=0:10:101
      qgen predict fit.json times.csv
    """
    from .predicting import run

    run(arguments, is_inverse=False)


@click.command(cls=Sectioned)
@_shared_options(
    "The responses, in place of FILE: y=0.5,0.7. A model with several inputs needs all but one of them too.",
    option(
        "--replicates",
        type=click.IntRange(min=1),
        default=1,
        metavar="N",
        help="Each response is the mean of N measurements.",
    ),
    option("--exact", is_flag=True, help="The responses are levels, such as a threshold, with no noise."),
    option("--within", metavar="LOW:HIGH", help="The inputs to look among, for a curve that turns."),
)
@reporting
def invert(**arguments: Any) -> None:
    """Reads the input off a saved standard curve, with its interval.

    RESULT.json is the output of qgen fit --json, or - for standard input. The responses are --at, or the
    rows of FILE.

    \b
    Examples:
      qgen fit "OD = logistic4(conc, bottom, top, ec50, hill)" standards.csv --json > curve.json
      qgen invert curve.json --at OD=0.53
      qgen invert curve.json unknowns.csv --replicates 2
    """
    from .predicting import run

    run(arguments, is_inverse=True)
