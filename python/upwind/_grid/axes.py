"""Arrays along the axes of a Cartesian grid, or of one rank's part of it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import AXIS_NAMES, Array
from .._base.machine import require_memory
from .._base.stored import Box, Stored, with_axis
from .share import share_of

if TYPE_CHECKING:
    from .cartesian import Grid


def edges_along(grid: Grid, axis: int) -> Array:
    share = share_of(grid)
    whole, cells = share.whole, share.box[axis]
    n, low, high = whole.shape[axis], whole.lower[axis], whole.upper[axis]
    require_memory(f"an axis of {n} cells", 2 * grid.shape[axis])
    edges = np.arange(cells.start, cells.stop + 1.0)
    edges *= high - low
    edges /= n
    edges += low
    if cells.stop == n:
        edges[-1] = high
    return edges


def with_neighbours(grid: Grid, data: NDArray[Any] | Stored, axis: int) -> NDArray[Any]:
    """From data on the whole grid, this grid's cells and one more at each end of the axis.

    Beyond a side that is not periodic, the cell at the edge repeats.
    """
    share = share_of(grid)
    box, n = share.box, share.whole.shape[axis]
    ends = [box[axis].start - 1, box[axis].stop]
    ends = [i % n if share.whole.periodic[axis] else min(max(i, 0), n - 1) for i in ends]
    below, above = (data[with_axis(box, axis, i, i + 1)] for i in ends)
    return np.concatenate([below, data[box], above], axis)


def faces_of(grid: Grid, axis: int) -> Box:
    """Where its faces on this axis lie among those of the whole grid."""
    box = share_of(grid).box
    return with_axis(box, axis, box[axis].start, box[axis].stop + 1)


def along(axis: int, index: int | slice | Any) -> tuple[Any, ...]:
    """An index that acts on one axis of an array."""
    return (slice(None),) * axis + (index,)


def side_names(ndim: int) -> dict[str, tuple[int, int]]:
    """For each side, its axis and whether it is the high one."""
    ends = list(enumerate(("low", "high")))
    return {f"{AXIS_NAMES[a]}_{end}": (a, side) for a in range(ndim) for side, end in ends}
