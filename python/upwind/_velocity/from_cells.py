"""Normal velocities on the faces, from values at the centres of the cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.checks import Array, finite
from .._base.stored import Stored
from .._grid import Structured, along, chart_of, low_and_high, metrics_of, share_of, with_ends
from .faces import Normal, sides_of_faces, where_true

Cells: TypeAlias = NDArray[Any] | Stored
# For the first face, the inner ones and the last: the values below and above.
_Sides: TypeAlias = list[tuple[NDArray[Any], NDArray[Any]]]

_FACES = slice(1), slice(1, -1), slice(-1, None)


def normal_from_cells(
    names: Sequence[str], grid: Structured, axis: int, vector: Sequence[Cells]
) -> Normal:
    """For a vector with components along the grid's coordinates."""
    used = slice(2) if axis < 2 and chart_of(grid).is_curvilinear else slice(axis, axis + 1)
    return normal_between(names[used], grid, axis, vector[used])


def normal_between(
    names: Sequence[str],
    grid: Structured,
    axis: int,
    components: Sequence[Cells],
    scale: float = 1.0,
    if_dry: Callable[[], None] | None = None,
) -> Normal:
    """Linear between the two cells at each face, or the value of the only one that is inside.

    The components are the one along the axis, or the first two along the coordinates.
    A cell of the domain that holds NaN is an error. With `if_dry`, its faces are closed instead.
    """
    read = [with_ends(grid, cells, axis) for cells in components]
    sides = _sides(axis, *read[0]) if len(read) == 1 else _along_normals(grid, axis, read)
    shape = [n + (a == axis) for a, n in enumerate(grid.shape)]
    mask, shares = share_of(grid).mask, metrics_of(grid).upper_shares(axis)
    # Files hold x last. All arrays follow the data's layout, so that the core can vectorise.
    strides = read[0][1].strides
    turn: Any = np.transpose if abs(strides[0]) < abs(strides[-1]) else np.asarray
    faces = turn(np.empty(shape[:: -1 if turn is np.transpose else 1]))
    inside: list[Any] = [True, True]
    if mask is not None:
        inside = [*sides_of_faces(grid, mask, axis)]
        inside = [x if turn(x).strides[-1] == 1 else turn(turn(x).copy()) for x in inside]
    whole = [np.broadcast_to(x, shape) for x in (*inside, 0.5 if shares is None else shares)]
    found = []
    for at, (low, high) in zip(_FACES, sides, strict=True):
        has_low, has_high, share, room = (turn(x[along(axis, at)]) for x in (*whole, faces))
        found.append(
            _core.interpolate(turn(low), turn(high), has_low, has_high, share, scale, room)
        )
    variation, largest, dry = map(max, zip(*found, strict=True))
    if (dry and if_dry is None) or not math.isfinite(variation + largest):
        for name, (_, own, _) in zip(names, read, strict=True):
            finite(
                name, np.where(np.isnan(own) & bool(if_dry), 0.0, own.astype(float)), grid.inside
            )
    if dry and if_dry is not None:
        if_dry()

    def calm(values: Array, wall: Any) -> None:
        """Half a cell from a wall, even a tangential field has a small normal component."""
        values[wall] = np.where(abs(values[wall]) <= 2 * variation, 0.0, values[wall])

    for at, kind in zip(_FACES[::2], grid.boundary[axis], strict=True):
        if kind == "wall":
            calm(faces, along(axis, at))
    if mask is not None:
        calm(faces, where_true(inside[0] != inside[1]))
    return Normal(faces, largest=largest if math.isfinite(largest) else None)


def _sides(axis: int, below: NDArray[Any], own: NDArray[Any], above: NDArray[Any]) -> _Sides:
    first, last = (own[along(axis, at)] for at in _FACES[::2])
    inner = low_and_high(own, axis)
    return [(below, first), inner, (last, above)]


def _along_normals(grid: Structured, axis: int, read: Sequence[Sequence[NDArray[Any]]]) -> _Sides:
    normals, (u, v) = metrics_of(grid).normals_beside(axis), (_sides(axis, *one) for one in read)

    def normal(part: int, side: int) -> Array:
        x, y = (component[along(axis, _FACES[part])] for component in normals[side])
        with np.errstate(invalid="ignore"):
            return u[part][side] * x + v[part][side] * y

    return [(normal(part, 0), normal(part, 1)) for part in range(len(_FACES))]
