"""How much memory this process may use."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# By the type of file system: version 1 has a tree for each controller, and version 2 one for all.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}
_USUAL_MOUNTS = [("cgroup", "/", "/sys/fs/cgroup/memory"), ("cgroup2", "/", "/sys/fs/cgroup")]


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of the Windows API."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def physical_memory() -> float:
    """Bytes, or infinity where the system does not say."""
    total = 0
    if sys.platform == "win32":
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            total = status.total_physical
    else:
        with contextlib.suppress(AttributeError, ValueError, OSError):
            total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return total if total > 0 else math.inf


def cgroup_limit(root: Path = Path("/")) -> float:
    """The least limit in bytes on this process's control group and those above it, or infinity.

    Slurm, for one, limits the job, and puts its tasks in groups further down.
    """
    limits = [math.inf]
    for path in _limit_files(root):
        with contextlib.suppress(ValueError, OSError):  # "max" stands for no limit.
            limits.append(int(path.read_bytes()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):  # number:controllers:path
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for kind, top, mount in [*_mounts(root)] or _USUAL_MOUNTS:
        # A container has only its own branch mounted.
        group = groups.get(kind, PurePosixPath(top))
        inner = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for folder in (inner, *inner.parents):
            yield root / mount.lstrip("/") / folder / _LIMIT_FILES[kind]


def _mounts(root: Path) -> Iterator[tuple[str, str, str]]:
    """The type of each tree with memory limits, the group at its top, and where it is."""
    for line in _lines(root / "proc/self/mountinfo"):
        match [part.split() for part in line.split(" - ")]:
            case [[_, _, _, top, mount, *_], [kind, *_, options]] if kind in _LIMIT_FILES:
                if kind == "cgroup2" or "memory" in options.split(","):
                    yield kind, top, mount


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).splitlines()
    except OSError:
        return []
