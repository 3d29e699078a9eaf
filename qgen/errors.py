"""Errors of the generator. Those of a fit live in the runtime, which exported packages carry."""

from .runtime.errors import InputError

__all__ = ["BuildError", "FallbackWarning", "FormulaError", "InputError", "ValidationError"]


class FormulaError(InputError):
    """The formula, or the names declared for it, cannot be a model."""


class FallbackWarning(UserWarning):
    """`curve_fit` could not compile a call, and SciPy made the fit. The message says why."""


class BuildError(RuntimeError):
    """The C compiler is missing, or it failed."""


class ValidationError(RuntimeError):
    """Compiled code disagrees with the high-precision reference, or could not be checked."""
