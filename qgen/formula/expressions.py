"""A precedence-climbing parser for the text of one output.

Python's own parser will not do: `lambda` is a parameter here, `^` binds as a power, and `µ` must
not turn into `μ`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from ..errors import FormulaError
from .functions import BY_SPELLING, Shorthand
from .shapes import SHAPES
from .tokens import NAME, Token, mistake, suggestion, tokenize
from .tree import Formula

MAX_DEPTH = 150
MAX_OPERATIONS = 20_000

_OR, _AND, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 8)
_INFIX = {
    **dict.fromkeys(("|", "or"), (_OR, "or")),
    **dict.fromkeys(("&", "and"), (_AND, "and")),
    "<": (_COMPARE, "lt"),
    ">": (_COMPARE, "lt"),
    "<=": (_COMPARE, "le"),
    ">=": (_COMPARE, "le"),
    "==": (_COMPARE, "eq"),
    "!=": (_COMPARE, "ne"),
    "+": (_SUM, "add"),
    "-": (_SUM, "sub"),
    "*": (_PRODUCT, "mul"),
    "/": (_PRODUCT, "div"),
    "**": (_POWER, "pow"),
}
_CONSTANTS = {"pi": "pi", "π": "pi", "True": "true"}


@lru_cache(maxsize=1024)
def quote(name: str) -> str:
    """A name as it must be written in a formula."""
    plain = re.fullmatch(NAME, name) and name not in _CONSTANTS and name not in _INFIX
    return name if plain else "`" + name.replace("`", "``") + "`"


def is_built_in(name: str) -> bool:
    return name in BY_SPELLING or name in SHAPES or name == "Piecewise"


class Intermediates:
    """The names that a formula's statements define. An output may use those of the outputs before it."""

    def __init__(self, nodes: dict[str, int]) -> None:
        self.nodes = nodes
        self.unused: dict[str, tuple[str, int]] = {}  # the text and column of each definition


class Parser:
    def __init__(self, formula: Formula, text: str, declared: Collection[str], named: Intermediates) -> None:
        self.formula, self.text, self.declared, self.named = formula, text, declared, named
        self.tokens = tokenize(text)
        self.position = self.depth = 0

    def whole(self, declarations: Sequence[Callable[[Parser], bool]] = ()) -> int:
        """Any statements, each ending in `;`, and then the value, which may begin with its response.

        A statement is `name = ...`, or else one of the `declarations` reads it, and returns that it did.
        """
        defined: set[str] = set()
        while True:
            first, name = self.token, None
            if any(declaration(self) for declaration in declarations):
                if not self.take(";") and self.token.kind != "end":
                    raise self.unexpected("an operator")
                if self.token.kind == "end":
                    raise self.error("end with the formula for what is observed, as in y = ...", self.token)
                continue
            if first.kind in ("name", "quoted") and self.tokens[self.position + 1][:2] == ("sign", "="):
                name, self.position = first.text, self.position + 2
            node = self.expression()
            if not self.take(";") and self.token.kind != "end":
                raise self.unexpected("an operator")
            if self.token.kind == "end":
                self.formula.response = name or self.formula.response
                return self.value(node)
            if name is None:
                raise self.error("expected `name = ...` before ';'; give several outputs as a list", first)
            self.define(first, node, defined)

    def define(self, token: Token, node: int, defined: set[str]) -> None:
        name = token.text
        if name in defined:
            raise self.error(f"{name!r} is defined twice", token)
        if name in self.declared:
            raise self.error(f"{name!r} is defined here, so it cannot also be a parameter or an input", token)
        if name in self.formula.names and not isinstance(self, _ShapeParser):
            raise self.error(f"{name!r} is used before it is defined", token)
        defined.add(name)
        self.named.nodes[name], self.named.unused[name] = node, (self.text, token.column)

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def ahead(self, *pattern: str) -> list[Token] | None:
        """The next tokens, if each is the sign or the kind that the pattern has in its place."""
        tokens = self.tokens[self.position : self.position + len(pattern)]
        found = [{"sign": text, "quoted": "name"}.get(kind, kind) for kind, text, _ in tokens]
        return tokens if found == list(pattern) else None

    def take(self, sign: str) -> bool:
        found = self.token[:2] == ("sign", sign)
        self.position += found
        return found

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(repr(sign))

    def error(self, message: str, token: Token) -> FormulaError:
        return mistake(message, self.text, token.column)

    def unexpected(self, wanted: str) -> FormulaError:
        kind, text, _ = self.token
        message = f"expected {wanted}, but " + (
            "the formula ends" if kind == "end" else f"found {text[:40]!r}"
        )
        if kind in ("name", "number", "quoted") or text == "(":
            message += "; a product needs its *"
        elif text == "=":
            message += "; only one plain name can stand left of ="
        return self.error(message, self.token)

    def value(self, node: int) -> int:
        """A condition counts as 1 or 0 where a number is wanted."""
        f = self.formula
        return f.add("select", node, f.number(1), f.number(0)) if f.is_condition(node) else node

    def condition(self, node: int, token: Token) -> int:
        if not self.formula.is_condition(node):
            raise self.error("expected a condition, such as x < 1", token)
        return node

    def expression(self, weakest: int = _OR) -> int:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the formula is nested more deeply than the limit of {MAX_DEPTH}", self.token)
        f, left = self.formula, self.operand()
        compared = None  # the middle of a < b < c
        while self.token.kind != "quoted" and _INFIX.get(self.token.text, (0,))[0] >= weakest:
            token = self.token
            strength, op = _INFIX[token.text]
            self.position += 1
            right = self.expression(_SIGN if op == "pow" else strength + 1)
            if strength < _COMPARE:
                left = f.add(op, self.condition(left, token), self.condition(right, token))
            elif strength == _COMPARE:
                pair = (self.value(left) if compared is None else compared, self.value(right))
                test = f.add(op, *(pair[::-1] if ">" in token.text else pair))
                left, compared = test if compared is None else f.add("and", left, test), pair[1]
            else:
                left = f.add(op, self.value(left), self.value(right))
            if len(f.nodes) > MAX_OPERATIONS:
                raise FormulaError(f"the formula has more operations than the limit of {MAX_OPERATIONS:,}")
        self.depth -= 1
        return left

    def operand(self) -> int:
        f, token = self.formula, self.token
        if self.take("("):
            node = self.expression()
            self.expect(")")
            return node
        if self.take("-"):
            return f.add("neg", self.value(self.expression(_SIGN)))
        if self.take("+"):
            return self.value(self.expression(_SIGN))
        if self.take("~"):
            return f.add("not", self.condition(self.expression(_COMPARE), token))
        if token.kind in ("sign", "list", "end"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name" and self.take("("):
            return self.piecewise() if token.text == "Piecewise" else self.call(token)
        if token.text in self.named.nodes:
            self.named.unused.pop(token.text, None)
            return self.named.nodes[token.text]
        if token.kind == "name" and token.text in _CONSTANTS and token.text not in self.declared:
            return f.add(_CONSTANTS[token.text])
        f.names.setdefault(token.text, (self.text, token.column))
        return f.add("name", text=token.text)

    def number(self, token: Token) -> int:
        digits = token.text.rstrip("jJ")
        value = float(digits)
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", digits)):
            raise self.error("this number is outside the range of floating point", token)
        node = self.formula.number(value)
        return node if digits == token.text else self.formula.add("mul", node, self.formula.add("i"))

    def call(self, token: Token) -> int:
        name = token.text
        tables = [table.name for table in self.formula.tables]
        if name in tables:
            argument = self.value(self.expression())
            if not self.take(")"):
                raise self.unexpected("')', since a table takes one argument")
            return self.formula.add("table", self.formula.number(float(tables.index(name))), argument)
        if not is_built_in(name):
            hint = self._advice_for_call(name, [*BY_SPELLING, *SHAPES, *tables, "Piecewise"])
            raise self.error(f"unknown function {name!r}{hint}", token)
        args = [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self.expect(")")
        if name in SHAPES and (name not in BY_SPELLING or len(args) > BY_SPELLING[name].fewest):
            return self.shape(token, [self.value(arg) for arg in args])
        function = BY_SPELLING[name]
        fewest, most = function.fewest, function.most
        if not fewest <= len(args) <= (most or len(args)):
            wanted = str(fewest) if most == fewest else f"{fewest} or {most or 'more'}"
            raise self.error(f"{name} takes {wanted} argument{'s' * (most != 1)}, not {len(args)}", token)
        count = function.conditions if isinstance(function, Shorthand) else 0
        conditions = [self.condition(arg, token) for arg in args[:count]]
        return function.build(self.formula, *conditions, *map(self.value, args[len(conditions) :]))

    def _advice_for_call(self, name: str, functions: list[str]) -> str:
        """For a name that is no function, just after its bracket."""
        rest = [token.text for token in self.tokens[self.position :]]
        inside = rest[: rest.index(")")] if ")" in rest else rest
        if rest[len(inside) + 1 : len(inside) + 2] == ["="]:
            return f"; write {name} = ..., without the brackets"
        product = f"a product needs its *, as in {name}*(...)"
        if name in self.declared or name in _CONSTANTS:
            return f"; {product}"
        close = suggestion(name, functions)
        if "," in inside:
            return close or "; `qgen models` lists the ready-made curves"
        return f"{close} If it is a factor, {product}" if close else f"; if it is a factor, {product}"

    def shape(self, token: Token, args: list[int]) -> int:
        """A ready-made curve, written out with these nodes for its arguments."""
        shape = SHAPES[token.text]
        if len(args) != len(shape.arguments):
            wanted = f"{len(shape.arguments)} arguments ({', '.join(shape.arguments)})"
            raise self.error(f"{token.text} takes {wanted}, not {len(args)}", token)
        named = Intermediates(dict(zip(shape.arguments, args, strict=True)))
        node = _ShapeParser(self.formula, shape.formula, (), named).whole()
        if shape.area and not isinstance(self, _ShapeParser):
            self.formula.peaks[token.text, tuple(args)] = node
        return node

    def piecewise(self) -> int:
        """Piecewise((value, condition), ...), which is undefined where no condition holds."""
        f, pieces = self.formula, []
        while True:
            self.expect("(")
            value = self.value(self.expression())
            self.expect(",")
            token = self.token
            pieces.append((self.condition(self.expression(), token), value))
            self.expect(")")
            if not self.take(",") or self.token.text == ")":
                break
        self.expect(")")
        node = pieces.pop()[1] if f.nodes[pieces[-1][0]].op == "true" else f.add("nan")
        for test, value in reversed(pieces):
            node = f.add("select", test, value, node)
        return node


class _ShapeParser(Parser):
    """Reads a ready-made curve's own text, whose names are no part of the user's formula."""
