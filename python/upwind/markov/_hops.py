"""Steps within and between cells, as lengths along x and y or east and north, and along z.

Arrays are [cell..., axis, low or high, component], and broadcast against the cells.
"""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._grid import Structured, along, chart_of, low_and_high, metrics_of, surface_of


def hops(grid: Structured) -> Array:
    """From each centre to the next. Beyond the boundary lies the cell's mirror image."""
    halves, chart = _to_faces(grid), chart_of(grid)
    beyond = np.empty_like(halves)
    for axis in range(grid.ndim):
        # A curvilinear seam may be turned, unless it is closed.
        may_turn = chart.is_curvilinear and axis < 2 and not chart.is_closed(axis)
        for side in (0, 1):
            beyond[..., axis, side, :] = -np.roll(
                halves[..., axis, 1 - side, :], 1 - 2 * side, axis
            )
            if may_turn or not grid.periodic[axis]:
                edge = along(axis, -side)
                beyond[..., axis, side, :][edge] = halves[..., axis, side, :][edge]
    return _in_components(grid, halves + beyond)


def spans(grid: Structured) -> Array:
    """[cell..., axis, component]: from the middle of the low face to that of the high one."""
    halves = _in_components(grid, _to_faces(grid))
    return np.asarray(halves[..., 1, :] - halves[..., 0, :])


def _to_faces(grid: Structured) -> Array:
    """From each centre to the middles of its faces. Curved cells have three components, then z."""
    chart, ndim = chart_of(grid), grid.ndim
    curved = 2 * chart.is_curvilinear
    widths = {axis: metrics_of(grid).widths(axis) for axis in range(curved, ndim)}
    flat = (*grid.shape[:curved], *[1] * (ndim - curved))
    extra = int(bool(curved and chart.radius))
    shape = np.broadcast_shapes(flat, *(width.shape for width in widths.values()))
    halves = np.zeros((*shape, ndim, 2, ndim + extra))
    for axis, width in widths.items():
        halves[..., axis, :, axis + extra] = width[..., None] * [-0.5, 0.5]
    if curved:
        corners = chart.corners
        surface = surface_of(chart)
        points, centres = surface.embed(*corners), surface.embed(*chart.centres()[:2])
        for axis in (0, 1):
            ends = low_and_high(points, 2 - axis)
            middles = surface.onto((ends[0] + ends[1]) / 2)
            for side, faces in enumerate((slice(-1), slice(1, None))):
                step = middles[along(axis + 1, faces)].reshape(centres.shape) - centres
                halves[..., axis, side, : len(step)] = np.moveaxis(step, 0, -1) * (
                    chart.radius or 1
                )
    return halves


def _in_components(grid: Structured, steps: Array) -> Array:
    if steps.shape[-1] == grid.ndim:
        return steps
    lon, lat = chart_of(grid).centres()[:2]
    sphere, vectors = surface_of(chart_of(grid)), np.moveaxis(steps, -1, 0)
    level = sphere.components(sphere.embed(lon, lat)[..., None, None], vectors[:3])
    return np.stack([*level, *vectors[3:]], axis=-1)
