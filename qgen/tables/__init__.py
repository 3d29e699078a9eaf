"""Data files as people save them, and the columns that a formula's names stand for."""

from .matching import Match, find_column, match_columns
from .reading import read_table
from .table import Table

__all__ = ["Match", "Table", "find_column", "match_columns", "read_table"]
