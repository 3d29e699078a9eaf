"""Everything that the C templates are told about one solver."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ..calculus.rules import SHORT_EXP_STEP
from ..formula.convolution import convolutions
from ..formula.functions import FUNCTIONS, result_count
from ..formula.tree import CONDITIONS
from ..program import Program
from ..program.graph import PARAMS
from ..program.terms import thresholds
from ..runtime.contents import Contents
from ..runtime.spec import abridged
from ..version import __version__
from .batch import batch_context
from .closed_form import closed_form_context
from .convolution import convolution_context
from .dialect import Dialect, Verbatim
from .distances import distances_context
from .implicit import implicit_context
from .printer import Body, c_function
from .system import system_context
from .tables import table_arrays
from .text import LONGEST_LABEL, comment, comment_lines, enumerators
from .work import Traits, Work

_WIDEST_LOG = 80.0  # of a constant that float32 can hold
_DEFINED_EVERYWHERE = {
    *("add", "sub", "mul", "neg", "abs", "floor", "select", "exp", "expm1", "erf", "erfc"),
    *("sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh", *CONDITIONS),
}
_FADDEEVA_NODES = {"float64": 26, "float32": 18}  # a quarter apart, to where exp(-t^2) is below rounding


class Name(NamedTuple):
    constant: str
    position: int
    label: str


def context(program: Program, dialect: Dialect, has: Contents) -> dict[str, Any]:
    dtype = dialect.dtype
    model, double = program.model, dtype == "float64"
    count, outputs = len(model.params), len(program.values)
    own = _own_context(program, dialect)
    if model.tree.errors_in:
        own = distances_context(program, dialect, own)
    if not has.vector:
        own |= {"vector": False, "lanes": False}
    in_conditions = thresholds(program.graph, program.values, count)
    in_conditions = [False] * count if model.tree.errors_in else in_conditions  # a step moves foot points
    has_room = double and has.search  # other solvers are kept small for firmware
    traits = Traits(
        params=count,
        nonlinear=count - sum(program.linear),
        thresholds=sum(in_conditions),
        has_kinks=_has_kinks(program) or bool(own.get("ode", {}).get("switches")),
        has_open_bounds=model.tree.system is not None or (has_room and _has_limited_domain(program)),
        has_twins=max(program.twins.leader) >= 0 and (has.search or has.groups),
        integrates=model.tree.system is not None,
        is_periodic=any(scale.is_frequency or scale.is_phase for scale in program.scales),
    )
    return {
        "has": has,
        "stem": "",  # of the kernels' names, where another kind of model builds on them
        "work": Work(traits, has, dtype),
        "uncertain": [],  # the inputs that have errors, if the rows are distances from the curve
        "integrates": False,  # whether the rows come from differential equations
        "convolution": None,
        "shift_params": [],
        "name": Verbatim(dialect.prefix),
        "dtype": dtype,
        "version": __version__,
        "program": program,
        "formula_lines": [line for formula in model.formulas for line in comment_lines(abridged(formula))],
        "params": _names(model.params, "PARAM", dialect),
        "inputs": _names(model.inputs, "INPUT", dialect),
        "outputs": outputs,
        "is_complex": model.tree.is_complex(),
        "has_kinks": traits.has_kinks,
        "has_open_bounds": traits.has_open_bounds,
        "has_twins": traits.has_twins,
        "eliminates": has.search,
        "drops_first": has.search or has.methods or traits.has_kinks or traits.thresholds > 0,
        "probes_stalls": has.search or traits.has_kinks,
        "is_periodic": traits.is_periodic,
        "radian": lambda scale: math.exp(min(max(scale.log_factor, -_WIDEST_LOG), _WIDEST_LOG)),
        "thresholds": in_conditions,
        "points_in_lanes": own["vector"] and not own["sequential"],
        "long_segments": own["vector"] and not own["sequential"] and bool(model.inputs),
        "block_depth": max(4, outputs, min(32, 320 // (count + 2))),
        "batch_tolerance": "1e-14" if double else "1e-7",
        "grouped_tolerance": "1e-18" if double else "1e-9",
        **batch_context(program, own["kernels"].feature_count, dtype),
        "fitted": json.loads(Path(__file__).with_name("coefficients.json").read_text())[dtype],
        "short_exp_step": SHORT_EXP_STEP,
        "tables": [table_arrays(table, dialect) for table in model.tree.tables],
        "lane_by_lane": _lane_by_lane(),
        "several_lane_by_lane": _several_lane_by_lane(),
        "faddeeva_weights": _faddeeva_weights(_FADDEEVA_NODES[dtype]),
        "pick": lambda for_double, for_float: for_double if double else for_float,
        "number": repr,
        "table": _table,
        "statements": _statements,
        "polynomial": _polynomial,
        **own,
    }


def _own_context(program: Program, dialect: Dialect) -> dict[str, Any]:
    """What depends on the kind of model."""
    tree = program.model.tree
    if tree.system:
        return system_context(program, dialect)
    if convolutions(tree):
        return convolution_context(program, dialect)
    return (implicit_context if tree.unknowns else closed_form_context)(program, dialect)


def _names(names: Sequence[str], kind: str, dialect: Dialect) -> list[Name]:
    constants = enumerators(names, kind, dialect)
    return [Name(constant, i, comment(names[i], LONGEST_LABEL)) for i, constant in enumerate(constants)]


def _lane_by_lane() -> list[tuple[str, str, list[str]]]:
    """The name, the scalar C function and the arguments of each function that has no vector form."""
    return [
        (name, c_function(name, vector=False), [f"x{i}" for i in range(function.arity)])
        for name, function in FUNCTIONS.items()
        if function.c is not None and not function.vector and function.result is None
    ]


def _several_lane_by_lane() -> list[tuple[str, list[str], int]]:
    """The same for the C functions that give several results: the name, the arguments and how many."""
    return [
        (
            str(function.c).removeprefix("qg_"),
            [f"x{i}" for i in range(function.arity)],
            result_count(function),
        )
        for function in FUNCTIONS.values()
        if function.result == 0 and not function.vector
    ]


def _faddeeva_weights(count: int) -> list[float]:
    """Rounded to 17 digits from more, so that they are the same on every platform."""
    return [float((Decimal(-k * k) / 16).exp() / Decimal(2 * math.pi * (1 + (k == 0)))) for k in range(count)]


def _has_limited_domain(program: Program) -> bool:
    """Whether there may be values of the parameters at which the model or its derivatives are undefined."""
    g = program.graph
    return any(
        g.varies[arg] & PARAMS
        for op, args, _ in (g.steps[node] for node in g.below(program.values))
        if op not in _DEFINED_EVERYWHERE
        for arg in (args[1:] if op == "div" else args)
    )


def _has_kinks(program: Program) -> bool:
    g = program.graph
    steps = (g.steps[node] for node in g.below(program.values))
    deciding = {
        "abs": 0,
        "select": 0,
        "floor": 0,
        "table": 1,
        "convolved": 4,
    }  # the argument that chooses a branch
    return any(op in deciding and g.varies[args[deciding[op]]] & PARAMS for op, args, _ in steps)


def _table(flags: Iterable[int]) -> str:
    return "{" + ", ".join(str(int(flag)) for flag in flags) + "}"


def _statements(body: Body) -> Verbatim:
    return Verbatim("\n".join("    " + line for line in body.lines), body.functions)


def _polynomial(name: str, coefficients: Sequence[float], x: str, square: str) -> str:
    """Horner's rule on pairs of terms, which halves the chain of dependent operations."""
    terms = [repr(c) for c in coefficients]
    pairs = [f" + {x} * ".join(terms[i : i + 2]) for i in range(0, len(terms), 2)]
    top = pairs.pop()
    lines = [f"qg_vec {name} = {top if len(terms) % 2 == 0 else f'qg_splat({top})'};"]
    lines += [f"{name} = {name} * {square} + ({pair});" for pair in reversed(pairs)]
    return "\n".join("    " + line for line in lines)
