"""Telling units from names."""

import re
import unicodedata
from collections.abc import Iterable

_PREFIXED = (
    "m|g|s|A|K|mol|cd|Hz|N|Pa|J|W|C|V|F|Ω|S|T|H|L|l|M|eV|Da|Bq|Gy|Sv|bar|rad|Torr|cal|Wh|Ah|U|[Oo]hms?"
)
_WORDS = (
    r"sec(?:ond)?s?|min(?:ute)?s?|hrs?|hours?|days?|weeks?|months?|years?|yr|deg(?:ree)?s? ?[CF]?|°[CFK]?|"
    r"counts?|cts|cps|ppm|ppb|rpm|dBm?|psi|atm|mmHg|px|pixels?|volts?|amps?|kelvin|celsius|met(?:er|re)s?|"
    r"a\.? ?u\.?|arb\.?(?: ?units?)?|units?|RFU|OD|percent|%|Å|angstroms?|ft|in|lbs?|ohms?|hz|[hm]+:[ms:]+"
)
_ONE = rf"(?:[fpnuμmcdhkMG]?(?:{_PREFIXED})|h|d|(?i:{_WORDS}))(?:(?:\^[-−]?|[-−])\d|[23])?"
_UNIT = re.compile(rf"(?:1/|10\^?[-−]?\d+ ?)?{_ONE}(?:(?: ?/ ?|[·*. ]){_ONE})*")
_BRACKETED = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)\s*(?:/|,| in )\s*(.+)")
_SYMBOLS = {
    "s": "sec(?:ond)?s?",
    "min": "min(?:ute)?s?",
    "h": "hrs?|hours?",
    "d": "days?",
    "V": "volts?",
    "A": "amps?",
    "K": "kelvin",
    "m": "met(?:er|re)s?",
    "Hz": "hz",
    "Ω": "ohms?",
    "°C": "deg(?:ree)?s? ?C|celsius",
    "%": "percent",
    "counts": "counts?|cts",
    "au": r"a\.? ?u\.?|arb\.?(?: ?units?)?",
}


def is_unit(text: str) -> bool:
    """Whether a cell is a common unit, or anything at all in brackets."""
    text = unicodedata.normalize("NFKC", text.strip())
    return text[:1] + text[-1:] in ("()", "[]") or bool(_UNIT.fullmatch(text))


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit in 'Time (s)', 't [ms]', 'Freq/Hz' or 'Mass, kg'. A ratio, 'V/V0', is a name."""
    if (found := _SUFFIXED.fullmatch(header)) and is_unit(found[2]) and not re.search(r"[(\[]", found[1]):
        return found[1], found[2].strip("()[]")
    if (found := _BRACKETED.fullmatch(header)) and found[1]:
        return found[1], (found[2] or found[3] or "").strip()
    return header, ""


def are_different(first: Iterable[str], second: Iterable[str]) -> bool:
    """Whether each has a unit that the other lacks, under any of its usual spellings."""
    one, other = ({_symbol(unit) for unit in units} for units in (first, second))
    return bool(one - other and other - one)


def _symbol(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit)
    if found := next((s for s, words in _SYMBOLS.items() if re.fullmatch(words, unit, re.IGNORECASE)), ""):
        return found
    return re.sub(r"(?<!mo)(?<!ca)l\b", "L", re.sub(r"[\s^]", "", unit)).replace("μ", "u").replace("−", "-")
