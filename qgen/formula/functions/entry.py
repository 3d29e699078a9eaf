"""The two kinds of entry in the table of functions."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

from ...errors import FormulaError
from ..tree import Formula
from .symbolic import Expr, Rule, call, sp

MAX_ORDER = 64


@dataclass(frozen=True)
class Function:
    """All that qgen knows about a function that is an operation of its own.

    Where a field says "by default the name", the function is called `name` there too.
    """

    name: str
    aliases: tuple[str, ...] = ()  # its other spellings in a formula
    internal: bool = False  # only rules use it, and a formula cannot
    arity: int = 1
    variadic: bool = False  # it takes two arguments or more, and is applied to them in turn
    orders: int = 0  # this many of the first arguments are whole-number constants, as a Bessel order is
    takes_complex: bool = False  # if so, program/complex_parts.py splits it into real operations

    # SymPy's name for it, by default the name, or its meaning as a SymPy expression.
    sympy: str | Rule = ""
    # The partial derivatives in the arguments after the orders. Give them only if SymPy's own lose digits
    # in floating point, or use a function that is not in the table.
    derivatives: tuple[Rule, ...] = ()

    # The divided difference (F - f)/z in each argument after the orders, in a form that does not cancel.
    # A rule takes what its parameters name: the argument `u`, its shifted value `U`, the step `z` = U - u,
    # the function's values `f` and `F` at those two, and its other arguments `v`, `w` and `x`.
    # Without any, the general rule integrates the derivative.
    slopes: tuple[Rule, ...] = ()
    # For the general rule, if known: a step over which the derivative is sure to be nearly a polynomial. It
    # takes all the arguments, and gives one length, or one for each argument after the orders.
    smooth_step: Rule | None = None
    # For the general rule: the entry that is 1 minus this one, and keeps the digits that this loses near 1.
    complement: str = ""
    # In place of slopes: the q-derivative when two arguments move at once, from `u`, `U`, `du`, `v`, `V`,
    # `dv`, `f`, `F` and `s` = (q - 1) p.
    joint_rule: Rule | None = None

    # A function of libm or of the templates, by default the name. It is None for one that
    # `program` writes in terms of other operations before any rule is applied.
    c: str | None = ""
    # If `c` fills an array with several results, such as a value and its derivatives: this entry's place.
    # The entries that share a `c` are then computed by one call.
    result: int | None = None
    vector: bool = False  # whether the templates have a vector form; if not, `c` is called lane by lane

    # mpmath's name for it, by default the name, or a function of (mpmath's context, *arguments).
    mpmath: str | Callable[..., Any] = ""
    numpy: tuple[str, ...] | None = None  # the ufuncs of NumPy and SciPy that it traces; by default the name

    # Validation keeps the last argument inside `domain`, and its size below `moderate` where it can.
    domain: tuple[float, float] | None = None
    moderate: float = math.inf
    never_zero: bool = False  # so that a value of 0 is an underflow

    @property
    def spellings(self) -> tuple[str, ...]:
        return () if self.internal else (self.name, *self.aliases)

    @property
    def ufuncs(self) -> tuple[str, ...]:
        return self.spellings[:1] if self.numpy is None else self.numpy

    @property
    def fewest(self) -> int:
        return self.arity

    @property
    def most(self) -> int | None:
        return None if self.variadic else self.arity

    def build(self, formula: Formula, *args: int) -> int:
        """Adds a call to a formula, and returns its node."""
        for order in args[: self.orders]:
            whole_number(formula, order, f"the order of {self.name}")
        if self.variadic:
            return reduce(lambda a, b: formula.add(self.name, a, b), args)
        return formula.add(self.name, *args)

    def meaning(self, *args: Expr) -> Expr:
        """The call in terms of SymPy's own functions."""
        if isinstance(self.sympy, str):
            return getattr(sp, self.sympy or self.name)(*args)
        return self.sympy(*args)

    def applied(self, *args: Expr) -> Expr:
        """The call as one SymPy function, which is one operation when it is compiled."""
        return self.meaning(*args) if isinstance(self.sympy, str) else call(self.name, *args)

    def reference(self, context: Any, *args: Any) -> Any:
        """The value at the precision of an mpmath context."""
        if isinstance(self.mpmath, str):
            return getattr(context, self.mpmath or self.name)(*args)
        return self.mpmath(context, *args)

    def in_floats(self, *args: float) -> float:
        """The value as a float. Outside the real domain it is NaN, or raises as `math` does."""
        if hasattr(math, self.name):
            return float(getattr(math, self.name)(*args))
        value = self.in_complex(*args)
        return math.nan if value.imag else value.real

    def in_complex(self, *args: complex) -> complex:
        """The value as a complex number, by mpmath."""
        return _by_mpmath(self, *args)


@lru_cache(maxsize=4096, typed=True)  # validation's search moves one name at a time
def _by_mpmath(function: Function, *args: complex) -> complex:
    import mpmath

    if not all(map(cmath.isfinite, args)):
        return math.nan
    try:
        return complex(function.reference(mpmath.mp, *args))
    except mpmath.libmp.NoConvergence:
        return math.nan


@dataclass(frozen=True)
class Shorthand:
    """A function that the parser writes out in terms of others, so that no later stage meets it."""

    spellings: tuple[str, ...]
    build: Callable[..., int]  # (formula, *arguments) -> node
    fewest: int = 1
    most: int | None = 1
    ufuncs: tuple[str, ...] = ()
    conditions: int | None = 0  # how many of the first arguments are conditions; None for all of them


def whole_number(formula: Formula, node: int, what: str) -> int:
    op, _, text = formula.nodes[node]
    if op != "number" or not float(text).is_integer() or float(text) > MAX_ORDER:
        raise FormulaError(f"{what} must be a whole number from 0 to {MAX_ORDER}")
    return int(float(text))
