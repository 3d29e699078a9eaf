"""The JSON of `qgen fit`: what it records of a run, and reading it back."""

from __future__ import annotations

import json
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from click.core import ParameterSource

from ..errors import InputError
from ..model import Model
from ..runtime.stored import check_format
from ..solver import Solver
from ..version import __version__
from . import values
from .curve import Curve
from .formula_file import formula_text
from .messages import say
from .problem import Problem
from .records import Record

FORMAT = 1  # new keys do not change it, so that a script which checks it keeps working


def objects(
    arguments: dict[str, Any],
    model: Model,
    parts: list[Problem],
    records: list[Record],
    notes: list[list[str]],
) -> list[Record]:
    """Each record, with all that is needed to repeat its fit or to predict from it."""
    context = click.get_current_context()
    given = {
        parameter.opts[0][2:].replace("-", "_"): arguments[name]
        for parameter in context.command.params
        if isinstance(parameter, click.Option)
        and context.get_parameter_source(name := str(parameter.name)) is ParameterSource.COMMANDLINE
    }
    run = {"formula": arguments["formula"], "options": given, "version": __version__}
    run["model"] = model.__getstate__() | {"dtype": arguments["dtype"]}
    found = []
    for part, record, own_notes in zip(parts, records, notes, strict=True):
        names = {"group": part.name} if part.labels else {}
        names |= {"file": arguments["files"][0]} | part.labels
        names |= {"by_column": part.headers["[by]"]} if "by" in part.labels else {}
        found.append({"format": FORMAT, **names, **record, "notes": own_notes, **run})
    return found


class Saved(NamedTuple):
    curve: Curve
    labels: dict[str, str]  # as those of a `Problem`
    by: str  # the column of its group
    keeps_elapsed: bool  # whether its times were counted from 0:00:00


def load(path: str, formula: str | None, level: float) -> list[Saved]:
    """The fits in a file that any version of qgen wrote."""
    try:
        content = json.loads(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not JSON ({error}). The first argument is the output of qgen fit --json."
        ) from None
    records = content if isinstance(content, list) else [content]
    if not records or not all(
        isinstance(each, dict) and {"format", "params"} <= set(each) for each in records
    ):
        raise InputError(f"{path} is not the output of qgen fit --json")
    solvers: dict[str, Solver] = {}
    try:
        fits = [_saved(record, formula, level, solvers) for record in records]
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, or was not written by qgen fit --json: {error!r}") from None
    if len({fit.labels.get("file") for fit in fits}) == 1:
        for fit in fits:
            fit.labels.pop("file", None)
    return fits


def _saved(record: Record, formula: str | None, level: float, solvers: dict[str, Solver]) -> Saved:
    check_format(record, FORMAT, "result")
    if "model" not in record:
        record = _with_formula(record, formula, is_first=not solvers)
    elif formula:
        raise InputError("this result records its formula, so it takes no --formula")
    if (key := json.dumps(record["model"])) not in solvers:
        model = Model.__new__(Model)
        model.__setstate__(record["model"])
        solvers[key] = Solver(model, record["model"]["dtype"])
    labels: dict[str, str] = {
        name: str(record[name]) for name in ("file", "column", "by") if name in record and "group" in record
    }
    by = record.get("by_column", "group")
    return Saved(
        Curve(solvers[key], record, level),
        labels,
        str(by),
        bool(record.get("options", {}).get("keep_elapsed")),
    )


def _with_formula(record: Record, formula: str | None, is_first: bool) -> Record:
    """An early result records no formula and no options, and for a group no covariance."""
    if not formula:
        raise InputError("this result does not record its formula; give it as --formula")
    params, inputs = list(record["params"]), record.get("inputs", {})
    model = Model(values.formulas(formula_text(formula), lambda name: name in inputs), params, inputs or None)
    facts = {"noise": "sigma", "variance": record.get("reduced_chi2"), "dof": record.get("dof")}
    facts["columns"] = {name: "`" + header.replace("`", "``") + "`" for name, header in inputs.items()}
    if "covariance" in record:
        held = np.isin(params, record["on_bound"])
        facts["covariance_root"] = _root(
            np.where(held | held[:, None], 0, np.array(record["covariance"], float))
        )
    if is_first:
        say("This result records no options, so the noise is taken to be that which the residuals show.")
    labels = {"by": record["group"]} if "group" in record else {}
    state = model.__getstate__() | {"dtype": "float64"}
    return record | labels | {"model": state, "prediction": facts}


def _root(covariance: Any) -> Any:
    if np.isnan(covariance).any():
        return covariance * math.nan
    errors = np.sqrt(np.diag(covariance))
    scales = np.where(errors > 0, errors, 1)
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    return errors[:, None] * directions * np.sqrt(np.maximum(variances, 0))
