"""The geometry of cells with sizes of their own."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array, finite
from .axes import along, side_kinds
from .coarsening import coarsening
from .domain import Domain, Extent, Geometry, Potential, unit_near
from .share import share_of
from .space import Space, mapped_space
from .structured import Structured, chart_of, metrics_of
from .structured_graph import structured_graph
from .surfaces import surface_of

if TYPE_CHECKING:
    from .graph import CellGraph
    from .poisson import NeumannProblem

# Frames share its factors. They are large, so only one grid's are kept, and only while it lives.
_LAST_PROBLEM: weakref.WeakKeyDictionary[Structured, NeumannProblem] = weakref.WeakKeyDictionary()


class MappedGeometry(Geometry):
    def __init__(self, grid: Structured) -> None:
        self._grid, self._share, self._metrics = grid, share_of(grid), metrics_of(grid)

    @property
    def extent(self) -> Extent:
        whole = self._share.whole
        widths = [metrics_of(whole).widths(axis) for axis in range(whole.ndim)]
        lengths = [w.mean(axis=a).max() * whole.shape[a] for a, w in enumerate(widths)]
        finest, coarsest = min(w.min() for w in widths), max(w.max() for w in widths)
        closed = set(self.sides().values()) <= {"periodic", "wall"}
        return Extent(float(finest), float(coarsest), np.array(lengths), whole.periodic, closed)

    def chord_error(self) -> float:
        chart = chart_of(self._grid)
        if not chart.is_curvilinear:
            return 0.0
        points, bends = surface_of(chart).embed(*chart.corners), [0.0]
        for side in (points[:, 0], points[:, -1], points[:, :, 0], points[:, :, -1]):
            chords = np.diff(side)
            lengths = np.linalg.norm(chords, axis=0)
            if len(lengths) > 1 and lengths.all():  # The median leaves out true corners.
                bends.append(float(np.median((np.diff(chords / lengths) ** 2).sum(axis=0))))
        return max(bends) / 2

    def integral(self, values: Array) -> float:
        weights, unit = self.weights()
        total = np.broadcast_to(values * weights, self._grid.shape).sum()
        return self._share.team.sum(float(total) * unit)

    def mass(self, name: str, values: Array) -> float:
        inside = self._grid.inside
        finite(name, values, inside)
        return self.integral(values if inside is None else np.where(inside, values, 0.0))

    def weights(self) -> tuple[Array | float, float]:
        unit = unit_near(self._metrics.volumes.max())
        return self._metrics.volumes / unit, unit

    def space(self) -> Space:
        return mapped_space(self._grid)

    def graph(self) -> CellGraph:
        metrics, axes = self._metrics, range(self._grid.ndim)
        volumes, unit = self.weights()
        areas = [metrics.areas(axis) / unit for axis in axes]
        return structured_graph(self._grid, volumes, areas, [metrics.distances(a) for a in axes])

    def neumann_problem(self) -> NeumannProblem:
        from .poisson import NeumannProblem  # SciPy is slow to import.
        from .slants import slanted_conductance

        problem = _LAST_PROBLEM.get(self._grid)
        if problem is None:
            _LAST_PROBLEM.clear()
            graph = self.graph()
            problem = NeumannProblem(graph, slanted_conductance(self._grid, graph))
            _LAST_PROBLEM[self._grid] = problem
        return problem

    def potential(self, values: Array) -> Potential:
        return self.neumann_problem().potential_of(values, self.weights()[1])

    def divergence(self, faces: Sequence[Array]) -> Array:
        net = sum(np.diff(u * self._metrics.areas(a), axis=a) for a, u in enumerate(faces))
        return np.asarray(net / self._metrics.volumes)

    def largest_rate(self, faces: Sequence[Array]) -> float:
        rates = [
            (abs(u * self._metrics.areas(a))[along(a, side)] / self._metrics.volumes).max()
            for a, u in enumerate(faces)
            for side in (slice(-1), slice(1, None))
        ]
        return self._share.largest(max(rates))

    def coarsening(self, coarse: Domain) -> Callable[[Array], Array]:
        assert isinstance(coarse, Structured)
        return coarsening(self._grid, coarse)

    def sides(self) -> dict[str, str]:
        return side_kinds(self._share.whole)
