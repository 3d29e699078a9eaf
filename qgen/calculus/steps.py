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
    assignments, columns = _literal(operations), []
    for p, q in qs.items():
        column = _Column(p.name, (q - 1) * p, rules, assignments)
        column.move(p, q * p, sympy.S.One)
        columns.append(column.derivatives(operations, outputs))
    return _steps(assignments, outputs, columns)


def secant_steps(
    operations: Sequence[Operation],
    outputs: Sequence[Expr],
    direction: Mapping[Expr, Expr],
    step: Expr,
    rules: Rules,
) -> Steps:
    """One column, (f(v + step d) - f(v)) / step, where each variable v has its own d in `direction`."""
    assignments = _literal(operations)
    column = _Column("along", step, rules, assignments)
    for variable, d in direction.items():
        column.move(variable, variable + step * d, d)
    return _steps(assignments, outputs, [column.derivatives(operations, outputs)])


def _literal(operations: Sequence[Operation]) -> list[Assignment]:
    return [
        Assignment(result, _filled(_value(op, len(args)), _places(args)), literal=True)
        for result, op, args in operations
    ]


def _steps(assignments: list[Assignment], outputs: Sequence[Expr], columns: list[list[Expr]]) -> Steps:
    jacobian = [list(row) for row in zip(*columns, strict=True)]
    return Steps(_needed(assignments, {*outputs}.union(*jacobian)), list(outputs), jacobian)


class _Column:
    """Appends the assignments for one column of the q-Jacobian."""

    def __init__(self, name: str, step: Expr, rules: Rules, assignments: list[Assignment]) -> None:
        self.name, self.rules, self.assignments = name, rules, assignments
        self.s = self.assign("s", step)
        self.moved: dict[Expr, Operand] = {}

    def move(self, variable: Expr, shifted: Expr, derivative: Expr) -> None:
        self.moved[variable] = Operand(variable, self.assign("P", shifted), derivative)

    def derivatives(self, operations: Sequence[Operation], outputs: Sequence[Expr]) -> list[Expr]:
        for operation in operations:
            self.push(operation)
        return [self.operand(output).derivative for output in outputs]

    def operand(self, value: Expr) -> Operand:
        return self.moved.get(value) or Operand(value, value, sympy.S.Zero)

    def assign(self, name: str, expression: Expr, literal: bool = False) -> Expr:
        if expression.is_Atom:
            return expression
        symbol = sympy.Dummy(f"{name}_{self.name}")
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
