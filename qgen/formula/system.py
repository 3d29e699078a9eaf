"""The differential equations of a formula, as indices of its nodes."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class System:
    """In the formula's nodes, a state is a name. The outputs are what is observed."""

    time: str = ""  # the input that the rates are derivatives by
    t0: float | None = None
    experiment: str | None = None  # an input, each of whose values is integrated afresh
    rates: dict[str, int] = field(default_factory=dict)  # by state, in the order of the states
    initial: dict[str, int] = field(default_factory=dict)
    doses: dict[str, int] = field(default_factory=dict)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @property
    def nodes(self) -> list[int]:
        """All that the solution depends on."""
        return [*self.rates.values(), *self.initial.values(), *self.doses.values()]
