"""How a fit ended and what to do about it, in words. Nothing is advised that the fit has already tried."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..arguments.options import Options
from ..keywords import METHODS
from ..status import Status

_FIXED_MESSAGES = {
    Status.CONVERGED: "Converged.",
    Status.BIASED: "Came to rest at a fixed q, which is not the least-squares minimum. Use "
    'schedule="anneal" to end at q = 1.',
    Status.STOPPED: "Stopped at target_ssr or step_tolerance, at a point that is not yet a minimum.",
    Status.TOO_FEW_POINTS: "There are fewer observations than parameters. Add data, or fix parameters.",
    Status.BAD_OPTIONS: "The start is not finite, or is outside the bounds.",
    Status.NO_SIGNAL: "No signal: nothing fits the data better than noise about a baseline.",
}


class Tried(NamedTuple):
    """The remedies that a fit has already had."""

    search: bool = False
    damping: bool = True
    omitting_nan: bool = False

    @classmethod
    def under(cls, options: Options, searched: bool) -> Tried:
        return cls(searched or options.search, options.method == METHODS[0], options.nan_policy == "omit")


def ending(status: Status, tried: Tried, running_off: Sequence[str] = ()) -> str:
    """`running_off` names the parameters that seem to be on their way to a limit, if they are known."""
    or_search = "" if tried.search else ", or try search=True"
    if status == Status.STALLED:
        return (
            "Stalled: no step lowers the cost, yet this is not a minimum. The model may jump or end here. "
            f"Bound the parameters to where it is smooth{or_search}."
        )
    if status == Status.PLATEAU:
        return (
            "Stopped on a plateau, where the model does not respond to every parameter. Give a start that is "
            f"nearer the data{or_search}; the data may also be unable to show this feature."
        )
    if status == Status.ITERATION_LIMIT and running_off:
        return "Reached the iteration limit before a minimum."
    if status == Status.ITERATION_LIMIT:
        return (
            f"Reached the iteration limit before a minimum. Raise max_iterations{or_search}; if a parameter "
            "keeps growing, bound it or simplify the model."
        )
    if status == Status.NON_FINITE:
        remedies = " or set bounds" if tried.damping else ", set bounds, or use a damped method"
        return f"The model became non-finite (NaN or infinite). Give another start{remedies}."
    if status == Status.BAD_DATA:
        hint = "" if tried.omitting_nan else ' nan_policy="omit" passes over NaN.'
        return f"A value is not finite or far too small, or a sigma is not positive.{hint}"
    if status == Status.RUNAWAY:
        names = f": {', '.join(running_off)}" if running_off else ""
        return (
            f"There is no finite minimum here. The cost falls only as parameters run off to a limit{names}. "
            "Bound or fix one, or use a simpler model."
        )
    return _FIXED_MESSAGES[status]


def ending_with_flags(
    status: Status,
    tried: Tried,
    on_bound: Sequence[str],
    no_effect: Sequence[str],
    confounded: Sequence[str],
    running_off: Sequence[str] = (),
) -> list[str]:
    """The ending, and a sentence for each kind of parameter that gets no standard error."""
    if status == Status.RUNAWAY:  # the C flags the parameters that run off
        running_off, no_effect, confounded = [*confounded, *no_effect] or running_off, (), ()
    kinds = (
        (on_bound, "On a bound: {}."),
        (no_effect, "No effect on the model here: {}."),
        (confounded, "Not identifiable, since they cannot be told apart: {}. Fix one, or combine them."),
    )
    flags = [sentence.format(", ".join(names)) for names, sentence in kinds if names]
    return [ending(status, tried, running_off), *flags]
