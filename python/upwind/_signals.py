"""Puts off Ctrl-C and SIGTERM until a point where stopping is safe."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

_received: list[int] = []


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int, message: str = "interrupted") -> None:
        super().__init__(number, message)
        self.number, self.message = number, message

    def __str__(self) -> str:
        return self.message


def pending() -> int:
    """The number of the first signal that was put off, or 0."""
    return _received[0] if _received else 0


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Records signals for `pending`. The caller is responsible for acting on them."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGTERM) is _record:
        yield
        return
    earlier = {number: signal.signal(number, _record) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _received.clear()


def _record(number: int, _: object) -> None:
    _received.append(number)
