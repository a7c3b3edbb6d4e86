"""Normal velocities on the faces of a mesh, from vectors at its cells or its nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .._grid import Mesh, in_space, on_a_sphere, simplices_of, topology_of


def from_cells(name: str, mesh: Mesh, vector: Sequence[Array]) -> Array:
    """Linear in the distance from each face, or the value of its only cell."""
    _require_finite(name, "cell", vector, slice(None))
    first, second = mesh.face_cells.T
    second = np.where(second < 0, first, second)
    topology = topology_of(mesh)
    normals: Sequence[Array] = [*mesh.face_normals.T]
    centres, middles = mesh.centroids.T, mesh.face_centroids.T
    if mesh.radius:  # East and north are other directions at other places.
        vector, normals = in_space(vector, *centres), in_space(normals, *middles)
        centres, middles = np.array(on_a_sphere(*centres)), np.array(on_a_sphere(*middles))
    own, other, before, behind = (np.zeros(len(first)) for _ in range(4))
    for u, x, middle, n, shift in zip(
        vector, centres, middles, normals, topology.shifts.T, strict=True
    ):
        own += u[first] * n
        other += u[second] * n
        before += (middle - x[first]) * n
        behind += (x[second] - middle) * n
        behind[topology.periodic_faces] += shift * n[topology.periodic_faces]
    # The centroid of a cell that is not convex may lie beyond one of its faces.
    usual = (before > 0) & (behind > 0)
    values = own + np.divide(before, before + behind, out=np.full_like(own, 0.5), where=usual) * (
        other - own
    )
    # Half a cell from a wall, even a tangential field has a small normal component.
    calm = topology.faces_of_kind("wall") & (abs(values) <= 2 * abs(other - own).max())
    return np.where(calm, 0.0, values)


def from_nodes(name: str, mesh: Mesh, vector: Sequence[Array]) -> Array:
    """The means of the field that is linear between the nodes of each face."""
    topology, pieces = topology_of(mesh), simplices_of(mesh, "faces")
    _require_finite(name, "node", vector, topology.face_vertices)
    assert pieces.normals is not None
    count, starts = len(mesh.points), topology.face_starts
    flows = np.zeros(len(pieces.owners))
    for u, n in zip(
        in_space(vector, *mesh.points.T) if mesh.radius else vector, pieces.normals.T, strict=True
    ):
        centres = np.add.reduceat(u[topology.face_vertices], starts[:-1]) / np.diff(starts)
        for corner in pieces.vertices.T:  # Those beyond the nodes are the centres of their faces.
            flows += n * np.where(
                corner < count, u.take(corner, mode="clip"), centres[pieces.owners]
            )
    values = np.bincount(pieces.owners, flows * pieces.sizes) / pieces.vertices.shape[1]
    return values / _vector_areas(mesh)


def _vector_areas(mesh: Mesh) -> Array:
    """The faces' own, which a mesh made from a grid with a thickness does not show."""
    pieces = simplices_of(mesh, "faces")
    assert pieces.normals is not None
    sums = [np.bincount(pieces.owners, n * pieces.sizes) for n in pieces.normals.T]
    return np.linalg.norm(sums, axis=0)


def _require_finite(
    name: str, place: str, vector: Sequence[Array], used: NDArray[np.int32] | slice
) -> None:
    for component in vector:
        if not np.isfinite(component[used]).all():
            index = np.arange(len(component))[used][np.argmin(np.isfinite(component[used]))]
            raise ValueError(
                f"{name} must be finite, but is {component[index]} at {place} {index}: replace "
                "such values, with 0 where the fluid is at rest"
            )
