"""Means of a user's function over the faces of a mesh."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.checks import Array, Indices, Mask
from .._grid import Domain, Mesh, Structured, origin_of, simplices_of
from .boxes import Witnesses
from .following import Findings, follow
from .integrand import Accuracy, Integrand
from .on_grid import Method, Sites
from .on_mesh import means_on_pieces
from .sampler import Probe, Sampler
from .simplices.lattice import FaceLattice, FacetsOnFaces
from .simplices.means import Task, owners_means
from .simplices.pieces import pieces_of

_BLEND = (0.786, 0.577, 0.463)  # A jump in any component shows in this sum of them.


class MeshFaces:
    """Normal means of a vector ``function(*time, x, y, ...)``. It keeps what steps can share.

    On faces that are not `needed` a rough value does, and NaN becomes 0.
    """

    def __init__(self, mesh: Mesh, function: Callable[..., Any], needed: Mask | None) -> None:
        self._mesh, self._needed, self._pieces = mesh, needed, pieces_of(mesh, "faces")
        self._sampler = Sampler("the velocity", function, mesh, mesh.ndim)
        simplices = simplices_of(mesh, "faces")
        assert simplices.normals is not None
        self._normals = np.array(simplices.normals.T, order="C")
        if self._pieces.count > len(mesh.face_areas):  # A warped face is larger than its area.
            stretch = np.bincount(simplices.owners, simplices.sizes) / mesh.face_areas
            self._normals *= stretch[simplices.owners]

    def at(self, points: Array, *time: float) -> Array:
        """The vectors at points, both as [point, axis]."""
        vector = self._sampler.all_values([x.copy() for x in points.T], *time)
        return np.stack([np.broadcast_to(u, len(points)) for u in vector], axis=1)

    def means(self, method: Method, *time: float) -> tuple[Array, float, float]:
        """A new array of means, their relative error if it is too large, and a typical speed."""
        sampler, probes = self._sampler, self._sampler.probe(*time)
        name, pieces = sampler.name + "".join(f" at t = {t:.6g}" for t in time), self._pieces
        probe = Probe((), max(p.typical for p in probes), max(p.noise for p in probes))

        def along(points: Array, direction: Sequence[Any]) -> Array:
            vector = sampler.all_values(pieces.coordinates(points), *time)
            return _dot(vector, direction, points.shape[1:])

        def normal(points: Array, which: Indices) -> Array:
            normals = self._normals.take(which, axis=1)
            turned = pieces.sphere.components(points, normals) if pieces.sphere else list(normals)
            return along(points, turned)

        def blend(points: Array, _: Indices) -> Array:
            # East and north have a pole of their own, which a fixed direction in space has not.
            turned = pieces.sphere.components(points, np.array(_BLEND)) if pieces.sphere else _BLEND
            return along(points, turned)

        def search(
            integrand: Integrand, seeds: Indices, _: Witnesses, accuracy: Accuracy, size: float
        ) -> Findings:
            solid = self._facets.pieces.integrand(name, blend, probe.typical)
            return follow(integrand, FaceLattice(solid, self._facets), seeds, accuracy, size)

        task = Task(name, pieces, normal, probe, self._needed)
        return *owners_means(task, method, search), probe.typical

    @functools.cached_property
    def _facets(self) -> FacetsOnFaces:
        return FacetsOnFaces(self._mesh, pieces_of(self._mesh, "cells"), self._pieces)


def _dot(vector: Sequence[Array], direction: Sequence[Any], shape: tuple[int, ...]) -> Array:
    pairs, total = list(zip(vector, direction, strict=False)), np.zeros(shape)
    with np.errstate(invalid="ignore", over="ignore"):
        for u, share in pairs:
            total += u * share
        if not math.isfinite(total.sum()):  # A component along the face may have a pole on it.
            total[:] = sum(np.where(abs(share) < 1e-12, 0.0, u * share) for u, share in pairs)
    return total


def means_on_faces(
    name: str, function: Callable[..., Any], mesh: Mesh, faces: Indices
) -> tuple[Array, float]:
    """Of a scalar function on these faces, and their relative error if it is too large."""
    domain, average = face_averager(mesh, faces)
    sampler = Sampler(name, function, domain)
    return average(sampler, sampler.probe()[0], Method())


def face_averager(
    mesh: Mesh, faces: Indices
) -> tuple[Domain, Callable[[Sampler, Probe, Method], tuple[Array, float]]]:
    """The domain to make a sampler for, and what gives its means on these faces."""
    if not len(faces):
        return mesh, lambda *_: (np.empty(0), 0.0)
    if (origin := origin_of(mesh)) is not None:
        return origin.grid, functools.partial(_means_on_grid, origin.grid, origin.places[faces])
    wanted = np.zeros(len(mesh.face_areas), bool)
    wanted[faces] = True
    pieces, order = pieces_of(mesh, "faces").of_owners(wanted), np.cumsum(wanted)[faces] - 1

    def average(sampler: Sampler, probe: Probe, method: Method) -> tuple[Array, float]:
        means, error = means_on_pieces(mesh, pieces, sampler, probe, method)
        return means[order], error

    return mesh, average


def _means_on_grid(
    grid: Structured, places: Indices, sampler: Sampler, probe: Probe, method: Method
) -> tuple[Array, float]:
    """The grid that a mesh was made from knows the true shape of its faces."""
    means, worst, start = np.empty(len(places)), 0.0, 0
    for axis in range(grid.ndim):
        needed = np.zeros([n + (a == axis) for a, n in enumerate(grid.shape)], bool)
        here = (places >= start) & (places < start + needed.size)
        if here.any():
            needed.flat[places[here] - start] = True
            found, error = Sites(grid, axis, needed).average(sampler, 0, probe, method)
            means[here] = np.broadcast_to(found, needed.shape).flat[places[here] - start]
            worst = max(worst, error)
        start += needed.size
    return means, worst
