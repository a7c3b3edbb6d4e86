"""The way across each face: from the first cell's centroid to the second's, or to the boundary."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from ..._base.checks import Array
from ..globe import east_and_north
from ..structured import metrics_of
from .parts import Parts
from .points import Points

if TYPE_CHECKING:
    from .mesh import Mesh


class Crossings:
    """Arrays are [face]."""

    def __init__(self, mesh: Mesh, parts: Parts) -> None:
        self._mesh, self._parts = mesh, parts

    @property
    def distances(self) -> Array:
        if self._parts.origin is not None:
            return np.add(*self.reaches)
        return self._arcs(self._steps)

    @property
    def reaches(self) -> tuple[Array, Array]:
        """The parts of the distance that lie in the first cell and in the second."""
        mesh, origin = self._mesh, self._parts.origin
        if origin is not None:
            return self._reaches_on_the_grid()
        near = self._positions(mesh.face_centroids) - self._centroids[mesh.face_cells[:, 0]]
        near, far = self._arcs(near), self._arcs(self._steps - near)
        scale = self.distances / (near + far)
        return near * scale, far * scale

    @property
    def directions(self) -> Array:
        """Unit vectors, with the components of the faces' normals."""
        steps = self._steps
        if self._mesh.radius is not None:
            steps = np.stack(east_and_north(steps.T[:3], *self._mesh.face_centroids.T), axis=1)
        steps = steps[:, : self._mesh.ndim]
        return steps / np.linalg.norm(steps, axis=1, keepdims=True)

    @functools.cached_property
    def _centroids(self) -> Array:
        return self._positions(self._mesh.centroids)

    @functools.cached_property
    def _steps(self) -> Array:
        mesh, topology = self._mesh, self._parts.topology
        first, second = topology.face_cells.T
        steps = self._centroids.take(second, axis=0)
        steps[second < 0] = self._positions(mesh.face_centroids[second < 0])
        steps[topology.faces_of_kind("periodic")] += topology.shifts
        steps -= self._centroids.take(first, axis=0)
        return steps

    def _positions(self, coordinates: Array) -> Array:
        return Points.at(coordinates, self._mesh.radius).positions

    def _arcs(self, steps: Array) -> Array:
        chords, radius = np.sqrt(np.einsum("ij,ij->i", steps, steps)), self._mesh.radius
        return chords if radius is None else 2 * radius * np.arcsin(np.minimum(chords / 2, 1))

    def _reaches_on_the_grid(self) -> tuple[Array, Array]:
        origin = self._parts.origin
        assert origin is not None
        grid, sides = origin.grid, []
        for axis in range(grid.ndim):
            shape = [n + (a == axis) for a, n in enumerate(grid.shape)]
            sides.append([np.broadcast_to(x, shape) for x in metrics_of(grid).reaches(axis)])
        below, above = (
            np.concatenate(x, axis=None)[origin.places] for x in zip(*sides, strict=True)
        )
        near, far = np.where(origin.signs > 0, (below, above), (above, below))
        return near, far * (self._mesh.face_cells[:, 1] >= 0)
