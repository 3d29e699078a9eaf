"""A model's q-Jacobian as a sequence of SymPy assignments, which is what gets compiled.

Every intermediate result has a symbol, and SymPy simplifies a rule only over symbols. So it cannot turn
exp(x - 1000.0) into an underflow, or change the order in which a formula is computed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import sympy

from ..formula.functions.symbolic import Expr, Helper
from ..formula.tree import CONDITIONS
from .operations import applied, arguments
from .rules import Ends, Operand, Rules


class Operation(NamedTuple):
    """One operation of a model. Its arguments are numbers, or the symbols of names and earlier results."""

    result: Expr
    op: str
    args: tuple[Expr, ...]


class Assignment(NamedTuple):
    symbol: Expr
    expression: Expr
    literal: bool  # it is an operation of the model itself, whose arithmetic must not be regrouped


@dataclass(frozen=True)
class Steps:
    """The assignments in order, and the symbols or numbers that hold their results."""

    assignments: list[Assignment]
    values: list[Expr]
    jacobian: list[list[Expr]]  # [output][parameter]

    def helpers(self) -> list[Helper]:
        """The helpers that the steps call, each after those that it calls."""
        found: dict[Helper, None] = {}

        def visit(expression: Expr) -> None:
            for part in sympy.preorder_traversal(expression):
                if (helper := getattr(part, "helper", None)) and helper not in found:
                    visit(helper.definition)
                    found[helper] = None

        for assignment in self.assignments:
            visit(assignment.expression)
        return list(found)


def q_jacobian_steps(
    operations: Sequence[Operation], outputs: Sequence[Expr], qs: Mapping[Expr, Expr], rules: Rules
) -> Steps:
    """Pushes a q-derivative through the operations, for each parameter in `qs` with its own q."""
    assignments = [
        Assignment(result, _filled(_value(op, len(args)), _places(args)), literal=True)
        for result, op, args in operations
    ]
    columns = []
    for p, q in qs.items():
        column = _Column(p, q, rules, assignments)
        for operation in operations:
            column.push(operation)
        columns.append([column.operand(output).derivative for output in outputs])
    jacobian = [list(row) for row in zip(*columns, strict=True)]
    return Steps(_needed(assignments, {*outputs}.union(*jacobian)), list(outputs), jacobian)


class _Column:
    """Appends the assignments for one parameter."""

    def __init__(self, p: Expr, q: Expr, rules: Rules, assignments: list[Assignment]) -> None:
        self.p, self.rules, self.assignments = p, rules, assignments
        self.s = self.assign("s", (q - 1) * p)
        self.moved = {p: Operand(p, self.assign("P", q * p), sympy.S.One)}

    def operand(self, value: Expr) -> Operand:
        return self.moved.get(value) or Operand(value, value, sympy.S.Zero)

    def assign(self, name: str, expression: Expr, literal: bool = False) -> Expr:
        if expression.is_Atom:
            return expression
        symbol = sympy.Dummy(f"{name}_{self.p.name}")
        self.assignments.append(Assignment(symbol, expression, literal))
        return symbol

    def push(self, operation: Operation) -> None:
        f, op, args = operation
        moves = tuple(arg in self.moved for arg in args)
        if not any(moves):
            return
        rule = _rule(self.rules, op, moves, is_square=op == "mul" and args[0] == args[1])
        places = {_ENDS.f: f, _ENDS.s: self.s}
        for placeholder, arg in zip(rule.operands, args, strict=True):
            places.update(zip(placeholder, self.operand(arg), strict=True))
        F = places[_ENDS.F] = self.assign(f.name.upper(), _filled(rule.shifted, places), rule.is_literal)
        self.moved[f] = Operand(f, F, self.assign("d" + f.name, _filled(rule.derivative, places)))


_ENDS = Ends(*sympy.symbols("f F s", real=True))


class _Rule(NamedTuple):
    operands: list[Operand]
    shifted: Expr
    is_literal: bool
    derivative: Expr


@cache
def _rule(rules: Rules, op: str, moves: tuple[bool, ...], is_square: bool) -> _Rule:
    """An operation's rule over placeholders, when only some of its operands depend on the parameter."""
    operands = [
        Operand(u, *sympy.symbols(f"U{i} du{i}", real=True)) if moves[i] else Operand(u, u, sympy.S.Zero)
        for i, u in enumerate(arguments(len(moves)))
    ]
    operands = [operands[0]] * 2 if is_square else operands
    shifted = rules.shifted(op, _ENDS.f, _ENDS.s, *operands)
    derivative = sympy.S.Zero if op in CONDITIONS else rules.derivative(op, _ENDS, *operands)
    return _Rule(operands, shifted, not shifted.has(_ENDS.s), derivative)


@cache
def _value(op: str, count: int) -> Expr:
    return applied(op, *arguments(count))


def _places(args: Sequence[Expr]) -> dict[Expr, Expr]:
    return dict(zip(arguments(len(args)), args, strict=True))


def _filled(template: Expr, places: Mapping[Expr, Expr]) -> Expr:
    """The template with its placeholders replaced. Nothing is simplified but factors of 1."""
    if template.is_Atom:
        return places.get(template, template)
    args = [_filled(arg, places) for arg in template.args]
    if template.is_Mul or template.is_Add:
        if all(arg.is_Integer for arg in args):
            return template.func(*args)
        args = [arg for arg in args if arg is not template.identity]
        if len(args) == 1:
            return args[0]
    if isinstance(template, sympy.functions.elementary.piecewise.ExprCondPair):
        return template.func(*args)
    return template.func(*args, evaluate=False)


def _needed(assignments: Sequence[Assignment], wanted: set[Expr]) -> list[Assignment]:
    kept = []
    for assignment in reversed(assignments):
        if assignment.symbol in wanted:
            wanted |= assignment.expression.free_symbols
            kept.append(assignment)
    return kept[::-1]
