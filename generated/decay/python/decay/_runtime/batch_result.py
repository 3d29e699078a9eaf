"""Pickles of format 1 name this module."""

from .results.fits import Fits

__all__ = ["Fits"]
