"""The means to write rules in SymPy without importing it, which a cached solver never needs to."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

Expr = Any  # a SymPy expression; SymPy has no type annotations
Rule = Callable[..., Expr]


class _SymPyOnFirstUse:
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("sympy"), name)


sp: Any = _SymPyOnFirstUse()


def call(name: str, *args: Expr) -> Expr:
    """A function of the table that SymPy does not have under that name, such as expm1."""
    return sp.Function(name, real=True)(*args)


def limit(macro: str) -> Expr:
    """A constant that depends on the precision, by the name of its C macro."""
    return sp.Symbol(macro, positive=True)


def cases(*pieces: tuple[Expr, Expr], otherwise: Expr) -> Expr:
    """The first (value, condition) whose condition holds. No comparison with NaN does, except `unequal`."""
    return sp.Piecewise(*pieces, (otherwise, True), evaluate=False)


def equal(a: Expr, b: Expr) -> Expr:
    return sp.Eq(a, b, evaluate=False)


def unequal(a: Expr, b: Expr) -> Expr:
    return sp.Ne(a, b, evaluate=False)


class Helper:
    """A named SymPy expression, which is printed as a C function for numbers and as one for vectors.

    Use it as a decorator. The docstring becomes the C function's comment.
    """

    def __init__(self, define: Rule, name: str = "", parameters: Sequence[str] = (), doc: str = "") -> None:
        self.define = define
        self.name = name or define.__name__
        self.parameters = tuple(parameters or inspect.signature(define).parameters)
        self.doc = " ".join((doc or define.__doc__ or "").split())

    def __call__(self, *args: Expr) -> Expr:
        return sp.Function(self.name, real=True, helper=self)(*args)

    @cached_property
    def symbols(self) -> list[Expr]:
        return [sp.Symbol(name, real=True) for name in self.parameters]

    @cached_property
    def definition(self) -> Expr:
        return self.define(*self.symbols)


def apply_by_name(rule: Rule, known: Mapping[str, Expr]) -> Expr:
    """Calls a rule with those of the known quantities that its parameters name."""
    names = rule.parameters if isinstance(rule, Helper) else inspect.signature(rule).parameters
    return rule(*(known[name] for name in names))
