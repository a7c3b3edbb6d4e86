"""Puts a domain's velocities, inflow, diffusion and decay on its graph."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from ..._base.checks import Array, Indices, Mask
from ..._grid import Domain, geometry_of
from ..._grid.graph import CellGraph
from ..._velocity.faces import all_faces
from ..physics import Physics
from .sides import faces_on


class Boundary:
    """The faces through which mass may enter or leave, and the densities beyond them.

    Flows, conductances, and volumes in `graph`, are divided by `unit`.
    """

    def __init__(self, grid: Domain, tracers: int, physics: Physics) -> None:
        self.grid, self.physics, geometry = grid, physics, geometry_of(grid)
        self.graph, self.unit = geometry.graph(), geometry.weights()[1]
        self.conductances: Array | None = None  # [face]
        if physics.conductances is not None:
            sets = zip(physics.conductances, self.graph.shapes, strict=True)
            everywhere = np.concatenate([np.broadcast_to(*each) for each in sets], axis=None)
            for side in sorted(physics.held):
                places, cells = (numbers.ravel() for numbers in faces_on(grid, side))
                conducts = everywhere[places] > 0
                self.graph = _with_walls(self.graph, places[conducts], cells[conducts])
            self.conductances = everywhere[self.graph.places[0]] / self.unit
        self.decay = None if physics.decay is None else self.on_cells(physics.decay)
        below, above = self.graph.below, self.graph.above
        # All of these are [boundary face].
        self.faces = np.flatnonzero((below < 0) | (above < 0))  # Their numbers in the graph.
        self.cells = np.maximum(below[self.faces], above[self.faces])
        self.outwards = np.where(above[self.faces] < 0, 1.0, -1.0)
        self.extrapolates = self.graph.extrapolates[self.faces]
        self.inflow = np.zeros((tracers, len(self.faces)))  # 0 where it extrapolates.
        self._sides: dict[str, tuple[tuple[int, ...], Indices, Indices]] = {}

    def on_cells(self, values: Array | float) -> Array:
        """[cell], with 0 outside the domain."""
        return np.where(self.graph.inside, np.broadcast_to(values, self.grid.shape).ravel(), 0.0)

    def flows(self, components: Iterable[tuple[Array, Mask | None]]) -> Array:
        """[face]: velocity times area, from what `Stepper.pack` gets."""
        flows = self.graph.listed(all_faces(self.grid, components))
        with np.errstate(over="ignore"):
            flows *= self.graph.areas
        return flows

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        if side not in self._sides:
            places, listed = faces_on(self.grid, side)[0], self.graph.places[0, self.faces]
            _, own, given = np.intersect1d(listed, places, assume_unique=True, return_indices=True)
            self._sides[side] = places.shape, own, given
        shape, own, given = self._sides[side]
        self.inflow[tracer, own] = np.broadcast_to(values, shape).ravel()[given]


def _with_walls(graph: CellGraph, places: Indices, cells: Indices) -> CellGraph:
    """Adds the boundary faces that it lacks. They get no area, so nothing flows there."""
    new = ~np.isin(places, graph.places[0, graph.outwards != 0])
    count = int(new.sum())
    return dataclasses.replace(
        graph,
        below=np.append(graph.below, cells[new]),
        above=np.append(graph.above, np.full(count, -1)),
        areas=np.append(graph.areas, np.zeros(count)),
        distances=np.append(graph.distances, np.full(count, np.inf)),
        extrapolates=np.append(graph.extrapolates, np.zeros(count, bool)),
        places=np.append(graph.places, [places[new]] * 2, axis=1),
    )
