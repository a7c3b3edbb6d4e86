"""The part of a grid that one rank holds."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Mask
from .._base.team import Team
from .cartesian import Grid
from .share import Share

_FEWEST_CELLS = 2  # Along an axis that is cut. A length of 1 means "constant" in face arrays.


class Part(Grid):
    """A box of cells. Its sides towards other ranks have the boundary kind "cut"."""

    def __init__(self, whole: Grid, team: Team, ranks: Sequence[int]) -> None:
        place = [int(i) for i in np.unravel_index(team.rank, ranks)]
        box = tuple(
            slice(n * i // count, n * (i + 1) // count)
            for n, i, count in zip(whole.shape, place, ranks, strict=True)
        )

        def neighbour(axis: int, step: int) -> int | None:
            other = [i + step * (a == axis) for a, i in enumerate(place)]
            if not (whole.periodic[axis] or 0 <= other[axis] < ranks[axis]):
                return None
            return int(np.ravel_multi_index(other, ranks, mode="wrap"))

        neighbours = tuple(
            (neighbour(a, -1), neighbour(a, 1)) if count > 1 else None
            for a, count in enumerate(ranks)
        )
        self._mask = whole._mask
        self._part = Share(whole, box, self._mask, team, neighbours)
        self._shape = tuple(cells.stop - cells.start for cells in box)
        self._lower = tuple(float(edges[0]) for edges in self.edges)
        self._upper = tuple(float(edges[-1]) for edges in self.edges)
        beside = [pair or (None, None) for pair in neighbours]
        self._boundary = tuple(
            (low if below is None else "cut", high if above is None else "cut")
            for (low, high), (below, above) in zip(whole.boundary, beside, strict=True)
        )

    @property
    def inside(self) -> Mask | None:
        return self._own_mask

    @functools.cached_property
    def _own_mask(self) -> Mask | None:
        return None if self._mask is None else self._mask[self._part.box]

    @property
    def spacing(self) -> tuple[float, ...]:
        return self._part.whole.spacing

    def _share(self) -> Share:
        return self._part

    def __repr__(self) -> str:
        cells = ", ".join(f"{s.start}:{s.stop}" for s in self._part.box)
        return f"<cells [{cells}] of {self._part.whole}>"


def divide(grid: Grid, team: Team, last_axis: int) -> Grid:
    """This rank's part, under the division with the least surface between ranks.

    Cutting `last_axis`, along which the kernel's rows run, costs more than its surface says.
    """
    if team.size == 1 or isinstance(grid, Part):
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
