"""Bounds the work of tracing, and shows its progress."""

from __future__ import annotations

from .._base.checks import warn
from .._base.progress import Progress

_ALLOWANCE = 5e7
_QUIET_SHARE = 0.2  # Of the limit.
_REMEDY = "Pass a shorter t or a larger tol, or compare with a finer run"
STEPS_PER_CALL = 500  # What Python adds to a step, however few the paths that take it.


class Work:
    """Counts in Runge-Kutta steps of one path."""

    def __init__(self, progress: Progress, needed: float) -> None:
        """`needed` is what the sheer size of the task may cost, beyond a fixed allowance."""
        self._progress = progress
        self._limit = _ALLOWANCE + needed
        self._spent = 0.0
        self._done = 0.0

    def reach(self, done: float) -> None:
        """Notes the share of the task that is known to be done."""
        self._done = max(self._done, done)
        self.spend(0)

    def spend(self, steps: float) -> None:
        if self._spent <= _QUIET_SHARE * self._limit < self._spent + steps:
            warn(
                f"tracing the characteristics is slow: it has used {_QUIET_SHARE:.0%} of its work "
                f"limit, and goes on. {_REMEDY}"
            )
        self._spent += steps
        if self._spent > self._limit:
            raise ValueError(
                f"tracing the characteristics exceeds the work limit of {self._limit:.1e} steps: "
                "the flow stretches too much in this time, or its paths cross too many jumps and "
                f"narrow features. {_REMEDY}"
            )
        # What is left is unknown, but ends at the limit.
        self._progress.update(self._done + (1 - self._done) * self._spent / self._limit)
