"""Values between the faces of a grid."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._base.checks import Array, Indices
from .._grid import Grid, require_whole
from .faces import FaceChecker, close_walls, sides_of_faces
from .fields import SteadyField


def interpolated(field: SteadyField, grid: Grid, points: Array) -> Array:
    """Each component is multilinear between its own faces. Arrays are [axis, point]."""
    require_whole(grid, "a velocity at points", "pass the whole grid")
    places = _in_cells(grid, points)
    normals = (field.normal(grid, axis) for axis in range(grid.ndim))
    result = np.zeros(points.shape)
    for axis, (values, _) in enumerate(FaceChecker(grid, quiet=True).checked(normals)):
        faces = close_walls(grid, axis, values)
        # Faces within land hold no value, and must not slow the flow along a coast.
        known = np.broadcast_to(True, faces.shape)
        if grid.inside is not None:
            known = np.logical_or(*sides_of_faces(grid, grid.inside, axis))
        pairs = [
            _neighbours(x, n, False) if a == axis else _neighbours(x - 0.5, n, grid.periodic[a])
            for a, (x, n) in enumerate(zip(places, faces.shape, strict=True))
        ]
        total = np.zeros(points.shape[1])
        for corner in itertools.product(*pairs):
            index, shares = zip(*corner, strict=True)
            weight = math.prod(shares) * known[index]
            result[axis] += weight * faces[index]
            total += weight
        result[axis] /= np.where(total > 0, total, 1.0)
    if grid.inside is not None:
        cells = np.minimum(places.astype(np.intp).T, np.subtract(grid.shape, 1)).T
        result[:, ~grid.inside[tuple(cells)]] = 0.0
    return result


def _in_cells(grid: Grid, points: Array) -> Array:
    places = (points.T - grid.lower) / grid.spacing
    places = np.where(grid.periodic, places % grid.shape, places)
    within = np.clip(places, 0, grid.shape)
    beyond = (abs(places - within) > 1e-6).any(axis=1)
    if beyond.any():
        raise ValueError(
            f"the point {points[:, np.argmax(beyond)].tolist()} is outside the box {grid.lower} "
            f"to {grid.upper}, where a velocity from arrays has no value: pass points in the box"
        )
    return within.T


def _neighbours(x: Array, count: int, periodic: bool) -> list[tuple[Indices, Array]]:
    """Among values at 0 to count - 1, the two that give the one at x, and their weights."""
    low = np.floor(x).astype(np.intp)
    if not periodic:
        low = np.clip(low, 0, max(count - 2, 0))
    return [(low % count, 1 - (x - low)), ((low + 1) % count, x - low)]
