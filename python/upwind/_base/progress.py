"""A progress bar for long runs on a terminal."""

from __future__ import annotations

import sys
import time

_QUIET_SECONDS = 1.0
_WIDTH = 30


class Progress:
    """Draws on standard error once a run has taken a second, and erases itself on leaving."""

    def __init__(self, start: float, end: float, *, enabled: bool) -> None:
        self._start, self._span = start, end - start
        self._enabled = enabled and self._span > 0 and bool(sys.stderr and sys.stderr.isatty())
        self._began = time.monotonic()
        self._due = self._began + _QUIET_SECONDS
        self._drawn = 0

    def update(self, position: float) -> None:
        if not self._enabled or (now := time.monotonic()) < self._due or position <= self._start:
            return
        self._due = now + 0.1
        done = min((position - self._start) / self._span, 1.0)
        left = (now - self._began) * (1 - done) / done
        self._draw(f"[{'#' * round(done * _WIDTH):-<{_WIDTH}}] {done:4.0%}, {left:.0f} s left")

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, text: str) -> None:
        print(f"\r{text:<{self._drawn}}\r", end="", file=sys.stderr, flush=True)
        self._drawn = len(text)
