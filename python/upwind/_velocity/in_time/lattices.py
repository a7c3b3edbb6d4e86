"""Points at which the functions of unsteady terms are sampled, as a Sampler takes them."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._averaging.in_time.places import points_in_cells
from ..._base.checks import Array, Mask
from ..._grid import Domain, Mesh, chart_of, edges_along, share_of

# Of a lattice. Beyond the fewest, a sample costs more than the call of the function does.
_FEWEST_POINTS, _USUAL_POINTS, _MOST_POINTS = 1 << 10, 1 << 12, 1 << 16
_CELLS_PER_POINT = 512  # So many make a step cost more than its samples.
_LOOSE_TOLERANCE = 1e-6
_LATTICES = 16
_STRIDES = (1, 7, 11)  # They give every lattice lines of its own, far from those of the last one.
_OFF_CENTRE = 0.4142  # A field's poles and jumps tend to lie on centres and faces.


class Lattices(NamedTuple):
    """Sets of points to take turns, the same on every rank. One, if it has a point in each cell."""

    points: list[list[Array]]
    outside: Mask | None  # [lattice, ...]: the points in cells that a mask leaves out.

    @staticmethod
    def on(grid: Domain, tolerance: float) -> Lattices:
        """All ranks must ask."""
        least = _USUAL_POINTS if tolerance < _LOOSE_TOLERANCE else _FEWEST_POINTS
        cells = math.prod(share_of(grid).whole.shape)
        size = min(max(cells // _CELLS_PER_POINT, least), _MOST_POINTS)
        return Lattices(_points(grid, size), _outside(grid, size))


@functools.singledispatch
def _points(grid: Any, size: int) -> list[list[Array]]:
    lines = [(np.arange(len(x)), x) for x in chart_of(grid).lines]
    return [
        _crossed([np.interp(x, *line) for x, line in zip(places, lines, strict=True)])
        for places in _places(chart_of(grid).shape, size)
    ]


@_points.register
def _(grid: Mesh, size: int) -> list[list[Array]]:
    (count,) = grid.shape
    if count <= size:
        return [in_every_cell(grid)]
    cells = np.resize(np.random.default_rng(0).permutation(count), (_LATTICES, size))
    return [points_in_cells(grid, some) for some in cells]


def _outside(grid: Domain, size: int) -> Mask | None:
    share = share_of(grid)
    if (inside := share.own_mask) is None:
        return None
    found = []
    for places in _places(share.whole.shape, size):
        cells = _crossed([x - own.start for x, own in zip(places, share.box, strict=True)])
        own_cells = [
            np.clip(x, 0, n - 1).astype(int) for x, n in zip(cells, grid.shape, strict=True)
        ]
        is_own = functools.reduce(np.logical_and, map(np.equal, map(np.floor, cells), own_cells))
        found.append(is_own & ~inside[tuple(own_cells)])
    return np.asarray(np.any(share.team.everyones(np.array(found)), axis=0))


@functools.singledispatch
def in_every_cell(grid: Any) -> list[Array]:
    """Of this rank."""
    edges = (edges_along(grid, axis) for axis in range(grid.ndim))
    return _crossed([x[:-1] + _OFF_CENTRE * np.diff(x) for x in edges])


@in_every_cell.register
def _(grid: Mesh) -> list[Array]:
    return points_in_cells(grid, np.arange(grid.shape[0]))


def _places(shape: tuple[int, ...], size: int) -> list[list[Array]]:
    """For each lattice, its lines along each axis, counted in cells."""
    counts, room = list(shape), float(size)
    by_length = sorted(range(len(shape)), key=shape.__getitem__)
    for done, axis in enumerate(by_length):
        left = [shape[a] for a in by_length[done:]]
        share = min(room / math.prod(left), 1.0) ** (1 / len(left))
        counts[axis] = max(round(share * counts[axis]), min(counts[axis], 4))
        room /= counts[axis]
    turns = 1 if tuple(counts) == tuple(shape) else _LATTICES

    def line(axis: int, turn: int) -> Array:
        shift = (turn * _STRIDES[axis] % turns + _OFF_CENTRE) / turns
        return (np.arange(counts[axis]) + shift) * shape[axis] / counts[axis]

    return [[line(axis, turn) for axis in range(len(shape))] for turn in range(turns)]


def _crossed(lines: list[Array]) -> list[Array]:
    return list(np.meshgrid(*lines, indexing="ij", sparse=True))
