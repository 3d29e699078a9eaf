"""What a fit raises, and what it warns with."""

import inspect
import os
import warnings

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputError(ValueError):
    """The data or the options cannot be used. The message names the cause."""


class FitWarning(UserWarning):
    """A fit did not converge, or the data do not determine its result."""


def warn(message: str) -> None:
    """A FitWarning, at the user's line that led here."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)
