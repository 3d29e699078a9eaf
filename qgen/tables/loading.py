"""From a path, a stream or standard input to the bytes of a table."""

import gzip
import io
import os
import sys
import zlib
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from .limits import check_bytes

Source = str | os.PathLike[str] | bytes | IO[Any]
_GZIP = b"\x1f\x8b"
_PIECE = 2**24  # bytes


def load(source: Source) -> bytes:
    """The content, unpacked if it is compressed with gzip."""
    data = _content(source)
    if not data.startswith(_GZIP):
        return data
    try:
        return _to_end(gzip.GzipFile(fileobj=io.BytesIO(data)), "Unpacked, the file is")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"The file is compressed with gzip, but is damaged or cut short ({error})."
        ) from None


def _content(source: Source) -> bytes:
    if isinstance(source, bytes):
        check_bytes(len(source))
        return source
    if source == "-":
        if sys.stdin is None:
            raise InputError("Cannot read -: there is no standard input.")
        return _to_end(sys.stdin.buffer)
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(f"Expected a path, an open file or bytes, not {type(source).__name__}.")
        return _to_end(source)
    try:
        with open(source, "rb") as file:
            check_bytes(size := os.fstat(file.fileno()).st_size)
            return file.read() if size else _to_end(file)  # a pipe has no size
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(source) else error.strerror
        is_locked = isinstance(error, PermissionError) and os.name == "nt" and Path(source).is_file()
        advice = " If another program has it open, close that." if is_locked else ""
        raise InputError(f"Cannot read {os.fspath(source)}: {cause}.{advice}") from None


def _to_end(stream: Any, what: str = "The file is") -> bytes:
    whole = io.BytesIO()
    while piece := stream.read(_PIECE):
        whole.write(piece.encode("utf-8", "surrogateescape") if isinstance(piece, str) else piece)
        check_bytes(whole.tell(), what)
    return whole.getvalue()
