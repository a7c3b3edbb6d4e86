"""The loop that takes a state through time. `Solver` is its public face."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._grid import share_of
from .._velocity.profile import Span
from .._velocity.velocity import Velocity
from .clock import Clock
from .coefficients import Batch
from .control import Control
from .forcing import Budget
from .state import State
from .stepper import Steps

# Python handles Ctrl-C between calls to the core, so each call is kept about this long.
_SECONDS_PER_CALL = 0.1
_SECONDS_PER_BLOCK = 0.7  # But one whole block of steps may take up to this.
_MOST_STEPS_PER_CALL = 1 << 14


class _Moment(NamedTuple):
    t: float
    elapsed: float  # Since t0, as the clock counts: an epoch time has few digits left for steps.
    clock: Clock
    supplied: Array  # For each tracer, the mass that its source has added so far.


class Run:
    """Times going in and out are the user's. Hold `lock` to see the run between two steps."""

    def __init__(self, state: State, control: Control, dt: float | None) -> None:
        self.state, self._control = state, control
        self.grid, self.t0 = state.stepper.grid, control.t0
        self.team, self.lock = share_of(self.grid).team, threading.RLock()
        self._dt_is_due = dt is None  # It is yet to be chosen for the present velocity.
        self._horizon = 0.0  # The run is known to go this far.
        self._routine: Steps | None = None  # The last steps, if any others would be the same.
        updates = math.prod(self.grid.shape) * state.tracers.count
        self._seconds_per_step = state.stepper.seconds_per_update * updates
        # By step count. An entry is made before the core gets there, so that no interrupt can
        # leave the time behind the density.
        clock = Clock(0.0, 0, dt or 1.0)
        self._moments = {0: _Moment(self.t0, 0.0, clock, np.zeros(state.tracers.count))}

    @property
    def _now(self) -> _Moment:
        return self._moments[self.state.steps]

    @property
    def t(self) -> float:
        with self.lock:
            return self._now.t

    @property
    def dt(self) -> float:
        with self.lock:
            return self._first_dt(math.inf) if self._dt_is_due else self._now.clock.dt

    @property
    def velocity(self) -> Velocity:
        return self._control.velocity

    def density(self) -> Array:
        with self.lock:
            return self.state.tracers.shown(self.state.stepper.density())

    def budget(self, rho: Array) -> Budget:
        return self.state.budget(rho.reshape(-1, *self.grid.shape), self._now.supplied)

    def set_source(self, source: Any) -> None:
        self.state.feed(self.state.forcing.with_source(source, self.t))
        if not self.state.forcing.is_constant:
            self._routine = None

    def set_velocity(self, velocity: Velocity) -> None:
        """If it cannot be used, the run keeps the one it had."""
        self._routine = None
        if self.state.suit(velocity):
            self._control = self._control.moved_to(self.state.stepper)
        self._control = self._control.replaced(velocity, self.t)
        self._dt_is_due = self._control.is_automatic

    def release(self) -> None:
        """Frees the packed velocity. It is made again if it is needed."""
        self._routine = None
        self._control.release()

    def head_for(self, end: float) -> None:
        """Notes that the run will get there, so that stops on the way do not change its steps."""
        self._horizon = max(self._horizon, end - self.t0)

    def try_first_step(self, end: float) -> None:
        """Raises what the first step would raise, without taking it."""
        self.head_for(end)
        self._settle_dt(self._horizon)
        if not self._control.is_automatic:
            self._short_step(min(self._now.elapsed + self.dt, self._horizon))

    def repeat(self, count: int) -> bool:
        """The short way to take so many steps, if they are few and just like the last ones."""
        with self.lock:
            steps = self._routine
            if steps is None or len(steps.factors) != count or self.team.size > 1:
                return False
            clock = self._now.clock
            self._commit(steps, clock.time(self.state.steps + count), clock)
            return True

    def go(
        self, *, last_step: float = math.inf, end: float | None = None, land: bool = True
    ) -> Iterator[None]:
        """Steps until either limit, yielding often. Unless it is to `land`, full steps only."""
        if end is not None:
            self.head_for(end)
        self._control.interpolant.recheck()
        while self.state.steps < last_step:
            with self.lock:
                count = min(last_step - self.state.steps, self._steps_per_call())
                if not self._take_steps(int(count), end, land):
                    break
            yield
        with self.lock:
            self._control.interpolant.pause(self._now.t, self._now.clock.dt)

    def state_at(self, t: float, go_to: Callable[[float], None] | None = None) -> tuple[Array, int]:
        """Takes the full steps that end by `t`, and gives the density and step count at `t`.

        What is left of the way is taken on the side, so that the run goes on unchanged.
        """
        while True:  # Adapting dt may make room for more full steps.
            if go_to is not None:
                go_to(t)
            for _ in self.go(end=t, land=False):
                pass
            with self.lock:
                if t <= self.t:
                    return self.density(), self.state.steps
                if self._next_step_stands() and (short := self._short_step(t - self.t0, True)):
                    rho = self.state.stepper.density(after=short)
                    return self.state.tracers.shown(rho), self.state.steps + 1

    def saved(self, rho: Array) -> dict[str, Any]:
        """All but the density `rho` that `restore` needs, as JSON can hold it."""
        now, tracers = self._now, self.state.tracers
        accounts = self.state.accounts(rho.reshape(-1, *self.grid.shape), now.supplied)
        budget = {
            name: np.asarray(tracers.shown(masses)).tolist()
            for name, masses in accounts.items()
            if name not in ("changes", "decay", "dilation") or masses.any()
        }
        saved = {
            "t": now.t,
            "steps": self.state.steps,
            "clock": asdict(now.clock),
            "budget": budget,
        }
        if self.t0:
            saved["elapsed"] = now.elapsed
        saved |= self._control.interpolant.saved()
        return saved | ({"dt_is_due": True} if self._dt_is_due else {})

    def restore(self, saved: Mapping[str, Any]) -> None:
        """For a new run with the same t0, which was given the saved density as rho0."""
        supplied, elapsed = self._now.supplied, saved.get("elapsed", saved["t"])
        self.state.restore(saved["steps"], saved["budget"])
        moment = _Moment(saved["t"], elapsed, Clock(**saved["clock"]), supplied)
        self._moments = {self.state.steps: moment}
        self._dt_is_due = saved.get("dt_is_due", False)
        self._control.interpolant.restore(saved)

    def _take_steps(self, count: int, end: float | None, land: bool) -> bool:
        """Takes up to `count` steps, or adapts dt. Returns False once there is nothing to do."""
        began, step = time.perf_counter(), self.state.steps
        if end is not None and end <= self.t:
            self._land(end)
            return False
        self._settle_dt(math.inf if end is None else self._horizon)
        clock, goal = self._now.clock, math.inf if end is None else end - self.t0
        last, lands = (step + count, False) if end is None else clock.last_step_by(goal, self.t0)
        if end is not None and last <= step:
            if not lands and land and (short := self._short_step(goal)):
                self._commit(short, goal, Clock(goal, step + 1, clock.dt), end)
            elif lands:
                self._land(end)
            return land and not lands
        count, steps = min(count, last - step), self._routine
        if steps is None or len(steps.factors) != count:
            steps, clock = self._full_steps(count)
            if steps is None:
                return True
            count = len(steps.factors)
        if lands and step + count == last:
            self._commit(steps, goal, clock, end)
        else:
            self._commit(steps, clock.time(step + count), clock)
        self._seconds_per_step += (
            (time.perf_counter() - began) / count - self._seconds_per_step
        ) / 2
        return True

    def _land(self, end: float) -> None:
        """Takes `end` for the time, if the present step ends there but for rounding."""
        if self._now.clock.last_step_by(end - self.t0, self.t0) == (self.state.steps, True):
            self._amend(t=end, elapsed=end - self.t0)

    def _full_steps(self, count: int) -> tuple[Steps | None, Clock]:
        """Up to so many and the clock after them, or None if dt had to be adapted first."""
        clock, step = self._now.clock, self.state.steps
        verdict = self._control.examine(self._span(clock.edges(step, count), clock.dt), clock.dt)
        if verdict.batch is None:
            self._restart(verdict.dt)
            return None, clock
        steps = self._steps_of(verdict.batch)
        self._routine = steps if verdict.lasts and self.state.forcing.is_constant else None
        if verdict.dt != clock.dt:
            clock = clock.restarted(step + len(steps.factors), verdict.dt)
        return steps, clock

    def _short_step(self, goal: float, aside: bool = False) -> Steps | None:
        """The step from now to an elapsed time, or None if dt had to be adapted first."""
        now = self._now
        span = self._span(np.array([now.elapsed, goal]), goal - now.elapsed)
        verdict = self._control.examine(span, now.clock.dt, aside=aside)
        if verdict.batch is None:
            self._restart(verdict.dt)
            return None
        return self._steps_of(verdict.batch)

    def _next_step_stands(self) -> bool:
        """Adapts dt as the run itself is about to, so that a step on the side need not."""
        if not self._control.adapts:
            return True
        if self._now.clock.last_step_by(self._horizon, self.t0)[0] <= self.state.steps:
            return self._short_step(self._horizon) is not None
        return self._full_steps(1)[0] is not None

    def _settle_dt(self, horizon: float) -> None:
        if self._dt_is_due:
            self._restart(self._first_dt(horizon))
            self._dt_is_due = False

    def _first_dt(self, horizon: float) -> float:
        now = self._now
        return self._control.first_dt(now.t, horizon - now.elapsed) or now.clock.dt

    def _span(self, elapsed: Array, dt: float) -> Span:
        return Span(self.t0 + elapsed, dt, self.t0)

    def _steps_of(self, batch: Batch) -> Steps:
        """They must be taken before any others are made, as the stepper may now hold their data."""
        end, rounding = self.t0 + self._horizon, max(1e-12 * self._horizon, math.ulp(self.t0))
        latest = end if abs(batch.span.edges[-1] - end) <= 2 * rounding else math.inf
        forcing = self.state.forcing.factors(batch.span, self.state.stepper, latest)
        return Steps(batch.terms, batch.factors, *forcing, batch.span.dt)

    def _commit(self, steps: Steps, elapsed: float, clock: Clock, t: float | None = None) -> None:
        step = self.state.steps
        now = self._moments[step]
        supplied = now.supplied + np.add.reduce(steps.source, 1) * self.state.forcing.source_masses
        then = _Moment(self.t0 + elapsed if t is None else t, elapsed, clock, supplied)
        self._moments = {step: now, step + len(steps.factors): then}
        self.state.stepper.advance(steps)

    def _restart(self, dt: float) -> None:
        if dt != self._now.clock.dt:
            self._routine = None
            self._amend(clock=self._now.clock.restarted(self.state.steps, dt))

    def _amend(self, **changes: Any) -> None:
        self._moments[self.state.steps] = self._now._replace(**changes)

    def _steps_per_call(self) -> int:
        if self.state.forcing.is_timed:
            return 1
        block, (seconds,) = self.state.stepper.block, self.team.max(self._seconds_per_step)
        blocks = int(_SECONDS_PER_CALL / seconds) // block
        one_block = min(block, int(_SECONDS_PER_BLOCK / seconds))
        return min(max(blocks * block, one_block, 1), _MOST_STEPS_PER_CALL)
