"""The closed formulas in a system of differential equations, each with its derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ..formula.system import System
from ..model import Model
from .parts import Part


class Switch(NamedTuple):
    """A place where a rate jumps as time passes. Its mode is held through each step of the integration."""

    kind: (
        str  # "lt" or "le", whose mode is 1 or 0 by the argument's sign; or "floor", whose mode is its value
    )
    argument: int  # a node


class Equations:
    """All parts have the same variables: the parameters, the states, the time and the switches' modes."""

    def __init__(self, model: Model, system: System) -> None:
        self.model, self.system = model, system
        self._tree = model.tree.part(range(len(model.tree.nodes)))
        self.switches: list[Switch] = []
        self._modes: list[str] = []
        rates = self._with_modes(list(system.rates.values()))
        self.variables = (*model.params, *system.states, system.time, *self._modes)
        self.inputs = tuple(name for name in model.inputs if name != system.time)
        self.rates = self._part(rates)
        self.initial = self._part([system.initial[state] for state in system.states])
        self.doses = self._part(list(system.doses.values()))
        self.outputs = self._part(model.tree.outputs)
        self.arguments = self._part([switch.argument for switch in self.switches])

    def _part(self, nodes: Sequence[int]) -> Part:
        return Part(self._tree.part(nodes), self.variables, self.inputs)

    def _with_modes(self, rates: list[int]) -> list[int]:
        """The rates with a mode in place of each comparison, floor and sign of the time or the states."""
        tree, below = self._tree, self._tree.names_below()
        moving = {self.system.time, *self.system.states}
        moved: dict[int, int] = {}
        for index in tree.below(rates):
            op, old, text = tree.nodes[index]
            args = [moved[arg] for arg in old]
            if not below[index] & moving or op not in ("lt", "le", "floor", "sign"):
                moved[index] = tree.add(op, *args, text=text)
            elif op == "sign":
                zero, one = tree.number(0), tree.number(1)
                below_zero = tree.add("select", self._mode("lt", args[0]), tree.add("neg", one), zero)
                moved[index] = tree.add("select", self._mode("le", args[0]), below_zero, one)
            else:
                moved[index] = self._mode(op, args[0] if op == "floor" else tree.add("sub", *args))
        return [moved[index] for index in rates]

    def _mode(self, kind: str, argument: int) -> int:
        name = f"switch{len(self.switches)}"
        while name in self.model.tree.names or name in self.system.rates:
            name += "x"
        self.switches.append(Switch(kind, argument))
        self._modes.append(name)
        mode = self._tree.add("name", text=name)
        return mode if kind == "floor" else self._tree.add("lt", self._tree.number(0.5), mode)

    @cached_property
    def dependence(self) -> list[list[int]]:
        """For each state, the parameters that can move it. Its other sensitivities are always 0."""
        system, below = self.system, self.model.tree.names_below()
        names = {
            state: set(below[rate] | below[system.initial[state]] | below[system.doses.get(state, rate)])
            for state, rate in system.rates.items()
        }
        for _ in system.states:
            for own in names.values():
                own.update(*(names[state] for state in own & names.keys()))
        return [[j for j, name in enumerate(self.model.params) if name in own] for own in names.values()]

    @cached_property
    def under_logarithm(self) -> list[bool]:
        """For each state, whether its logarithm is observed, so that its smallest values matter too."""
        tree = self.outputs.tree
        below = tree.names_below()
        names = {name for op, args, _ in tree.nodes if op == "log" for name in below[args[0]]}
        return [state in names for state in self.system.states]
