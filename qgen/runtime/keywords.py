"""The options of a fit, each defined once: its type, its default, its valid values and its meaning.

Type checkers read `FitOptions`. The argument checks, the signatures and docstrings of the public calls, the
flags of the command and the table in the manual all come from `OPTIONS`. NumPy is not imported here, so that
`qgen --help` starts quickly.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, get_args

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Method = Literal["levenberg-marquardt", "gauss-newton", "steepest-descent"]
Schedule = Literal["anneal", "fixed"]
Loss = Literal["linear", "huber", "soft_l1", "cauchy", "arctan", "poisson"]
NanPolicy = Literal["raise", "omit"]
METHODS, SCHEDULES, LOSSES = get_args(Method), get_args(Schedule), get_args(Loss)  # in the order of the C's

_DOCSTRING_WIDTH = 100
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Range(NamedTuple):
    """The numbers that an option may take."""

    holds: Callable[[Any], bool]
    description: str
    kind: type = float


class Option(NamedTuple):
    """A default of None means that the option is off, or that `meaning` says what the solver chooses."""

    meaning: str
    default: Any = None
    words: tuple[str, ...] = ()
    range: Range | None = None

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)


_POSITIVE = Range(lambda v: v > 0, "positive")
_NOT_NEGATIVE = Range(lambda v: v >= 0, "0 or more")
_FRACTION = Range(lambda v: 0 < v < 1, "between 0 and 1")
_ABOVE_ONE = Range(lambda v: v > 1, "above 1")
_COUNT = Range(lambda v: 0 <= v < 2**31 and v == int(v), "a whole number from 0 to 2**31 - 1", int)
_WHOLE = Range(lambda v: v >= 0 and v == int(v), "a whole number, 0 or more", int)


class FitOptions(TypedDict, total=False):
    """The keywords that every fitting call takes. None stands for the default."""

    absolute_sigma: Annotated[
        bool | None,
        Option("Take sigma as the true noise. Otherwise standard errors are scaled to the residuals.", False),
    ]
    bounds: Annotated[
        Mapping[Any, Any] | None,
        Option("A lower and an upper limit for each parameter that is named. Either side may be left open."),
    ]
    fixed: Annotated[
        Mapping[Any, Any] | None, Option("The value at which to hold each parameter that is named.")
    ]
    loss: Annotated[
        Loss | None,
        Option(
            "What each residual costs: its square (linear), a robust loss as in SciPy (huber, soft_l1, "
            "cauchy, arctan), or the deviance of counts (poisson).",
            LOSSES[0],
            LOSSES,
        ),
    ]
    loss_scale: Annotated[
        float | None, Option("The weighted residual at which a robust loss sets in.", 1.0, range=_POSITIVE)
    ]
    nan_policy: Annotated[
        NanPolicy | None,
        Option(
            "Whether a row with NaN is an error (raise) or is left out (omit). By default it is an error, "
            "which in a batch fails only its own fit.",
            words=get_args(NanPolicy),
        ),
    ]
    search: Annotated[
        bool | None, Option("Look for the lowest minimum, even when every parameter has a start.", False)
    ]
    seed: Annotated[
        int | None, Option("The seed of the starts that a search or a rescue draws.", 0, range=_WHOLE)
    ]
    rescue: Annotated[
        bool | None,
        Option(
            "Try other starts after a stall, a plateau, a loss of rank, or a poor fit far from the start.",
            True,
        ),
    ]
    eliminate: Annotated[bool | None, Option("Solve exactly for the parameters that enter linearly.", True)]
    tolerance: Annotated[
        float | None,
        Option(
            "Converge when a further step can gain no more than this share of the cost. By default one fit "
            "goes to full precision, or to 1e-12 with an undamped method at a fixed q.",
            range=_NOT_NEGATIVE,
        ),
    ]
    max_iterations: Annotated[
        int | None,
        Option(
            "The most iterations, rescues included; a search has a budget of its own. By default it is "
            "3000, or 400 in a batch without a robust loss.",
            range=_COUNT,
        ),
    ]
    method: Annotated[
        Method | None,
        Option(
            "How a step is chosen: levenberg-marquardt, gauss-newton or steepest-descent.",
            METHODS[0],
            METHODS,
        ),
    ]
    q: Annotated[
        "Mapping[Any, Any] | ArrayLike | None",
        Option(
            "The first q of the q-Jacobian, for all parameters or for each. 1 is the classical derivative.",
            1.0,
        ),
    ]
    schedule: Annotated[
        Schedule | None,
        Option(
            "Move q to 1 as the fit goes on (anneal), or keep it as the published methods do, with no "
            "scaling, elimination or rescue (fixed).",
            SCHEDULES[0],
            SCHEDULES,
        ),
    ]
    damping: Annotated[
        float | None, Option("The first lambda of Levenberg-Marquardt.", 0.001, range=_POSITIVE)
    ]
    damping_down: Annotated[
        float | None,
        Option(
            "The factor on lambda after an accepted step. By default it adapts, or is 0.1 at a fixed q.",
            range=_FRACTION,
        ),
    ]
    damping_up: Annotated[
        float | None,
        Option(
            "The factor on lambda after a rejected step. By default it adapts, or is 10 at a fixed q.",
            range=_ABOVE_ONE,
        ),
    ]
    line_search: Annotated[
        bool | None, Option("Shorten Gauss-Newton steps at a fixed q until the cost falls.", False)
    ]
    target_ssr: Annotated[
        float | None, Option("Stop once the sum of squares is this small.", range=_NOT_NEGATIVE)
    ]
    step_tolerance: Annotated[
        float | None, Option("Stop once an accepted step has a norm this small.", range=_NOT_NEGATIVE)
    ]
    trace: Annotated[
        bool | None,
        Option("Keep each iteration of a single fit; after a search, those of the last descent.", False),
    ]


OPTIONS: dict[str, Option] = {name: get_args(hint)[1] for name, hint in FitOptions.__annotations__.items()}


def _type_text(name: str) -> str:
    hint = get_args(FitOptions.__annotations__[name])[0]
    if words := OPTIONS[name].words:
        return f"Literal[{', '.join(map(repr, words))}] | None"
    return getattr(hint, "__forward_arg__", str(hint)).replace("typing.", "").replace("collections.abc.", "")


def lists_options(function: _Function) -> _Function:
    """Spells out `**options` for `help` and `inspect.signature`, and returns the same function.

    The line "**options" of its docstring becomes an entry for each option. The function itself still takes
    any keyword, so that it can answer a misspelt one with a suggestion.
    """
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=_type_text(name)
        )
        for name, option in OPTIONS.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=own + added)
    annotations = {name: hint for name, hint in function.__annotations__.items() if name != "options"}
    function.__annotations__ = annotations
    entries = [
        textwrap.fill(
            f"{name}: {option.meaning}", _DOCSTRING_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name, option in OPTIONS.items()
    ]
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("    **options", "\n".join(entries))
    return function
