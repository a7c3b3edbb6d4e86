"""The discrete Neumann problem on the cells that are inside."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csgraph, linalg

from .. import _core
from .._base.checks import Array
from .axes import along
from .cartesian import Grid

_MOST_ITERATIONS = 300


def to_modes(grid: Grid, values: Array) -> tuple[Any, list[Array]]:
    """Orthonormal Fourier coefficients, and for each axis the modes' phase advance per cell.

    Axes that are not periodic are reflected evenly. The last periodic one keeps half its modes.
    """
    periodic, reflected = _axes(grid)
    workers = _core.usable_threads(0)
    modes: Any = values
    if reflected:
        modes = fft.dctn(modes, axes=reflected, norm="ortho", workers=workers)
    if periodic:
        modes = fft.rfftn(modes, axes=periodic, norm="ortho", workers=workers)
    phases = []
    for axis, n in enumerate(grid.shape):
        m = np.arange(modes.shape[axis])
        phases.append(2 * np.pi / n * np.minimum(m, n - m) if axis in periodic else np.pi / n * m)
    return modes, phases


def _from_modes(grid: Grid, modes: Any) -> Array:
    periodic, reflected = _axes(grid)
    if periodic:
        modes = fft.irfftn(modes, [grid.shape[a] for a in periodic], periodic, norm="ortho")
    return np.asarray(fft.idctn(modes, axes=reflected, norm="ortho") if reflected else modes)


def _axes(grid: Grid) -> tuple[list[int], list[int]]:
    axes = range(grid.ndim)
    return [a for a in axes if grid.periodic[a]], [a for a in axes if not grid.periodic[a]]


class NeumannProblem:
    """-Laplace(phi) = f by two-point fluxes. Vectors list the inside cells in C order."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.inside = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
        count = int(self.inside.sum())
        numbers = np.full(grid.shape, -1)
        numbers[self.inside] = np.arange(count)
        links: Any = sparse.csr_array((count, count))
        for axis, width in enumerate(grid.spacing):
            faces = along(axis, slice(None if grid.periodic[axis] else -1))
            low, high = numbers[faces], np.roll(numbers, -1, axis)[faces]
            linked = (low >= 0) & (high >= 0) & (low != high)
            weights = np.full(linked.sum(), width**-2)
            links += sparse.csr_array((weights, (low[linked], high[linked])), (count, count))
        self._matrix: Any = links + links.T
        self._matrix = sparse.diags(self._matrix.sum(axis=1)).tocsr() - self._matrix
        self.part = csgraph.connected_components(links, directed=False)[1]

    def part_means(self, f: Array) -> Array:
        """For each cell, the mean over its connected part of the domain."""
        return np.asarray(np.bincount(self.part, f) / np.bincount(self.part))[self.part]

    def solve(self, f: Array) -> Array:
        """A potential for an `f` whose mean is 0 on each connected part."""
        count = len(f)
        on_box = linalg.LinearOperator((count, count), self._solve_on_box, dtype=float)
        phi, failed = linalg.cg(self._matrix, f, rtol=1e-11, maxiter=_MOST_ITERATIONS, M=on_box)
        if not failed:
            return np.asarray(phi)
        # The whole box says little about a maze, but a maze factorises with little fill.
        free = np.ones(count, bool)
        free[np.unique(self.part, return_index=True)[1]] = False
        phi = np.zeros(count)
        reduced = self._matrix[free][:, free].tocsc()
        phi[free] = linalg.spsolve(reduced, f[free], permc_spec="MMD_AT_PLUS_A")
        return np.asarray(phi)

    def _solve_on_box(self, f: Array) -> Array:
        grid = self._grid
        values = np.zeros(grid.shape)
        values[self.inside] = f - self.part_means(f)
        modes, phases = to_modes(grid, values)
        rates = [(2 * np.sin(p / 2) / h) ** 2 for p, h in zip(phases, grid.spacing, strict=True)]
        eigenvalues = np.asarray(sum(np.meshgrid(*rates, indexing="ij", sparse=True)))
        eigenvalues.flat[0] = math.inf
        phi = _from_modes(grid, modes / eigenvalues)[self.inside]
        return phi - self.part_means(phi)
