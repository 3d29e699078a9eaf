"""Reads the statements that make a formula a system of differential equations.

d(gut)/dt = -ka*gut     a rate, which may also be written dgut/dt
gut(0) = 0              an initial value
gut += amount           a dose, added after each row is observed
experiment(subject)     each value of this input is integrated afresh
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from ..errors import FormulaError
from ..runtime.dynamics import Dynamics
from .expressions import Parser, quote
from .system import System
from .tokens import Token, mistake, suggestion
from .tree import Formula

MAX_STATES = 40
MAX_SYSTEM_PARAMS = 40


def read_rate(parser: Parser) -> bool:
    begin = parser.position
    state = _differential(parser)
    time = _differential(parser) if state and parser.take("/") else None
    if state is None or time is None or not parser.take("="):
        parser.position = begin
        return False
    system = _system(parser)
    if system.time not in ("", time.text):
        raise parser.error(f"the other rates are derivatives by {system.time!r}, and this one is not", time)
    system.time = _named(parser, time)
    parser.formula.add("name", text=system.time)
    _assign(parser, system.rates, state, "rates")
    return True


def read_initial_value(parser: Parser) -> bool:
    tokens = parser.ahead("name", "(", "number", ")", "=") or parser.ahead(
        "name", "(", "-", "number", ")", "="
    )
    if tokens is None:
        return False
    system, digits = _system(parser), tokens[-3]
    if digits.text[-1] in "jJ":
        raise parser.error("the time of an initial value is a real number", digits)
    parser.number(digits)  # which checks its range
    t0 = float(digits.text) * (-1 if tokens[2].text == "-" else 1) + 0.0
    if system.t0 not in (None, t0):
        raise parser.error(f"the other initial values are at {system.t0:g}, and this one is not", digits)
    system.t0 = t0
    parser.position += len(tokens)
    _assign(parser, system.initial, tokens[0], "initial values")
    return True


def read_dose(parser: Parser) -> bool:
    if (tokens := parser.ahead("name", "+", "=")) is None:
        return False
    parser.position += len(tokens)
    _assign(parser, _system(parser).doses, tokens[0], "doses; add them up in one formula")
    return True


def read_experiment(parser: Parser) -> bool:
    tokens = parser.ahead("name", "(", "name", ")")
    if tokens is None or tokens[0][:2] != ("name", "experiment"):
        return False
    system = _system(parser)
    if system.experiment is not None:
        raise parser.error("only one input can tell the experiments apart", tokens[0])
    system.experiment = _named(parser, tokens[2])
    parser.position += len(tokens)
    return True


def complete_system(formula: Formula, declared: Collection[str]) -> None:
    """Checks the statements against each other, and takes the states out of the formula's names."""
    system, places = formula.system, formula.names
    if system is None:
        return
    for name in (*system.initial, *system.doses):
        if name not in system.rates:
            hint = suggestion(name, system.rates) or f"; give it one, as in d({quote(name)})/dt = ..."
            raise mistake(f"{name!r} has no rate, so it is not a state{hint}", *places[name])
    if not system.rates:
        raise FormulaError("experiment(...) is for differential equations, and this formula has no rates")
    if formula.unknowns or any(node.op.startswith("convolve") for node in formula.nodes):
        raise FormulaError("a model with rates cannot also have implicit equations or a convolution")
    if len(system.rates) > MAX_STATES:
        raise FormulaError(f"the model has {len(system.rates)} states, and the limit is {MAX_STATES}")
    if system.experiment == system.time:
        raise FormulaError(f"{system.time!r} cannot be both the time and the experiment")
    for name in system.rates:
        if name in declared or name in (system.time, system.experiment):
            raise mistake(f"{name!r} has a rate, so it cannot also be a parameter or an input", *places[name])
        if name not in system.initial:
            example = f"{quote(name)}({system.t0 or 0:g}) = 0"
            raise mistake(f"the state {name!r} has no initial value, such as {example}", *places[name])
    _check_formulas(formula, system)
    for name in system.rates:
        del places[name]


def check_parameters(system: System, params: Collection[str]) -> None:
    for role, name in (("time", system.time), ("experiment", system.experiment)):
        if name in params:
            raise FormulaError(f"{name!r} is the {role}, which is an input, so it cannot be a parameter")
    if len(params) > MAX_SYSTEM_PARAMS:
        raise FormulaError(
            f"the model has {len(params)} parameters, and the limit with rates is {MAX_SYSTEM_PARAMS}; "
            "for parameters that differ by subject, use fit_grouped"
        )


def dynamics(formula: Formula, inputs: Sequence[str]) -> Dynamics | None:
    """What the runtime must know, of a formula that has differential equations."""
    if (system := formula.system) is None:
        return None
    below = formula.names_below()

    def inputs_of(nodes: Iterable[int]) -> set[str]:
        return {name for node in nodes for name in below[node] if name in inputs}

    used = inputs_of([*system.nodes, *formula.outputs])
    elsewhere = inputs_of([*system.rates.values(), *system.initial.values(), *formula.outputs])
    # In amount*weight, a gap in either could be a mistake. So a gap means 0 only in a dose's one own input.
    own = [inputs_of([node]) - elsewhere - {system.time, system.experiment} for node in system.doses.values()]
    amounts = set().union(*(names for names in own if len(names) == 1))
    driving = inputs_of(system.nodes) - amounts - {system.time, system.experiment}
    return Dynamics(
        states=system.states,
        t0=system.t0 or 0.0,
        time=inputs.index(system.time),
        experiment=None if system.experiment is None else inputs.index(system.experiment),
        takes_labels=system.experiment not in used,
        dose_inputs=sorted(map(inputs.index, amounts)),
        driving_inputs=sorted(map(inputs.index, driving)),
        takes_more_rows=_vanishing(formula, amounts).issuperset(system.doses.values()),
    )


def _vanishing(formula: Formula, names: Collection[str]) -> set[int]:
    """Nodes that are plainly 0 when those names are."""
    found: set[int] = set()
    for index, (op, args, text) in enumerate(formula.nodes):
        zero = [arg in found for arg in args]
        by_op = {
            "name": text in names,
            "number": op == "number" and float(text) == 0,
            "mul": any(zero),
            "div": zero[:1] == [True],
            "select": all(zero[1:]),
            **dict.fromkeys(("add", "sub", "neg"), all(zero)),
        }
        if by_op.get(op):
            found.add(index)
    return found


def _check_formulas(formula: Formula, system: System) -> None:
    below, is_complex = formula.names_below(), formula.complex_nodes()
    if any(is_complex[node] for node in (*system.nodes, *formula.outputs)):
        raise FormulaError("differential equations must be real; give each part of a complex state a rate")
    for what, nodes in (("initial value", system.initial), ("dose", system.doses)):
        for name, node in nodes.items():
            if used := [state for state in system.rates if state in below[node]]:
                raise FormulaError(
                    f"the {what} of {name!r} uses the state {used[0]!r}, "
                    "but may use only parameters and inputs"
                )
    if not any(below[node] & system.rates.keys() for node in formula.outputs):
        raise FormulaError(f"what is observed uses none of the states ({', '.join(system.rates)})")


def _system(parser: Parser) -> System:
    if parser.formula.system is None:
        parser.formula.system = System()
    return parser.formula.system


def _differential(parser: Parser) -> Token | None:
    """Takes d(u) or du if that comes next, and returns the u."""
    first = parser.token
    if first.kind != "name" or first.text[0] != "d":
        return None
    if first.text != "d":
        parser.position += 1
        return Token("name", first.text[1:], first.column + 1)
    tokens = parser.ahead("name", "(", "name", ")")
    parser.position += len(tokens or ())
    return tokens[2] if tokens else None


def _named(parser: Parser, token: Token) -> str:
    """Notes where a state, the time or the experiment first stands."""
    if token.kind == "name" and quote(token.text) != token.text:
        raise parser.error(f"write this name as {quote(token.text)}, here and wherever it is used", token)
    if token.text in parser.named.nodes:
        raise parser.error(f"{token.text!r} is already defined by a formula", token)
    parser.formula.names.setdefault(token.text, (parser.text, token.column))
    return token.text


def _assign(parser: Parser, by_state: dict[str, int], state: Token, what: str) -> None:
    if _named(parser, state) in by_state:
        raise parser.error(f"{state.text!r} has two {what}", state)
    by_state[state.text] = parser.value(parser.expression())
