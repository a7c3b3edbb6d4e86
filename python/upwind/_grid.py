"""Geometry, boundaries, and which cells are inside."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import (
    AXIS_NAMES,
    Array,
    Mask,
    brief,
    choice,
    finite,
    integer,
    number,
    real_array,
    require_positional,
)
from ._machine import require_memory
from ._stored import Box, Stored, with_axis
from ._team import ALONE, Team

BOUNDARY_KINDS = ("periodic", "wall", "open", "extrapolate")
BoundarySpec: TypeAlias = str | Sequence[str | Sequence[str]]


class Grid:
    """A Cartesian grid of equal cells on a box, in one to three dimensions.

    Parameters
    ----------
    shape : int or sequence of int
        Cells along each axis. Arrays on the grid are indexed ``[i, j, k]`` for ``(x, y, z)``.
    lower, upper : float or sequence of float
        Corners of the box: one number for all axes, or one per axis.
    boundary : str or sequence
        ``"periodic"``, ``"wall"`` (no flux), ``"open"`` (inflow carries a given value) or
        ``"extrapolate"`` (inflow carries the value of the cell at the edge). One name, or one
        entry per axis, each a name or a ``(low, high)`` pair.
    inside : array of bool, optional
        True for the cells of the domain. The faces of all other cells are walls.
    """

    # Set where this is one rank's part of a larger grid.
    _parent: Grid | None = None
    _start: tuple[int, ...] = (0, 0, 0)
    _team: Team = ALONE

    def __init__(
        self,
        shape: int | Sequence[int],
        *,
        lower: float | Sequence[float] = 0.0,
        upper: float | Sequence[float] = 1.0,
        boundary: BoundarySpec = "periodic",
        inside: ArrayLike | Stored | None = None,
    ) -> None:
        self._shape = _read_shape(shape)
        self._lower = _read_corner("lower", lower, self.ndim)
        self._upper = _read_corner("upper", upper, self.ndim)
        for name, low, high, n in zip(AXIS_NAMES, self.lower, self.upper, self.shape, strict=False):
            if not low < high:
                raise ValueError(f"upper must exceed lower, got {low} to {high} along {name}")
            if not max(1e-100, 1e-12 * abs(low), 1e-12 * abs(high)) < (high - low) / n < 1e100:
                raise ValueError(
                    f"shape, lower and upper give {n} cells from {low} to {high} along {name}, "
                    "which float64 cannot resolve: use fewer cells, or shift and rescale the box"
                )
        self._boundary = _read_boundary(boundary, self.ndim)
        # The whole grid's mask. One in a file is read when needed, as parts read their own.
        self._mask: Mask | Stored | None = None
        if inside is not None:
            self._mask = inside if isinstance(inside, Stored) else _read_inside(inside, self.shape)

    @property
    def _whole(self) -> Grid:
        return self._parent or self

    @property
    def shape(self) -> tuple[int, ...]:
        """Cells along each axis."""
        return self._shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self._shape)

    @property
    def lower(self) -> tuple[float, ...]:
        """The box's low corner."""
        return self._lower

    @property
    def upper(self) -> tuple[float, ...]:
        """The box's high corner."""
        return self._upper

    @property
    def boundary(self) -> tuple[tuple[str, str], ...]:
        """The ``(low, high)`` boundary kinds of each axis."""
        return self._boundary

    @property
    def periodic(self) -> tuple[bool, ...]:
        """Whether each axis is periodic."""
        return tuple(low == "periodic" for low, _ in self._boundary)

    @property
    def inside(self) -> Mask | None:
        """The read-only mask of the domain, or None if it is the whole box."""
        if isinstance(self._mask, Stored):
            self._mask = _read_inside(self._mask.whole(), self.shape)
        return self._mask

    @property
    def spacing(self) -> tuple[float, ...]:
        """The cell width along each axis."""
        whole = self._whole
        return tuple(
            (b - a) / n for a, b, n in zip(whole.lower, whole.upper, whole.shape, strict=True)
        )

    @property
    def cell_volume(self) -> float:
        """The volume of one cell."""
        return math.prod(self.spacing)

    @property
    def edges(self) -> tuple[Array, ...]:
        """For each axis, the n + 1 coordinates of the faces."""
        return tuple(edges_along(self, axis) for axis in range(self.ndim))

    @property
    def centers(self) -> tuple[Array, ...]:
        """For each axis, the n coordinates of the cell centres."""
        return tuple((edges[:-1] + edges[1:]) / 2 for edges in self.edges)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grid):
            return NotImplemented
        if self.inside is None or other.inside is None:
            return self.inside is other.inside and self._key() == other._key()
        return self._key() == other._key() and np.array_equal(self.inside, other.inside)

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        kinds = {kind for pair in self.boundary for kind in pair}
        boundary = kinds.pop() if len(kinds) == 1 else self.boundary
        inside = "" if self.inside is None else f", inside=<{self.inside.sum()} cells>"
        return (
            f"Grid({self.shape}, lower={self.lower}, upper={self.upper}, "
            f"boundary={boundary!r}{inside})"
        )

    def _key(self) -> tuple[object, ...]:
        return self._shape, self._lower, self._upper, self._boundary


def edges_along(grid: Grid, axis: int) -> Array:
    whole, cells = grid._whole, box_of(grid)[axis]
    n, low, high = whole.shape[axis], whole.lower[axis], whole.upper[axis]
    require_memory(f"an axis of {n} cells", 2 * grid.shape[axis])
    edges = np.arange(cells.start, cells.stop + 1.0)
    edges *= high - low
    edges /= n
    edges += low
    if cells.stop == n:
        edges[-1] = high
    return edges


def box_of(grid: Grid) -> Box:
    """Where its cells lie in the whole grid."""
    return tuple(slice(start, start + n) for start, n in zip(grid._start, grid.shape, strict=False))


def with_neighbours(grid: Grid, data: NDArray[Any] | Stored, axis: int) -> NDArray[Any]:
    """From data on the whole grid, this grid's cells and one more at each end of the axis.

    Beyond a side that is not periodic, the cell at the edge repeats.
    """
    box, n = box_of(grid), grid._whole.shape[axis]
    ends = [box[axis].start - 1, box[axis].stop]
    ends = [i % n if grid._whole.periodic[axis] else min(max(i, 0), n - 1) for i in ends]
    below, above = (data[with_axis(box, axis, i, i + 1)] for i in ends)
    return np.concatenate([below, data[box], above], axis)


def faces_of(grid: Grid, axis: int) -> Box:
    """Where its faces on this axis lie among those of the whole grid."""
    box = box_of(grid)
    return with_axis(box, axis, box[axis].start, box[axis].stop + 1)


def along(axis: int, index: int | slice | Any) -> tuple[Any, ...]:
    """An index that acts on one axis of an array."""
    return (slice(None),) * axis + (index,)


def require_grid(grid: object, arrays: float = 1) -> None:
    """Checks that this is a grid, and that so many arrays on it fit in memory."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, such as Grid((64, 64)), got {brief(grid)}")
    require_memory(f"a grid of shape {grid.shape}", arrays * math.prod(grid.shape))


def require_whole(grid: Grid, what: str, remedy: str = "call Solution.gather() first") -> None:
    if grid._parent is not None:
        raise ValueError(f"{what} needs the whole grid, but this is one rank's part: {remedy}")


def own_cells(name: str, grid: Grid, values: Any) -> Array:
    """This grid's part of a field on the whole grid. Only that part is read."""
    data = values if isinstance(values, Stored | np.ndarray) else real_array(name, values)
    if data.shape == grid.shape and not isinstance(data, Stored):
        return real_array(name, data)
    _require_shape(name, data.shape, grid._whole)
    return real_array(name, data[box_of(grid)])


def cell_values(name: str, grid: Grid, values: Any) -> Array:
    """A checked view of a field on the cells. It may hold anything outside the domain."""
    require_grid(grid)
    array = real_array(name, values)
    _require_shape(name, array.shape, grid)
    finite(name, array, grid.inside)
    return array


def _require_shape(name: str, shape: tuple[int, ...], grid: Grid) -> None:
    if shape != grid.shape:
        turned = "transpose it, as arrays are indexed [x, y, z]"
        remedy = turned if shape == grid.shape[::-1] else "pass one value per cell"
        raise ValueError(f"{name} has shape {shape}, but the grid has shape {grid.shape}: {remedy}")


def cell_field(name: str, grid: Grid, values: Any) -> Array:
    """A checked field on the cells that is 0 outside the domain. It may be the caller's array."""
    array = cell_values(name, grid, values)
    return array if grid.inside is None else np.where(grid.inside, array, 0.0)


def is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _read_shape(shape: Any) -> tuple[int, ...]:
    sizes = (shape,) if isinstance(shape, numbers.Integral) else shape
    if not is_sequence(sizes):
        raise TypeError(f"shape must be cells per axis, such as (64, 64), got {brief(shape)}")
    if not 1 <= len(sizes) <= 3:
        raise ValueError(f"shape must have 1 to 3 axes, got {brief(shape)}")
    return tuple(integer(f"shape[{axis}]", n, 1) for axis, n in enumerate(sizes))


def _read_corner(name: str, corner: Any, ndim: int) -> tuple[float, ...]:
    values = corner if is_sequence(corner) else [corner] * ndim
    if len(values) != ndim:
        raise ValueError(f"{name} must be a number or {ndim} of them, got {brief(corner)}")
    return tuple(number(name, value) for value in values)


def _read_boundary(boundary: Any, ndim: int) -> tuple[tuple[str, str], ...]:
    entries = boundary if is_sequence(boundary) else [boundary] * ndim
    if len(entries) != ndim:
        raise ValueError(
            f"boundary must be a name or have one entry for each of the {ndim} axes, got "
            f"{brief(boundary)}: an entry is a name or a pair, as in [('wall', 'open')]"
        )
    pairs = []
    for entry in entries:
        sides = entry if is_sequence(entry) else (entry, entry)
        if len(sides) != 2:
            raise ValueError(f"boundary entries are names or (low, high) pairs, got {brief(entry)}")
        low, high = (choice("boundary", side, BOUNDARY_KINDS) for side in sides)
        if (low == "periodic") != (high == "periodic"):
            raise ValueError(
                f"boundary {brief(entry)} is periodic on one side only: make it both or neither"
            )
        pairs.append((low, high))
    return tuple(pairs)


def _read_inside(inside: ArrayLike, shape: tuple[int, ...]) -> Mask:
    require_positional("inside", inside)
    given = np.asarray(inside)
    if given.shape != shape:
        raise ValueError(f"inside has shape {given.shape}, but the grid has shape {shape}")
    if given.dtype != bool and not (given.dtype.kind in "iuf" and np.isin(given, (0, 1)).all()):
        raise TypeError(
            f"inside must be boolean, got {given.dtype} values other than 0 and 1: "
            "pass a comparison such as depth > 0"
        )
    mask = np.array(given, dtype=bool, order="C")
    if not mask.any():
        raise ValueError("inside is false everywhere: it must be true for the cells of the domain")
    mask.flags.writeable = False
    return mask
