"""Runs the command in this process."""

import csv
import io
import json

import pytest
from click.testing import CliRunner
from support import ROOT

from qgen.cli import main

DECAY, FILE, SAMPLES = "a*exp(-k*t) + c", ROOT / "examples/decay.csv", ROOT / "examples/samples.csv"


def qgen(*arguments, code=0, stdin=None):
    result = CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def as_json(*arguments, **options):
    return json.loads(qgen("fit", *arguments, "--json", **options).stdout, parse_constant=pytest.fail)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def table(headers, *columns):
    """The text of a CSV file."""
    return "".join(
        ",".join(map(str, row)) + "\n" for row in (headers.split(","), *zip(*columns, strict=True))
    )


def floats(rows, *names):
    return [[float(row[name]) for row in rows] for name in names]
