"""The few thousand points at which an unsteady velocity is watched between its averages."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from .._averaging.in_time.places import points_in_cells
from .._averaging.sampler import Sampler
from .._base.arguments import require_arguments
from .._base.checks import Array
from .._grid import Domain, Mesh, chart_of, share_of, topology_of
from .._velocity.at_points import curl
from .._velocity.unsteady import UnsteadyField
from .._velocity.unsteady_stream import UnsteadyStream, frozen

_WATCHED_POINTS = 4096


class Watch(NamedTuple):
    points: list[Array]  # As a Sampler takes them. They broadcast against each other.
    widths: list[Array]  # Along each axis, of the cells that hold them.


def watcher_of(field: UnsteadyField, grid: Domain) -> Sampler:
    """For the components of the velocity, also if the field gives a stream function."""
    sampler = field.sampler(grid)
    if not isinstance(field, UnsteadyStream):
        return sampler

    def velocity(t: float, *position: Array) -> list[Array]:
        points = np.array(np.broadcast_arrays(*position))
        psi, whole = frozen(field.function, t), share_of(grid).whole
        return list(curl(psi, points.reshape(2, -1), whole, roughly=True).reshape(points.shape))

    require_arguments("psi", field.function, ["t", "x", "y"])
    return Sampler("the velocity", velocity, grid, 2)


@functools.singledispatch
def watched_points(grid: Any) -> Watch:
    """They are off the centres and faces, on which a field's poles tend to lie."""
    chart, ndim = chart_of(grid), grid.ndim
    widths = [np.add(*chart.reaches(axis)) for axis in range(ndim)]
    lines = []
    for axis, n in enumerate(chart.shape):
        count = min(n, round(_WATCHED_POINTS ** (1 / ndim)))
        steps, low, high = np.arange(count) + 0.4142, chart.lower[axis], chart.upper[axis]
        if all(width.shape[axis] == 1 for width in widths):
            lines.append(low + (high - low) * steps / count)
            continue
        cells = steps * n / count
        lines.append(np.interp(cells, np.arange(n + 1), chart.lines[axis]))
        widths = [w if w.shape[axis] == 1 else w.take(cells.astype(int), axis) for w in widths]
    return Watch(list(np.meshgrid(*lines, indexing="ij", sparse=True)), widths)


@watched_points.register
def _(grid: Mesh) -> Watch:
    topology, (count,) = topology_of(grid), grid.shape
    cells = np.random.default_rng(0).choice(count, min(count, _WATCHED_POINTS), replace=False)
    starts = topology.cell_face_starts
    faces = [topology.cell_faces[starts[cell] : starts[cell + 1]] for cell in cells]
    # With these widths, the sum of speed over width bounds a cell's rate of outflow.
    shadows = np.array([grid.face_areas[own] @ abs(grid.face_normals[own]) / 2 for own in faces])
    column = (-1,) + (1,) * (grid.ndim - 1)
    widths = grid.volumes[cells] / shadows.T
    return Watch(points_in_cells(grid, cells), [w.reshape(column) for w in widths])
