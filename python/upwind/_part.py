"""The part of a grid that one rank holds."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ._checks import Array, Mask
from ._grid import Grid, along, box_of
from ._team import Team

_FEWEST_CELLS = 2  # Along an axis that is cut. A length of 1 means "constant" in face arrays.
_CELLS_PER_SLAB = 1 << 20


class Part(Grid):
    """A box of cells. Its sides towards other ranks have the boundary kind "cut"."""

    def __init__(self, whole: Grid, team: Team, ranks: Sequence[int]) -> None:
        self._parent, self._team, self.ranks = whole, team, tuple(ranks)
        place = [int(i) for i in np.unravel_index(team.rank, self.ranks)]
        spans = [
            (n * i // count, n * (i + 1) // count)
            for n, i, count in zip(whole.shape, place, ranks, strict=True)
        ]
        self._start = tuple(start for start, _ in spans)
        self._shape = tuple(stop - start for start, stop in spans)
        self._lower = tuple(float(edges[0]) for edges in self.edges)
        self._upper = tuple(float(edges[-1]) for edges in self.edges)
        self._mask = whole._mask

        def neighbour(axis: int, step: int) -> int | None:
            other = [i + step * (a == axis) for a, i in enumerate(place)]
            if ranks[axis] == 1 or not (whole.periodic[axis] or 0 <= other[axis] < ranks[axis]):
                return None
            return int(np.ravel_multi_index(other, self.ranks, mode="wrap"))

        self.neighbours = [(neighbour(a, -1), neighbour(a, 1)) for a in range(whole.ndim)]
        self._boundary = tuple(
            (low if below is None else "cut", high if above is None else "cut")
            for (low, high), (below, above) in zip(whole.boundary, self.neighbours, strict=True)
        )

    @property
    def inside(self) -> Mask | None:
        return self._own_mask

    @functools.cached_property
    def _own_mask(self) -> Mask | None:
        return None if self._mask is None else self._mask[box_of(self)]

    def pass_along(
        self, axis: int, outgoing: Array, upwards: bool, room: Array | None = None
    ) -> Array | None:
        """Sends an array to one neighbour, and returns that of the opposite one, if any."""
        source, to = self.neighbours[axis][:: 1 if upwards else -1]
        incoming = np.empty(outgoing.shape) if room is None else room
        self._team.swap(np.ravel(outgoing), to, incoming.reshape(-1), source)
        return None if source is None else incoming

    def __repr__(self) -> str:
        cells = ", ".join(f"{s.start}:{s.stop}" for s in box_of(self))
        return f"<cells [{cells}] of {self._whole}>"


def divide(grid: Grid, team: Team, last_axis: int) -> Grid:
    """This rank's part, under the division with the least surface between ranks.

    Cutting `last_axis`, along which the kernel's rows run, costs more than its surface says.
    """
    if team.size == 1:
        return grid
    divisors = [d for d in range(1, team.size + 1) if team.size % d == 0]
    options = [
        ranks
        for ranks in itertools.product(divisors, repeat=grid.ndim)
        if math.prod(ranks) == team.size
        and all(r == 1 or n >= _FEWEST_CELLS * r for r, n in zip(ranks, grid.shape, strict=True))
    ]
    if not options:
        raise ValueError(
            f"a grid of shape {grid.shape} cannot be divided among {team.size} ranks with at least "
            f"{_FEWEST_CELLS} cells each along every axis that is cut: use fewer ranks"
        )

    def surface(ranks: tuple[int, ...]) -> float:
        return sum(r / grid.shape[a] * (1 + (a == last_axis)) for a, r in enumerate(ranks) if r > 1)

    return Part(grid, team, min(options, key=surface))


def slabs(grid: Grid, values: Array) -> Iterator[tuple[slice, Array]]:
    """The whole field on rank 0, a few planes of constant x at a time. Other ranks get none."""
    shape, box = grid._whole.shape, box_of(grid)
    planes = max(1, _CELLS_PER_SLAB // math.prod(shape[1:]))
    for start in range(0, shape[0], planes):
        stop = min(start + planes, shape[0])
        low, high = max(start, box[0].start), min(stop, box[0].stop)
        mine = values[along(0, slice(low - box[0].start, high - box[0].start))]
        place = (slice(low - start, high - start), *box[1:])
        pieces = grid._team.gather((place, mine) if low < high else None)
        if pieces:
            slab = np.empty((stop - start, *shape[1:]))
            for piece in filter(None, pieces):
                slab[piece[0]] = piece[1]
            yield slice(start, stop), slab


def gathered(grid: Grid, values: Array) -> Array | None:
    """The whole field on rank 0, and None elsewhere."""
    if grid._team.size == 1:
        return values
    with grid._team.together():
        whole = np.empty(grid._whole.shape) if grid._team.rank == 0 else None
        for rows, slab in slabs(grid, values):
            assert whole is not None
            whole[rows] = slab
    return whole
