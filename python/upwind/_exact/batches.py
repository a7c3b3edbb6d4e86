"""Which paths take their next step together.

`done` and `step` hold each path's time and next step, in ticks. The caller updates them in place.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Indices
from .work import STEPS_PER_CALL

TICKS = 1 << 52  # In a leg. Whole numbers let paths meet at exactly the same time.
_PATHS_AT_ONCE = 1 << 12


def batches(paths: Indices) -> list[Indices]:
    return np.array_split(paths, math.ceil(len(paths) / _PATHS_AT_ONCE))


def in_any_order(done: NDArray[np.int64]) -> Iterator[Indices]:
    """A path that has arrived makes room for one that is waiting."""
    going, waiting = np.split(np.arange(len(done)), [_PATHS_AT_ONCE])
    while going.size:
        yield going
        going = going[done[going] < TICKS]
        free = _PATHS_AT_ONCE - len(going)
        going, waiting = np.concatenate([going, waiting[:free]]), waiting[free:]


def in_step(done: NDArray[np.int64], step: NDArray[np.int64]) -> Iterator[Indices]:
    """Batches that share their time and their step, as an unsteady field needs.

    Steps are powers of two, and the earliest paths go first, so that those which needed short
    steps for a while catch up with the others.
    """
    waiting, times = {0: [np.arange(len(done))]}, [0]
    while times:
        now = heapq.heappop(times)
        paths = np.concatenate(waiting.pop(now))
        length = _shared_step(step[paths])
        going = paths[step[paths] >= length]
        step[going] = length
        yield from batches(going)
        for time in (now, now + length):
            if time < TICKS and (there := paths[done[paths] == time]).size:
                if time not in waiting:
                    heapq.heappush(times, time)
                waiting.setdefault(time, []).append(there)


def _shared_step(steps: NDArray[np.int64]) -> int:
    """The longest, unless so few take it that they had better join those with a shorter one."""
    length = int(steps.max())
    while (shorter := steps[steps < length]).size:
        count, following = len(steps) - len(shorter), int(shorter.max())
        if count * (length // following) > count + STEPS_PER_CALL:
            break
        length = following
    return length
