"""Carries out `qgen fit`."""

from __future__ import annotations

import warnings
from typing import Any

from ..errors import InputError
from ..result import derived_formula
from ..runtime.arguments.options import parse
from ..runtime.arguments.starts import read_start
from ..runtime.compiled import code_of
from ..runtime.errors import FitWarning
from ..runtime.keywords import OPTIONS
from ..solver import Solver
from ..tables.units import are_different
from . import many, mistakes, single, values
from .catalogue import spelled_out
from .contents import Contents, contents
from .formula_file import formula_text
from .history import history_of
from .joined_files import read_joined
from .messages import FAILED
from .problem import Problem
from .table_files import read_tables


def run(arguments: dict[str, Any]) -> None:
    arguments["files"] = values.paths(arguments["files"])
    mistakes.check(arguments)
    arguments["formula"] = spelled_out(formula_text(arguments["formula"]))
    arguments["tables"] = read_tables(arguments["table"])
    arguments["joined"] = read_joined(arguments["join"])
    start, options = values.numbers(arguments["start"], "--start"), _options(arguments)
    known = [
        *start,
        *options["bounds"],
        *options["fixed"],
        *values.names(arguments["params"] + arguments["share"]),
    ]
    files = _read(arguments, known)
    if not all(part.has_response for file in files for part in file.problems):
        mistakes.check_without_response(arguments)
    if history_of(files[0].model):  # the gaps have been checked, and rows that are not fitted have NaN
        options["nan_policy"] = "omit"
    solver = Solver(files[0].model, arguments["dtype"])
    spec = code_of(solver).spec
    read_start(spec, start, parse(spec, options))  # a mistake here is not one group's failure
    for name in known:
        spec.index(name, "an option")
    for formula in arguments["derived"]:
        derived_formula(formula, list(spec.params))
    warnings.filterwarnings("ignore", "(?!float32)", FitWarning)  # the report says it
    if not (many if mistakes.is_many(arguments) else single).run(arguments, files, solver, start, options):
        raise SystemExit(FAILED)


def _read(arguments: dict[str, Any], known: list[str]) -> list[Contents]:
    """Of several files, one that cannot be used is a failure of its own, unless none can."""
    names, found = arguments["files"], list[Contents | str]()
    for name in names:
        try:
            found.append(contents(name, arguments, known))
        except InputError as error:
            if len(names) == 1:
                raise
            found.append(str(error))
    good = [each for each in found if isinstance(each, Contents)]
    if not any(not part.error for each in good for part in each.problems):
        first = found[0] if isinstance(found[0], str) else found[0].problems[0].error
        raise InputError(f"{names[0]}: {first}" if len(names) > 1 else first)
    # A file that lacks a column would have one more parameter in its place.
    model = max((each.model for each in good), key=lambda model: len(model.inputs))
    files = []
    for name, each in zip(names, found, strict=True):
        if isinstance(each, Contents) and (each.model.inputs, each.model.formulas) != (
            model.inputs,
            model.formulas,
        ):
            each = f"its inputs would be {', '.join(each.model.inputs)}, and not {', '.join(model.inputs)}"
        if isinstance(each, str):
            labels = {"file": name} | ({"column": ""} if arguments["each"] else {})
            each = Contents(model, [Problem(labels, error=each)], [], [])
        files.append(each)
    _warn_of_units(names, files)
    return files


def _warn_of_units(names: list[str], files: list[Contents]) -> None:
    """Each file is compared with the first that gives a unit."""
    first: dict[str, tuple[str, list[str]]] = {}
    for path, file in zip(names, files, strict=True):
        for name, units in next((part.units for part in file.problems if not part.error), {}).items():
            other, theirs = first.setdefault(name, (path, units)) if units else (path, units)
            if are_different(units, theirs):
                file.warnings.append(
                    f"{name} is read in {' and '.join(units)}, but in {' and '.join(theirs)} from {other}. "
                    "The numbers are used as they stand."
                )


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    options = {name: arguments[name] for name in OPTIONS}
    options |= {
        "bounds": values.bounds(arguments["bounds"]),
        "fixed": values.numbers(arguments["fixed"], "--fixed"),
    }
    if q := arguments["q"]:
        options["q"] = values.numbers([q], "--q") if "=" in q else values.number(q, "--q")
    return options | {"trace": bool(arguments["trace"] or arguments["trace_plot"])}
