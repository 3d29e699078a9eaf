"""Stage 1: text or SymPy in, a `Formula` out. Nothing here evaluates a user's text."""

from .parser import parse, quote
from .tree import Formula, Node

__all__ = ["Formula", "Node", "parse", "quote"]
