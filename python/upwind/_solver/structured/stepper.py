"""The C++ stepper, in the axis order that is fastest for it."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Array, Mask
from ..._base.machine import instruction_set
from ..._base.team import Team
from ..._grid import Structured, along, divide, geometry_of, share_of, side_names
from ..._velocity.velocity import Velocity
from ..physics import Physics
from ..stepper import Rates, Stepper, Steps, require_no_overflow
from .halo import Halo
from .outline import Outline
from .planning import Planner
from .sides import kinds_for_core, sides_with_ledgers, without_flow_through_held_walls
from .sizes import sizes_of

_DENSITY, _EXPOSED, _DILATED = range(3)  # What the core holds for each cell.


class StructuredStepper(Stepper):
    """One stepper of the core for each tracer. They have one plan, and so share their rates."""

    grid: Structured

    @staticmethod
    def sharing(
        grid: Structured, velocity: Velocity, tracers: int, team: Team, threads: int
    ) -> Stepper:
        outline = Outline.of(grid, velocity)
        part = divide(grid, team, outline.axis_order(share_of(grid).whole)[-1])
        return StructuredStepper(part, outline, tracers, threads)

    def __init__(self, grid: Structured, outline: Outline, tracers: int, threads: int) -> None:
        self.grid, self._share = grid, share_of(grid)
        self._outline, self._threads, self._sizes = outline, threads, sizes_of(grid)
        self._order = outline.axis_order(self._share.whole)
        self._build(tracers)

    def _build(self, tracers: int) -> None:
        grid, threads = self.grid, self._threads
        planner = Planner(grid, self._outline, self.physics, self._order, self._sizes, threads)
        self._halo = Halo(grid, planner.halo_depth())
        self.plan = planner.plan(self._halo.shape)
        self.block = self._halo.depth or self.plan.depth
        planner.require_memory_for(self.plan, tracers)
        kinds = [
            [getattr(_core.Boundary, kind) for kind in sides]
            for sides in self._ordered(kinds_for_core(grid, self.physics))
        ]
        isa = instruction_set()
        self._cores = [_core.Stepper(self.plan, isa, kinds, threads) for _ in range(tracers)]
        for core in self._cores:
            for axis, widths in enumerate(self._ordered(self._halo.widths)):
                core.set_spare_layers(axis, *widths)
        if (inverse := self._sizes.inverse_volumes()) is not None:
            inverse = self._for_core(inverse, None)[0]
            for core in self._cores:
                core.set_inverse_volumes(inverse)

    @property
    def steps_taken(self) -> int:
        return self._cores[0].steps_taken

    def suited_to(self, velocity: Velocity) -> Stepper:
        outline = self._outline.joined(Outline.of(self.grid, velocity))
        if outline == self._outline:
            return self
        stepper = StructuredStepper(self.grid, outline, len(self._cores), self._threads)
        if not self.physics.is_plain:
            stepper.set_physics(self.physics)
        return stepper

    def set_physics(self, physics: Physics) -> None:
        super().set_physics(physics)
        tracers, self._cores = len(self._cores), []
        self._build(tracers)  # The plan makes room for the further arrays.
        for axis, faces in enumerate(physics.conductances or ()):
            own = faces[along(axis, slice(self.grid.shape[axis] + (not self.grid.periodic[axis])))]
            turned = self._for_core(own / self._sizes.unit, None, axis)[0]
            for core in self._cores:
                core.set_conductances(self._order.index(axis), turned)
        decay = None if physics.decay is None else self._for_core(physics.decay, None)[0]
        for core in self._cores:
            if decay is not None:
                core.set_decay(decay)
            if physics.advective:
                core.set_advective()

    def set_density(self, tracer: int, values: Array) -> None:
        self._cores[tracer].set_density(*self._for_core(values, self.grid.inside))

    def set_source(self, tracer: int, values: Array) -> None:
        self._cores[tracer].set_source(*self._for_core(values, self.grid.inside))

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        axis, high = side_names(self.grid.ndim)[side]
        turned = self._for_core(values, None)[0]
        self._cores[tracer].set_inflow(self._order.index(axis), bool(high), turned)

    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        grid, term = self.grid, _core.Term() if room is None else room
        axis = 0  # Not enumerate, which would keep each array alive while the next is computed.
        for values, keep in components:
            scale, areas = self._sizes.weights(axis)
            if self._halo and areas is not None:  # The neighbours know their own areas only.
                with np.errstate(all="ignore"):
                    values, areas = values * areas, None
            if "wall" in self._share.whole.boundary[axis]:  # Even a constant then varies along it.
                shape = [grid.shape[a] + 1 if a == axis else n for a, n in enumerate(values.shape)]
                values = np.broadcast_to(values, shape)
                values = without_flow_through_held_walls(grid, self.physics, values, axis)
            turned = self._for_core(values, keep, axis)
            self._cores[0].set_rates(
                term, self._order.index(axis), *turned, scale, self._turned(areas)
            )
            del values, turned
            axis += 1  # noqa: SIM113
        return term

    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        return self._share.largest(self._cores[0].courant(terms, factors, dt))

    def advance(self, steps: Steps) -> None:
        if not self._halo:
            return _core.advance(self._cores, *steps)
        count = len(steps.factors)
        self._share.team.max()
        for visit in np.array_split(np.arange(count), -(-count // self.block)):
            self._refresh(len(visit))
            forcing = steps.source[:, visit], steps.inflow[:, visit]
            _core.advance(self._cores, steps.terms, steps.factors[visit], *forcing, steps.dt)

    def density(self, after: Steps | None = None) -> Array:
        rho = np.empty((len(self._cores), *self.grid.shape))
        first = self._ordered(self._halo.first)
        if after is not None and self._halo:
            self._share.team.max()
            self._refresh(1)
        for n, core in enumerate(self._cores):
            if after is None:
                finite = core.read(_DENSITY, first, self._turned(rho[n]))
            else:
                step = after.terms, after.factors, after.source[n], after.inflow[n]
                finite = core.preview(*step, after.dt, first, self._turned(rho[n]))
            require_no_overflow(finite)
        return rho

    def reacted(self) -> tuple[tuple[float, ...], ...]:
        decayed = dilated = (0.0,) * len(self._cores)
        if (decay := self.physics.decay) is not None:
            lost = (decay * self._ledger(core, _EXPOSED) for core in self._cores)
            decayed = tuple(geometry_of(self.grid).mass("the decay", cells) for cells in lost)
        if self.physics.advective:
            dilated = tuple(self._share.team.sum(self._dilated_here(core)) for core in self._cores)
        return decayed, dilated

    def crossed(self) -> tuple[tuple[float, ...], ...]:
        own = [self._crossed_here(core) for core in self._cores]
        return tuple(tuple(self._share.team.sum(pair[way]) for pair in own) for way in (0, 1))

    def _ledger(self, core: _core.Stepper, which: int) -> Array:
        ledger = np.empty(self.grid.shape)
        core.read(which, self._ordered(self._halo.first), self._turned(ledger))
        return ledger

    def _dilated_here(self, core: _core.Stepper) -> float:
        within = self._ledger(core, _DILATED).sum() * self._sizes.unit
        return float(within + self._crossed_here(core)[2])

    def _crossed_here(self, core: _core.Stepper) -> Array:
        """The sums of the open sides' ledgers: gained, lost and dilated."""
        grid, totals = self.grid, np.zeros(3)
        for axis, high in sides_with_ledgers(grid, self.physics).values():
            own = [slice(i, i + n) for i, n in zip(self._halo.first, grid.shape, strict=True)]
            own[axis] = slice(1)
            shape = [1 if a == axis else n for a, n in enumerate(self._halo.shape)]
            ledgers = np.zeros((3, *shape))
            core.read_ledger(self._order.index(axis), bool(high), *map(self._turned, ledgers))
            totals += [ledger[tuple(own)].sum() * self._sizes.unit for ledger in ledgers]
        return totals

    def _refresh(self, depth: int) -> None:
        for core in self._cores:
            ways = functools.partial(core.read, _DENSITY), core.write
            read, write = (functools.partial(self._copy, way) for way in ways)
            self._halo.refresh(read, write, depth)

    def _copy(self, way: Any, first: Sequence[int], part: Array) -> None:
        way(self._ordered(first), self._turned(part))

    def _for_core(
        self, values: Array, keep: Mask | None, face_axis: int | None = None
    ) -> tuple[Array, Mask | None]:
        if self._halo:
            values = values if keep is None else np.where(keep, values, 0.0)
            values, keep = self._halo.extend(values, face_axis), None
        return self._turned(values), self._turned(keep)

    def _ordered(self, by_axis: Sequence[Any]) -> list[Any]:
        return [by_axis[a] for a in self._order]

    def _turned(self, array: NDArray[Any] | None) -> Any:
        return None if array is None else array.transpose(self._order)
