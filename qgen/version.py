"""The version of qgen."""

__version__ = "0.2.0"
