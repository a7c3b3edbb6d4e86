"""Points at which the functions of unsteady terms are sampled, as a Sampler takes them."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Array, Mask
from ..._grid import Domain, Mesh, chart_of, edges_along, share_of, topology_of

_POINTS = 1024  # With more, a sample costs more than calling the function does.
_LATTICES = 16
_STRIDES = (1, 7, 11)  # They give every lattice lines of its own, far from those of the last one.
_OFF_CENTRE = 0.4142  # A field's poles and jumps tend to lie on centres and faces.


@functools.singledispatch
def lattices(grid: Any) -> list[list[Array]]:
    """Sets of points to take turns, the same on every rank. One, if it has a point in each cell."""
    lines = [(np.arange(len(x)), x) for x in chart_of(grid).lines]
    return [
        _crossed([np.interp(x, *line) for x, line in zip(places, lines, strict=True)])
        for places in _places(chart_of(grid).shape)
    ]


@lattices.register
def _(grid: Mesh) -> list[list[Array]]:
    (count,) = grid.shape
    if count <= _POINTS:
        return [in_every_cell(grid)]
    cells = np.resize(np.random.default_rng(0).permutation(count), (_LATTICES, _POINTS))
    return [in_cells(grid, some) for some in cells]


def outside_points(grid: Domain) -> Mask | None:
    """[lattice, ...]: those in cells that a mask leaves out. All ranks must ask."""
    share = share_of(grid)
    if (inside := share.own_mask) is None:
        return None
    found = []
    for places in _places(share.whole.shape):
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
    return in_cells(grid, np.arange(grid.shape[0]))


def in_cells(mesh: Mesh, cells: NDArray[np.intp]) -> list[Array]:
    """A point in each of these cells."""
    topology, points = topology_of(mesh), mesh.centroids[cells]
    corners = mesh.points[topology.cell_vertices[topology.cell_starts[cells]]]
    points += 0.0 if mesh.radius else 0.1716 * (corners - points)
    return [x.reshape((-1,) + (1,) * (mesh.ndim - 1)) for x in points.T]


def _places(shape: tuple[int, ...]) -> list[list[Array]]:
    """For each lattice, its lines along each axis, counted in cells."""
    counts, room = list(shape), float(_POINTS)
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
