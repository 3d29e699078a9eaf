"""A progress bar for long runs. An exported package may depend on no library for it."""

from __future__ import annotations

import sys
import time

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_WIDTH = 30


class Progress:
    """With `wanted` None, it appears on a terminal once a run has taken a second."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        self.total, self.wanted, self.drawn = total, wanted, False
        self.began = time.monotonic()
        self.next = self.began + (0 if wanted else _QUIET_SECONDS)

    def __enter__(self) -> Progress:
        return self

    def show(self, done: int) -> None:
        if self.wanted is False or time.monotonic() < self.next:
            return
        self.next = time.monotonic() + _REDRAW_SECONDS
        if self.wanted or (sys.stderr is not None and sys.stderr.isatty()):
            self._draw(done, "")

    def _draw(self, done: int, end: str) -> None:
        share, elapsed = done / max(self.total, 1), time.monotonic() - self.began
        bar = ("#" * int(share * _WIDTH)).ljust(_WIDTH, ".")
        left = elapsed * (1 - share) / max(share, 1e-9)
        print(
            f"\r[{bar}] {share:4.0%} of {self.total:,} fits, {left:.0f} s left  ",
            end=end,
            file=sys.stderr,
            flush=True,
        )
        self.drawn = True

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self.drawn and kind is None:
            self._draw(self.total, "\n")
        elif self.drawn:
            print(file=sys.stderr)
