"""The geometry of equal boxes, with the short cuts that they allow."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from .._base.checks import Array, Indices, finite
from .axes import along, side_kinds
from .domain import Domain, Extent, Geometry, Potential
from .share import share_of
from .space import Space
from .structured_graph import structured_graph

if TYPE_CHECKING:
    from .cartesian import Grid
    from .graph import CellGraph
    from .poisson import NeumannProblem


class CartesianGeometry(Geometry):
    def __init__(self, grid: Grid) -> None:
        self._grid, self._share = grid, share_of(grid)

    @property
    def extent(self) -> Extent:
        whole = cast("Grid", self._share.whole)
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

    def space(self) -> Space:
        grid, lengths = self._grid, self.extent.lengths
        unit = float(lengths.max())
        periods = np.where(grid.periodic, lengths / unit, np.inf)
        return Space(
            unit,
            functools.partial(_centres, grid.shape, np.array(grid.spacing) / unit),
            [*periods, *[math.inf] * (3 - grid.ndim)],
            math.hypot(*(lengths / unit / np.where(grid.periodic, 2, 1))),
        )

    def graph(self) -> CellGraph:
        widths = self._grid.spacing
        return structured_graph(self._grid, 1.0, [1 / width for width in widths], widths)

    def neumann_problem(self) -> NeumannProblem:
        from .modes import solve_on_box  # SciPy is slow to import.
        from .poisson import GuidedProblem

        return GuidedProblem(self.graph(), functools.partial(solve_on_box, self._grid))

    def potential(self, values: Array) -> Potential:
        from .spectral import exact_energy

        grid = self._grid
        if grid.inside is not None:
            return self.neumann_problem().potential_of(values, grid.cell_volume)
        mean = float(values.mean())
        values -= mean
        return Potential(max(exact_energy(grid, values), 0.0) * grid.cell_volume, abs(mean))

    def divergence(self, faces: Sequence[Array]) -> Array:
        widths = self._grid.spacing
        return np.asarray(sum(np.diff(u, axis=a) / widths[a] for a, u in enumerate(faces)))

    def largest_rate(self, faces: Sequence[Array]) -> float:
        rates = (abs(u).max() / width for u, width in zip(faces, self._grid.spacing, strict=True))
        return self._share.largest(max(rates))

    def coarsening(self, coarse: Domain) -> Callable[[Array], Array]:
        return functools.partial(_coarsened, coarse.shape)

    def sides(self) -> dict[str, str]:
        return side_kinds(self._share.whole)


def _centres(shape: tuple[int, ...], widths: Array, cells: Indices) -> Array:
    points = np.zeros((len(cells), 3))
    points[:, : len(shape)] = np.stack(np.unravel_index(cells, shape), axis=-1) * widths
    return points


def _coarsened(shape: tuple[int, ...], values: Array) -> Array:
    """The coarse cells need not be made of whole fine cells."""
    for axis, (m, n) in enumerate(zip(values.shape, shape, strict=True)):
        cuts = np.union1d(np.arange(m + 1) * n, np.arange(n + 1) * m)
        shares = (np.diff(cuts) / m).reshape([-1] + [1] * (len(shape) - axis - 1))
        pieces = values[along(axis, cuts[:-1] // n)] * shares
        values = np.add.reduceat(pieces, np.searchsorted(cuts, np.arange(n) * m), axis)
    return values
