"""A whole run in one call."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._base.arguments import require_arguments
from .._base.checks import brief, integer, number
from .._base.progress import Progress
from .._base.team import team_of
from .._grid import Grid, require_grid
from .._velocity.velocity import Velocity
from .solution import Solution
from .solver import Solver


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
    **options: Any,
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
    **options
        `source`, `source_factor`, `inflow`, `inflow_factor` and `comm`, as for `Solver`.

    Raises
    ------
    CFLError
        If `dt` is too large for the velocity.
    """
    end = number("t_end", t_end)
    if end < 0:
        raise ValueError(f"t_end must not be negative, got {t_end}: to go back, pass -velocity")
    times = snapshot_times(snapshots, end)
    team = team_of(options.get("comm"))
    require_grid(grid, arrays=(2 + len(times)) / team.size)
    every = integer("callback_every", callback_every, 1)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the solver, got {brief(callback)}")
    require_arguments("callback", callback, ["solver"])
    solver = Solver(grid, rho0, velocity, dt=dt, threads=threads, progress=False, **options)
    with team.together(), Progress(0.0, end, enabled=progress and team.rank == 0) as bar:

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
            return Solution(solver.grid, rho, t, steps)

        solver._head_for(end)
        kept = tuple(map(snapshot, times))
        run_to(end, land=True)
        return Solution._of(solver, kept)


def snapshot_times(snapshots: Iterable[float], end: float) -> list[float]:
    if not isinstance(snapshots, Iterable):
        raise TypeError(f"snapshots must be a list of times, got {brief(snapshots)}")
    times = sorted(number("snapshots", t) for t in snapshots)
    for t in times:
        if not 0 <= t <= end * (1 + 1e-12):
            raise ValueError(f"snapshots must lie between 0 and the end time {end}, got {t}")
    return [min(t, end) for t in times]
