"""A run that can be continued."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, integer, number, positive
from .._base.machine import thread_request
from .._base.progress import Progress
from .._base.team import team_of
from .._grid import Grid, require_grid, require_whole
from .._grid.part import divide
from .._velocity.velocity import Velocity, require_velocity
from .automatic import Automatic
from .clock import COURANT_LIMIT, CFLError, Clock
from .coefficients import Batch, Coefficients, dependence, terms_at_once
from .forcing import Budget, Forcing, cell_data, mass_of
from .pace import Pace
from .structured.stepper import Engine, Steps, axis_order

# Python handles Ctrl-C between calls to the core, so each call is kept about this long.
_SECONDS_PER_CALL = 0.1
_SECONDS_PER_VISIT = 0.7  # But one whole visit to the tiles may take up to this.
_MOST_STEPS_PER_CALL = 1 << 14


class _Moment(NamedTuple):
    t: float
    clock: Clock
    source_time: float  # The integral of the source's factor so far.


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
    source : float, array or callable, optional
        Mass added per unit volume and time, as a number or in any form of `rho0`.
    inflow : float, callable or dict, optional
        The density that flows in through ``"open"`` sides: a number or a function of position.
        A dict has one for each of ``"x_low"``, ``"x_high"``, ``"y_low"`` and so on, where an array
        on the side's faces will also do.
    source_factor, inflow_factor : callable, optional
        ``g(t)``, by whose mean over each step the source or the inflow is multiplied.
    comm : mpi4py communicator, optional
        Share the grid among its ranks. All must make the same calls with the same arguments, and
        each gets its own part as `grid` and `rho`.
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
        source: ArrayLike | Callable[..., Any] | None = None,
        source_factor: Callable[[float], float] | None = None,
        inflow: float | Callable[..., Any] | Mapping[str, Any] | None = None,
        inflow_factor: Callable[[float], float] | None = None,
        comm: Any = None,
        progress: bool = True,
    ) -> None:
        self._team = team_of(comm)
        with self._team.together():
            require_grid(grid, arrays=2 / self._team.size)
            require_whole(grid, "a Solver", "pass the whole grid and comm=")
            require_velocity(velocity)
            step = math.inf if dt is None else positive("dt", dt)  # Infinite until it is chosen.
            self._progress = progress and self._team.rank == 0
            self._lock = threading.RLock()
            varies = dependence(grid, velocity)
            self._grid = grid = divide(grid, self._team, axis_order(grid, varies)[-1])
            self._engine = engine = Engine(
                grid, varies, terms_at_once(velocity), thread_request(threads)
            )
            values = cell_data("rho0", grid, rho0)
            # What had happened before this object existed. It changes if a checkpoint is restored.
            self._earlier = Budget(mass_of("rho0", grid, values), 0.0, 0.0, 0.0, 0.0)
            self._earlier_steps = 0
            engine.set_density(values)
            del values
            self._forcing = Forcing(grid, engine, source, source_factor, inflow, inflow_factor)
            self._coefficients = Coefficients(grid, velocity, engine)
            self._first_rate = float(self._coefficients.prepare(0.0).bound[0])
            self._automatic = None
            if dt is None:
                self._automatic = Automatic(Pace(grid, velocity, self._coefficients.fastest))
        self._horizon = 0.0  # The run is known to go this far.
        # By step count. An entry is made before the core gets there, so that no interrupt can
        # leave the time behind the density.
        self._moments = {0: _Moment(0.0, Clock(0.0, 0, step), 0.0)}
        self._seconds_per_step = 1e-9 * math.prod(grid.shape)

    @property
    def grid(self) -> Grid:
        """The grid, or with `comm` this rank's part of it."""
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
        return self._earlier_steps + self._engine.steps_taken

    @property
    def dt(self) -> float:
        """The length of the next full step to be tried."""
        with self._lock:
            dt = self._moments[self.steps].clock.dt
            return dt if math.isfinite(dt) else self._first_step(math.inf)

    @property
    def budget(self) -> Budget:
        """Where the mass has come from and gone to."""
        with self._team.together(), self._lock:
            return self._budget(self.rho)

    def advance(self, steps: int = 1) -> None:
        """Takes so many steps."""
        last = self.steps + integer("steps", steps, 0)
        with self._team.together(), Progress(self.steps, last, enabled=self._progress) as bar:
            for _ in self._run(last_step=last):
                bar.update(self.steps)

    def advance_to(self, t: float) -> None:
        """Steps until time `t`. The last step is shortened to land on it."""
        end = number("t", t)
        if end < self.t - 1e-12 * abs(end):
            raise ValueError(f"t={t} is before the solver's time {self.t}: it cannot go back")
        with self._team.together(), Progress(self.t, end, enabled=self._progress) as bar:
            for _ in self._run(end=end):
                bar.update(self.t)

    def __repr__(self) -> str:
        return f"<Solver on {self.grid.shape} at t = {self.t:g}, after {self.steps} steps>"

    def _run(
        self, *, last_step: float = math.inf, end: float | None = None, land: bool = True
    ) -> Iterator[None]:
        """Steps until either limit, yielding often. Unless it is to `land`, full steps only."""
        if self.steps < last_step:
            self._head_for(math.inf if end is None else end)
        while self.steps < last_step:
            with self._lock:
                count = min(last_step - self.steps, self._steps_per_call())
                if not self._take_steps(int(count), end, land):
                    return
            yield

    def _head_for(self, end: float) -> None:
        """Notes that the run will get there, which a first step may have to know."""
        with self._lock:
            if math.isfinite(end):
                self._horizon = max(self._horizon, end)
            end = max(end, self._horizon)
            if end > self.t and not math.isfinite(self._moments[self.steps].clock.dt):
                self._amend(clock=Clock(self.t, self.steps, self._first_step(end)))

    def _first_step(self, horizon: float) -> float:
        assert self._automatic is not None
        return self._automatic.first_step(self.t, self._first_rate, horizon)

    def _take_steps(self, count: int, end: float | None, land: bool) -> bool:
        """Takes up to `count` steps, or adapts dt. Returns False once there is nothing to do."""
        began = time.perf_counter()
        step = self.steps
        clock = self._moments[step].clock
        if not math.isfinite(clock.dt):  # There is no time to cover yet.
            return False
        last, lands = (step + count, False) if end is None else clock.last_step_by(end)
        if end is not None and last <= step:
            if lands or end <= self.t:
                self._amend(t=end if lands else self.t)
            elif land:
                if short := self._short_step(end):
                    self._commit(short, end, Clock(end, step + 1, clock.dt))
                return True
            return False
        edges = clock.edges(step, min(count, last - step))
        dt = clock.dt
        batch = self._coefficients.batch(edges, dt)
        count, courant = self._stable_steps(batch, dt)
        if count == 0:
            return True
        if self._automatic:
            slow = self._automatic.first_too_short(courant, edges[1 : count + 1], dt)
            if slow is not None:
                count = slow + 1
                clock = clock.restarted(step + count, 2 * dt)
        t = end if lands and end is not None and step + count == last else float(edges[count])
        self._commit(self._steps_of(batch, edges[: count + 1], dt), t, clock)
        elapsed = (time.perf_counter() - began) / count
        self._seconds_per_step = (self._seconds_per_step + elapsed) / 2
        return True

    def _short_step(self, end: float, *, aside: bool = False) -> Steps | None:
        """The step from now to `end`, or None if dt had to be adapted first."""
        edges, dt = np.array([self.t, end]), end - self.t
        batch = self._coefficients.batch(edges, dt)
        return self._steps_of(batch, edges, dt) if self._stable_steps(batch, dt, aside)[0] else None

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
                if self._next_step_stands() and (short := self._short_step(t, aside=True)):
                    return self._engine.density(after=short), self.steps + 1

    def _next_step_stands(self) -> bool:
        """Adapts dt as the run itself is about to, so that a step on the side need not."""
        if not self._automatic or self._automatic.is_settled:
            return True
        clock = self._moments[self.steps].clock
        if clock.last_step_by(self._horizon)[0] <= self.steps:
            return self._short_step(self._horizon) is not None
        batch = self._coefficients.batch(clock.edges(self.steps, 1), clock.dt)
        return self._stable_steps(batch, clock.dt)[0] > 0

    def _stable_steps(self, batch: Batch, dt: float, aside: bool = False) -> tuple[int, Array]:
        """How many steps of the batch are stable, and a bound on the motion in each.

        If none is, shortens dt or raises.
        """
        automatic, clock = self._automatic, self._moments[self.steps].clock
        limits, (outright, beyond) = np.full(len(batch.bound), COURANT_LIMIT), np.zeros((2, 1))
        if automatic and not aside:
            outright, beyond = automatic.excursions(batch.edges)
            limits = automatic.limit - beyond * (outright > automatic.limit)
        count, courant = self._coefficients.first_above(batch, limits)
        motion = (batch.bound + beyond)[:count]
        if count > 0:
            return count, motion
        if not automatic:
            raise CFLError(dt, dt / courant, self.t)
        shorter = automatic.shorter(
            clock.dt, dt, max(courant, min(outright[0], courant + beyond[0]))
        )
        if shorter <= max(1e-11 * abs(self.t), 1e-290):
            raise OverflowError(f"the velocity grows without bound near t = {self.t:.9g}")
        self._amend(clock=clock.restarted(self.steps, shorter))
        return 0, motion

    def _steps_of(self, batch: Batch, edges: Array, dt: float) -> Steps:
        return Steps(
            batch.terms, batch.factors[: len(edges) - 1], *self._forcing.factors(edges, dt)
        )

    def _commit(self, steps: Steps, t: float, clock: Clock) -> None:
        now = self._moments[self.steps]
        then = _Moment(t, clock, now.source_time + float(steps.source.sum()))
        self._moments = {self.steps: now, self.steps + len(steps.factors): then}
        self._engine.advance(steps)

    def _amend(self, **changes: Any) -> None:
        self._moments[self.steps] = self._moments[self.steps]._replace(**changes)

    def _steps_per_call(self) -> int:
        depth, (seconds,) = self._engine.depth, self._team.max(self._seconds_per_step)
        visits = int(_SECONDS_PER_CALL / seconds) // depth
        one_visit = min(depth, int(_SECONDS_PER_VISIT / seconds))
        return min(max(visits * depth, one_visit, 1), _MOST_STEPS_PER_CALL)

    def _try_first_step(self, end: float) -> None:
        """Raises what the first step would raise, without taking it."""
        self._head_for(end)
        if not self._automatic:
            self._short_step(min(self.t + self.dt, end))

    def _budget(self, rho: Array) -> Budget:
        earlier, (inflow, outflow) = self._earlier, self._engine.crossed()
        sources = self._moments[self.steps].source_time * self._forcing.source_mass
        final = mass_of("the density", self._grid, rho)
        return Budget(
            earlier.initial,
            earlier.inflow + inflow,
            earlier.outflow + outflow,
            earlier.sources + sources,
            final,
        )

    def _state(self, rho: Array) -> dict[str, Any]:
        """All but the density `rho` that `_restore` needs."""
        clock, budget = self._moments[self.steps].clock, self._budget(rho)
        return {"t": self.t, "steps": self.steps, "clock": asdict(clock), "budget": asdict(budget)}

    def _restore(self, state: Mapping[str, Any]) -> None:
        """For a new solver that was given the saved density as rho0."""
        self._earlier, self._earlier_steps = Budget(**state["budget"]), state["steps"]
        self._moments = {self.steps: _Moment(state["t"], Clock(**state["clock"]), 0.0)}
