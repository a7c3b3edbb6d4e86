"""The geometry of cells that are known by their faces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._base.checks import Array, finite
from ..domain import Domain, Extent, Geometry, Potential, geometry_of, unit_near
from ..graph import CellGraph
from .crossings import Crossings
from .locating import periods_of
from .parts import Parts

if TYPE_CHECKING:
    from ..poisson import NeumannProblem
    from ..space import Space
    from .mesh import Mesh


class MeshGeometry(Geometry):
    def __init__(self, mesh: Mesh, parts: Parts) -> None:
        self._mesh, self._parts, self._topology = mesh, parts, parts.topology

    @property
    def extent(self) -> Extent:
        """A cell's width is twice its inner radius, which for a square is its edge."""
        mesh, topology = self._mesh, self._topology
        if self._parts.origin is not None:
            return geometry_of(self._parts.origin.grid).extent
        areas = mesh.face_areas[topology.cell_faces]
        rims = np.add.reduceat(areas, topology.cell_face_starts[:-1])
        widths = 2 * mesh.ndim * mesh.volumes / rims
        used = mesh.points[topology.corners.distinct(len(mesh.points))]
        lengths = np.ptp(used, axis=0)
        if mesh.radius is not None:
            lengths = mesh.radius * np.radians(np.minimum(lengths, 360))
            lengths[0] *= np.cos(np.radians(abs(used[:, 1]).min()))
        periods = abs(periods_of(topology)).max(axis=0, initial=0)[: mesh.ndim]
        wraps = periods > 1e-6 * periods.max()
        closed = set(self.sides().values()) <= {"periodic", "wall"}
        lengths, periodic = np.where(wraps, periods, lengths), tuple(map(bool, wraps))
        return Extent(float(widths.min()), float(widths.max()), lengths, periodic, closed)

    def integral(self, values: Array) -> float:
        weights, unit = self.weights()
        return float((values * weights).sum()) * unit

    def mass(self, name: str, values: Array) -> float:
        finite(name, values)
        return self.integral(values)

    def weights(self) -> tuple[Array, float]:
        unit = unit_near(self._mesh.volumes.max())
        return self._mesh.volumes / unit, unit

    def space(self) -> Space:
        from .measuring import space

        return space(self._mesh)

    def graph(self) -> CellGraph:
        topology, areas = self._topology, self._mesh.face_areas
        faces = np.flatnonzero(~topology.faces_of_kind("wall") & (areas > 0))
        volumes, unit = self.weights()
        return CellGraph(
            volumes,
            np.ones(len(volumes), bool),
            topology.face_cells[faces, 0],
            topology.face_cells[faces, 1],
            areas[faces] / unit,
            Crossings(self._mesh, self._parts).distances[faces],
            topology.faces_of_kind("extrapolate")[faces],
            (areas.shape,),
            np.broadcast_to(faces, (2, len(faces))),
        )

    def neumann_problem(self) -> NeumannProblem:
        from .measuring import neumann_problem

        return neumann_problem(self._mesh)

    def potential(self, values: Array) -> Potential:
        from .measuring import potential

        return potential(self._mesh, values)

    def divergence(self, faces: Sequence[Array]) -> Array:
        topology = self._topology
        outflows = self._fluxes(faces)[topology.cell_faces] * topology.cell_signs
        return np.add.reduceat(outflows, topology.cell_face_starts[:-1]) / self._mesh.volumes

    def largest_rate(self, faces: Sequence[Array]) -> float:
        topology = self._topology
        flows = abs(self._fluxes(faces))[topology.cell_faces]
        largest = np.maximum.reduceat(flows, topology.cell_face_starts[:-1])
        return float((largest / self._mesh.volumes).max())

    def coarsening(self, coarse: Domain) -> Callable[[Array], Array]:
        from .measuring import coarsening

        return coarsening(self._mesh, coarse)

    def sides(self) -> dict[str, str]:
        return dict(self._parts.boundary)

    def _fluxes(self, faces: Sequence[Array]) -> Array:
        (normal,) = faces
        return normal * self._mesh.face_areas
