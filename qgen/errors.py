"""Errors of the generator. Those of a fit live in the runtime, which exported packages carry."""

from .runtime.errors import InputError

__all__ = ["BuildError", "FormulaError", "InputError", "ValidationError"]


class FormulaError(InputError):
    """The formula, or the names declared for it, cannot be a model."""


class BuildError(RuntimeError):
    """The C compiler is missing, or it failed."""


class ValidationError(RuntimeError):
    """Compiled code disagrees with the high-precision reference, or could not be checked."""
