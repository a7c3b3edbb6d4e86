"""A whole run in one call."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._base.arguments import require_arguments
from .._base.checks import brief, integer, number
from .._base.progress import Progress
from .._base.team import team_of
from .._grid import Domain, require_grid
from .._velocity.velocity import Velocity
from .solution import Solution, final_solution
from .solver import Data, Solver, run_of


def solve(
    grid: Domain,
    rho0: Data,
    velocity: Velocity | ArrayLike,
    *,
    t_end: float,
    scheme: str = "upwind",
    t0: float = 0.0,
    dt: float | None = None,
    courant: float | None = None,
    threads: int | None = None,
    snapshots: Iterable[float] = (),
    callback: Callable[[Solver], object] | None = None,
    callback_every: int = 1,
    progress: bool = True,
    **options: Any,
) -> Solution:
    """Solves the continuity equation from `t0` to `t_end`, by default with the upwind scheme.

    Parameters
    ----------
    grid, rho0, velocity, scheme, t0, dt, courant, threads, progress
        As for `Solver`.
    t_end : float
        The last step is shortened to land on this time.
    snapshots : iterable of float
        Times at which to keep the state. One that falls inside a step is reached by a shorter
        step on the side, so snapshots do not change the run.
    callback : callable, optional
        Called with the `Solver` after every `callback_every` steps. The core is fastest when it
        may take some dozens of steps in a row. It may set the solver's `rho`, `velocity` and
        `source`. If it raises ``StopIteration``, on any rank, the run ends there, and the result
        has that time and the snapshots up to it.
    **options
        `diffusivity`, `decay`, `form`, `source`, `source_factor`, `inflow`, `inflow_factor` and
        `comm`, as for `Solver`.

    Raises
    ------
    CFLError
        If `dt` is too large for an explicit scheme to be stable.
    """
    start, end = number("t0", t0), number("t_end", t_end)
    if end < start:
        limit = f"before t0={t0}" if start else "negative"
        raise ValueError(f"t_end must not be {limit}, got {t_end}: to go back, pass -velocity")
    times = snapshot_times(snapshots, end, start)
    team = team_of(options.get("comm"))
    require_grid(grid, arrays=(2 + len(times)) / team.size)
    every = integer("callback_every", callback_every, 1)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the solver, got {brief(callback)}")
    require_arguments("callback", callback, ["solver"])
    timing: dict[str, Any] = {"scheme": scheme, "t0": t0, "dt": dt, "courant": courant}
    solver = Solver(grid, rho0, velocity, **timing, threads=threads, progress=False, **options)
    run, kept = run_of(solver), []
    with team.together(), Progress(start, end, enabled=progress and team.rank == 0) as bar:

        def go_to(t: float, *, land: bool = False) -> None:
            while True:
                pause = (solver.steps // every + 1) * every if callback else math.inf
                for _ in run.go(last_step=pause, end=t, land=land):
                    bar.update(solver.t)
                if callback is None or solver.steps < pause:
                    return
                if team.max(_asks_to_stop(callback, solver))[0]:
                    raise _Stopped

        run.head_for(end)
        with contextlib.suppress(_Stopped):
            for t in times:
                rho, steps = run.state_at(t, go_to)
                kept.append(Solution(solver.grid, rho, t, steps))
            go_to(end, land=True)
        if len(kept) < len(times) and times[len(kept)] <= solver.t:
            kept.append(Solution(solver.grid, solver.rho, solver.t, solver.steps))
        return final_solution(run, tuple(kept))


class _Stopped(Exception):
    pass


def _asks_to_stop(callback: Callable[[Solver], object], solver: Solver) -> bool:
    try:
        callback(solver)
    except StopIteration:
        return True
    return False


def snapshot_times(snapshots: Iterable[float], end: float, start: float = 0.0) -> list[float]:
    if not isinstance(snapshots, Iterable):
        raise TypeError(f"snapshots must be a list of times, got {brief(snapshots)}")
    times = sorted(number("snapshots", t) for t in snapshots)
    for t in times:
        if not start <= t <= end + 1e-12 * (end - start) + math.ulp(start):
            raise ValueError(
                f"snapshots must lie between {start:.15g} and the end time {end}, got {t}"
            )
    return [min(t, end) for t in times]
