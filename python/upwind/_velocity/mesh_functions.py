"""Normal velocities on the faces of a mesh, from functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._averaging.mesh_faces import MeshFaces
from .._averaging.on_grid import Method
from .._averaging.on_mesh import vertex_values
from .._base.checks import Array
from .._grid import Mesh, origin_of, topology_of
from .faces import Checker, Normal, all_faces, checker_for, face_sets
from .instant import InstantMeans, instant_means

_SEAM_GAP = 1e-6  # Of the speed.
_NUDGE = 1e-9  # Of the period: a jump or a cusp may lie just on the seam.


def from_grid_faces(mesh: Mesh, checker: Checker, normals: Iterable[Normal]) -> Array:
    """For a mesh that was made from a grid, out of the values on that grid's faces."""
    origin = origin_of(mesh)
    assert origin is not None
    faces = all_faces(origin.grid, checker.checked(normals))
    return np.concatenate(faces, axis=None)[origin.places] * origin.signs


def from_stream_function(mesh: Mesh, psi: Callable[..., Any]) -> Normal:
    topology = topology_of(mesh)
    used = np.zeros(len(mesh.points), bool)
    used[topology.face_vertices] = used[topology.twin_vertices] = True
    at_points = np.zeros(len(mesh.points))
    at_points[used] = vertex_values("psi", psi, mesh, mesh.points[used])
    with np.errstate(invalid="ignore"):
        own, twins = (
            at_points[ends[1::2]] - at_points[ends[::2]]
            for ends in (topology.face_vertices, topology.twin_vertices)
        )
        values, seam = own / mesh.face_areas, topology.periodic_faces
        size = abs(at_points[np.isfinite(at_points)]).max(initial=0.0)
        speed = size / np.sqrt(mesh.volumes.sum())
        largest = abs(values[np.isfinite(values)]).max(initial=speed)
        _require_periodic(abs(twins - own[seam]) / mesh.face_areas[seam], largest)
    return Normal(values, speed)


class _OnMesh:
    def __init__(self, mesh: Mesh, function: Callable[..., Any]) -> None:
        self._mesh, self._function, self._checked = mesh, function, False
        self._faces = MeshFaces(mesh, function, ~topology_of(mesh).faces_of_kind("wall"))

    def means(self, method: Method, *time: float) -> tuple[Array, float, float]:
        values, error, speed = self._faces.means(method, *time)
        if not self._checked and speed:
            _require_periodic(self._gaps_at_the_seams(time), max(speed, abs(values).max()))
            self._checked = True
        return values, error, speed

    def at(
        self, axis: int, t: float, method: Method, room: Array | None
    ) -> tuple[Array, float, float]:
        return self.means(method, t)

    def blur(self, axis: int, t: float, planes: Array) -> Array:
        return np.zeros_like(planes)

    def forget(self) -> None:
        pass

    def _gaps_at_the_seams(self, time: tuple[float, ...]) -> Array:
        """Between the normal velocities at two points that are one, less what is in doubt."""
        mesh, topology = self._mesh, topology_of(self._mesh)
        seam, shifts = topology.periodic_faces, topology.shifts
        if not len(seam) or mesh.radius:
            return np.zeros(0)
        # Along the seam as well, since a jump may cross it at a face's centre.
        nudges = _NUDGE * abs(shifts).max() * np.array([[0, 0, 0], [1, 0.7, 0.4], [-1, -0.7, -0.4]])
        ends = np.array([mesh.face_centroids[seam], mesh.face_centroids[seam] - shifts])
        box = mesh.points.min(axis=0), mesh.points.max(axis=0)
        points = np.clip(ends[:, None] + nudges[:, None, : mesh.ndim], *box)
        vectors = self._faces.at(points.reshape(-1, mesh.ndim), *time).reshape(points.shape)
        with np.errstate(invalid="ignore"):
            speeds = (vectors * mesh.face_normals[seam]).sum(axis=-1)
            return abs(speeds[0, 0] - speeds[1, 0]) - 4 * np.ptp(speeds, axis=1).sum(axis=0)


class _ByWayOfTheGrid:
    def __init__(self, mesh: Mesh, grid: Any, function: Callable[..., Any]) -> None:
        self._mesh, self._checker, self._axes = mesh, checker_for(grid), range(face_sets(grid))
        self._means = instant_means(grid, function)
        self.blur, self.forget = self._means.blur, self._means.forget

    def at(
        self, axis: int, t: float, method: Method, room: Array | None
    ) -> tuple[Array, float, float]:
        values, errors, speeds = zip(
            *(self._means.at(a, t, method, None) for a in self._axes), strict=True
        )
        blurs = (lambda planes, a=a: self._means.blur(a, t, planes) for a in self._axes)
        normals = map(Normal, values, speeds, blurs)
        return from_grid_faces(self._mesh, self._checker, normals), max(errors), max(speeds)


def steady_means(
    mesh: Mesh, function: Callable[..., Any], method: Method
) -> tuple[Array, float, float]:
    """As `InstantMeans.at`."""
    return _OnMesh(mesh, function).means(method)


@instant_means.register(Mesh)
def _(grid: Mesh, function: Callable[..., Any]) -> InstantMeans:
    origin = origin_of(grid)
    return (
        _OnMesh(grid, function) if origin is None else _ByWayOfTheGrid(grid, origin.grid, function)
    )


def _require_periodic(gaps: Array, speed: float) -> None:
    gap = gaps[np.isfinite(gaps)].max(initial=0.0)
    if gap > _SEAM_GAP * speed:
        raise ValueError(
            "the velocity is not periodic: on the two sides of a periodic pair, which are the same "
            f"faces, it differs by up to {gap:.3g}. Make them agree, or choose another boundary"
        )
