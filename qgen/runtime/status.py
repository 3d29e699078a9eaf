"""How a fit ended. The values are those of the C enums."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum


class Status(IntEnum):
    CONVERGED = 0
    STALLED = 2
    PLATEAU = 3
    ITERATION_LIMIT = 4
    NON_FINITE = 5
    BIASED = 6
    STOPPED = 7
    BAD_DATA = 8
    TOO_FEW_POINTS = 9
    BAD_OPTIONS = 10
    NO_SIGNAL = 11
    RUNAWAY = 12

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


RUNNING = 1
DETERMINED, HELD, ON_BOUND, NO_EFFECT, CONFOUNDED = range(5)


class Flagged(ABC):
    """Names the parameters of a result that get no standard error."""

    @abstractmethod
    def _in_state(self, state: int) -> tuple[str, ...]: ...

    @property
    def on_bound(self) -> tuple[str, ...]:
        return self._in_state(ON_BOUND)

    @property
    def no_effect(self) -> tuple[str, ...]:
        return self._in_state(NO_EFFECT)

    @property
    def confounded(self) -> tuple[str, ...]:
        """Those that cannot be told from others."""
        return self._in_state(CONFOUNDED)


MESSAGES = {
    Status.CONVERGED: "Converged.",
    Status.STALLED: "Stalled: no step lowers the cost, yet this is not a minimum. The model may jump or end "
    "here. Bound the parameters to where it is smooth, or try search=True.",
    Status.PLATEAU: "Stopped on a plateau, where the model does not respond to every parameter. Give a "
    "start that is nearer the data or try search=True; the data may also be unable to show this feature.",
    Status.ITERATION_LIMIT: "Reached the iteration limit before a minimum. Raise max_iterations or try "
    "search=True; if a parameter keeps growing, bound it or simplify the model.",
    Status.NON_FINITE: "The model became non-finite (NaN or infinite). Give another start, set bounds, or "
    "use a damped method.",
    Status.BIASED: "Came to rest at a fixed q, which is not the least-squares minimum. Use "
    'schedule="anneal" to end at q = 1.',
    Status.STOPPED: "Stopped at target_ssr or step_tolerance, at a point that is not yet a minimum.",
    Status.BAD_DATA: "A value is not finite or far too small, or a sigma is not positive. "
    'nan_policy="omit" passes over NaN.',
    Status.TOO_FEW_POINTS: "There are fewer observations than parameters. Add data, or fix parameters.",
    Status.BAD_OPTIONS: "The start is not finite, or is outside the bounds.",
    Status.NO_SIGNAL: "No signal: nothing fits the data better than noise about a baseline.",
    Status.RUNAWAY: "There is no finite minimum here: the cost falls only as parameters run off to a limit. "
    "Bound or fix one, or use a simpler model.",
}
