"""Pickles of format 1 name this module."""

from .results.diagnosis import Minimum

__all__ = ["Minimum"]
