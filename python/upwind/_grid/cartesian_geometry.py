"""The geometry of equal boxes, with the short cuts that they allow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array, Indices, finite
from .axes import along, side_names
from .domain import Domain, Extent, Geometry, Potential
from .share import share_of

if TYPE_CHECKING:
    from .cartesian import Grid


class CartesianGeometry(Geometry):
    def __init__(self, grid: Grid) -> None:
        self._grid, self._share = grid, share_of(grid)

    @property
    def extent(self) -> Extent:
        whole = self._share.whole
        closed = set(self.sides().values()) <= {"periodic", "wall"}
        lengths = np.subtract(whole.upper, whole.lower)
        return Extent(min(whole.spacing), max(whole.spacing), lengths, whole.periodic, closed)

    def integral(self, values: Array) -> float:
        return self._share.team.sum(float(values.sum())) * self._grid.cell_volume

    def mass(self, name: str, values: Array) -> float:
        grid = self._grid
        total = finite(name, values, grid.inside).sum
        copies = 1 if grid.inside is not None else math.prod(grid.shape) // values.size
        return self._share.team.sum(total * copies * grid.cell_volume)

    def weights(self) -> tuple[Array | float, float]:
        return 1.0, self._grid.cell_volume

    def positions(self, cells: Indices, unit: float) -> Array:
        index = np.unravel_index(cells, self._grid.shape)
        return np.stack(index, axis=-1) * (np.array(self._grid.spacing) / unit)

    def potential(self, values: Array) -> Potential:
        from .poisson import NeumannProblem  # SciPy is slow to import.
        from .spectral import exact_energy

        grid = self._grid
        problem = None if grid.inside is None else NeumannProblem(grid)
        if problem is not None:
            values = values[problem.inside]
        means = values.mean() if problem is None else problem.part_means(values)
        values -= means
        energy = exact_energy(grid, values) if problem is None else values @ problem.solve(values)
        return Potential(max(float(energy), 0.0) * grid.cell_volume, float(np.max(np.abs(means))))

    def divergence(self, faces: Sequence[Array]) -> Array:
        widths = self._grid.spacing
        return np.asarray(sum(np.diff(u, axis=a) / widths[a] for a, u in enumerate(faces)))

    def largest_rate(self, faces: Sequence[Array]) -> float:
        rates = (abs(u).max() / width for u, width in zip(faces, self._grid.spacing, strict=True))
        return self._share.largest(max(rates))

    def coarsened(self, values: Array, coarse: Domain) -> Array:
        """The coarse cells need not be made of whole fine cells."""
        for axis, (m, n) in enumerate(zip(self._grid.shape, coarse.shape, strict=True)):
            cuts = np.union1d(np.arange(m + 1) * n, np.arange(n + 1) * m)
            shares = (np.diff(cuts) / m).reshape([-1] + [1] * (coarse.ndim - axis - 1))
            pieces = values[along(axis, cuts[:-1] // n)] * shares
            values = np.add.reduceat(pieces, np.searchsorted(cuts, np.arange(n) * m), axis)
        return values

    def sides(self) -> dict[str, str]:
        kinds = self._share.whole.boundary
        return {name: kinds[a][side] for name, (a, side) in side_names(len(kinds)).items()}
