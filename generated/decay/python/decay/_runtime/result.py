"""Pickles of format 1 name this module."""

from .results.fit import Fit, Trace

__all__ = ["Fit", "Trace"]
