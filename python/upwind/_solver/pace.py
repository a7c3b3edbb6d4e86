"""How fast a velocity is in time, by measures in which motion there and back does not cancel."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._averaging import rules
from .._averaging.sampler import Sampler
from .._base.checks import Array
from .._grid import Domain
from .._velocity.frames import hat_of
from .._velocity.profile import Span
from .._velocity.schedule import Schedule
from .._velocity.terms import SteadyTerm, Term, UnsteadyTerm
from .._velocity.velocity import Velocity, terms_of
from .watching import watched_points, watcher_of

_PIECES = 64  # Of the time elapsed. An unsteady field is watched at three times in each.


class Pace:
    """Rates are Courant numbers per unit of time.

    A steady term's rate is that of its face means, which `fastest` gives. An unsteady one is
    watched at a few thousand points, the same on every rank. Diffusion and decay add `own_rate`.
    """

    def __init__(
        self, grid: Domain, velocity: Velocity, fastest: Callable[[Term], float], own_rate: float
    ) -> None:
        self._fastest, self._own_rate = fastest, own_rate
        self._terms = terms_of(velocity)
        steady = [term for term in self._terms if isinstance(term, SteadyTerm)]
        self._steady = Schedule(steady)
        self._samplers: dict[UnsteadyTerm, Sampler] = {}
        if unsteady := [term for term in self._terms if isinstance(term, UnsteadyTerm)]:
            self._points, self._widths = watched_points(grid)
            for term in unsteady:
                self._samplers[term] = watcher_of(term.field, grid)
        self.is_gradual = bool(self._samplers) or any(t.profile.functions for t in steady)
        self.is_constant = not self.is_gradual and not any(t.profile.switches for t in steady)
        self.is_piecewise_linear = not self._samplers and all(
            t.profile.functions in ((), (hat_of(t.profile),)) for t in steady
        )

    @property
    def is_cheap(self) -> bool:
        return not self._samplers

    def next_switch(self, t: float) -> float:
        """A frame whose time is `t` but for rounding is not the next."""
        hats = ((term.profile, hat_of(term.profile)) for term in self._terms)
        switches = (profile.next_switch(t + (hat.slack if hat else 0)) for profile, hat in hats)
        return min(switches, default=math.inf)

    def rates(self, times: Array) -> Array:
        """A bound at each instant."""
        total = np.full(len(times), self._own_rate)
        for term in self._steady.between(times.min(), times.max()):
            if (factors := abs(term.profile.at_each(times))).any():
                total += factors * self._fastest(term)
        if self._samplers:
            total += [abs(self._watch(t)).sum(axis=0).max() for t in times.tolist()]
        return total

    def excursions(self, span: Span, unsteady: Array | None) -> tuple[Array, Array]:
        """For each step, two bounds on the Courant number of any first part of it: one outright,
        and one on top of the whole step's. The swing of the `unsteady` terms may be known."""
        edges = span.edges
        outright, beyond = np.zeros((2, len(edges) - 1))
        for term in self._steady.between(edges[0], edges[-1]):
            sizes, swings = term.profile.swings(span)
            if sizes.any():
                outright += sizes * self._fastest(term)
                beyond += swings * self._fastest(term)
        if self._samplers:
            steps = (edges[i : i + 2] for i in range(len(beyond)))
            watched = (self._unsteady_swing(ends, span.origin) for ends in steps)
            outright += np.inf
            beyond += list(watched) if unsteady is None else unsteady
        return (outright + self._own_rate) * span.dt, beyond * span.dt / 2

    def _unsteady_swing(self, ends: Array, origin: float) -> float:
        length, rule = ends[1] - ends[0], rules.gauss(3)
        pieces = math.ceil(_PIECES * (1 - 1e-9) * length / abs(ends - origin).max())
        cuts = np.linspace(ends[0], ends[1], pieces + 1)
        for term in self._samplers:
            cuts = term.profile.split(cuts)
        times = rule.points(cuts[:-1], cuts[1:], 0.0).ravel().tolist()
        weights = np.outer(rule.table[0], np.diff(cuts) / length).ravel()
        values = [self._watch(t) for t in times]
        mean = sum(weight * u for weight, u in zip(weights, values, strict=True))
        swing = sum(weight * abs(u - mean) for weight, u in zip(weights, values, strict=True))
        return float(np.sum(swing, axis=0).max())

    def _watch(self, t: float) -> Array:
        """The unsteady normal velocities over the cell width, as [axis, point, ...]."""
        total = np.zeros((len(self._points), *np.broadcast(*self._points).shape))
        for term, sampler in self._samplers.items():
            if factor := term.weight * term.profile.at_each(np.array([t]))[0]:
                components = sampler.all_values([x.copy() for x in self._points], t)
                for row, u, width in zip(total, components, self._widths, strict=True):
                    row += np.where(np.isfinite(u), u, 0.0) * (factor / width)
        return total
