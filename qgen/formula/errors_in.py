"""The statement `errors_in(x, ...)`, which makes a model's rows the orthogonal distances from its curve.

A distance depends on the observation and on each standard deviation, so those become further inputs.
"""

from __future__ import annotations

from collections.abc import Collection

from ..errors import FormulaError
from .expressions import Parser, quote
from .tokens import suggestion
from .tree import Formula

MAX_ROWS = 32  # real outputs, whose covariance is factored at each point


def errors_in_statement(names: Collection[str]) -> list[tuple[str, str]]:
    return [(f"errors_in({', '.join(map(quote, names))})", "")] if names else []


def read_errors_in(parser: Parser) -> bool:
    """Reads the statement, if it comes next."""
    if not (tokens := parser.ahead("name", "(", "name")) or tokens[0].text != "errors_in":
        return False
    parser.position += 2
    while True:
        if not parser.ahead("name"):
            raise parser.unexpected("the name of an input")
        parser.formula.errors_in = tuple(dict.fromkeys([*parser.formula.errors_in, parser.token.text]))
        parser.position += 1
        if not parser.take(","):
            parser.expect(")")
            return True


def with_error_columns(formula: Formula, params: Collection[str], inputs: tuple[str, ...]) -> tuple[str, ...]:
    """The inputs, then the sigma of each that has errors, each real part of y, and the sigma of each part.

    The inputs may end with these already, as those of a stored model do.
    """
    if not formula.errors_in:
        return inputs
    if formula.system or any(node.op.startswith("convolve") for node in formula.nodes):
        raise FormulaError("errors in x need a model whose value at a row depends on that row alone")
    parts = ("_re", "_im") if formula.is_complex() else ("",)
    numbers = range(len(formula.outputs)) if len(formula.outputs) > 1 else [""]
    responses = [f"y{number}{part}" for number in numbers for part in parts]
    if len(responses) > MAX_ROWS:
        raise FormulaError(f"a model with errors in x has up to the limit of {MAX_ROWS} real outputs")
    wanted = [f"sigma_{name}" for name in formula.errors_in] + responses + [f"sigma_{y}" for y in responses]

    def extended(own: tuple[str, ...]) -> tuple[str, ...]:
        for name in wanted:
            while name in own or name in params or name in formula.names or name in formula.unknowns:
                name += "_"
            own += (name,)
        return own

    own = inputs[: -len(wanted)] if extended(inputs[: -len(wanted)]) == inputs else inputs
    for name in formula.errors_in:
        if name not in own:
            raise FormulaError(f"errors_in names {name!r}, which is not an input{suggestion(name, own)}")
    return extended(own)
