"""What a fit raises, and what it warns with."""


class InputError(ValueError):
    """The data or the options cannot be used. The message names the cause."""


class FitWarning(UserWarning):
    """A fit did not converge, or the data do not determine its result."""
