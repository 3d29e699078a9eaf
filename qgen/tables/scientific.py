"""The digits of cells that are all in one scientific format, such as `%.18e`, the default of `np.savetxt`.

Each part of such a number is at a fixed distance from the cell's end, so nothing has to be searched for.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A cell is copied into a window, in which three words of digits come before the e.
_WORD, _PLACE_OF_E, _WINDOW = 8, 24, 32
_PLUS, _MINUS, _ZERO, _NEWLINE = b"+-0\n"
_LOWER_CASE_BIT = 0x20
_OTHER_BYTES = 4  # of a cell with no sign: the mark, the e, the exponent's sign and the end


class Parts(NamedTuple):
    """Each cell's number is ±digits × 10^power."""

    ends: Array
    digits: Array
    powers: Array
    is_negative: Array


def scientific_parts(text: bytes, delimiter: bytes, mark: bytes) -> Parts | None:
    """None unless every cell has the format of the first. The text ends with a line break."""
    if not (first := re.match(rb"[-+]?\d%b(\d{1,18})[eE][-+](\d{1,3})" % re.escape(mark), text)):
        return None
    decimals, exponent_digits = len(first[1]), len(first[2])
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero((codes == _NEWLINE) | (codes == (delimiter or b"\n")[0]))
    signs = np.diff(ends, prepend=-1) - (1 + decimals + exponent_digits + _OTHER_BYTES)
    others = np.count_nonzero(codes - np.uint8(_ZERO) > 9)
    if signs.min() < 0 or others != _OTHER_BYTES * len(ends) + signs.sum():
        return None

    padded = bytes(_PLACE_OF_E) + text + bytes(_WINDOW)
    windows: Array = np.ndarray(len(text), f"V{_WINDOW}", padded, strides=(1,))
    cells = windows[ends - (exponent_digits + 2)].view(np.uint8).reshape(-1, _WINDOW)
    point = _PLACE_OF_E - decimals - 1
    sign, exponent_sign = cells[:, point - 2].copy(), cells[:, _PLACE_OF_E + 1].copy()
    # These are as many bytes as were counted, so if they are in place, all the others are digits.
    if not (
        (cells[:, point] == mark[0]).all()
        and (cells[:, _PLACE_OF_E] | _LOWER_CASE_BIT == ord("e")).all()
        and _is_sign(exponent_sign).all()
        and (_is_sign(sign) == signs).all()
    ):
        return None

    exponents = np.zeros(len(ends), np.int16)
    for column in cells.T[_PLACE_OF_E + 2 :][:exponent_digits]:
        exponents = 10 * exponents + (column - np.uint8(_ZERO))
    exponents *= 1 - 2 * (exponent_sign == _MINUS).view(np.int8)
    cells[:, point] = cells[:, point - 1]  # which brings the digits together
    masks = np.frombuffer(bytes(point).ljust(_PLACE_OF_E, b"\x0f"), "<u8")
    digits = np.zeros(len(ends), np.uint64)
    for k in range(point // _WORD, len(masks)):
        digits = digits * np.uint64(10**_WORD) + _value(cells.view("<u8")[:, k] & masks[k])
    return Parts(ends, digits, exponents.astype(np.int64) - decimals, sign == _MINUS)


def _is_sign(codes: Array) -> Array:
    return np.asarray((codes == _PLUS) | (codes == _MINUS))


def _value(words: Array) -> Array:
    """Of eight digits, the first in the lowest byte. Each step joins neighbours into fields twice as wide."""
    for count, fields in (1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0x00000000FFFFFFFF):
        words *= np.uint64(1 + (10**count << 8 * count))
        words >>= np.uint64(8 * count)
        words &= np.uint64(fields)
    return words
