"""Telling units from names."""

import re
import unicodedata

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
