"""The C++ stepper for cells with any number of faces."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from ... import _core
from ..._base.checks import Array, Mask
from ..._base.machine import forced_tiling, instruction_set, require_memory
from ..._base.team import Team
from ..._grid import Mesh, geometry_of
from ..._velocity.velocity import Velocity
from ..stepper import Rates, Stepper, Steps, require_no_overflow
from .boundary import Boundary


class ExplicitGraphStepper(Stepper):
    """The core keeps the cells in an order of its own, which never shows."""

    @staticmethod
    def sharing(grid: Mesh, velocity: Velocity, tracers: int, team: Team, threads: int) -> Stepper:
        if team.size > 1:
            raise ValueError(
                f"comm has {team.size} ranks, but a Mesh cannot be divided among ranks: "
                "leave comm out, and the run uses the threads of one process"
            )
        return ExplicitGraphStepper(grid, tracers, threads)

    def __init__(self, grid: Mesh, tracers: int, threads: int) -> None:
        self.grid, self._tracers, self._threads = grid, tracers, threads

    # These are made at their first use, as the physics may add walls to the graph.
    @functools.cached_property
    def _boundary(self) -> Boundary:
        return Boundary(self.grid, self._tracers, self.physics)

    @functools.cached_property
    def _core(self) -> _core.GraphStepper:
        boundary, physics, graph = self._boundary, self.physics, self._boundary.graph
        numbers = (4 + 3 * self._tracers) * len(graph.volumes) + 7 * len(graph.areas)
        if not physics.is_plain:
            numbers += (3 + 2 * self._tracers) * len(graph.volumes) + 3 * len(graph.areas)
        require_memory(f"a run on {len(graph.volumes):,} cells", numbers, "use a coarser mesh")
        depth, tile = forced_tiling()
        core = _core.GraphStepper(
            graph.volumes,
            graph.below,
            graph.above,
            graph.extrapolates,
            _two_sides(self.grid.centroids),
            instruction_set(),
            self._tracers,
            self._threads,
            depth,
            tile[-1] if tile else 0,
        )
        if not physics.is_plain:
            rates = boundary.on_cells(physics.rates(self.grid))
            core.set_physics(physics.advective, boundary.conductances, boundary.decay, rates)
        return core

    @functools.cached_property
    def block(self) -> int:  # type: ignore[override]
        return self._core.depth

    @property
    def steps_taken(self) -> int:
        return self._core.steps_taken

    def suited_to(self, velocity: Velocity) -> Stepper:
        return self

    def set_density(self, tracer: int, values: Array) -> None:
        self._core.set_density(tracer, np.broadcast_to(values, self.grid.shape))

    def set_source(self, tracer: int, values: Array) -> None:
        self._core.set_source(tracer, np.broadcast_to(values, self.grid.shape))

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        self._boundary.set_inflow(tracer, side, values)
        self._core.set_inflow(tracer, self._boundary.inflow[tracer])

    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        term = _core.GraphTerm() if room is None else room
        self._core.pack(term, self._boundary.flows(components))
        return term

    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        return self._core.courant(terms, factors, dt)

    def advance(self, steps: Steps) -> None:
        self._core.advance(*steps)

    def density(self, after: Steps | None = None) -> Array:
        rho = np.empty((self._tracers, *self.grid.shape))
        require_no_overflow(
            self._core.read(rho) if after is None else self._core.preview(*after, rho)
        )
        return rho

    def reacted(self) -> tuple[tuple[float, ...], ...]:
        if self.physics.decay is None and not self.physics.advective:
            return ((0.0,) * self._tracers,) * 2
        densities = np.zeros((2, self._tracers, *self.grid.shape))
        self._core.read_reacted(densities)
        return tuple(tuple(map(geometry_of(self.grid).integral, line)) for line in densities)

    def crossed(self) -> tuple[tuple[float, ...], ...]:
        masses = [self._core.crossed(tracer) for tracer in range(self._tracers)]
        return tuple(tuple(pair[way] * self._boundary.unit for pair in masses) for way in (0, 1))


def _two_sides(centroids: Array) -> list[list[int]]:
    """About a layer of cells at the low end of each of the two longest axes."""
    count, ndim = centroids.shape
    extents = [np.ptp(column) for column in centroids[:: 1 + count // 10_000].T]
    axes = np.argsort(extents)[::-1]
    layer = int(count ** (1 - 1 / ndim) / 2)
    columns = (centroids[:, axis] for axis in (axes[0], axes[1 % ndim]))
    return [np.flatnonzero(x <= np.partition(x, layer)[layer]).tolist() for x in columns]
