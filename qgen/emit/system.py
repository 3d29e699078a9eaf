"""What the templates are told about a system of differential equations."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..program import Program
from ..program.graph import ONE, ZERO
from ..program.parts import Part
from ..program.system import Equations
from .closed_form import MOST_INLINED_CALLS
from .dialect import Dialect
from .kernels import HelperFunction, Results, helper_functions
from .parts import PartPrinter
from .printer import Body
from .text import LONGEST_LABEL, comment, enumerators

_MOST_LANE_ENTRIES = 256  # states and sensitivities; the stages of more would leave the second-level cache


class Partial(NamedTuple):
    """A partial derivative that is not always 0."""

    place: int  # in the kernel's array `a`
    variable: int  # the number of a parameter, or of a state


class Kernel:
    """One of the system's closed formulas, as the templates print it.

    Attributes:
        by_state: For each output, its partial derivatives by the states.
        by_param: And by the parameters.
    """

    def __init__(self, equations: Equations, part: Part, dialect: Dialect, hoists: bool = False) -> None:
        model, count = equations.model, len(equations.model.params)
        places = [f"v[{i}]" for i in range(len(equations.variables))]
        places += [f"x[{model.inputs.index(name)}]" for name in equations.inputs]
        self._printer = PartPrinter(part, dialect, places)
        self.size, self.partial_count = len(part.values), 0
        self._results: Results = [(f"f[{i}]", node) for i, node in enumerate(part.fast_values)]
        self.by_param = [self._partials(row[:count]) for row in part.jacobian]
        self.by_state = [self._partials(row[count:][: len(equations.system.rates)]) for row in part.jacobian]
        self.hoisted = self._constant_in_time(part, count) if hoists else []
        self._arguments = "vxha" if hoists else "vxa"

    def _partials(self, row: Sequence[int]) -> list[Partial]:
        found = []
        for variable, node in enumerate(row):
            if node != ZERO:
                found.append(Partial(self.partial_count, variable))
                self._results.append((f"a[{self.partial_count}]", node))
                self.partial_count += 1
        return found

    def _constant_in_time(self, part: Part, params: int) -> Results:
        """A place in `h` for each value that the kernel would compute from parameters and inputs alone."""
        g, moving, roots = part.graph, set(), [node for _, node in self._results]
        for node in g.below(roots):
            op, args, value = g.steps[node]
            if (op == "param" and value >= params) or any(arg in moving for arg in args):
                moving.add(node)

        def is_hoisted(node: int) -> bool:
            return node not in moving and bool(g.steps[node].args) and not g.is_condition(node)

        return [(f"h[{i}]", node) for i, node in enumerate(filter(is_hoisted, g.below(roots, is_hoisted)))]

    def prepare(self, vector: bool) -> Body:
        return self._printer.body(self.hoisted, "vxh", vector)

    def partials(self, vector: bool) -> Body:
        return self._printer.body(self._results, self._arguments, vector, self.hoisted)

    def secant(self) -> Body:
        return self._printer.secant("vxds")


class SystemKernels(NamedTuple):
    """What the templates ask of every kind of model."""

    helpers: list[HelperFunction]
    unit_columns: list[bool]
    feature_count: int


def system_context(program: Program, dialect: Dialect) -> dict[str, Any]:
    model, system = program.model, program.model.tree.system
    assert system is not None
    equations = Equations(model, system)
    parts = {"rates": equations.rates, "initial": equations.initial, "outputs": equations.outputs}
    parts |= {"doses": equations.doses} if system.doses else {}
    parts |= {"switches": equations.arguments} if equations.switches else {}
    kernels = {name: Kernel(equations, part, dialect, name == "rates") for name, part in parts.items()}
    helpers = [helper for part in parts.values() for helper in part.secant.helpers]
    entries = _lane_entries(equations)
    moved = {j for params in equations.dependence for j in params}
    units = [
        j not in moved and all(row[j] == ONE for row in equations.outputs.jacobian)
        for j in range(len(model.params))
    ]
    driving = equations.rates.tree.names.keys() | equations.arguments.tree.names.keys()
    return {
        "kernels": SystemKernels(helper_functions(helpers, dialect, vector=False), units, len(model.inputs)),
        "kernel_files": [],
        "vector_files": [],
        "row_files": ["ode/rows.c.j2"],
        "sequential": True,
        "integrates": True,
        "vector": True,
        "lanes": len(entries) <= _MOST_LANE_ENTRIES and not equations.switches,
        "inline_math": kernels["rates"].partials(vector=False).calls <= MOST_INLINED_CALLS,
        "projects": False,
        "ode": {
            "kernels": kernels,
            "states": [
                (constant, comment(state, LONGEST_LABEL))
                for constant, state in zip(
                    enumerators(system.states, "STATE", dialect), system.states, strict=True
                )
            ],
            "t0": dialect.literal(system.t0 or 0.0),
            "time": model.inputs.index(system.time),
            "experiment": None if system.experiment is None else model.inputs.index(system.experiment),
            "dosed": [system.states.index(state) for state in system.doses],
            "driving": [model.inputs.index(name) for name in equations.inputs if name in driving],
            "uses_time": system.time in equations.rates.tree.names,
            "switches": [switch.kind for switch in equations.switches],
            "under_logarithm": equations.under_logarithm,
            "entries": entries,
            "method": json.loads(Path(__file__).with_name("runge_kutta.json").read_text())[dialect.dtype],
        },
    }


def _lane_entries(equations: Equations) -> dict[tuple[int, int], int]:
    """Where the lanes keep each (state, column). Column 0 is the state, and 1 + j its sensitivity to p[j]."""
    pairs = [(i, 0) for i in range(len(equations.dependence))]
    pairs += [(i, 1 + j) for i, params in enumerate(equations.dependence) for j in params]
    return {pair: place for place, pair in enumerate(pairs)}
