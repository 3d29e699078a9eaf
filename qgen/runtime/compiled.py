"""A model's compiled code, as the drivers and the results see it."""

from __future__ import annotations

from abc import ABC, abstractmethod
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


class CodeOwner:
    """The base of a solver. A result keeps its solver, which can be pickled where loaded code cannot."""

    def __init__(self, code: Code) -> None:
        self._code = code


def code_of(solver: CodeOwner) -> Code:
    """For qgen's own modules. It is a function so that it is not among a solver's public members."""
    return solver._code
