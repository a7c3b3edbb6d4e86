"""The corners of cells, from points in them or on their sides."""

from __future__ import annotations

import itertools

import numpy as np

from ..._base.checks import Array, Indices
from ..._grid import lon_and_lat, on_a_sphere


def embedded(x: Array, y: Array, on_sphere: bool) -> Array:
    """[coordinate, i, j]. As unit vectors, points on a sphere have no seam and no pole."""
    return np.stack(on_a_sphere(x, y) if on_sphere else [x, y])


def coordinates_of(points: Array, like: Array) -> tuple[Array, Array]:
    """Longitudes come out without a jump where that can be, and in the range of those `like`."""
    if len(points) == 2:
        return points[0], points[1]
    lon, lat = lon_and_lat(points)
    for west in ((like.min() + like.max()) / 2 - 180, 0.0, -180.0):
        turned = (lon - west) % 360 + west
        if all(abs(np.diff(turned, axis=a)).max(initial=0) < 180 for a in (0, 1)):
            return turned, lat
    return (lon % 360 if like.min() >= 0 else lon), lat


def resampled(
    points: Array, offsets: tuple[float, ...], first: float, counts: tuple[int, ...]
) -> Array:
    """At the places first, first + 1, ... in cells, from points that begin at `offsets`."""
    for axis, (offset, count) in enumerate(zip(offsets, counts, strict=True), start=1):
        places = first + np.arange(count) - offset
        below = np.clip(np.floor(places), 0, points.shape[axis] - 2).astype(int)
        share = np.expand_dims(places - below, -1 if axis == 1 else 0)
        points = (1 - share) * points.take(below, axis) + share * points.take(below + 1, axis)
    return points


def middles(corners: Array) -> Array:
    return (
        corners[:, :-1, :-1] + corners[:, 1:, :-1] + corners[:, :-1, 1:] + corners[:, 1:, 1:]
    ) / 4


def distances(a: Array, b: Array) -> Array:
    if len(a) == 3:  # Means of unit vectors lie below the surface.
        a, b = a / np.linalg.norm(a, axis=0), b / np.linalg.norm(b, axis=0)
    return np.asarray(np.linalg.norm(a - b, axis=0))


def misfit(corners: Array, centres: Array) -> float:
    """How far points lie from the middles of cells, in cells. A few odd ones do not count."""
    miss = middles(corners)
    if len(miss) == 3:
        miss, centres = (p / np.linalg.norm(p, axis=0) for p in (miss, centres))
    miss = miss - centres
    sides = np.diff(corners, axis=1)[:, :, :-1], np.diff(corners, axis=2)[:, :-1]
    with np.errstate(all="ignore"):
        shares = [abs((miss * side).sum(0)) / (side**2).sum(0) for side in sides]
        shares.append(np.linalg.norm(miss, axis=0) / np.linalg.norm(sides[0] + sides[1], axis=0))
    return float(np.quantile(np.nan_to_num(np.max(shares, axis=0), nan=9.0, posinf=9.0), 0.9))


def from_vertices(vertices: Array, rough: Array) -> Array:
    """From CF's four [coordinate, i, j, vertex] of each cell, in whatever order."""
    corners, (_, m, n, _) = rough.copy(), vertices.shape
    for i, j in itertools.product((1, 0), repeat=2):
        place = np.s_[:, i : i + m, j : j + n]
        misses = [np.median(distances(vertices[..., k], rough[place])) for k in range(4)]
        corners[place] = vertices[..., int(np.argmin(misses))]
    return corners


def columns_in_a_turn(centres: Array) -> int | None:
    """If the first axis comes round to its start, after how many. ORCA grids repeat two."""
    step = distances(centres[:, 0], centres[:, 1])
    for repeated in (1, 2, 3):
        if centres.shape[1] > 2 * repeated + 2:
            gaps = distances(centres[:, 0], centres[:, -repeated])
            if np.median(gaps) < 0.25 * np.median(step):
                return int(centres.shape[1] - repeated)
    before = distances(centres[:, -1], centres[:, -2])
    gaps = distances(centres[:, 0], centres[:, -1])
    adjacent = np.median(abs(2 * gaps - step - before)) < 0.2 * np.median(step)
    return int(centres.shape[1]) if adjacent and centres.shape[1] > 4 else None


def nearest(points: Array, point: Array) -> Indices:
    """Indices (i, j) of the few nearest, as the corners at a pole or a seam coincide."""
    gaps = distances(points, point[:, None, None]).ravel()
    best = np.argpartition(gaps, min(4, gaps.size - 1))[:4]
    return np.transpose(np.unravel_index(best[np.argsort(gaps[best])], points.shape[1:]))
