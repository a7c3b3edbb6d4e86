"""What the machine offers: memory, threads and vector instructions."""

from __future__ import annotations

import functools
import os

from ... import _core
from ..checks import choice, integer
from .memory import cgroup_limit, physical_memory

_MOST_THREADS = 1024


@functools.cache
def total_memory() -> float:
    """Bytes of memory, or infinity where the system does not say."""
    return min(physical_memory(), cgroup_limit())


def require_memory(what: str, numbers: float, remedy: str = "use a coarser grid") -> None:
    """Fails now. The system would grant the memory and kill the process once it is touched."""
    if 8 * numbers > total_memory():
        holder = (
            "this job is limited to" if total_memory() < physical_memory() else "this machine has"
        )
        raise MemoryError(
            f"{what} needs about {8 * numbers / 1e9:,.1f} GB of memory, and {holder} "
            f"{total_memory() / 1e9:,.1f} GB: {remedy}"
        )


def thread_request(threads: int | None) -> int:
    """The count for the core, where 0 follows the OpenMP runtime."""
    return 0 if threads is None else integer("threads", threads, 1, _MOST_THREADS)


def instruction_set() -> str:
    available = _core.instruction_sets()
    return choice("UPWIND_ISA", os.environ.get("UPWIND_ISA") or available[0], available)


def forced_tiling() -> tuple[int, list[int]]:
    """Steps per visit and tile shape from UPWIND_TILE, or 0 steps to let the core choose."""
    setting = os.environ.get("UPWIND_TILE")
    if not setting:
        return 0, []
    parts = setting.split(",")
    if len(parts) != 4 or not all(part.isdecimal() and 0 < int(part) <= 4096 for part in parts):
        raise ValueError(
            f"UPWIND_TILE must be four integers from 1 to 4096, such as '16,2,8,32' "
            f"(steps per visit, then the tile's shape), got {setting!r}"
        )
    depth, *tile = map(int, parts)
    return depth, tile
