"""Two-point diffusive fluxes. The halves of two cells conduct in series:

      +-------+-----------+
      |   o---|-----o     |     flux = conductance * (density below - density above)
      +-------+-----------+
          |-a-|--b--|           conductance = area / (a / diffusivity below + b / diffusivity above)

A boundary face has one half only, and conducts only where its side is held at a value.
"""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._grid import (
    Domain,
    Mesh,
    along,
    crossings_of,
    low_and_high,
    metrics_of,
    share_of,
    side_faces,
    side_names,
    topology_of,
)


def _in_series(areas: Array, *halves: tuple[Array, Array]) -> Array:
    """Each half is a distance and a diffusivity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        resistance = sum(np.where(reach > 0, reach / kappa, 0.0) for reach, kappa in halves)
        return np.where(areas > 0, areas / resistance, 0.0)


@functools.singledispatch
def conductances_of(grid: Any, diffusivities: list[Array], held: Collection[str]) -> list[Array]:
    """For each set of faces, from the diffusivity of the cells along each axis."""
    metrics, whole, conductances = metrics_of(grid), share_of(grid).whole, []
    for axis, kappa in enumerate(diffusivities):
        if share_of(grid).mask is not None:
            kappa = kappa * (np.ones(grid.shape) if grid.inside is None else grid.inside)
        halves = zip(metrics.reaches(axis), _beside_faces(grid, kappa, axis), strict=True)
        faces = _in_series(metrics.areas(axis), *halves)
        for side, (its_axis, high) in side_names(grid.ndim).items():
            closed = grid.boundary[axis][high] not in ("periodic", "cut") and side not in held
            if its_axis == axis and closed:
                faces[along(axis, -high)] = 0.0
        if whole.periodic[axis] and whole.shape[axis] == 1:  # The cell is its own neighbour.
            faces[...] = 0.0
        conductances.append(without_even_axes(grid, faces))
    return conductances


@conductances_of.register
def _(mesh: Mesh, diffusivities: list[Array], held: Collection[str]) -> list[Array]:
    first, second = mesh.face_cells.T
    near, far = crossings_of(mesh).reaches
    kappas = _across_faces(mesh, diffusivities, first), _across_faces(mesh, diffusivities, second)
    faces = _in_series(mesh.face_areas, (near, kappas[0]), (far, kappas[1]))
    conducts = (second >= 0) & (first != second) & ~topology_of(mesh).faces_of_kind("wall")
    for side in held:
        conducts[side_faces(mesh, side)] = True
    return [np.where(conducts, faces, 0.0)]


def _across_faces(mesh: Mesh, diffusivities: list[Array], cells: Any) -> Array:
    """[face]: the diffusivity of a cell beside each face, along the face's normal."""
    each = [np.broadcast_to(kappa, mesh.shape)[cells] for kappa in diffusivities]
    if all(kappa is diffusivities[0] for kappa in diffusivities):
        return each[0]
    return np.einsum("af,fa->f", each, mesh.face_normals**2)


@functools.singledispatch
def exchange_rates(grid: Any, conductances: list[Array]) -> Array:
    """For each cell, the sum of its faces' conductances over its volume."""
    total = np.zeros((1,) * grid.ndim)
    for axis, faces in enumerate(conductances):
        low, high = (faces, faces) if faces.shape[axis] == 1 else low_and_high(faces, axis)
        total = total + (low + high)
    return total / metrics_of(grid).volumes


@exchange_rates.register
def _(mesh: Mesh, conductances: list[Array]) -> Array:
    topology = topology_of(mesh)
    sums = np.add.reduceat(conductances[0][topology.cell_faces], topology.cell_face_starts[:-1])
    return sums / mesh.volumes


def without_even_axes(grid: Domain, values: Array) -> Array:
    """With length 1 along the axes that it varies along on no rank. Steppers then store less."""
    firsts = [values[along(axis, slice(1))] for axis in range(values.ndim)]
    varies = share_of(grid).team.max(*(float((values != first).any()) for first in firsts))
    return values[tuple(slice(None if flag else 1) for flag in varies)]


def _beside_faces(grid: Any, values: Array, axis: int) -> tuple[Array, Array]:
    """The values below and above all n + 1 faces. At the boundary, the cell there repeats."""
    share = share_of(grid)
    if not share.largest(values.shape[axis] - 1):
        return values, values
    first, last = values[along(axis, slice(1))], values[along(axis, slice(-1, None))]
    before, after = (last, first) if grid.periodic[axis] else (first, last)
    if share.neighbours[axis]:
        below, above = share.pass_along(axis, last, True), share.pass_along(axis, first, False)
        before, after = first if below is None else below, last if above is None else above
    return low_and_high(np.concatenate([before, values, after], axis), axis)
