"""What mpiexec or srun has done with this process."""

from __future__ import annotations

import os
import warnings
from typing import Any, NamedTuple

from .._base.extras import require

# Slurm comes last, as mpiexec may have started its own helpers through srun. And only the step's
# count will do: a batch script has SLURM_PROCID and SLURM_NTASKS too, and is a single process.
_RANK_AND_SIZE = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Task(NamedTuple):
    rank: int
    size: int


def launched_as() -> Task | None:
    """This process's rank and the number of ranks, if a launcher announces them."""
    for names in _RANK_AND_SIZE:
        rank, size = map(_number_in, names)
        if rank is not None and size is not None:
            return Task(rank, size)
    return None


def world() -> Any:
    comm, task = require("mpi4py.MPI", "mpi", "--mpi").COMM_WORLD, launched_as()
    if task and comm.Get_size() < task.size:
        raise OSError(
            f"the launcher started {task.size} ranks, but MPI joined {comm.Get_size()}, as they "
            "belong to different MPI libraries: use the mpiexec that matches mpi4py, or give srun "
            "--mpi=pmix or --mpi=pmi2"
        )
    return comm


def warn_of_binding(threads: int | None) -> None:
    """Launchers tie each rank to a core or a few, and its threads with it."""
    if not hasattr(os, "sched_getaffinity") or _openmp_binds():
        return
    cores, on_machine = len(os.sched_getaffinity(0)), os.cpu_count() or 1
    threads = threads or _number_in("OMP_NUM_THREADS")
    neighbours = _number_in("OMPI_COMM_WORLD_LOCAL_SIZE") or _number_in("MPI_LOCALNRANKS")
    if threads and cores < min(threads, on_machine):
        loss = f"which its {threads} threads must share"
    elif not threads and neighbours and neighbours * cores < (allowed := _allowed_cores()):
        loss = f"which leaves {allowed - neighbours * cores} of {allowed} idle"
    else:
        return
    warnings.warn(
        f"this rank is bound to {cores} core{'s' * (cores > 1)}, {loss}: give mpiexec "
        "--bind-to none, or srun --cpus-per-task",
        stacklevel=1,
    )


def _openmp_binds() -> bool:
    """If so, this thread has only one of the rank's cores, which says nothing of the others."""
    default = "true" if os.environ.get("OMP_PLACES") else "false"
    return os.environ.get("OMP_PROC_BIND", default).lower() != "false"


def _allowed_cores() -> int:
    """How many the job may use. The system tells only by cutting down a request for all."""
    bound = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, bound.union(range(os.cpu_count() or 1)))
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, bound)
    except OSError:
        return len(bound)
    return len(allowed)


def _number_in(variable: str) -> int | None:
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else None
