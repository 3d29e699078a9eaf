"""From bytes to lines of text."""

import codecs
import re

from ..errors import InputError
from .wording import quote

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "a Parquet file",
}
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[list[str], bool]:
    """The lines, and whether their letters beyond ASCII are probably wrong."""
    for magic, kind in _FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"The file is {kind}. Save the table as CSV or xlsx.")
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        raise InputError(f"The file is not {encoding} text ({error}). Set --encoding.") from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 2 + len(text[:4000]) // 50:
        raise InputError("The file is not text. Save the table as CSV or xlsx, or set --encoding.")
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\0", " ")
    text = text.replace("\r\n", "\n").replace("\r", "\n")

    garbled = False
    if not text.isascii() and (stray := _STRAY.search(text)):
        # Western words seldom have three accented letters in a row; other scripts have little else.
        garbled = any(_STRAY.search(run) for run in re.findall(r"[^\0-\x7f]{3,}", text))
        text = text.translate(_WESTERN)
        index = text.count("\n", 0, stray.start())
        line = text.split("\n", index + 1)[index]
        notes.append(
            f"Line {index + 1} is not UTF-8 and was read as cp1252: {quote(line)}. "
            "If its letters are wrong, set --encoding."
        )
    return text.removesuffix("\n").split("\n"), garbled


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    for name, high, low in (
        ("utf-16-le", data[1:400:2], data[:400:2]),
        ("utf-16-be", data[:400:2], data[1:400:2]),
    ):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None
