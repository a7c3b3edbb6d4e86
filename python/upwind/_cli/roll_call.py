"""Finds out whether other tasks of a launcher have been given the same output folder.

They cannot be asked through MPI: it may be missing, and they may not be running upwind at all. So
each leaves a marker, named after the folder and its rank, and watches a while for the others'.
"""

from __future__ import annotations

import hashlib
import math
import os
import time
from pathlib import Path

from .launcher import Task

# Tasks that start further apart than this miss one another. `upwind run` then still has its lock.
_WATCH_SECONDS = 3.0
_POLL_SECONDS = 0.2
# A launcher may kill all tasks once one has failed, so the one that explains goes first.
_HEAD_START_SECONDS = 1.0


def require_own_folder(out: Path, task: Task) -> None:
    """Of the tasks that share a folder, one raises the error and the others exit with status 1."""
    try:
        mine = _marker(out, task.rank)
        mine.touch()
    except OSError:
        return  # The command itself will say what is wrong with the folder.
    try:
        markers = sorted(_watch(mine, task.size))
        if markers == [mine]:
            return
        # Only one task can remove the first marker. It clears away the others, and explains.
        if not (markers and _remove(markers[0])):
            time.sleep(_HEAD_START_SECONDS)
            if not mine.exists():
                raise SystemExit(1)
        for marker in markers:
            _remove(marker)
    finally:
        _remove(mine)
    raise FileExistsError(
        f"several of the {task.size} ranks have --out {out}, and would write over one another: "
        "use `upwind run --mpi` to share one run, or give each rank its own --out"
    )


def _marker(out: Path, rank: int) -> Path:
    """In the nearest folder that exists, so that a refusal leaves nothing behind."""
    out = Path(os.path.realpath(out))
    folder = next((path for path in (out, *out.parents) if path.exists()), out)
    name = hashlib.sha256(os.fsencode(out)).hexdigest()[:16]
    return folder / f".upwind-{name}.{rank}"


def _watch(mine: Path, most: int) -> set[Path]:
    """The markers seen, or none if another task has cleared them away."""
    seen, deadline = {mine}, time.monotonic() + _WATCH_SECONDS
    while (arrival := _modified(mine)) > -math.inf:
        oldest = arrival - 2 * _WATCH_SECONDS  # Earlier ones are from a job that was killed.
        seen |= {path for path in mine.parent.glob(f"{mine.stem}.*") if _modified(path) >= oldest}
        if len(seen) >= most or time.monotonic() > deadline:
            return seen
        time.sleep(_POLL_SECONDS)
    return set()


def _modified(marker: Path) -> float:
    try:
        return marker.stat().st_mtime
    except OSError:
        return -math.inf


def _remove(marker: Path) -> bool:
    try:
        marker.unlink()
    except OSError:
        return False
    return True
