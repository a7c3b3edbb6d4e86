"""The processes that share a run: one alone, or the ranks of an MPI communicator."""

from __future__ import annotations

import contextlib
import functools
import math
import pickle
from collections.abc import Iterator
from typing import Any, ClassVar, TypeVar

import numpy as np

from . import signals
from .checks import Array, brief
from .extras import require

T = TypeVar("T")

_SLOTS = 8
_TAG = 0x5570


class Team:
    """A process on its own. Every rank of a larger team must make the same calls in order."""

    rank = 0
    size = 1
    comm: Any = None

    def max(self, *values: float) -> list[float]:
        """The largest of each value over the ranks."""
        return list(values)

    def sum(self, value: float) -> float:
        return math.fsum(self.everyones(value))

    def everyones(self, value: T) -> list[T]:
        return [value]

    def gather(self, value: T) -> list[T]:
        """Everyone's value on rank 0, and an empty list elsewhere."""
        return [value]

    def swap(self, outgoing: Array, to: int | None, incoming: Array, source: int | None) -> None:
        """Sends and receives. Call `max` first if anything may have failed since its last call."""
        raise NotImplementedError

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """An exception or a signal on any rank is raised on all."""
        yield

    @contextlib.contextmanager
    def holding_signals(self) -> Iterator[None]:
        """Leaves it to the caller to act on `signals.pending`."""
        with signals.deferred():
            yield


ALONE = Team()


class Ranks(Team):
    """Every exchange begins with the same reduction, which carries a flag for failure.

    A rank that fails joins that reduction from `together` with the flag set. It thus meets the
    others wherever they are waiting, and nobody hangs.
    """

    _holding: ClassVar[list[Team]] = []

    def __init__(self, comm: Any) -> None:
        self._mpi = require("mpi4py.MPI", "mpi", "running on several ranks")
        if not isinstance(comm, self._mpi.Intracomm):
            raise TypeError(f"comm must be an mpi4py communicator, got {brief(comm)}")
        if comm == self._mpi.COMM_NULL:
            raise ValueError(
                "comm is MPI.COMM_NULL, or has been freed: pass one with this rank in it"
            )
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()
        self._duplicate = _duplicate_of(comm, self._mpi)

    @property
    def _own(self) -> Any:
        """The communicator for our messages, which no receive of the user's can take."""
        if self._duplicate == self._mpi.COMM_NULL:
            raise ValueError(
                "the comm of this run has been freed: take norms and call gather() before Free()"
            )
        return self._duplicate

    def max(self, *values: float) -> list[float]:
        return self._meet(values, None)

    def everyones(self, value: T) -> list[T]:
        self.max()
        return self._own.allgather(value)

    def gather(self, value: T) -> list[T]:
        self.max()
        return self._own.gather(value) or []

    def swap(self, outgoing: Array, to: int | None, incoming: Array, source: int | None) -> None:
        to, source = (self._mpi.PROC_NULL if rank is None else rank for rank in (to, source))
        self._own.Sendrecv(outgoing, to, _TAG, incoming, source, _TAG)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        with signals.deferred():
            try:
                yield
            except BaseException as error:
                if not getattr(error, "_upwind_shared", False):
                    self._meet((), error)
                raise
            self.max()

    @contextlib.contextmanager
    def holding_signals(self) -> Iterator[None]:
        self._holding.append(self)
        try:
            with signals.deferred():
                yield
        finally:
            self._holding.pop()

    def _meet(self, values: tuple[float, ...], error: BaseException | None) -> list[float]:
        if error is None and signals.pending() and not self._holding:
            error = signals.Interrupted(signals.pending())
        mine, largest = np.zeros((2, _SLOTS))
        mine[: len(values) + 1] = error is not None, *values
        self._own.Allreduce(mine, largest, self._mpi.MAX)
        if not largest[0]:
            return largest[1 : len(values) + 1].tolist()
        errors = self._own.allgather(None if error is None else _portable(error))
        shared = error or next(found for found in errors if found is not None)
        shared._upwind_shared = True  # type: ignore[union-attr]
        raise shared


def team_of(comm: Any) -> Team:
    return ALONE if comm is None else Ranks(comm)


def _duplicate_of(comm: Any, mpi: Any) -> Any:
    """One for all runs on `comm`, and freed with it: MPICH has room for only 2048 at a time."""
    duplicate = comm.Get_attr(_duplicate_key(mpi))
    if duplicate is None:
        duplicate = comm.Dup()
        comm.Set_attr(_duplicate_key(mpi), duplicate)
    return duplicate


@functools.cache
def _duplicate_key(mpi: Any) -> int:
    return mpi.Comm.Create_keyval(delete_fn=lambda _comm, _key, duplicate: duplicate.Free())


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__} on another rank: {error}")
