"""A run that can be continued."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._averaging.compiled import is_function
from .._averaging.on_grid import Method, compact_cell_averages
from .._checks import Array, integer, number, positive
from .._grid import Grid, cell_values, require_grid
from .._machine import thread_request
from .._velocity.velocity import Velocity, require_velocity
from .clock import (
    AUTOMATIC_AIM,
    AUTOMATIC_LIMIT,
    AUTOMATIC_SLACK,
    COURANT_LIMIT,
    CFLError,
    Clock,
)
from .coefficients import Batch, Coefficients, dependence
from .engine import Engine, Steps
from .progress import Progress

# Python handles Ctrl-C between calls to the core, so each call is kept about this long.
_SECONDS_PER_CALL = 0.1
_SECONDS_PER_VISIT = 0.7  # But one whole visit to the tiles may take up to this.
_MOST_STEPS_PER_CALL = 1 << 14


class _Moment(NamedTuple):
    t: float
    clock: Clock


class Solver:
    """The upwind scheme, advanced piece by piece.

    The result is the same to the last bit however a run is split into `advance` calls. After
    Ctrl-C, a `CFLError` or an exception in a user's function, the solver is at its last good step
    and can go on.

    Parameters
    ----------
    grid : Grid
    rho0 : array or callable
        Cell averages at t = 0, or a function that `cell_averages` takes.
    velocity : Velocity
    dt : float, optional
        The time step. By default a stable one is chosen, and adapted as the velocity changes.
    threads : int, optional
        The most threads to step with. By default OpenMP decides, which honours
        ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool
        Show a bar during long calls, if standard error is a terminal.
    """

    def __init__(
        self,
        grid: Grid,
        rho0: ArrayLike | Callable[..., Any],
        velocity: Velocity,
        *,
        dt: float | None = None,
        threads: int | None = None,
        progress: bool = True,
    ) -> None:
        require_grid(grid, arrays=2)
        require_velocity(velocity)
        self._grid = grid
        self._automatic = dt is None
        step = min(grid.spacing) if dt is None else positive("dt", dt)
        self._progress = progress
        self._lock = threading.RLock()
        self._engine = Engine(grid, dependence(grid, velocity), thread_request(threads))
        if is_function(rho0):
            self._engine.set_density(compact_cell_averages("rho0", grid, rho0, Method()))
        else:
            self._engine.set_density(cell_values("rho0", grid, rho0))
        self._coefficients = Coefficients(grid, velocity, self._engine)
        rate = float(self._coefficients.prepare(0.0).bound[0])
        if dt is None and rate > 1e-300 and not self._coefficients.changes_gradually:
            step = AUTOMATIC_AIM / rate
        # By the core's step count. An entry is made before the core gets there, so that no
        # interrupt can leave the time behind the density.
        self._moments = {0: _Moment(0.0, Clock(0.0, 0, step))}
        self._seconds_per_step = 1e-9 * math.prod(grid.shape)

    @property
    def grid(self) -> Grid:
        """The grid."""
        return self._grid

    @property
    def rho(self) -> Array:
        """A new array with the current cell averages."""
        with self._lock:
            return self._engine.density()

    @property
    def t(self) -> float:
        """The current time."""
        with self._lock:
            return self._moments[self.steps].t

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._engine.steps_taken

    @property
    def dt(self) -> float:
        """The length of the next full step to be tried."""
        with self._lock:
            return self._moments[self.steps].clock.dt

    def advance(self, steps: int = 1) -> None:
        """Takes so many steps."""
        last = self.steps + integer("steps", steps, 0)
        with Progress(self.steps, last, enabled=self._progress) as bar:
            for _ in self._run(last_step=last):
                bar.update(self.steps)

    def advance_to(self, t: float) -> None:
        """Steps until time `t`. The last step is shortened to land on it."""
        end = number("t", t)
        if end < self.t - 1e-12 * abs(end):
            raise ValueError(f"t={t} is before the solver's time {self.t}: it cannot go back")
        with Progress(self.t, end, enabled=self._progress) as bar:
            for _ in self._run(end=end):
                bar.update(self.t)

    def __repr__(self) -> str:
        return f"<Solver on {self.grid.shape} at t = {self.t:g}, after {self.steps} steps>"

    def _run(
        self, *, last_step: float = math.inf, end: float | None = None, land: bool = True
    ) -> Iterator[None]:
        """Steps until either limit, yielding often. Unless it is to `land`, full steps only."""
        while self.steps < last_step:
            with self._lock:
                count = min(last_step - self.steps, self._steps_per_call())
                if not self._take_steps(int(count), end, land):
                    return
            yield

    def _take_steps(self, count: int, end: float | None, land: bool) -> bool:
        """Takes up to `count` steps, or adapts dt. Returns False once there is nothing to do."""
        began = time.perf_counter()
        step = self.steps
        clock = self._moments[step].clock
        last, lands = (step + count, False) if end is None else clock.last_step_by(end)
        if end is not None and last <= step:
            if lands or end <= self.t:
                self._moments[step] = _Moment(end if lands else self.t, clock)
            elif land:
                if short := self._short_step(end):
                    self._commit(short, _Moment(end, Clock(end, step + 1, clock.dt)))
                return True
            return False
        edges = clock.edges(step, min(count, last - step))
        batch = self._coefficients.batch(edges, clock.dt)
        count = self._stable_steps(batch, clock.dt)
        if count == 0:
            return True
        if self._automatic:
            count, clock = self._lengthen(batch.bound[:count], edges, clock)
        t = end if lands and end is not None and step + count == last else float(edges[count])
        self._commit(self._steps_of(batch, count), _Moment(t, clock))
        elapsed = (time.perf_counter() - began) / count
        self._seconds_per_step = (self._seconds_per_step + elapsed) / 2
        return True

    def _short_step(self, end: float) -> Steps | None:
        """The step from now to `end`, or None if dt had to be adapted first."""
        batch = self._coefficients.batch(np.array([self.t, end]), end - self.t)
        return self._steps_of(batch, 1) if self._stable_steps(batch, end - self.t) else None

    def _state_at(
        self, t: float, run_to: Callable[[float], None] | None = None
    ) -> tuple[Array, int]:
        """Takes the full steps that end by `t`, and gives the density and step count at `t`.

        What is left of the way is taken on the side, so that the run goes on unchanged.
        """
        while True:  # Adapting dt may make room for more full steps.
            if run_to is not None:
                run_to(t)
            for _ in self._run(end=t, land=False):
                pass
            with self._lock:
                if t <= self.t:
                    return self.rho, self.steps
                if short := self._short_step(t):
                    return self._engine.density(after=short), self.steps + 1

    def _stable_steps(self, batch: Batch, dt: float) -> int:
        """How many steps of the batch are stable. If none is, shortens dt or raises."""
        limit = AUTOMATIC_LIMIT if self._automatic else COURANT_LIMIT
        count, courant = self._coefficients.first_above(batch, limit)
        if count > 0:
            return count
        if not self._automatic:
            raise CFLError(dt, dt / courant, self.t)
        shorter = dt * AUTOMATIC_AIM / courant
        if self._coefficients.changes_gradually:
            # The speed over a long trial step says little about a short one. The margin spares
            # a field that speeds up from being tried twice at every step.
            shorter = max(0.9 * shorter, dt / 2)
        if shorter <= max(1e-11 * abs(self.t), 1e-290):
            raise OverflowError(f"the velocity grows without bound near t = {self.t:.9g}")
        clock = self._moments[self.steps].clock
        self._moments[self.steps] = _Moment(self.t, clock.restarted(self.steps, shorter))
        return 0

    def _lengthen(self, courant: Array, edges: Array, clock: Clock) -> tuple[int, Clock]:
        """Ends the batch after the first step that calls for a longer dt."""
        # A field at rest allows any step, but a long one could pass over what it does next.
        longest = np.maximum(min(self.grid.spacing), edges[1 : len(courant) + 1] / 64)
        slack = np.flatnonzero((courant < AUTOMATIC_SLACK) & (2 * clock.dt <= longest))
        if not slack.size:
            return len(courant), clock
        count = int(slack[0]) + 1
        return count, clock.restarted(self.steps + count, 2 * clock.dt)

    def _steps_of(self, batch: Batch, count: int) -> Steps:
        return Steps(batch.terms, batch.factors[:count], np.zeros(count), np.zeros(count))

    def _commit(self, steps: Steps, moment: _Moment) -> None:
        now = self.steps
        self._moments = {now: self._moments[now], now + len(steps.factors): moment}
        self._engine.advance(steps)

    def _steps_per_call(self) -> int:
        depth = self._engine.plan.depth
        visits = int(_SECONDS_PER_CALL / self._seconds_per_step) // depth
        one_visit = min(depth, int(_SECONDS_PER_VISIT / self._seconds_per_step))
        return min(max(visits * depth, one_visit, 1), _MOST_STEPS_PER_CALL)
