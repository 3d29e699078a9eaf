"""How a fit ended. The values are those of the C enums."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum


class Status(IntEnum):
    """How a fit ended. Only CONVERGED is a success.

    Attributes:
        CONVERGED: At a point that passed the stationarity test.
        STALLED: Where no step lowers the cost, though the point is not stationary.
        PLATEAU: Where a parameter has no effect, though it has one elsewhere.
        ITERATION_LIMIT: At `max_iterations`.
        NON_FINITE: On NaN or infinity in the model.
        BIASED: At rest under a fixed q, away from the minimum.
        STOPPED: At `target_ssr` or `step_tolerance`, short of a minimum.
        BAD_DATA: In a batch, at once, since a value is not finite or a sigma is not positive.
        TOO_FEW_POINTS: In a batch, at once, since there are fewer observations than parameters.
        BAD_OPTIONS: In a batch, at once, since the start is not finite or is outside the bounds.
        NO_SIGNAL: In a batch, on a curve that nothing fits better than noise about a baseline.
        RUNAWAY: Where the cost has ceased to fall, but only as parameters run off to a limit.
    """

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
        """The parameters that ended on a bound. The other errors are those with these held there."""
        return self._in_state(ON_BOUND)

    @property
    def no_effect(self) -> tuple[str, ...]:
        """The parameters that do not move the model at the returned point."""
        return self._in_state(NO_EFFECT)

    @property
    def confounded(self) -> tuple[str, ...]:
        """The parameters in which any change can be undone by others, so that they are not identifiable."""
        return self._in_state(CONFOUNDED)
