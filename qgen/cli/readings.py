"""What `qgen fit` reads off each fitted curve: --predict, --invert and --curve."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.compiled import code_of
from ..runtime.results import inverse
from ..solver import Solver
from . import output, values
from .course import courses, free_inputs
from .curve import Curve, Values, response_names
from .messages import say
from .output import Block
from .problem import Problem
from .records import Record


def points(items: Any, option: str, solver: Solver, is_inverse: bool) -> dict[str, Any]:
    """The numbers of an option by name. They are inputs, and for an inverse the response too."""
    if not items:
        return {}
    inputs = free_inputs(solver, option)
    usual = response_names(solver)[0] if is_inverse else inputs[0] if len(inputs) == 1 else ""
    found = values.points(items, option, [usual, *inputs] if is_inverse else inputs, usual)
    if is_inverse and found and usual not in found:
        raise InputError(f"{option} needs the response, as in {option} {usual}=0.5")
    return {name: np.array(numbers) for name, numbers in found.items()}


def completed(given: Values, curve: Curve, option: str, is_inverse: bool) -> dict[str, Any]:
    """With the inputs that were constant in the fit. All must then have values, or all but one."""
    count = len(next(iter(given.values())))
    found = {name: np.full(count, value) for name, value in curve.constants().items()} | dict(given)
    left = [name for name in curve.spec.inputs if name not in found]
    if len(left) > is_inverse and not curve.spans and not curve.is_fitted:  # a failure knows no constants
        return found | {name: np.full(count, np.nan) for name in left[is_inverse:]}
    if len(left) > is_inverse:
        which = f"all but one of {', '.join(left)}" if is_inverse else " and ".join(left)
        raise InputError(f"{option} needs values for {which} too, as in {option} {left[-1]}=1")
    return found


class Readings:
    """Mistakes in the options are found before the fit."""

    def __init__(self, arguments: dict[str, Any], solver: Solver) -> None:
        self.arguments, self.solver = arguments, solver
        self.at = points(arguments["predict"], "--predict", solver, is_inverse=False)
        self.responses = points(arguments["invert"], "--invert", solver, is_inverse=True)
        if self.responses and code_of(solver).spec.rows != 1:
            raise InputError("--invert needs a formula with one real output")

    def add_to(self, records: list[Record]) -> None:
        """Each record gains its "predictions" and its "inverses"."""
        for found in records if self.at or self.responses else ():
            curve, *more = courses(Curve(self.solver, found, self.arguments["level"])).values()
            if more:
                raise InputError(
                    "--predict and --invert follow one experiment, and there are several. Save the fit with "
                    "--json, and give it to qgen predict or qgen invert."
                )
            if self.at:
                x = completed(self.at, curve, "--predict", is_inverse=False)
                found["predictions"] = output.as_objects([*self.at.items(), *curve.predictions(x)])
            if self.responses:
                others = completed(self.responses, curve, "--invert", is_inverse=True)
                y = others.pop(curve.responses[0])
                found["inverses"] = output.as_objects([*self.responses.items(), *curve.inverses(y, others)])
        statuses = [list(row.values())[-1] for found in records for row in found.get("inverses", ())]
        if doubts := inverse.doubts(statuses, "qgen invert --within"):
            say(doubts)

    def cells(self, found: Record) -> list[tuple[str, Any]]:
        """A record's readings as the cells of one row, under headings such as fit(t=1)."""
        cells = []
        for key, given in (("predictions", self.at), ("inverses", self.responses)):
            for row in found.get(key, ()):
                items = list(row.items())
                place = " ".join(f"{name}={value:.12g}" for name, value in items[: len(given)])
                cells += [(f"{name}({place})", value) for name, value in items[len(given) :]]
        return cells

    def save_curves(self, parts: list[Problem], records: list[Record]) -> None:
        path = self.arguments["curve"]

        def blocks() -> Iterator[Block]:
            for part, found in zip(parts, records, strict=True):
                if not part.error:
                    labels = [(heading, [label] * len(part.y)) for heading, label in part.label_cells()]
                    yield [*labels, *Curve(self.solver, found, self.arguments["level"]).with_data(part)]

        texts = output.as_csv(list(blocks()))  # all are computed first, so that an error spares an older file
        try:
            with Path(path).open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.writelines(texts)
        except OSError as error:
            hint = ". If a spreadsheet has it open, close it there" * isinstance(error, PermissionError)
            raise InputError(f"cannot write the curve {path}: {error.strerror}{hint}") from None
