"""Turns many decimal numbers into floats at once, each rounded as `float` would round it.

`np.loadtxt` takes six to nine times as long as pandas, while NumPy reads integers quickly. So each number is
read as its digits and a power of ten, which are then multiplied exactly.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .scientific import scientific_parts

Array = NDArray[Any]

# The kinds of byte that are not digits
_END, _SIGN, _MARK, _E, _EXPONENT_SIGN, _OTHER = range(6)
_KINDS = 6
# What may follow what in a number, and whether digits stand between them
_GRAMMAR = [
    (_END, _SIGN, False),
    (_E, _EXPONENT_SIGN, False),
    *((before, _MARK, digits) for before in (_END, _SIGN) for digits in (False, True)),
    *((before, after, True) for before in (_END, _SIGN, _MARK) for after in (_E, _END)),
    (_E, _END, True),
    (_EXPONENT_SIGN, _END, True),
]
_ALLOWED = {2 * (_KINDS * before + after) + digits for before, after, digits in _GRAMMAR}
_IS_WRONG = bytes(code not in _ALLOWED for code in range(256))

_EXACT_POWERS = np.array([float(10**k) for k in range(23)])
_EXACT_DIGITS = 2**53
_MOST_DIGITS = 10**19  # below this, they fit in 64 bits
_MOST_POWER = 270  # within this, no step of the product overflows or loses digits to underflow
_SPLITTER = 2.0**27 + 1
_DOUBT = 2.0**-95  # more than the relative error of a product of two pairs of floats


def read_cells(text: bytes, delimiter: bytes, mark: bytes) -> tuple[Array, Array]:
    """The place at which each cell ends, and its value. The text ends with a line break.

    A value is NaN unless the cell is a plain number whose rounding is certain.
    """
    if parts := scientific_parts(text, delimiter, mark):
        return parts.ends, _signed(_product(parts.digits, parts.powers), parts.is_negative)
    codes = np.frombuffer(text, np.uint8)
    places = np.flatnonzero(codes - np.uint8(ord("0")) > 9)
    kinds = _looked_up(_kinds(delimiter, mark), codes.take(places))
    before = np.append(np.uint8(_END), kinds[:-1])
    if (kinds == _E).any():
        kinds = kinds + ((before == _E) & (kinds == _SIGN)) * np.uint8(_EXPONENT_SIGN - _SIGN)
        before[1:] = kinds[:-1]
    spans = _steps(places)  # one more than the digits before each
    is_wrong = _looked_up(_IS_WRONG, 2 * (_KINDS * before + kinds) + (spans > 1)).view(bool)
    last = np.flatnonzero(kinds == _END)
    ends = places.take(last)
    if has_text := bool(is_wrong.any()):
        is_plain = np.diff(np.cumsum(is_wrong.view(np.uint8), dtype=np.int32).take(last), prepend=0) == 0
        values = np.full(len(ends), np.nan)
        if not is_plain.any():
            return ends, values
        text = codes[np.repeat(is_plain, _steps(ends))].tobytes()
        plain = np.flatnonzero(is_plain)
        starts, last = (ends - _steps(ends) + 1).take(plain), last.take(plain)
    else:
        starts = np.append(0, ends[:-1] + 1)

    # The integers are each number's digits, followed by its exponent if it has one.
    commas = bytes.maketrans(delimiter + b"\neE", b"," * (len(delimiter) + 3))
    digits = np.fromstring(text.translate(commas, b"+-" + mark), np.uint64, sep=",")
    exponents: Any = 0
    if len(digits) > len(last):
        is_scaled = (final := before.take(last)) == _E
        is_scaled |= (is_signed := final == _EXPONENT_SIGN)
        if len(digits) == 2 * len(last):
            digits, exponents = digits[::2].copy(), digits[1::2]
        else:
            own = np.cumsum(is_scaled + np.uint8(1), dtype=np.intp) - 1  # each number's last integer
            digits, exponents = digits.take(own - is_scaled), digits.take(own) * is_scaled
        is_small = is_signed & (codes.take(places.take(last - 1)) == ord("-"))
        exponents = np.minimum(exponents, np.uint64(2**31)).view(np.int64) * (1 - 2 * is_small.view(np.int8))
        last = last - (is_scaled.view(np.int8) + is_signed)
    numbers = _product(digits, (1 - spans.take(last)) * (before.take(last) == _MARK) + exponents)
    numbers = _signed(numbers, codes.take(starts) == ord("-"))
    if not has_text:
        return ends, numbers
    values[plain] = numbers
    return ends, values


def _signed(values: Array, is_negative: Array) -> Array:
    return values * (1 - 2 * is_negative.view(np.int8)) if is_negative.any() else values


def _looked_up(table: bytes, codes: Array) -> Array:
    """`take` would first widen each code to 64 bits."""
    return np.frombuffer(codes.tobytes().translate(table), np.uint8)


def _steps(places: Array) -> Array:
    """From each place to the next, beginning at -1. `np.diff` would copy them all to prepend that."""
    steps = np.empty_like(places)
    steps[0] = places[0] + 1
    np.subtract(places[1:], places[:-1], out=steps[1:])
    return steps


@cache
def _kinds(delimiter: bytes, mark: bytes) -> bytes:
    table = bytearray([_OTHER] * 256)
    for members, kind in (b"+-", _SIGN), (b"eE", _E), (mark, _MARK), (delimiter + b"\n", _END):
        for code in members:
            table[code] = kind
    return bytes(table)


def _product(digits: Array, powers: Array) -> Array:
    """digits × 10^powers"""
    least, greatest = powers.min(), powers.max()
    if digits.max() <= _EXACT_DIGITS and max(-least, greatest) < len(_EXACT_POWERS):
        # Both factors are exact, so there is one rounding (Clinger, 1990).
        values: Array = digits.view(np.int64) / _EXACT_POWERS.take(np.maximum(-powers, 0))
        return values * _EXACT_POWERS.take(np.maximum(powers, 0)) if greatest > 0 else values

    is_beyond = (digits >= np.uint64(_MOST_DIGITS)) | (np.abs(powers) > _MOST_POWER)
    if is_beyond.any():
        digits, powers = np.where(is_beyond, np.uint64(0), digits), np.where(is_beyond, 0, powers)
    # Each factor is the sum of a float and a remainder. The floats' product is made exact by Dekker's method.
    ten, ten_rest = (table.take(powers + _MOST_POWER) for table in _powers_of_ten())
    upper = (digits >> np.uint64(32)).view(np.int64) * 2.0**32
    lower = (digits & np.uint64(2**32 - 1)).view(np.int64).astype(np.float64)
    whole = upper + lower
    whole_rest = lower - (whole - upper)
    (a, b), (c, d), product = _halves(whole), _halves(ten), whole * ten
    rest = ((a * c - product) + a * d + b * c) + b * d + (whole * ten_rest + whole_rest * ten)
    doubt = product * _DOUBT
    values = product + (rest + doubt)
    return np.where(is_beyond | (values != product + (rest - doubt)), np.nan, values)


def _halves(values: Array) -> tuple[Array, Array]:
    """Two floats of 26 bits each that add up to a value."""
    scaled = _SPLITTER * values
    upper = scaled - (scaled - values)
    return upper, values - upper


@cache
def _powers_of_ten() -> tuple[Array, Array]:
    """The nearest floats, and what each lacks."""
    nearest, rests = [], []
    for power in range(-_MOST_POWER, _MOST_POWER + 1):
        top, bottom = 10 ** max(power, 0), 10 ** max(-power, 0)
        nearest.append(top / bottom)
        own_top, own_bottom = nearest[-1].as_integer_ratio()
        rests.append((top * own_bottom - own_top * bottom) / (bottom * own_bottom))
    return np.array(nearest), np.array(rests)
