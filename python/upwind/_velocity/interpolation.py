"""Values between the faces of a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array, Indices
from .._grid import Structured, chart_of, east_and_north, metrics_of, require_whole, surface_of
from .faces import close_walls, sides_of_faces
from .fields import SteadyField
from .grid_checker import FaceChecker

_TOLERANCE = 1e-6  # Of a cell, by which a point may lie beyond the boundary.


def interpolated(field: SteadyField, grid: Structured, points: Array) -> Array:
    """Each normal component is multilinear between its own faces. Arrays are [axis, point]."""
    require_whole(grid, "a velocity at points", "pass the whole grid")
    places = places_of(grid, points)
    normals = (field.normal(grid, axis) for axis in range(grid.ndim))
    is_turned = chart_of(grid).is_curvilinear
    result, directions = np.zeros(points.shape), []
    for axis, (values, _) in enumerate(FaceChecker(grid, quiet=True).checked(normals)):
        faces = close_walls(grid, axis, values)
        turned = _normals(grid, axis) if is_turned and axis < 2 else []
        result[axis], *direction = _between_faces(grid, axis, places, [faces, *turned])
        directions.append(direction)
    if is_turned:
        result[:2] = _vector(result[:2], *(_at(points, d) for d in directions[:2]))
    if grid.inside is not None:
        result[:, ~grid.inside[cells_at(grid, places)]] = 0.0
    return result


def places_of(grid: Structured, points: Array) -> Array:
    """Fractional cell indices."""
    chart, nudged = chart_of(grid), points.copy()
    for axis in range(2 * chart.is_curvilinear, grid.ndim):
        line = chart.lines[axis]
        for end, inner in ((line[0], line[1]), (line[-1], line[-2])):
            if not grid.periodic[axis]:
                nudged[axis, abs(points[axis] - end) <= _TOLERANCE * abs(inner - end)] = end
    places = chart.locate(nudged.T, grid.periodic).T
    if (beyond := np.isnan(places[0])).any():
        box = "grid" if chart.is_curvilinear else f"box {chart.lower} to {chart.upper}"
        raise ValueError(
            f"the point {points[:, np.argmax(beyond)].tolist()} is outside the {box}, where a "
            f"velocity from arrays has no value: pass points in the {box.split()[0]}"
        )
    return places


def cells_at(grid: Structured, places: Array) -> tuple[Indices, ...]:
    return tuple(np.minimum(places.astype(np.intp).T, np.subtract(grid.shape, 1)).T)


def _between_faces(
    grid: Structured, axis: int, places: Array, arrays: Sequence[Array]
) -> list[Array]:
    shape = arrays[0].shape
    # Faces within land, and those that have shrunk to a pole, hold no value. They must not slow
    # the flow beside them.
    known = np.broadcast_to(metrics_of(grid).areas(axis) > 0, shape)
    if grid.inside is not None:
        known = known & np.logical_or(*sides_of_faces(grid, grid.inside, axis))
    pairs = [
        _faces_around(x, shape[a]) if a == axis else _centres_around(grid, a, x)
        for a, x in enumerate(places)
    ]
    sums, total = np.zeros((len(arrays), places.shape[1])), np.zeros(places.shape[1])
    for corner in itertools.product(*pairs):
        index, shares = zip(*corner, strict=True)
        weight = math.prod(shares) * known[index]
        sums += weight * [np.broadcast_to(values, shape)[index] for values in arrays]
        total += weight
    return list(sums / np.where(total > 0, total, 1.0))


def _faces_around(x: Array, count: int) -> list[tuple[Indices, Array]]:
    """The two that give the value at x, and their weights."""
    low = np.minimum(x.astype(np.intp), count - 2)
    share = np.clip(x - low, 2.0**-53, 1 - 2.0**-53)  # At a pole, only the other face counts.
    return [(low, 1 - share), (low + 1, share)]


def _centres_around(grid: Structured, axis: int, x: Array) -> list[tuple[Indices, Array]]:
    count, widths = grid.shape[axis], np.diff(chart_of(grid).lines[axis])
    low = np.floor(x - 0.5).astype(np.intp)
    if not grid.periodic[axis]:
        low = np.clip(low, 0, max(count - 2, 0))
    below, above, past = low % count, (low + 1) % count, x - (low + 1)
    from_centre = widths[below] / 2 + past * np.where(past < 0, widths[below], widths[above])
    share = 2 * from_centre / (widths[below] + widths[above])
    return [(below, 1 - share), (above, share)]


def _normals(grid: Structured, axis: int) -> list[Array]:
    """On a sphere they are vectors in space, as east and north turn around a pole."""
    chart = chart_of(grid)
    if chart.radius is None:
        return list(chart.normals(axis)[:2])
    points = np.moveaxis(surface_of(chart).embed(*chart.corners), 2 - axis, 1)
    start, end = points[:, :-1], points[:, 1:]
    normals = np.moveaxis(np.cross(end - start, start, axis=0), 1, 2 - axis)
    lengths = np.linalg.norm(normals, axis=0)
    normals *= (1 - 2 * axis) * chart.handedness / np.where(lengths > 0, lengths, np.inf)
    return list(normals.reshape(normals.shape + (1,) * (grid.ndim - 2)))


def _at(points: Array, direction: Sequence[Array]) -> Sequence[Array]:
    """Its components along the first two coordinates."""
    return direction if len(direction) == 2 else east_and_north(direction, *points[:2])


def _vector(along: Array, m: Sequence[Array], n: Sequence[Array]) -> Array:
    """That has these components along the two directions."""
    area = m[0] * n[1] - m[1] * n[0]
    vector = np.array([along[0] * n[1] - along[1] * m[1], along[1] * m[0] - along[0] * n[0]])
    return np.asarray(vector / np.where(area == 0, np.inf, area))
