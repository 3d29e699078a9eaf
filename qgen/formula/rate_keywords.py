"""Writes the keywords `rates`, `initial`, `doses` and `experiment` as statements of a formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import FormulaError
from .expressions import quote


@dataclass
class RateKeywords:
    """The keywords of `Model`, as they were given."""

    rates: Any
    initial: Any
    doses: Any
    time: Any
    t0: Any
    experiment: Any

    def observed(self, outputs: list[Any], tables: Collection[str]) -> list[Any]:
        """Puts plain symbols in place of SymPy's functions of the time, in the outputs and the keywords."""
        if self.rates is None or isinstance(self.rates, str) or _has_plain_keys(self.rates):
            return outputs
        from .derivatives import Derivatives

        derivatives = Derivatives(self.rates, tables)
        self.rates, self.time = derivatives.rates, derivatives.time
        self.doses = derivatives.by_state(self.doses)[0]
        self.initial, times = derivatives.by_state(self.initial)
        if len(times) > 1 or (times and self.t0 and times != {self.t0}):
            raise FormulaError("all initial values must be at one time, t0")
        self.t0 = times.pop() if times else self.t0
        return [derivatives.plain(output) for output in outputs]

    def statements(self, text: Callable[[Any], str]) -> list[tuple[str, str]]:
        """Each as its words up to a formula, and that formula. `text` writes a formula."""
        if self.rates is None and (self.time != "t" or (self.t0 != 0 and self.initial is None)):
            raise FormulaError("time and t0 belong to the keywords rates and initial, which are not given")
        by, at = _name(self.time, "time"), _number(self.t0)
        rate = "d({})/d({}) =" if by[0] == "`" else "d({})/d{} ="
        statements = []
        for keyword, form in (("rates", rate), ("initial", f"{{}}({at}) ="), ("doses", "{} +=")):
            given = getattr(self, keyword)
            if given is not None and not isinstance(given, Mapping):
                raise FormulaError(f"{keyword} must be a dict with a formula for each state's name")
            for state, formula in (given or {}).items():
                statements.append((form.format(_name(state, f"a key of {keyword}"), by), text(formula)))
        if self.experiment is not None:
            statements.append((f"experiment({_name(self.experiment, 'experiment')})", ""))
        return statements


def _has_plain_keys(rates: Any) -> bool:
    return isinstance(rates, Mapping) and not any(getattr(key, "args", ()) for key in rates)


def _number(t0: Any) -> str:
    try:
        value = float(t0)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise FormulaError(
            f"t0 must be a finite number, not {t0!r}; for a fitted lag, use where(t < lag, ...)"
        )
    return repr(value).removesuffix(".0")


def _name(given: Any, what: str) -> str:
    name = getattr(given, "name", given)
    if not isinstance(name, str) or not name:
        raise FormulaError(f"{what} must be a name or a SymPy symbol, and {given!r} is neither")
    return quote(name)
