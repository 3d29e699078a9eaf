"""The `qgen` command. Only click is imported before a command runs, so that `--help` is quick."""

from __future__ import annotations

from typing import Any

import click

from ..version import __version__
from .fit_command import fit, table_option
from .formula_file import formula_text
from .messages import FAILED, reporting
from .predict_command import invert, predict
from .values import formulas, names

_PARAMS = click.option(
    "--params", required=True, metavar="NAMES", help="The parameters, separated by commas."
)
_INPUTS = click.option(
    "--inputs", metavar="NAMES", help="The inputs, in order. Any other name is then an error."
)
_FORMULA_FIRST = {"ignore_unknown_options": True}  # a formula may begin with a minus sign


class _Commands(click.Group):
    def main(self, *args: Any, **keywords: Any) -> Any:
        """On Windows click would take "a*x" for a pattern of files, even in quotes."""
        keywords["windows_expand_args"] = False
        return super().main(*args, **keywords)


@click.group(cls=_Commands, context_settings={"help_option_names": ["--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="qgen")
def main() -> None:
    """Fits formulas to data, and generates standalone C solvers for them.

    \b
    Examples:
      qgen fit "y = a*exp(-k*t) + c" data.csv --plot fit.png
      qgen fit "OD = logistic4(conc, bottom, top, ec50, hill)" standards.csv --json > curve.json
      qgen invert curve.json unknowns.csv
      qgen generate "a*exp(-k*t) + c" --params a,k,c --name decay --out decay
      qgen derive "a*exp(-k*t) + c" --params a,k,c

    A FORMULA of the form @PATH is read from that file.

    Exit codes: 0 success, 1 a fit or a validation failed, 2 bad input, 3 a tool is missing or failed.
    """


main.add_command(fit)
main.add_command(predict)
main.add_command(invert)


def _model(formula: str, params: str, inputs: str | None, table: tuple[str, ...], errors_in: str = "") -> Any:
    from ..model import Model
    from .table_files import read_tables

    texts = formulas(
        formula_text(formula),
        lambda name: inputs is None or name in names([*inputs.split(), *params.split()]),
        read_tables(table),
    )
    return Model(texts, params, inputs, errors_in=errors_in)


@main.command(context_settings=_FORMULA_FIRST)
@click.argument("formula")
@_PARAMS
@_INPUTS
@table_option
@click.option(
    "--name", help="Begins every C symbol, and names the Python package. [default: the folder's name]"
)
@click.option("--out", required=True, metavar="DIR", help="The folder to write.")
@click.option("--dtype", type=click.Choice(["float64", "float32"]), default="float64", show_default=True)
@click.option("--package/--no-package", default=True, help="Whether to write the Python package too.")
@click.option(
    "--only",
    metavar="PARTS",
    help="Emit only these parts, with commas between: fit, search, methods, losses, batch, groups, vector.",
)
@click.option(
    "--sigma-x", default="", metavar="NAMES", help="Inputs that have errors, whose sigmas the solver takes."
)
@reporting
def generate(
    formula: str,
    params: str,
    inputs: str | None,
    table: tuple[str, ...],
    name: str | None,
    out: str,
    dtype: str,
    package: bool,
    only: str | None,
    sigma_x: str,
) -> None:
    """Writes a validated C solver, with a self-test, build files and a Python package.

    \b
    Example:
      qgen generate "a*exp(-k*t) + c" --params a,k,c --name decay --out decay --dtype float32
    """
    from ..exporting import export

    model = _model(formula, params, inputs, table, sigma_x)
    folder = export(model, out, name, dtype=dtype, package=package, only=only)
    click.echo(
        f"Wrote {folder}. Parameters: {', '.join(model.params)}. Inputs: {', '.join(model.inputs) or 'none'}."
    )


@main.command(context_settings=_FORMULA_FIRST)
@click.argument("formula")
@_PARAMS
@_INPUTS
@table_option
@click.option("--latex", is_flag=True, help="Print a LaTeX matrix.")
@click.option("--steps", is_flag=True, help="Print the assignments that are compiled, and their helpers.")
@reporting
def derive(
    formula: str, params: str, inputs: str | None, table: tuple[str, ...], latex: bool, steps: bool
) -> None:
    """Prints the q-Jacobian in closed form. Separate several outputs with semicolons.

    \b
    Examples:
      qgen derive "x1 - 0.4; x2 - 8; x1^2 + x2^2 - 1" --params x1,x2
      qgen derive "a*exp(-k*t) + c" --params a,k,c --steps
    """
    from . import derivation

    if latex and steps:
        raise click.UsageError("--latex prints the closed form, and cannot be combined with --steps")
    model = _model(formula, params, inputs, table)
    for line in derivation.steps(model) if steps else derivation.closed_form(model, latex):
        click.echo(line)


@main.command()
@click.argument("word", required=False)
@reporting
def models(word: str | None) -> None:
    """Lists the ready-made models with their formulas, or those that mention a WORD.

    Call one in a formula, on its input and then its parameters, which you may name as you like.

    \b
    Examples:
      qgen models dose
      qgen fit "y = gaussian(x, height, center, sigma) + c" peak.csv
    """
    from .catalogue import listing

    click.echo(listing(word))


@main.command()
@click.argument("folder", metavar="DIR")
@reporting
def validate(folder: str) -> None:
    """Checks the C in an export against its manifest. This compiles and runs that C.

    \b
    Example:
      qgen validate decay
    """
    from ..exporting import validate as validated

    report = validated(folder)
    click.echo(report)
    if not report.passed:
        raise SystemExit(FAILED)
