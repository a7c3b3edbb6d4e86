"""Arrays along the axes of a structured grid, or of one rank's part of it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import AXIS_NAMES, Array
from .._base.stored import Box, Stored, with_axis
from .share import share_of

if TYPE_CHECKING:
    from .structured import Structured


def edges_along(grid: Structured, axis: int) -> Array:
    """The parameters of its faces, which on all but a curvilinear grid are coordinates."""
    return grid._chart().faces(axis, share_of(grid).box[axis])


def with_neighbours(grid: Structured, data: NDArray[Any] | Stored, axis: int) -> NDArray[Any]:
    """From data on the whole grid, this grid's cells and one more at each end of the axis.

    Beyond a side that is not periodic, the cell at the edge repeats.
    """
    return np.concatenate(with_ends(grid, data, axis), axis)


def with_ends(grid: Structured, data: NDArray[Any] | Stored, axis: int) -> list[NDArray[Any]]:
    """The three parts of `with_neighbours`. No cell is read from a file twice."""
    share = share_of(grid)
    box, n = share.box, share.whole.shape[axis]
    own, start, stop = data[box], box[axis].start, box[axis].stop

    def plane(i: int) -> NDArray[Any]:
        i = i % n if share.whole.periodic[axis] else min(max(i, 0), n - 1)
        if start <= i < stop:
            return own[along(axis, slice(i - start, i - start + 1))]
        return data[with_axis(box, axis, i, i + 1)]

    return [plane(start - 1), own, plane(stop)]


def faces_of(grid: Structured, axis: int) -> Box:
    """Where its faces on this axis lie among those of the whole grid."""
    box = share_of(grid).box
    return with_axis(box, axis, box[axis].start, box[axis].stop + 1)


def along(axis: int, index: int | slice | Any) -> tuple[Any, ...]:
    """An index that acts on one axis of an array."""
    return (slice(None),) * axis + (index,)


def low_and_high(values: NDArray[Any], axis: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Views of the first and of the second of each two neighbours along an axis."""
    return values[along(axis, slice(-1))], values[along(axis, slice(1, None))]


def side_names(ndim: int) -> dict[str, tuple[int, int]]:
    """For each side, its axis and whether it is the high one."""
    ends = list(enumerate(("low", "high")))
    return {f"{AXIS_NAMES[a]}_{end}": (a, side) for a in range(ndim) for side, end in ends}


def side_kinds(grid: Structured) -> dict[str, str]:
    """The kind of boundary on each side, by its name."""
    return {name: grid.boundary[a][side] for name, (a, side) in side_names(grid.ndim).items()}
