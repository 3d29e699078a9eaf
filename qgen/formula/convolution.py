"""What a formula may do with convolve(decay, response, time, shift), whose node has those four arguments."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from ..errors import FormulaError
from .tree import Formula

_USAGE = "as in convolve(a*exp(-t/tau), irf, t, shift)"


def convolutions(formula: Formula) -> list[tuple[int, ...]]:
    """The arguments of each call."""
    return [args for op, args, _ in formula.nodes if op == "convolve"]


def convolved_inputs(formula: Formula) -> tuple[str, ...]:
    """The name of the time, and then those of the responses. It is empty if nothing is convolved."""
    calls = convolutions(formula)
    nodes = [time for _, _, time, _ in calls] + [response for _, response, _, _ in calls]
    return tuple(dict.fromkeys(formula.nodes[node].text for node in nodes))


def check_convolutions(formula: Formula, params: Collection[str]) -> None:
    if not (calls := convolutions(formula)):
        return
    if formula.unknowns or formula.system:
        raise FormulaError("a model cannot have convolve together with rates or equations")
    below, is_complex = formula.names_below(), formula.complex_nodes()
    for decay, response, time, shift in calls:
        for place, role, node in (("second", "response", response), ("third", "time", time)):
            op, _, name = formula.nodes[node]
            if op != "name" or name in params:
                found = f", and {name!r} is a parameter" if op == "name" else ""
                raise FormulaError(
                    f"the {place} argument of convolve must be the name of the input that holds the {role}, "
                    f"{_USAGE}{found}"
                )
        if response == time:
            raise FormulaError(f"the response and the time of convolve must be two inputs, {_USAGE}")
        if time != calls[0][2]:
            raise FormulaError("every convolve in a model must have the same time")
        if others := sorted(below[shift].difference(params)):
            raise FormulaError(f"the shift of convolve may depend only on parameters, not on {others[0]!r}")
        if is_complex[decay] or is_complex[shift]:
            raise FormulaError("convolve does not take a complex value; apply re, im or Abs to it first")
        if convolutions(formula.part([decay, shift])):
            raise FormulaError("convolve cannot stand inside another convolve")


def rewritten(
    formula: Formula,
    replace: Callable[[Formula, int, Sequence[int]], int],
    moved: dict[int, int] | None = None,
) -> Formula:
    """A copy in which `replace` stands in for each convolve. It gets the copy, the node and the copied
    arguments. `moved` is filled with each node's place in the copy."""
    copy, moved = formula.part([]), {} if moved is None else moved
    copy.names = formula.names
    for index, (op, args, text) in enumerate(formula.nodes):
        copied = [moved[arg] for arg in args]
        moved[index] = replace(copy, index, copied) if op == "convolve" else copy.add(op, *copied, text=text)
    copy.outputs = [moved[output] for output in formula.outputs]
    return copy
