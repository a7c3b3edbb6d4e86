"""Decides which steps a velocity allows, and how long the next ones are."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._velocity.faces import Checker, checker_for
from .._velocity.in_time import Interpolant
from .._velocity.profile import Span
from .._velocity.velocity import Velocity
from .automatic import Aim, Automatic
from .bottleneck import polar_note
from .clock import CFLError
from .coefficients import Batch, Coefficients
from .pace import Pace
from .stepper import Rates, Stepper


class Verdict(NamedTuple):
    batch: Batch | None  # The first of the steps, which may be taken; None if dt is too long.
    dt: float  # For the steps after those.
    lasts: bool = False  # All later steps are alike.


class Control:
    """For one velocity on one stepper. Without an `aim`, dt is given."""

    def __init__(
        self,
        stepper: Stepper,
        velocity: Velocity,
        t0: float,
        aim: Aim | None,
        checker: Checker | None = None,
        room: list[Rates] | None = None,
    ) -> None:
        self.velocity, self.t0, self._aim = velocity, t0, aim
        self._stepper, self._checker = stepper, checker or checker_for(stepper.grid)
        self._coefficients = known = Coefficients(velocity, stepper, self._checker, room or [])
        self._pace = Pace(stepper.grid, velocity, known.fastest, known.own_rate)
        self._limit = stepper.courant_limit
        self._automatic: Automatic | None = None
        if aim is not None:
            longest = aim.longest_step(stepper.physics.mean_decay)
            self._automatic = Automatic(self._pace, aim.courant, self._limit, longest)
        self.is_automatic = aim is not None
        self.adapts = self.is_automatic and not self._pace.is_constant
        self._rate: float | None = None

    @property
    def interpolant(self) -> Interpolant:
        return self._coefficients.interpolant

    def prepare(self, t: float) -> None:
        """Averages what is switched on at `t`, so that faults in it show now."""
        # With both signs known, choosing dt needs no other rank, so one alone may ask for it.
        gradual = self.is_automatic and self._pace.is_gradual
        self._rate = self._coefficients.prepare(t, both_signs=gradual)

    def replaced(self, velocity: Velocity, t: float) -> Control:
        """For another velocity from `t` on, which takes over the memory of this one."""
        room = self._coefficients.release()
        control = Control(self._stepper, velocity, self.t0, self._aim, self._checker, room)
        if velocity is self.velocity:
            control._coefficients.interpolant = self.interpolant
        else:
            self.interpolant.release()
            control.interpolant.follow(self.interpolant, t)
        control.prepare(t)
        return control

    def moved_to(self, stepper: Stepper) -> Control:
        return Control(stepper, self.velocity, self.t0, self._aim, self._checker)

    def release(self) -> None:
        self._coefficients.release()
        self.interpolant.release()

    def first_dt(self, t: float, reach: float) -> float | None:
        """For a run that goes on for `reach` at most, or None if nothing ever moves."""
        assert self._automatic is not None
        rate = self._coefficients.prepare(t) if self._rate is None else self._rate
        return self._automatic.first_step(t, rate, reach)

    def examine(self, span: Span, dt: float, *, aside: bool = False) -> Verdict:
        """For steps of the length `dt`, or for one shorter step. One that is taken `aside` only
        has to be stable."""
        automatic = None if aside else self._automatic
        batch = self._coefficients.batch(span, dt)
        count, worst, beyond = self._allowed(batch, automatic)
        if count == 0 and batch.is_interpolated:  # Its error must not decide.
            batch = self._coefficients.batch(span)
            count, worst, beyond = self._allowed(batch, automatic)
        if count == 0:
            return Verdict(None, self._shorter(span, dt, worst))
        if not automatic:
            return Verdict(batch.first(count), dt, self._pace.is_constant)
        slack = automatic.is_slack(dt, (batch.bound + beyond)[:count])
        ripe = slack & automatic.may_double(dt, batch.span.edges[1 : count + 1] - self.t0)
        if ripe.any():
            return Verdict(batch.first(int(np.argmax(ripe)) + 1), 2 * dt)
        return Verdict(batch.first(count), dt, self._pace.is_constant and not slack.any())

    def _allowed(self, batch: Batch, automatic: Automatic | None) -> tuple[int, float, Array]:
        """How many of the steps may be taken; if none, the Courant number to blame; and what the
        first part of each step may add to that of the whole."""
        limits, (outright, beyond) = np.full(len(batch.bound), self._limit), np.zeros((2, 1))
        if automatic:
            outright, beyond = automatic.excursions(batch.span, batch.swings)
            limits = automatic.limit - beyond * (outright > automatic.limit)
        count, courant = self._coefficients.first_above(batch, limits)
        return count, float(max(courant, min(outright[0], courant + beyond[0]))), beyond

    def _shorter(self, span: Span, dt: float, courant: float) -> float:
        t = float(span.edges[0])
        if self._automatic is None:
            error = CFLError(span.dt, span.dt / courant, t)
            error._cause = polar_note(self._stepper.grid, self.velocity, t)
            raise error
        shorter = self._automatic.shorter(dt, span.dt, courant)
        if shorter <= max(1e-11 * (t - self.t0), 8 * math.ulp(t), 1e-290):
            raise OverflowError(f"the velocity grows without bound near t = {t:.15g}")
        return shorter
