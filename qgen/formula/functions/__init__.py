"""The functions that a formula may call. Each has one entry in `table`, which every stage reads."""

from .entry import Function, Shorthand
from .table import BY_NUMPY_NAME, BY_SPELLING, FUNCTIONS, for_sympy, register, result_count

__all__ = [
    "BY_NUMPY_NAME",
    "BY_SPELLING",
    "FUNCTIONS",
    "Function",
    "Shorthand",
    "for_sympy",
    "register",
    "result_count",
]
