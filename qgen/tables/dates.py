"""From dates and times to seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .numbers import Stored, is_missing
from .wording import quote

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{4}-\d\d"
    rf"|\d{{1,4}}\.?[- /]?{_NAME}[- /]?\d{{1,4}}|{_NAME}[- ]\d\d?,?[- ]\d{{4}}"
)
_TIME = r"(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?(?P<part>[.,]\d+)? ?(?P<half>[ap]m)?"
_ZONE = r"(?P<zone>Z|UTC|GMT|[-+](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?"
_CLOCK = re.compile(rf"(?:(?P<days>\d+)(?: days?,? |d ?|[.:](?=\d\d:\d\d:\d\d)))?{_TIME}", re.IGNORECASE)
_DATE = re.compile(rf"(?P<day>{_DAY})(?:(?:T|,?\s+){_TIME} ?{_ZONE})?", re.IGNORECASE)


def is_date(cell: str) -> bool:
    """Whether the cell is a date, with or without a time."""
    return bool(_DATE.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day or a duration."""
    return bool(_CLOCK.fullmatch(cell.strip()))


def as_clock(span: timedelta) -> str:
    """A duration as hours, minutes and seconds."""
    if span.days < 0:
        return "-" + as_clock(-span)
    minutes, seconds = divmod(span.days * 86400 + span.seconds, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" + f".{span.microseconds:06}" * bool(
        span.microseconds
    )


def to_seconds(
    cells: Sequence[str],
    lines: Sequence[int],
    label: str,
    unit: str,
    order: str | None,
    keeps_elapsed: bool,
    notes: list[str],
) -> NDArray[np.float64]:
    """Since the earliest, or for times without dates since 0:00:00 if it `keeps_elapsed`."""
    present = [i for i, cell in enumerate(cells) if not is_missing(cell)]
    texts = [cell if isinstance(cell := cells[i], Stored) else cell.strip() for i in present]
    are_clocks = is_clock(next((text for text in texts if is_clock(text) or is_date(text)), ""))
    try:
        seconds, how = _clocks(texts, unit) if are_clocks else _dates(texts, order)
    except _BadCell as error:
        i, cause = error.args
        raise InputError(f"Line {lines[present[i]]}, column {label}: {quote(texts[i])} {cause}") from None
    origin = min(seconds)
    if are_clocks and keeps_elapsed:
        origin = 0
        notes.append(f"Column {label} became seconds since 0:00:00{how}.")
    else:
        earliest = quote(texts[seconds.index(origin)])
        advice = " If these are elapsed times, --keep-elapsed counts them from 0:00:00." * bool(origin)
        notes.append(f"Column {label} became seconds since its earliest value, {earliest}{how}.{advice}")
    values = np.full(len(cells), np.nan)
    values[present] = np.array(seconds) - origin
    return values


class _BadCell(Exception):
    """The index of a cell, and what is wrong with it."""


def _clocks(texts: list[str], unit: str) -> tuple[list[float], str]:
    found = [_CLOCK.fullmatch(text) for text in texts]
    short = [time for time in found if time and not time["s"]]
    minutes = bool(re.fullmatch("m+(in)?:s+", unit.lower())) or any(time["part"] for time in short)
    for i, (text, time) in enumerate(zip(texts, found, strict=True)):
        if not time and not isinstance(text, Stored):
            raise _BadCell(i, "is not a time, as other values are.")

    def reading(minutes: bool) -> list[float]:
        """A workbook's plain number is in days, as its times are."""
        return [
            86400 * int(time["days"] or 0) + _time_of_day(time, minutes)
            if time
            else round(86400 * float(text), 3)
            for text, time in zip(texts, found, strict=True)
        ]

    seconds = reading(minutes)
    if (
        0 < len(short) < len(texts)
        and seconds != sorted(seconds)
        and (other := reading(True)) == sorted(other)
    ):
        seconds, minutes = other, True  # 59:30 is followed by 1:00:00
    if None in found and seconds != sorted(seconds):
        raise _BadCell(found.index(None), "is a plain number among times. Give it the format of a time.")
    for i, (before, after) in enumerate(pairwise(seconds), 1):
        if before - after > 43200 and before < 86400 and after != seconds[0] and "d" not in texts[i]:
            raise _BadCell(i, "may be past midnight. Add the dates, in this column or the one before it.")
    return seconds, f" (read as {'minutes:seconds' if minutes else 'hours:minutes'})" if short else ""


def _time_of_day(time: re.Match[str], minutes: bool = False) -> float:
    first, part = float(time["h"]), float((time["part"] or "0").replace(",", "."))
    if minutes and not time["s"]:
        return first * 60 + int(time["m"]) + part
    if time["half"]:
        first = first % 12 + 12 * (time["half"].lower() == "pm")
    return first * 3600 + int(time["m"]) * 60 + int(time["s"] or 0) + part


def _dates(texts: list[str], order: str | None) -> tuple[list[float], str]:
    if all(text[4:5] == "-" for text in texts):
        with suppress(ValueError, TypeError):
            return _elapsed(list(map(datetime.fromisoformat, texts))), ""
    if not order and re.match(rf"\d\d?-{_NAME}-\d\d\b", texts[0], re.IGNORECASE):  # Excel's own format
        return _dates(texts, "dmy")[0], f" ({ORDERS['dmy']})"
    readings, failures = {}, []
    for candidate in [order] if order else ORDERS:
        try:
            readings[candidate] = _elapsed([_moment(i, text, candidate) for i, text in enumerate(texts)])
        except _BadCell as error:
            failures.append(error)
        except TypeError:
            zoned = [bool(_moment(0, text, candidate).tzinfo) for text in texts]
            raise _BadCell(zoned.index(not zoned[0]), "mixes times with and without a time zone.") from None
    if not readings:
        raise max(failures, key=lambda error: error.args[0])
    (chosen, seconds), *others = readings.items()
    for _, other in others:
        if other != seconds:
            i = next(i for i, (a, b) in enumerate(zip(seconds, other, strict=True)) if a != b)
            options = " or ".join(f"--date-order {name} ({ORDERS[name]})" for name in readings)
            raise _BadCell(i, f"can be read in more than one way. Set {options}.")
    return seconds, f" ({ORDERS[chosen]})" if failures else ""


def _elapsed(moments: list[datetime]) -> list[float]:
    earliest = min(moments)
    return [(moment - earliest).total_seconds() for moment in moments]


def _moment(index: int, text: str, order: str) -> datetime:
    found = _DATE.fullmatch(text)
    if not found:
        raise _BadCell(index, "is not a date, as other values are.")
    try:
        moment = _day(found["day"], order)
        if found["h"]:
            if int(found["h"]) > 24:
                raise ValueError
            moment += timedelta(seconds=_time_of_day(found))
    except (ValueError, OverflowError):
        raise _BadCell(index, f"is not a valid date with the {ORDERS[order]} (see --date-order).") from None
    if zone := found["zone"]:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        moment = moment.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
    return moment


@lru_cache(maxsize=256)
def _day(text: str, order: str) -> datetime:
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = ([*parts, "1"][order.index(key)] for key in "ymd")
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return datetime(
        century + int(year), _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day)
    )
