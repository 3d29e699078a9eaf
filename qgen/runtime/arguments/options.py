"""Checks the options of a fit against their definitions, and hands them to the C."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..contents import OPTIONS_OF_PART
from ..errors import InputError
from ..keywords import LOSSES, METHODS, OPTIONS, SCHEDULES
from ..library import Library
from ..spec import Spec, choices
from .parameters import read_bounds, read_q

_C_SWITCHES = ("line_search", "eliminate", "rescue", "absolute_sigma")
_C_FIELDS = (*(name for name, option in OPTIONS.items() if option.range), *_C_SWITCHES, "q")


@dataclass(frozen=True)
class Options:
    """The checked values of `OPTIONS`. None leaves the C's default, and `fixed` is part of `bounds`."""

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
        absent = self._absent_from(library)
        if "method" not in absent:
            c.method = library.method_number(METHODS.index(self.method))
            c.schedule = SCHEDULES.index(self.schedule)
        if "loss" not in absent:
            c.loss = library.loss_number(LOSSES.index(self.loss))
        for name in _C_FIELDS:
            if (value := getattr(self, name)) is not None and name not in absent:
                setattr(c, name, value)
        if self.bounds is not None:
            c.lower, c.upper = zip(*self.bounds, strict=True)
        return c

    def _absent_from(self, library: Library) -> list[str]:
        """The options that a partial export has no field for. Raises InputError if one is asked for."""
        absent = []
        for part in library.missing_parts:
            for name in OPTIONS_OF_PART.get(part, ()):
                value = getattr(self, name)
                values = set(value) if isinstance(value, tuple) else {value}
                is_off = value is None or value is False or values == {OPTIONS[name].default}
                if not is_off:
                    library.require(part, f"the option {name}")
                absent.append(name)
        return absent


DEFAULTS = Options()
_KNOWN = (*OPTIONS, "sigma")
_CHECKED: dict[tuple[Any, ...], Options] = {}  # since checking them takes as long as a small fit
_MOST_CHECKED = 64


def parse(spec: Spec, given: Mapping[str, Any]) -> Options:
    """An option that is None has its default."""
    if not given:
        return DEFAULTS
    key = spec.params, *[(k, type(v), tuple(v.items()) if type(v) is dict else v) for k, v in given.items()]
    try:
        return _CHECKED[key]
    except (KeyError, TypeError):
        pass
    options = _checked(spec, given)
    if _cannot_change(key):
        if len(_CHECKED) >= _MOST_CHECKED:
            _CHECKED.clear()
        _CHECKED[key] = options
    return options


def _cannot_change(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_cannot_change, value))
    return value is None or isinstance(value, int | float | str | type)


def _checked(spec: Spec, given: Mapping[str, Any]) -> Options:
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in OPTIONS:
            raise InputError(f"there is no option {name!r}{choices(name, _KNOWN)}")
        if value is None:
            continue
        option = OPTIONS[name]
        if option.words:
            if not isinstance(value, str) or value not in option.words:
                raise InputError(f"there is no {name} {value!r}{choices(value, option.words)}")
            checked[name] = value
        elif option.range:
            holds, description, kind = option.range
            if not isinstance(value, numbers.Real) or not math.isfinite(value) or not holds(value):
                raise InputError(f"{name} must be {description}, not {value!r}")
            checked[name] = int(float(value)) % 2**32 if kind is int else float(value)
        elif option.is_switch:
            if getattr(value, "ndim", 0) or value not in (True, False):
                raise InputError(f"{name} must be True or False, not {value!r}")
            checked[name] = bool(value)
    if given.get("q") is not None:
        checked["q"] = read_q(spec, given["q"])
    if given.get("bounds") is not None or given.get("fixed") is not None:
        checked["bounds"] = read_bounds(spec, given.get("bounds"), given.get("fixed"))
    return Options(**checked)
