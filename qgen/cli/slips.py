"""Slips in matching a formula to a file: errors that say what to write, and warnings."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from ..errors import InputError
from ..tables.units import split_unit
from .request import USUAL_INPUTS, Request

_MOST_OF_ONE_CURVE = 3  # columns: x, y and sigma


def check_names(request: Request, inputs: Collection[str], parameters: Sequence[str]) -> None:
    """Refuses a formula that has no input or no parameter, or that takes e for Euler's number."""
    system = request.formula.system
    if system and (lost := [name for name in (system.time, system.experiment) if name in parameters]):
        raise InputError(
            f"no column ({request.columns.listing()}) is named {lost[0]}. "
            f"Say which it is with --column {lost[0]}=COLUMN."
        )
    for state, names in _names_in_doses(request).items():
        if set(names) <= set(parameters) and (lost := [name for name in names if name not in request.known]):
            raise InputError(
                f"the dose of {state} names no column ({request.columns.listing()}), so every row would give "
                f"one. Say which has the amounts, with {' or '.join(f'--column {n}=COLUMN' for n in lost)}. "
                f"If none does, use --params {','.join(lost)}."
            )
    nodes = request.formula.nodes
    responses = (nodes[args[1]] for op, args, _ in nodes if op == "convolve")
    if lost := [name for op, _, name in responses if op == "name" and name in parameters]:
        raise InputError(
            f"no column ({request.columns.listing()}) is named {lost[0]}, the response of convolve. Choose "
            f"it with --column {lost[0]}=COLUMN, or take it from another file with --join {lost[0]}=FILE."
        )
    if not inputs and (taken := [name for name in request.known if name in request.table.headers]):
        raise InputError(
            f"an option makes the column {taken[0]} a parameter, which leaves the formula no input."
        )
    if not inputs:
        raise InputError(
            f"none of the formula's names ({', '.join(request.formula.names)}) is a column "
            f"({request.columns.listing()}). {_advice_for_no_input(request)}"
        )
    if "e" in parameters and "e" not in request.known and request.formula.raises_e():
        raise InputError("e is not Euler's number: write exp(...). If it is a parameter, use --params e.")
    if not parameters:
        raise InputError(
            "every name in the formula is a column, so there is nothing to fit. "
            "Mark parameters with --params."
        )


def _names_in_doses(request: Request) -> dict[str, list[str]]:
    """By the state that gets the dose, in the formula's order."""
    formula, below = request.formula, request.formula.names_below()
    doses = formula.system.doses if formula.system else {}
    return {state: [name for name in formula.names if name in below[node]] for state, node in doses.items()}


def check_sigma_x(request: Request, inputs: Mapping[str, int], others: Sequence[int]) -> None:
    """`others` are the columns besides the inputs that are in use."""
    used = {
        *request.columns.origins(*inputs.values(), *others),
        *request.selection,
        *request.columns.replicates,
    }
    for name, text in request.sigma_x.items():
        if name and name not in inputs:
            raise InputError(f"--sigma-x names {name!r}, and the inputs are {', '.join(inputs)}")
        if text.isdigit() and 1 <= int(text) <= request.columns.width and int(text) - 1 not in used:
            raise InputError(
                f"--sigma-x: {text} could be a constant or {request.columns.describe(int(text) - 1)}. "
                f'Write {text}.0 or "#{text}".'
            )


def advice_for_no_response(request: Request) -> str:
    """What to add to the error that no column has the response's name."""
    columns, names = request.columns, [n for n in request.formula.names if n not in request.known]
    lost = [name for name in USUAL_INPUTS if name in names and not columns.has(name)]
    if (state := request.y_name.rstrip("'")) != request.y_name:
        example = f"d({state})/dt = -k*{state}; {state}(0) = {state}0; {state}"
        return f' A differential equation is written as in "{example}".'
    is_wide = columns.width > _MOST_OF_ONE_CURVE
    x, y = ("COLUMN", "COLUMN") if is_wide else ("#1", "#2")
    both = f" Choose both, as in --column {lost[0]}={x} --column {request.y_name}={y}." if lost else ""
    return both + " To fit several columns, use --each." * is_wide


def _advice_for_no_input(request: Request) -> str:
    names = request.formula.names
    bare = {split_unit(header)[0] for header in request.table.headers} - set(request.response_names)
    for name in names:
        if len(name) == 2 and name.isalpha() and bare & set(name):
            return f"Did you mean {name[0]}*{name[1]} for {name}? A product needs its *."
    name = next((name for name in USUAL_INPUTS if name in names), "NAME")
    counted = f'count the rows with --let "{name} = row".'
    if request.columns.width == 1:
        return f"With no column for the input, {counted}"
    return f"Say which is which with --column {name}=COLUMN, or {counted}"


def warnings(
    request: Request,
    parameters: Sequence[str],
    fitted: Sequence[int],
    special: dict[str, int],
    others: Sequence[int],
) -> list[str]:
    """`fitted` are the columns of the inputs and responses, and `others` all else that is in use."""
    columns = request.columns
    found = [
        f"{name} is fitted as a parameter. The constant is written pi; --params {name} keeps it a parameter."
        for name in parameters
        if name.lower() == "pi" and name not in request.known
    ]
    key = request.keys.get("sigma", "").strip()
    if key.isdigit() and special["sigma"] in {
        *columns.origins(*fitted),
        *request.selection,
        *columns.replicates,
    }:
        found.append(
            f"--sigma {key} takes the sigmas from {columns.describe(special['sigma'])}, which is also "
            f'fitted. For the constant, write --sigma {key}.0; for that column, --sigma "#{key}".'
        )
    found += [
        f"the dose of {state} is a constant, so every row gives one. If a column has the amounts, write "
        f"{state} += COLUMN. A single dose at the start goes into {state}(0)."
        for state, names in _names_in_doses(request).items()
        if not names
    ]
    for name in columns.unused([*fitted, *special.values(), *others]):
        maker = "--let makes" if name in dict(request.lets) else "--join adds"
        found.append(f"nothing uses the column {name} that {maker}.")
    for j, text in columns.comparisons():
        if 0 <= j < columns.width and text not in request.table.text(j):
            found.append(f"no row has {text!r} in {columns.describe(j)}.")
    return found
