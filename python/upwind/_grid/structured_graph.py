"""The graph of cells that lie in rows along each axis."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .axes import along, low_and_high
from .graph import CellGraph
from .structured import Structured


def structured_graph(
    grid: Structured,
    volumes: Array | float,
    areas: Sequence[Array | float],
    distances: Sequence[Array | float],
) -> CellGraph:
    """The sizes broadcast against the cells, and against the n + 1 faces of each axis."""
    count = math.prod(grid.shape)
    inside = np.ones(count, bool) if grid.inside is None else grid.inside.ravel()
    inside_or_beyond = np.append(inside, True)
    numbers = np.arange(count).reshape(grid.shape)
    columns, shapes, first = [], [], 0
    for axis, kinds in enumerate(grid.boundary):
        ends = [(int(a == axis),) * 2 for a in range(grid.ndim)]
        periodic = grid.periodic[axis]
        padded = np.pad(numbers, ends, "wrap") if periodic else np.pad(numbers + 1, ends) - 1
        below, above = low_and_high(padded, axis)
        crossed = inside_or_beyond[below] & inside_or_beyond[above] & (areas[axis] > 0)
        extrapolates = np.zeros_like(crossed)
        for end, kind in zip((0, -1), kinds, strict=True):
            crossed[along(axis, end)] &= kind != "wall" and not (periodic and end)
            extrapolates[along(axis, end)] = kind == "extrapolate"
        places = first + np.arange(crossed.size).reshape(crossed.shape)
        twins = places.copy()
        if periodic:
            twins[along(axis, 0)] = places[along(axis, -1)]
        values = below, above, areas[axis], distances[axis], extrapolates, places, twins
        columns.append([np.broadcast_to(x, crossed.shape)[crossed] for x in values])
        shapes.append(crossed.shape)
        first += crossed.size
    below, above, area, distance, extrapolates, places, twins = map(
        np.concatenate, zip(*columns, strict=True)
    )
    return CellGraph(
        np.where(inside, np.broadcast_to(volumes, grid.shape).ravel(), 1.0),
        inside,
        below,
        above,
        area,
        distance,
        extrapolates,
        tuple(shapes),
        np.stack([places, twins]),
    )
