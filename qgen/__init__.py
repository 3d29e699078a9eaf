from .runtime.errors import FitWarning as FitWarning
