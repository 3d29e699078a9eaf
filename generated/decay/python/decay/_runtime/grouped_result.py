"""Pickles of format 1 name this module."""

from .results.grouped_fit import GroupedFit

__all__ = ["GroupedFit"]
