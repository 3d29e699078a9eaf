"""From the bytes of a text to UTF-8 with one kind of line break."""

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
    b"\x1f\x8b": "compressed more than once",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh91AY": "compressed with bzip2",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"MATLAB 5.0": "a MATLAB file",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
}
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, bool]:
    """The text with a line break after each line, and whether its letters beyond ASCII are probably wrong."""
    for magic, kind in _FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"The file is {kind}. Save the table as CSV or xlsx.")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise InputError("The file is a tar archive. Unpack it, and give the table that is in it.")
    encoding, garbled = encoding or _wide_encoding(data), False
    if encoding or not data.isascii():
        data, garbled = _as_utf_8(data, encoding, notes)
    if len(re.findall(b"[\x01-\x08\x0e-\x19]", data[:4000])) > 2 + len(data[:4000]) // 50:
        raise InputError("The file is not text. Save the table as CSV or xlsx, or set --encoding.")
    data = _with_one_break(data.rstrip(b"\x1a").replace(b"\0", b" "))
    return data if data.endswith(b"\n") else data + b"\n", garbled


def _with_one_break(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _as_utf_8(data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, bool]:
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        raise InputError(f"The file is not {encoding} text ({error}). Set --encoding.") from None
    text, garbled = text.replace("\ufeff", ""), False
    if not text.isascii() and (stray := _STRAY.search(text)):
        # Western words seldom have three accented letters in a row; other scripts have little else.
        garbled = any(_STRAY.search(run) for run in re.findall(r"[^\0-\x7f]{3,}", text))
        text = _STRAY.sub(lambda found: _WESTERN[ord(found[0])], text)
        *above, start = re.split(r"\r\n|\r|\n", text[: stray.start()])
        line = start + re.split(r"[\r\n]", text[stray.start() : stray.start() + 100])[0]
        notes.append(
            f"Line {len(above) + 1} is not UTF-8 and was read as cp1252: {quote(line)}. "
            "If its letters are wrong, set --encoding."
        )
    return text.encode(errors="replace"), garbled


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
