"""Puts off Ctrl-C, SIGTERM and SIGUSR1 until a point where stopping is safe."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

from .. import _core

_SIGUSR1: int | None = getattr(signal, "SIGUSR1", None)  # Windows has none.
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
    """Records signals for `pending`, and ends the process on a second one.

    The caller acts on a signal by raising. One that came too late for that is raised again.
    """
    if not _on_main_thread() or signal.getsignal(signal.SIGTERM) is _record:
        yield
        return
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    if _SIGUSR1 is not None and _core.has_default_action(_SIGUSR1):
        numbers.append(_SIGUSR1)
    earlier = {number: signal.signal(number, _record) for number in numbers}
    try:
        _core.exit_on_second_signal(numbers)
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        missed = pending()
        _received.clear()
    if missed:
        signal.raise_signal(missed)


def reclaim_sigusr1() -> None:
    """For a process that is all ours: `deferred` leaves a handled SIGUSR1 alone, and MPICH takes
    it on starting."""
    if _SIGUSR1 is not None and _on_main_thread():
        signal.signal(_SIGUSR1, signal.SIG_DFL)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _record(number: int, _: object) -> None:
    _received.append(number)
