"""A model's compiled code, as the drivers and the results see it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from .errors import InputError
from .library import Library
from .spec import Spec


class Code(ABC):
    """The description of a model, and the libraries that were compiled from it."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    @abstractmethod
    def library(self, part: str) -> Library:
        """The library that holds "core", "batch" or "grouped"."""

    def with_errors_in(self, names: tuple[str, ...]) -> Code:
        """The code whose outputs are a point's distances from the curve, if these inputs have errors."""
        raise InputError(f"this export takes no sigma_x; export a Model that has errors_in={list(names)}")

    def pictures(self) -> Any:
        """The package that draws results, which only the generator has."""
        raise InputError("an exported package draws no pictures; open its folder with qgen.load")


class PrebuiltCode(Code):
    """One library that holds every part, as in an exported package."""

    def __init__(self, spec: Spec, library: Library) -> None:
        super().__init__(spec)
        self._library = library

    def library(self, part: str) -> Library:
        return self._library


class CurveOfDistances(Code):
    """The code of a model with `errors_in`, as its curve: the distance from an exact x and a y of 0."""

    def __init__(self, distances: Code) -> None:
        spec = distances.spec
        padding = (0.0,) * (len(spec.errors_in) + spec.rows) + (1.0,) * spec.rows
        super().__init__(replace(spec, inputs=spec.inputs[: -len(padding)], errors_in=(), padding=padding))
        self._distances = distances

    def library(self, part: str) -> Library:
        return self._distances.library(part)

    def with_errors_in(self, names: tuple[str, ...]) -> Code:
        own = self._distances.spec.errors_in
        if others := [name for name in names if name not in own]:
            raise InputError(f"sigma_x is given for {others[0]!r}, but errors_in has only {', '.join(own)}")
        return self._distances

    def pictures(self) -> Any:
        return self._distances.pictures()


class CodeOwner:
    """The base of a solver. A result keeps its solver, which can be pickled where loaded code cannot."""

    def __init__(self, code: Code) -> None:
        self._code = code


class Distances(CodeOwner):
    """The code that a solver uses for errors in some inputs. It is pickled as that solver and their names."""

    def __init__(self, solver: CodeOwner, names: tuple[str, ...]) -> None:
        super().__init__(solver._code.with_errors_in(names))
        self._source = solver, names

    def __reduce__(self) -> tuple[Any, ...]:
        return Distances, self._source


def code_of(solver: CodeOwner) -> Code:
    """For qgen's own modules. It is a function so that it is not among a solver's public members."""
    return solver._code
