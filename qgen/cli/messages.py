"""Turns the library's errors and warnings into a command's messages and exit codes."""

from __future__ import annotations

import errno
import functools
import os
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import click

from ..errors import BuildError, InputError, ValidationError

FAILED, BAD_INPUT, BROKEN_TOOL = 1, 2, 3


def in_command_terms(message: str, lines: Any = ()) -> str:
    """With flags in place of Python arguments, and the file's lines in place of rows."""
    message = re.sub(r'\b(nan_policy|schedule|loss)="(\w+)"', r"--\1 \2", message).replace(
        "search=True", "--search"
    )
    message = re.sub(
        r"(?:--|\b)(nan_policy|max_iterations|target_ssr|step_tolerance|loss_scale|sigma_x)\b", _flag, message
    )
    return re.sub(
        r"\brow (\d+)", lambda m: f"line {lines[int(m[1])]}" if int(m[1]) < len(lines) else m[0], message
    )


def _flag(match: re.Match[str]) -> str:
    return "--" + match[1].replace("_", "-")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def say(message: str) -> None:
    """On standard error, which keeps standard output for results."""
    click.echo("".join(c if c.isprintable() or c == "\n" else " " for c in message), err=True)


def _prepare_output() -> None:
    """A file or a pipe gets UTF-8, whatever the system's code page, so that no label is lost."""
    if hasattr(sys.stdout, "reconfigure"):
        is_settled = sys.stdout.isatty() or os.environ.get("PYTHONIOENCODING")
        sys.stdout.reconfigure(encoding=None if is_settled else "utf-8", errors="backslashreplace")


def _is_closed_pipe(error: Exception) -> bool:
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def reporting(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        _prepare_output()
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(
                    f"Warning: {in_command_terms(str(message))}"
                )
                command(**arguments)
                sys.stdout.flush()
        except MemoryError:
            say("Error: out of memory. Fit fewer rows, columns or files at a time.")
            raise SystemExit(BAD_INPUT) from None
        except (InputError, ValidationError, BuildError, ImportError, OSError) as error:
            if _is_closed_pipe(error):
                raise BrokenPipeError(errno.EPIPE, "the pipe is closed") from None  # click ends quietly
            say(f"Error: {in_command_terms(str(error))}")
            code = (
                BAD_INPUT
                if isinstance(error, InputError)
                else FAILED
                if isinstance(error, ValidationError)
                else BROKEN_TOOL
            )
            raise SystemExit(code) from None

    return run
