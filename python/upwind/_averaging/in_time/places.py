"""This rank's cells, or the faces of one side, prepared for averaging again and again."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Array, Mask
from ..._grid import (
    Domain,
    Mesh,
    along,
    chart_of,
    edges_along,
    origin_of,
    share_of,
    side_faces,
    side_names,
    topology_of,
)
from ..mesh_faces import face_averager
from ..on_grid import Method, Sites
from ..on_mesh import means_on_cells
from ..sampler import Probe, Sampler

_CHEAP_POINTS = 1024  # A call of the function on fewer costs hardly less.
_MOST_POINTS_ALONG_A_CELL = 4


class Places(NamedTuple):
    domain: Domain  # What the sampler for `average` must be made for.
    average: Callable[[Sampler, Probe, Method], tuple[Array, float]]  # The means and their error.
    points: list[Array]  # At least one in each place. They broadcast against each other.
    number: int  # Of places, on all ranks.
    kept: Mask | None = None  # The places that count, if not all do,
    kept_points: Mask | None = None  # and the points in them.


@functools.singledispatch
def places_of(grid: Any, side: str | None) -> Places:
    """The cells, unless a side is named."""
    chart, kept = chart_of(grid), grid.inside
    axis, high = (None, None) if side is None else side_names(grid.ndim)[side]
    if axis is not None and kept is not None:
        kept = kept[along(axis, slice(-1, None) if high else slice(1))]
    sites = Sites(grid, axis, kept, only_side=high)
    if axis is not None and grid.boundary[axis][high] == "cut":  # Other ranks hold that side.
        kept = np.zeros((1,) * grid.ndim if kept is None else kept.shape, bool)
    sizes = [n for a, n in enumerate(share_of(grid).whole.shape) if a != axis]
    affordable = int((_CHEAP_POINTS / math.prod(sizes)) ** (1 / max(len(sizes), 1)))
    each = min(max(affordable, 1), _MOST_POINTS_ALONG_A_CELL)
    shares = (np.arange(each) + 0.4142) / each  # Off the centres, on which poles tend to lie.
    lines, kept_points = [], kept
    for a in range(grid.ndim):
        if a == axis:
            lines.append(np.array([(chart.upper if high else chart.lower)[a]]))
            continue
        edges = edges_along(grid, a)
        lines.append((edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel())
        if kept_points is not None and kept_points.shape[a] > 1:
            kept_points = kept_points.repeat(each, a)

    def average(sampler: Sampler, probe: Probe, method: Method) -> tuple[Array, float]:
        return sites.average(sampler, 0, probe, method)

    points = list(np.meshgrid(*lines, indexing="ij", sparse=True))
    return Places(grid, average, points, math.prod(sizes), kept, kept_points)


@places_of.register
def _(mesh: Mesh, side: str | None) -> Places:
    if side is not None:
        faces = side_faces(mesh, side)
        return Places(*face_averager(mesh, faces), _columns(mesh.face_centroids[faces]), len(faces))
    (count,) = mesh.shape
    points = points_in_cells(mesh, np.arange(count))
    if (origin := origin_of(mesh)) is None:
        return Places(mesh, functools.partial(means_on_cells, mesh), points, count)
    grid, cells, on_grid = origin.grid, origin.cells, places_of(origin.grid, None)

    def average(sampler: Sampler, probe: Probe, method: Method) -> tuple[Array, float]:
        means, error = on_grid.average(sampler, probe, method)
        return np.broadcast_to(means, grid.shape).ravel()[cells], error

    return Places(grid, average, points, count)


def points_in_cells(mesh: Mesh, cells: NDArray[np.intp]) -> list[Array]:
    """One in each of these, as a Sampler takes them."""
    topology, centres = topology_of(mesh), mesh.centroids[cells]
    corners = mesh.points[topology.cell_vertices[topology.cell_starts[cells]]]
    return _columns(centres if mesh.radius else centres + 0.1716 * (corners - centres))


def _columns(points: Array) -> list[Array]:
    return [x.reshape((-1,) + (1,) * (points.shape[1] - 1)) for x in points.T]
