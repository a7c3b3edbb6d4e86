"""Holds the arrays of a run of MPDATA, which the core steps."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._base.checks import Array, Mask
from ..._base.machine import require_memory
from ..._base.team import Team
from ..._grid import Structured, along, divide, metrics_of, share_of, side_names
from ..._velocity.velocity import Velocity
from ..physics import Physics
from ..stepper import Rates, Stepper, Steps, require_no_overflow
from ..structured.halo import Halo
from ..structured.ordering import axis_order
from ..structured.sides import sides_with_ledgers
from ..structured.sizes import sizes_of
from .arrays import Medium, Tracer
from .padding import Padding
from .ripples import ONSET_OF_RIPPLES, warn_of_ripples

_REACH = 3  # So many cells to each side enter a step, and one more with diffusion.
_MOST_STEPS_PER_EXCHANGE = 4
_CELLS_PER_HALO_LAYER = 32


class MpdataStepper(Stepper):
    grid: Structured
    seconds_per_update = 1e-8

    @staticmethod
    def sharing(grid: Structured, _: Velocity, tracers: int, team: Team, threads: int) -> Stepper:
        part = divide(grid, team, axis_order(share_of(grid).whole)[-1])
        return MpdataStepper(part, tracers, threads)

    def __init__(self, grid: Structured, tracers: int, threads: int) -> None:
        self.grid, self._share, self._sizes = grid, share_of(grid), sizes_of(grid)
        self._count, self._threads = tracers, threads
        self._next_look = 0 if grid.ndim > 1 else math.inf  # For ripples, by the step count.
        self._lay_out()

    @property
    def steps_taken(self) -> int:
        return self._padding.core.steps_taken

    def suited_to(self, velocity: Velocity) -> Stepper:
        return self

    def set_physics(self, physics: Physics) -> None:
        super().set_physics(physics)
        self._lay_out()

    def set_density(self, tracer: int, values: Array) -> None:
        inside = self.grid.inside
        own = self._padding.own(self._rho(self._tracers[tracer]))
        own[...] = values if inside is None else np.where(inside, values, 0.0)

    def set_source(self, tracer: int, values: Array) -> None:
        old = self._tracers[tracer]
        source = self._padding.padded(values, self.grid.inside, room=old.source)
        self._tracers[tracer] = old._replace(source=source)

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        inflow = self._padding.padded(values, side=side_names(self.grid.ndim)[side][0])
        if side in self._sides:
            sides = dict(zip(self._sides, self._tracers[tracer].sides, strict=True))
            sides[side] = sides[side]._replace(inflow=inflow)
            self._tracers[tracer] = self._tracers[tracer]._replace(sides=tuple(sides.values()))

    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        flows: list[Array] = []
        for values, keep in components:
            axis = len(flows)
            old = None if room is None else room[self._padding.order.index(axis)]
            flows.append(self._flows(axis, values, keep, old))
            del values, keep  # Before the next are computed.
        return tuple(flows[axis] for axis in self._padding.order)

    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        core = self._padding.core
        rates = self._rates if dt else None
        return self._share.largest(core.courant(self._medium, tuple(terms), factors, rates, dt))

    def advance(self, steps: Steps) -> None:
        self._share.team.max()
        count = len(steps.factors)
        at_once = self.block if self._halo else count
        for first in range(0, count, at_once):
            self._take(steps, slice(first, first + at_once))
        if self.steps_taken >= self._next_look:
            self._look_for_ripples(steps)

    def density(self, after: Steps | None = None) -> Array:
        if after is not None:
            self._share.team.max()
            self._take(after, slice(1), aside=True)
        rho = np.empty((self._count, *self.grid.shape))
        for values, tracer in zip(rho, self._tracers, strict=True):
            values[...] = self._padding.own(self._rho(tracer, ahead=after is not None))
        require_no_overflow(bool(np.isfinite(rho).all()))
        return rho

    def crossed(self) -> tuple[tuple[float, ...], ...]:
        def mass(ledgers: Iterable[Array]) -> float:
            total = sum(float(self._padding.own(ledger).sum()) for ledger in ledgers)
            return self._share.team.sum(total * self._sizes.unit)

        return (
            tuple(mass(side.gained for side in tracer.sides) for tracer in self._tracers),
            tuple(mass(side.lost for side in tracer.sides) for tracer in self._tracers),
        )

    def reacted(self) -> tuple[tuple[float, ...], ...]:
        def mass(ledger: Array | None) -> float:
            if ledger is None:
                return 0.0
            masses = self._padding.own(ledger) * metrics_of(self.grid).volumes
            return self._share.team.sum(float(masses.sum()))

        return (
            tuple(mass(tracer.decayed) for tracer in self._tracers),
            tuple(mass(tracer.dilated) for tracer in self._tracers),
        )

    def _lay_out(self) -> None:
        grid, physics = self.grid, self.physics
        arrays = self._count * (3 + physics.advective + (physics.decay is not None)) + grid.ndim
        require_memory(f"a run on a grid of shape {grid.shape}", arrays * math.prod(grid.shape))
        self._reach = _REACH + (physics.conductances is not None)
        self.block = self._steps_per_exchange()
        self._halo = Halo(grid, self._reach * self.block)
        self._padding = padding = Padding(grid, self._halo, self._threads)
        self._medium = Medium.of(padding, physics, self._sizes)
        rates = np.asarray(physics.rates(grid))
        self._rates = padding.padded(rates, grid.inside) if rates.ndim else None
        self._sides = list(sides_with_ledgers(grid, physics))
        self._tracers = [Tracer.empty(padding, physics, self._sides) for _ in range(self._count)]

    def _steps_per_exchange(self) -> int:
        grid, team = self.grid, self._share.team
        if self._share.is_whole:
            return 1
        cut = [n for n, kinds in zip(grid.shape, grid.boundary, strict=True) if "cut" in kinds]
        if (fewest := min(team.everyones(min(cut)))) < self._reach:
            raise ValueError(
                f"scheme='mpdata' needs {self._reach} cells on each rank along every axis that is "
                f"cut, but a grid of shape {self._share.whole.shape} on {team.size} ranks leaves "
                f"{fewest}: use fewer ranks"
            )
        return min(
            max(fewest // (_CELLS_PER_HALO_LAYER * self._reach), 1), _MOST_STEPS_PER_EXCHANGE
        )

    def _flows(self, axis: int, speeds: Array, keep: Mask | None, room: Array | None) -> Array:
        scale, areas = self._sizes.weights(axis)
        if areas is not None:
            with np.errstate(all="ignore"):
                speeds = speeds * areas
        if "wall" in (kinds := self.grid.boundary[axis]):
            shape = [self.grid.shape[a] + 1 if a == axis else 1 for a in range(self.grid.ndim)]
            is_open = np.ones(shape, bool)
            for end, kind in zip((slice(1), slice(-1, None)), kinds, strict=True):
                is_open[along(axis, end)] = kind != "wall"
            keep = is_open if keep is None else keep & is_open
        return self._padding.padded(speeds, keep, faces=axis, scale=scale, room=room)

    def _look_for_ripples(self, steps: Steps) -> None:
        """It costs as much as a few steps, so it gets rarer, and stops after a warning."""
        self._next_look = min(4 * self.steps_taken + 16, self.steps_taken + 1024)
        factors = steps.factors[np.argmax(abs(steps.factors).sum(axis=1))]
        if self.courant(steps.terms, factors) <= ONSET_OF_RIPPLES:
            return
        courants = [self._courants(axis, steps.terms, factors) for axis in range(self.grid.ndim)]
        if warn_of_ripples(self.grid, courants, self.density()):
            self._next_look = math.inf

    def _courants(self, axis: int, terms: list[Rates], factors: Array) -> Array:
        """For each cell, the mean size of the Courant numbers of its two faces across an axis."""
        padding, inverse = self._padding, self._medium.inverse_volumes
        flows: Any = sum(
            k * term[padding.order.index(axis)] for k, term in zip(factors, terms, strict=True)
        )
        above = [i + (a == axis) for a, i in enumerate(self._halo.first)]
        both = abs(padding.own(flows)) + abs(padding.part(flows, above, self.grid.shape))
        return both * (0.5 if inverse is None else 0.5 * padding.own(inverse))

    def _rho(self, tracer: Tracer, *, ahead: bool = False) -> Array:
        return tracer.odd if (self.steps_taken + ahead) % 2 else tracer.even

    def _take(self, steps: Steps, some: slice, *, aside: bool = False) -> None:
        factors = steps.factors[some]
        for tracer in self._tracers if self._halo else ():
            read, write = (functools.partial(way, tracer) for way in (self._read, self._write))
            self._halo.refresh(read, write, self._reach * len(factors))
        forcing = steps.source[:, some], steps.inflow[:, some]
        arrays = self._medium, tuple(self._tracers), tuple(steps.terms)
        self._padding.core.advance(*arrays, factors, *forcing, steps.dt, aside)

    def _read(self, tracer: Tracer, first: Sequence[int], layers: Array) -> None:
        layers[...] = self._padding.part(self._rho(tracer), first, layers.shape)

    def _write(self, tracer: Tracer, first: Sequence[int], layers: Array) -> None:
        self._padding.part(self._rho(tracer), first, layers.shape)[...] = layers
