"""The options that `fit`, `solve`, `fit_many` and `fit_grouped` share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .arrays import is_named, numeric
from .errors import InputError
from .library import Library
from .spec import Spec, choices

METHODS = ("levenberg-marquardt", "gauss-newton", "steepest-descent")
SCHEDULES = ("anneal", "fixed")
LOSSES = ("linear", "huber", "soft_l1", "cauchy", "arctan", "poisson")
_WORDS = {"method": METHODS, "schedule": SCHEDULES, "loss": LOSSES, "nan_policy": ("raise", "omit")}
_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "damping": (lambda v: v > 0, "positive"),
    "damping_down": (lambda v: 0 < v < 1, "between 0 and 1"),
    "damping_up": (lambda v: v > 1, "above 1"),
    "tolerance": (lambda v: v >= 0, "0 or more"),
    "target_ssr": (lambda v: v >= 0, "0 or more"),
    "step_tolerance": (lambda v: v >= 0, "0 or more"),
    "loss_scale": (lambda v: v > 0, "positive"),
    "max_iterations": (lambda v: 0 <= v < 2**31 and v == int(v), "a whole number from 0 to 2**31 - 1"),
    "seed": (lambda v: v >= 0 and v == int(v), "a whole number, 0 or more"),
}
_SWITCHES = ("line_search", "eliminate", "rescue", "absolute_sigma", "trace", "search")


@dataclass(frozen=True)
class Options:
    """Checked options. None leaves the solver's own default. The manual describes each."""

    method: str = METHODS[0]
    schedule: str = SCHEDULES[0]
    q: tuple[float, ...] | None = None
    damping: float | None = None
    damping_down: float | None = None
    damping_up: float | None = None
    max_iterations: int | None = None
    tolerance: float | None = None
    target_ssr: float | None = None
    step_tolerance: float | None = None
    line_search: bool = False
    eliminate: bool = True
    rescue: bool = True
    search: bool = False
    seed: int | None = None
    loss: str = LOSSES[0]
    loss_scale: float | None = None
    absolute_sigma: bool = False
    nan_policy: str | None = None
    trace: bool = False
    bounds: tuple[tuple[float, float], ...] | None = None  # equal for a fixed parameter

    def free(self, spec: Spec) -> int:
        """How many parameters are not fixed."""
        return len(spec.params) - sum(low == high for low, high in self.bounds or ())

    def limits(self, spec: Spec) -> tuple[tuple[float, float], ...]:
        """Each parameter's bounds, which are infinite where it has none."""
        return self.bounds or ((-math.inf, math.inf),) * len(spec.params)

    def for_helper_fit(self) -> Options:
        """The same problem by the default method, without the stops and extras that the caller asked for."""
        unset: dict[str, Any] = dict.fromkeys(("q", "max_iterations", "target_ssr", "step_tolerance"))
        return replace(self, method=METHODS[0], schedule=SCHEDULES[0], search=False, trace=False, **unset)

    def to_c(self, library: Library, omit_nan: bool) -> Any:
        c = library.new("options")
        library.defaults(c)
        c.omit_nan = omit_nan
        if self is DEFAULTS:
            return c
        c.method, c.schedule = (
            library.method_number(METHODS.index(self.method)),
            SCHEDULES.index(self.schedule),
        )
        c.loss = library.loss_number(LOSSES.index(self.loss))
        for name in (*_RANGES, *_SWITCHES[:4], "q"):
            if (value := getattr(self, name)) is not None:
                setattr(c, name, value)
        if self.bounds is not None:
            c.lower, c.upper = zip(*self.bounds, strict=True)
        return c


DEFAULTS = Options()
_NAMES = (*(field.name for field in fields(Options)), "fixed", "sigma")


def parse(spec: Spec, given: Mapping[str, Any]) -> Options:
    if not given:
        return DEFAULTS
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in _NAMES:
            raise InputError(f"there is no option {name!r}{choices(name, _NAMES)}")
        if value is None:
            continue
        if name in _WORDS:
            if not isinstance(value, str) or value not in _WORDS[name]:
                raise InputError(f"there is no {name} {value!r}{choices(value, _WORDS[name])}")
            checked[name] = value
        elif name in _RANGES:
            holds, wanted = _RANGES[name]
            if not isinstance(value, numbers.Real) or not math.isfinite(value) or not holds(value):
                raise InputError(f"{name} must be {wanted}, not {value!r}")
            checked[name] = int(float(value)) % 2**32 if name in ("max_iterations", "seed") else float(value)
        elif name in _SWITCHES:
            if value not in (True, False):
                raise InputError(f"{name} must be True or False, not {value!r}")
            checked[name] = bool(value)
    if given.get("q") is not None:
        checked["q"] = parse_q(spec, given["q"])
    if given.get("bounds") is not None or given.get("fixed") is not None:
        checked["bounds"] = _bounds(spec, given.get("bounds"), given.get("fixed"))
    return Options(**checked)


def by_parameter(spec: Spec, given: Any, what: str) -> list[Any]:
    """A mapping or a sequence as one item for each parameter, with None for those that it leaves out."""
    items: list[Any] = [None] * len(spec.params)
    if given is None:
        return items
    if type(given) is dict or is_named(given) or _has_labels(given):
        for name in given.keys() if hasattr(given, "keys") else given.dtype.names:
            items[spec.index(name, what)] = given[name]
        return items
    if isinstance(given, str | set) or (
        np.ndim(given) == 0 if not isinstance(given, list | tuple) else False
    ):
        given = [given]
    if len(given) != len(items):
        raise InputError(f"{what} has {len(given)} items, but the parameters are {', '.join(spec.params)}")
    return list(given)


def _has_labels(given: Any) -> bool:
    """A pandas Series is a mapping if its index holds names."""
    return hasattr(given, "keys") and any(isinstance(key, str) for key in list(given.keys()))


def number(value: Any, what: str) -> float:
    if type(value) is float or type(value) is int:
        return float(value)
    array = numeric(value, what)
    if array.size != 1:
        raise InputError(f"{what} must be one number, but has the shape {array.shape}")
    return float(array.item())


def finite(value: Any, what: str) -> float:
    result = number(value, what)
    if not math.isfinite(result):
        raise InputError(f"{what} must be finite, not {result}")
    return result


def parse_q(spec: Spec, q: Any) -> tuple[float, ...]:
    one_for_all = not is_named(q) and np.ndim(q) == 0
    items = [q] * len(spec.params) if one_for_all else by_parameter(spec, q, "q")
    values = tuple(1.0 if item is None else finite(item, "q") for item in items)
    if min(values) < 0:
        raise InputError(f"q must not be negative, but is {min(values)}")
    return values


def _bounds(spec: Spec, bounds: Any, fixed: Any) -> tuple[tuple[float, float], ...]:
    for given, what, example in ((bounds, "bounds", '{"k": (0, None)}'), (fixed, "fixed", '{"c": 0}')):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{what} must be a mapping by name, such as {example}")
    pairs = []
    for name, pair, value in zip(
        spec.params, by_parameter(spec, bounds, "bounds"), by_parameter(spec, fixed, "fixed"), strict=True
    ):
        try:
            low, high = (None, None) if pair is None else pair
        except (TypeError, ValueError):
            raise InputError(f"the bounds of {name!r} must be a pair (lower, upper), not {pair!r}") from None
        low = -math.inf if low is None else number(low, f"the lower bound of {name!r}")
        high = math.inf if high is None else number(high, f"the upper bound of {name!r}")
        if not (low <= high and low < math.inf and high > -math.inf):
            raise InputError(f"the bounds of {name!r} are crossed or empty: lower {low}, upper {high}")
        if value is not None:
            value = finite(value, f"the fixed value of {name!r}")
            if not low <= value <= high:
                raise InputError(f"{name!r} is fixed at {value}, outside its bounds ({low}, {high})")
            low = high = value
        pairs.append((low, high))
    return tuple(pairs)


def start_values(spec: Spec, start: Any, options: Options) -> list[float]:
    """One start, with NaN where there is none."""
    values = []
    for j, item in enumerate(by_parameter(spec, start, "start")):
        if item is None:
            value = math.nan
        elif isinstance(item, float | int) and item - item == 0:
            value = item
        else:
            value = finite(item, f"the start of {spec.params[j]!r}")
        if options.bounds is not None:
            low, high = options.bounds[j]
            value = low if low == high else value
            if value < low or value > high:
                raise InputError(
                    f"the start of {spec.params[j]!r}, {value}, is outside its bounds ({low}, {high})"
                )
        values.append(value)
    return values
