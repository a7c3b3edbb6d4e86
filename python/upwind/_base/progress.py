"""A progress bar for long tasks, on a terminal or in a notebook."""

from __future__ import annotations

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeAlias

Report: TypeAlias = Callable[[float], None]  # Takes the share of a task that is done.

_QUIET_SECONDS = 1.0
_ENCLOSING: ContextVar[Report | None] = ContextVar("enclosing task", default=None)


class Progress:
    """Draws on standard error once a task has taken a second, and erases itself on leaving.

    One that is made within a `part` of another draws nothing, and moves that one instead.
    """

    def __init__(self, start: float, end: float, *, enabled: bool) -> None:
        self._start, self._span = start, end - start
        self._enclosing = _ENCLOSING.get()
        self._enabled = enabled and self._span > 0
        self._began = time.monotonic()
        self._due = self._began + _QUIET_SECONDS
        self._done = 0.0
        self._bar: Any = None

    def update(self, position: float) -> None:
        if not self._enabled or position <= self._start:
            return
        self._done = max(self._done, min((position - self._start) / self._span, 1.0))
        if self._enclosing is not None:
            self._enclosing(self._done)
        elif (now := time.monotonic()) >= self._due:
            self._due = now + 0.1
            self._draw(f"{(now - self._began) * (1 - self._done) / self._done:.0f} s left")

    def between(self, start: float, end: float) -> Report:
        """For a task that takes this bar from one position to another."""
        return lambda done: self.update(start + done * (end - start))

    @contextlib.contextmanager
    def part(self, start: float, end: float) -> Iterator[None]:
        """The tasks that begin in this block move this bar between these positions."""
        token = _ENCLOSING.set(self.between(start, end))
        try:
            yield
        finally:
            _ENCLOSING.reset(token)
        self.update(end)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self, text: str) -> None:
        if self._bar is not None:
            self._bar.n = self._done
            self._bar.set_description_str(text)
        elif _is_watched(sys.stderr):
            self._bar = _bar_class()(
                desc=text,
                total=1.0,
                initial=self._done,
                file=sys.stderr,
                leave=False,
                bar_format="{percentage:3.0f}%|{bar:30}| {desc}",
                ncols=60,  # Some terminals give their size as 0, which would hide the bar.
                nrows=20,
            )
        else:
            self._enabled = False


def _is_watched(stream: Any) -> bool:
    in_notebook = any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__)
    return in_notebook or bool(stream and stream.isatty())


@functools.cache
def _bar_class() -> Any:
    """Text in notebooks too: a widget needs support in the browser, which a kernel cannot see."""
    from tqdm import tqdm  # Here, to keep the import of the package and short tasks quick.

    # By default tqdm leaves a thread behind, and its lock fixes multiprocessing's start method.
    return type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": threading.RLock()})
