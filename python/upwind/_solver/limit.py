"""The longest stable step."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, time_span
from .._grid import Domain, collective, share_of
from .._velocity.faces import checker_for
from .._velocity.schedule import Schedule
from .._velocity.terms import cut_at_switches
from .._velocity.velocity import Velocity, as_velocity, terms_of
from .automatic import USUAL_COURANT, Automatic
from .coefficients import Coefficients
from .forcing import Forcing
from .pace import Pace
from .physics import Physics, physics_of
from .schemes import SCHEMES, Scheme, scheme_named
from .tracers import Tracers

_ZOOMS = 20  # Each halves the span around the time of the highest speed.


@collective
def max_dt(
    grid: Domain,
    velocity: Velocity | ArrayLike,
    t0: float = 0.0,
    t1: float | None = None,
    *,
    scheme: str = "upwind",
    diffusivity: Any = None,
    decay: Any = None,
    form: str = "conservative",
    inflow: Mapping[str, Any] | Any = None,
) -> float:
    """The largest stable step, or infinity if every step is stable.

    Parameters
    ----------
    grid : Grid, MappedGrid or Mesh
    velocity : Velocity or vector
    t0, t1 : float
        Without `t1`, for the velocity at the instant `t0`. With it, for the worst instant in
        between, so that the step is stable throughout. Switches and frames enter exactly. A
        factor g(t) is searched at 2000 times, and an unsteady field at 200.
    scheme, diffusivity, decay, form, inflow
        As for `Solver`, for one tracer. The inflow tells which sides diffusion crosses.
    """
    start, end = time_span(t0, t1)
    named, velocity, held = scheme_named(scheme), as_velocity(velocity), set[str]()
    if inflow is not None and diffusivity is not None:
        forcing = Forcing(grid, Tracers(1, False), None, None, inflow, None, diffuses=True)
        (held,) = forcing.held_sides()
    physics = physics_of(grid, diffusivity, decay, form, held)
    if named.courant_limit == math.inf:
        return math.inf
    rate = _Rates(grid, velocity, named, physics).highest(start, end) / named.courant_limit
    return 1 / rate if rate > 1e-300 else math.inf


def usual_dt(grid: Domain, velocity: Velocity, t0: float, t1: float | None = None) -> float:
    """One step for the whole span at the usual Courant number, or without `t1` for one step."""
    rates = _Rates(grid, velocity, SCHEMES["upwind"], Physics(), quiet=True)
    span = rates.first_step(t0) if t1 is None else t1 - t0
    rate = rates.highest(t0, t0 + span)
    return min(USUAL_COURANT / rate, span) if rate > 1e-300 else span


class _Rates:
    """Courant numbers per unit of time."""

    def __init__(
        self,
        grid: Domain,
        velocity: Velocity,
        scheme: Scheme,
        physics: Physics,
        quiet: bool = False,
    ) -> None:
        stepper = scheme.stepper(grid, velocity, 1, share_of(grid).team, 0)
        stepper = scheme.equipped(stepper, [physics], velocity, 0)
        self._schedule = Schedule(terms_of(velocity))
        self._coefficients = Coefficients(velocity, stepper, checker_for(grid, quiet=quiet), [])
        self._pace = Pace(grid, velocity, self._coefficients.fastest, self._coefficients.own_rate)

    def first_step(self, t: float) -> float:
        rate = self._coefficients.prepare(t)
        return Automatic(self._pace, USUAL_COURANT).first_step(t, rate, math.inf) or 1.0

    def highest(self, start: float, end: float) -> float:
        if start == end or self._pace.is_constant:
            return self._coefficients.rate_at(start)
        ends = np.array([start, end])
        terms = self._schedule.between(start, end)
        cuts = cut_at_switches(terms, ends)
        spans = itertools.pairwise(cuts.tolist())
        return max(self._between_switches(a, b, (b - a) / (end - start)) for a, b in spans)

    def _between_switches(self, start: float, end: float, share: float) -> float:
        rate_at = self._coefficients.rate_at
        if not self._pace.is_gradual:
            return rate_at((start + end) / 2)
        inset = min(4 * math.ulp(max(abs(start), abs(end))), (end - start) / 4)
        if self._pace.is_piecewise_linear:  # The Courant number is convex in the velocity.
            return max(rate_at(start + inset), rate_at(end - inset))
        count = math.ceil(share * (2000 if self._pace.is_cheap else 200)) + 2
        times: Array = np.linspace(start + inset, end - inset, count)
        # The cheap bound may peak elsewhere than the rate does, so it only adds a place to look.
        tried = np.union1d(np.arange(0, count, 8), [count - 1, np.argmax(self._pace.rates(times))])
        rates = [rate_at(float(t)) for t in times[tried]]
        best, t = max(zip(rates, times[tried].tolist(), strict=True))
        reach = 8 * (times[1] - times[0])
        for _ in range(_ZOOMS):
            reach /= 2
            beside = {min(max(t + side, times[0]), times[-1]) for side in (-reach, reach)} - {t}
            best, t = max([(best, t), *((rate_at(float(near)), near) for near in sorted(beside))])
        return best
