"""A whole run in one call."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from .._checks import Array, brief, integer, number
from .._grid import Grid, require_grid
from .._velocity.velocity import Velocity
from .progress import Progress
from .solver import Solver


@dataclass(frozen=True, eq=False)
class Solution:
    """The state of a run at one time.

    Attributes
    ----------
    grid : Grid
    rho : ndarray
        Cell averages, indexed ``[i, j, k]`` for ``(x, y, z)``.
    t : float
    steps : int
        The number of steps that led here.
    snapshots : tuple of Solution
        The states at the times that `solve` was asked for, earliest first.
    """

    grid: Grid
    rho: Array = field(repr=False)
    t: float
    steps: int
    snapshots: tuple[Solution, ...] = field(default=(), repr=False)


def solve(
    grid: Grid,
    rho0: ArrayLike | Callable[..., Any],
    velocity: Velocity,
    *,
    t_end: float,
    dt: float | None = None,
    threads: int | None = None,
    snapshots: Iterable[float] = (),
    callback: Callable[[Solver], object] | None = None,
    callback_every: int = 1,
    progress: bool = True,
) -> Solution:
    """Solves the continuity equation from t = 0 to `t_end` with the upwind scheme.

    Parameters
    ----------
    grid, rho0, velocity, dt, threads, progress
        As for `Solver`.
    t_end : float
        The last step is shortened to land on this time.
    snapshots : iterable of float
        Times at which to keep the state. One that falls inside a step is reached by a shorter
        step on the side, so snapshots do not change the run.
    callback : callable, optional
        Called with the `Solver` after every `callback_every` steps. The core is fastest when it
        may take some dozens of steps in a row.

    Raises
    ------
    CFLError
        If `dt` is too large for the velocity.
    """
    end = number("t_end", t_end)
    if end < 0:
        raise ValueError(f"t_end must not be negative, got {t_end}: to go back, pass -velocity")
    times = snapshot_times(snapshots, end)
    require_grid(grid, arrays=2 + len(times))
    every = integer("callback_every", callback_every, 1)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the solver, got {brief(callback)}")
    solver = Solver(grid, rho0, velocity, dt=dt, threads=threads, progress=False)
    with Progress(0.0, end, enabled=progress) as bar:

        def run_to(t: float, *, land: bool = False) -> None:
            while True:
                pause = (solver.steps // every + 1) * every if callback else math.inf
                for _ in solver._run(last_step=pause, end=t, land=land):
                    bar.update(solver.t)
                if callback is None or solver.steps < pause:
                    return
                callback(solver)

        def snapshot(t: float) -> Solution:
            rho, steps = solver._state_at(t, run_to)
            return Solution(grid, rho, t, steps)

        kept = tuple(map(snapshot, times))
        run_to(end, land=True)
    solver._coefficients.release()
    return Solution(grid, solver.rho, solver.t, solver.steps, kept)


def snapshot_times(snapshots: Iterable[float], end: float) -> list[float]:
    if not isinstance(snapshots, Iterable):
        raise TypeError(f"snapshots must be a list of times, got {brief(snapshots)}")
    times = sorted(number("snapshots", t) for t in snapshots)
    for t in times:
        if not 0 <= t <= end * (1 + 1e-12):
            raise ValueError(f"snapshots must lie between 0 and the end time {end}, got {t}")
    return [min(t, end) for t in times]
