"""A flow map as piecewise polynomials.

Averaging a rough datum takes thousands of points in each cut cell. The map is far smoother than
the datum, so it is traced at a few nodes and interpolated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .._checks import Array, Indices
from .._grid import Grid
from .flow import Flow

_NODES = {1: 16, 2: 12, 3: 10}
_SMALLEST = 2.0**-18  # Of the box.


@dataclass
class _Chart:
    """A box: split in two, or with Chebyshev coefficients, or else left to be traced."""

    low: Array
    high: Array
    coefficients: Array | None = None  # [degree along each axis, component]
    returning: bool = False  # Some of its paths leave through an open side and come back.
    axis: int = 0
    halves: tuple[_Chart, _Chart] | None = None


class Atlas:
    def __init__(self, grid: Grid, flow: Flow, tol: float) -> None:
        self._flow = flow
        self._count = _NODES[grid.ndim]
        self._root = _Chart(np.array(grid.lower), np.array(grid.upper))
        lengths = self._root.high - self._root.low
        tolerance = tol * np.append(lengths, 10)
        # No more tracing than the first pass over the cells would take without an atlas.
        budget = max(200_000, 5**grid.ndim * math.prod(grid.shape) // 2) // self._count**grid.ndim
        charts = [self._root]
        while charts and len(charts) <= budget:
            budget -= len(charts)
            pending: list[_Chart] = []
            for chart, coefficients in zip(charts, self._fit(charts), strict=True):
                scaled = abs(coefficients) / tolerance
                tails = [scaled.take([-2, -1], axis).sum() for axis in range(grid.ndim)]
                axis = chart.axis = int(np.argmax(tails))
                # A chart that is narrower than a cell has only its share in that cell's mean.
                share = min(1.0, float(((chart.high - chart.low) / grid.spacing).min()))
                if sum(tails) * share <= 1:
                    chart.coefficients = coefficients
                elif chart.high[axis] - chart.low[axis] > _SMALLEST * lengths[axis]:
                    top, bottom = chart.high.copy(), chart.low.copy()
                    top[axis] = bottom[axis] = (chart.low[axis] + chart.high[axis]) / 2
                    chart.halves = _Chart(chart.low, top), _Chart(bottom, chart.high)
                    pending += chart.halves
            charts = pending

    def __call__(self, points: Array) -> Array:
        """As the flow, with NaN where only tracing can tell whether a path has left."""
        state = np.empty((len(points) + 2, points.shape[1]))
        traced: list[Indices] = []
        stack = [(self._root, np.arange(points.shape[1]))]
        while stack:
            chart, which = stack.pop()
            if not which.size:
                continue
            if chart.halves is not None:
                below = points[chart.axis, which] < chart.halves[0].high[chart.axis]
                stack += [(chart.halves[0], which[below]), (chart.halves[1], which[~below])]
            elif chart.coefficients is None:
                traced.append(which)
            else:
                for part in np.array_split(which, 1 + len(which) // 2048):
                    state[:-1, part] = self._interpolate(chart, chart.coefficients, points[:, part])
                left = self._flow.is_beyond_exit(state[:-2, which])
                state[-1, which] = np.where(left, 1.0, np.nan if chart.returning else 0.0)
        if traced:
            which = np.concatenate(traced)
            state[:, which] = self._flow(points[:, which])
        return state

    def _fit(self, charts: list[_Chart]) -> Array:
        ndim = len(self._root.low)
        nodes = chebyshev.chebpts2(self._count)
        unit = np.stack(np.meshgrid(*[(nodes + 1) / 2] * ndim, indexing="ij"), axis=-1)
        points = np.array([chart.low + unit * (chart.high - chart.low) for chart in charts])
        state = self._flow(points.reshape(-1, ndim).T)
        returned = (state[-1] > 0) & ~self._flow.is_beyond_exit(state[:-2])
        for chart, flags in zip(charts, returned.reshape(len(charts), -1), strict=True):
            chart.returning = bool(flags.any())
        values = state[:-1].T.reshape(*points.shape[:-1], -1)
        analysis = np.linalg.inv(chebyshev.chebvander(nodes, self._count - 1))
        for axis in range(1, ndim + 1):
            values = np.moveaxis(np.tensordot(analysis, values, (1, axis)), 0, axis)
        return values

    def _interpolate(self, chart: _Chart, coefficients: Array, points: Array) -> Array:
        unit = 2 * (points - chart.low[:, None]) / (chart.high - chart.low)[:, None] - 1
        first, *others = (chebyshev.chebvander(x, self._count - 1).T for x in unit)
        values = coefficients.reshape(self._count, -1).T @ first
        for basis in others:
            values = np.einsum("kcp,kp->cp", values.reshape(self._count, -1, len(basis.T)), basis)
        return values
