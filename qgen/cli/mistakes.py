"""Finds what is wrong with the arguments of `qgen fit` before any file is read, and says what to write."""

from __future__ import annotations

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from .joined_files import joined_files
from .table_files import named_files

_LEAST_LIKENESS = 0.8
_IMAGES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")
# What other programs call the things that these options do.
_OTHER_NAMES = {
    '--where, as in --where "1 <= t <= 5"': "range xrange xmin xmax tmin tmax xlim min max from to exclude "
    "include filter mask select subset rows drop omit ignore",
    "--sigma": "weight weights error errors err yerr dy sd std uncertainty",
    "--sigma-x": "xerr dx sx odr",
    "--start": "guess init initial p0 x0",
    "--fixed": "fix hold constant const",
    "--bounds": "lower upper limits limit constrain",
    "--column, as in --column x=1": "x y xcol ycol col cols usecols input response",
    "--curve, --json or --plot": "o out output save export csv residuals",
    "--let": "define transform scale compute set",
    "--join, as in --join irf=FILE": "irf merge",
    "--each": "all wide plate",
    "--by": "group groupby group-by",
    "--share": "global common",
    "--delimiter": "sep separator",
    "--predict": "at eval evaluate",
    "--invert": "inverse interpolate calibrate",
    "--intervals": "ci confidence",
    "--loss": "robust",
    "--log-y": "log logy semilog semilogy ylog",
    "--help": "h",
}


def check(arguments: dict[str, Any]) -> None:
    _check_words(arguments["formula"], arguments["files"], arguments)
    _check_combinations(arguments)
    for path in filter(None, (arguments["plot"], arguments["trace_plot"])):
        from ..plots.canvas import require_matplotlib

        require_matplotlib()
        if Path(path).suffix.lower() not in _IMAGES:
            raise InputError(
                f"cannot write the plot {path}: its name must end in .png, .svg, .pdf, .jpg or .eps"
            )
        _check_target(path, "the plot", arguments)
    if path := arguments["curve"]:
        if Path(path).suffix.lower() in (*_IMAGES, ".xlsx", ".json") or path == "-":
            raise InputError(f"--curve writes a CSV file, so {path} is not a name for it")
        _check_target(path, "the curve", arguments)


def check_without_response(arguments: dict[str, Any]) -> None:
    """For a formula that is 0 on the curve."""
    if arguments["predict"] or arguments["invert"]:
        raise InputError(
            "the formula has no response to predict or to invert; --curve saves the nearest points"
        )
    if arguments["plot"] and is_many(arguments):
        raise InputError("--plot draws a curve with no response only for one fit; choose it with --where")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"--level must be between 0 and 1, such as 0.95, not {level}")


def is_many(arguments: dict[str, Any]) -> bool:
    """Whether the result is a row for each of several curves."""
    return bool(arguments["by"] or arguments["each"] or len(arguments["files"]) > 1)


def _check_words(formula: str, files: tuple[str, ...], arguments: dict[str, Any]) -> None:
    """Click takes whatever is no option of the command for the formula or a file."""
    absent = [word for word in files if word != "-" and not os.path.exists(word)]
    flags = [formula] * formula.startswith("--") + [word for word in absent if re.match(r"--|-[a-z]", word)]
    if flags:
        raise InputError(f"there is no option {flags[0].split('=')[0]}{_advice_for_flag(flags[0])}")
    if os.path.isfile(formula) and absent:
        raise InputError(f"the formula comes first, and then the file. To read it from one, write @{formula}")
    if any(re.fullmatch(r"[-+*/=^].*|.*[-+*/=^]", word) for word in absent if "." not in word[1:-1]):
        raise InputError(f"unexpected {absent[0]!r}; put the formula in quotes")
    if absent and len(files) > 1:
        raise InputError(f"there is no file {absent[0]!r}{_advice_for_word(absent[0], arguments)}")
    if files.count("-") > 1:
        raise InputError("standard input, -, can be read only once")


def _advice_for_flag(word: str) -> str:
    typed = word.split("=")[0].lstrip("-").lower().replace("_", "-")
    for advice, names in _OTHER_NAMES.items():
        if typed in names.split():
            return f"; use {advice}"
    known = [flag[2:] for param in click.get_current_context().command.params for flag in param.opts]
    longer = [name for name in known if len(typed) > 2 and name.startswith(typed)]
    close = get_close_matches(typed, known, 1, _LEAST_LIKENESS) or longer
    return f"; did you mean '--{close[0]}'?" if close else "; see qgen fit --help"


def _advice_for_word(word: str, arguments: dict[str, Any]) -> str:
    """It may be the second value of an option, after a blank."""
    if re.fullmatch(r"\w+=[^=]+,?", word):
        for name in ("bounds",) if ":" in word else ("start", "fixed"):
            if arguments[name]:
                first = arguments[name][-1].rstrip(",")
                return f". Join an option's values with commas: --{name} {first},{word}"
        return ". An option takes one word, so repeat the option, or put its value in quotes"
    if "." not in word and (lists := [name for name in ("each", "share", "params") if arguments[name]]):
        return f". Join an option's values with commas, as in --{lists[0]} {arguments[lists[0]][-1]},{word}"
    return ""


def _check_combinations(arguments: dict[str, Any]) -> None:
    many = "--by, --each or several files"
    if arguments["share"] and not is_many(arguments):
        raise InputError(f"--share needs {many}")
    if arguments["compare_q"] and not arguments["trace_plot"]:
        raise InputError("--compare-q needs --trace-plot")
    if arguments["log_y"] and not arguments["plot"]:
        raise InputError('--log-y is for --plot. To fit the logarithm, use --let "y = log(y)".')
    for name in ("trace", "trace_plot"):
        if arguments[name] and is_many(arguments):
            raise InputError(f"--{name.replace('_', '-')} does not go with {many}")
    if arguments["share"] and arguments["intervals"] == "profile":
        raise InputError("--intervals profile does not go with --share; use --intervals wald")
    check_level(arguments["level"])


def _check_target(path: str, what: str, arguments: dict[str, Any]) -> None:
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"cannot write {what} {path}: there is no folder {target.parent}")
    if target.is_dir():
        raise InputError(f"cannot write {what} {path}: it is a folder")
    read = [*arguments["files"], arguments["formula"].removeprefix("@")]
    others = [*named_files(arguments["table"]).values(), *joined_files(arguments["join"]).values()]
    read += [file.path for file in others]
    if target.exists() and any(os.path.exists(file) and target.samefile(file) for file in read):
        raise InputError(f"cannot write {what} {path}: that would replace a file that is being read")
