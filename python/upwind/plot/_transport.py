"""The certificates of a transport distance."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._base.checks import integer
from .._measures.distances.distance import Distance
from ._field import field


def transport(distance: Distance, *, arrows: int = 250, ax: Axes | None = None) -> Axes:
    """Draws a distance's potential, and its plan as arrows that stand for equal masses.

    In 1D the arrows run down the potential. In 3D they are projected onto the middle slice.
    """
    grid, potential, plan = distance.grid, distance.potential(), distance.plan()
    count = integer("arrows", arrows, 0)
    ax = field(grid, potential, ax=ax, label="potential")
    if not plan.nnz or not count:
        return ax
    shares = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    carried = np.cumsum(plan.data)
    chosen = np.searchsorted(carried, shares * carried[-1])
    ends = [np.unravel_index(cells[chosen], grid.shape) for cells in (plan.row, plan.col)]
    starts, moves = [], []
    for axis in range(min(grid.ndim, 2)):
        tail, head = (grid.centers[axis][end[axis]] for end in ends)
        length = grid.upper[axis] - grid.lower[axis]
        starts.append(tail)
        moves.append(head - tail - grid.periodic[axis] * length * np.rint((head - tail) / length))
    if grid.ndim == 1:
        starts.append(potential[ends[0]])
        moves.append(potential[ends[1]] - potential[ends[0]])
    ax.autoscale(False)
    ax.quiver(*starts, *moves, angles="xy", scale_units="xy", scale=1, width=0.003)
    return ax
