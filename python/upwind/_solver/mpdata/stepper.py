"""Holds the arrays of a run of MPDATA, which the core steps."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array, Mask
from ..._base.machine import require_memory
from ..._base.team import Team
from ..._grid import Structured, along, divide, metrics_of, share_of, side_names
from ..._velocity.velocity import Velocity
from ..physics import Physics
from ..stepper import Rates, Stepper, Steps
from ..structured.halo import Halo
from ..structured.sizes import sizes_of
from .padding import Padding, axis_order

_REACH = 3  # So many cells to each side enter a step, and one more with diffusion.
_MOST_STEPS_PER_EXCHANGE = 4
_CELLS_PER_HALO_LAYER = 32


# The core reads these three by position. Volumes, flows and masses are in the unit of `Sizes`.
class _Medium(NamedTuple):
    inverse_volumes: Array | None  # 0 outside. None if all are 1.
    conductances: tuple[Array, ...] | None
    decay: Array | None
    advective: bool


class _Side(NamedTuple):
    axis: int
    high: bool
    extrapolates: bool
    inflow: Array
    gained: Array
    lost: Array


class _Tracer(NamedTuple):
    even: Array  # The density after an even number of steps.
    odd: Array
    source: Array | None
    decayed: Array | None  # Ledgers for each cell, as sums would depend on threads and tiles.
    dilated: Array | None
    sides: tuple[_Side, ...]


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
        if not self._halo:
            return self._take(steps, slice(None))
        self._share.team.max()
        for first in range(0, len(steps.factors), self.block):
            self._take(steps, slice(first, first + self.block))

    def density(self, after: Steps | None = None) -> Array:
        if after is not None:
            self._share.team.max()
            self._take(after, slice(1), aside=True)
        rho = np.empty((self._count, *self.grid.shape))
        for values, tracer in zip(rho, self._tracers, strict=True):
            values[...] = self._padding.own(self._rho(tracer, ahead=after is not None))
        if not np.isfinite(rho).all():
            raise OverflowError("the density or its flux has outgrown float64: scale rho0 down")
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
        conductances = physics.conductances and tuple(
            padding.padded(physics.conductances[axis], faces=axis, scale=1 / self._sizes.unit)
            for axis in padding.order
        )
        decay = None if physics.decay is None else padding.padded(physics.decay, grid.inside)
        inverse = self._inverse_volumes()
        self._medium = _Medium(inverse, conductances or None, decay, physics.advective)
        self._rates = None
        if conductances or decay is not None:
            self._rates = padding.padded(np.asarray(physics.rates(grid)), grid.inside)
        self._sides = [
            name
            for name, (axis, high) in side_names(grid.ndim).items()
            if (kind := grid.boundary[axis][high]) in ("open", "extrapolate")
            or (kind == "wall" and name in physics.held)
        ]
        self._tracers = [self._new_tracer() for _ in range(self._count)]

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

    def _inverse_volumes(self) -> Array | None:
        grid, inverse = self.grid, self._sizes.inverse_volumes()
        if inverse is None and self._share.mask is None and all(self._share.whole.periodic):
            return None
        inverse = np.ones((1,) * grid.ndim) if inverse is None else inverse
        padded = self._padding.padded(inverse, grid.inside)
        for axis in range(grid.ndim):
            if not grid.periodic[axis]:
                padded = self._padding.close(padded, axis)
        return padded

    def _new_tracer(self) -> _Tracer:
        zeros, sides = self._padding.zeros, []
        for name in self._sides:
            axis, high = side_names(self.grid.ndim)[name]
            extrapolates = self.grid.boundary[axis][high] == "extrapolate"
            layers = zeros([axis]), zeros([axis]), zeros([axis])
            sides.append(_Side(self._padding.place(axis), bool(high), extrapolates, *layers))
        decayed = None if self.physics.decay is None else zeros()
        dilated = zeros() if self.physics.advective else None
        return _Tracer(zeros(), zeros(), None, decayed, dilated, tuple(sides))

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

    def _rho(self, tracer: _Tracer, *, ahead: bool = False) -> Array:
        return tracer.odd if (self.steps_taken + ahead) % 2 else tracer.even

    def _take(self, steps: Steps, some: slice, *, aside: bool = False) -> None:
        factors = steps.factors[some]
        for tracer in self._tracers if self._halo else ():
            read, write = (functools.partial(way, tracer) for way in (self._read, self._write))
            self._halo.refresh(read, write, self._reach * len(factors))
        forcing = steps.source[:, some], steps.inflow[:, some]
        arrays = self._medium, tuple(self._tracers), tuple(steps.terms)
        self._padding.core.advance(*arrays, factors, *forcing, steps.dt, aside)

    def _read(self, tracer: _Tracer, first: Sequence[int], layers: Array) -> None:
        layers[...] = self._padding.part(self._rho(tracer), first, layers.shape)

    def _write(self, tracer: _Tracer, first: Sequence[int], layers: Array) -> None:
        self._padding.part(self._rho(tracer), first, layers.shape)[...] = layers
