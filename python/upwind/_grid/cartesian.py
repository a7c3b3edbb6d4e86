"""A box of equal cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import AXIS_NAMES, Array, Mask
from .._base.machine import require_memory
from .._base.stored import Stored
from .axes import edges_along
from .cartesian_geometry import CartesianGeometry
from .domain import Domain, Geometry
from .options import BoundarySpec, inside_at, read_boundary, read_corner, read_inside, read_shape
from .share import Share


class Grid(Domain):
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
    inside : array of bool or callable, optional
        True for the cells of the domain. The faces of all other cells are walls. A function
        ``inside(x, y, ...)`` is called with arrays of the cells' centres.
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        *,
        lower: float | Sequence[float] = 0.0,
        upper: float | Sequence[float] = 1.0,
        boundary: BoundarySpec = "periodic",
        inside: ArrayLike | Callable[..., Any] | Stored | None = None,
    ) -> None:
        self._shape = read_shape(shape)
        self._lower = read_corner("lower", lower, self.ndim)
        self._upper = read_corner("upper", upper, self.ndim)
        for name, low, high, n in zip(AXIS_NAMES, self.lower, self.upper, self.shape, strict=False):
            if not low < high:
                raise ValueError(f"upper must exceed lower, got {low} to {high} along {name}")
            if not max(1e-100, 1e-12 * abs(low), 1e-12 * abs(high)) < (high - low) / n < 1e100:
                raise ValueError(
                    f"shape, lower and upper give {n} cells from {low} to {high} along {name}, "
                    "which float64 cannot resolve: use fewer cells, or shift and rescale the box"
                )
        self._boundary = read_boundary(boundary, self.ndim)
        # The whole grid's mask. One in a file is read when needed, as parts read their own.
        self._mask: Mask | Stored | None = None
        if callable(inside):
            self._mask = read_inside(inside_at(inside, self.centers), self.shape)
        elif inside is not None:
            self._mask = inside if isinstance(inside, Stored) else read_inside(inside, self.shape)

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
            self._mask = read_inside(self._mask.whole(), self.shape)
        return self._mask

    @property
    def spacing(self) -> tuple[float, ...]:
        """The cell width along each axis."""
        axes = zip(self._lower, self._upper, self._shape, strict=True)
        return tuple((high - low) / n for low, high, n in axes)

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

    @property
    def volumes(self) -> Array:
        """The volume of each cell, also of those that are not inside. It is read-only."""
        return np.broadcast_to(self.cell_volume, self.shape)

    @property
    def centroids(self) -> Array:
        """The centre of each cell, as an array of shape ``(*shape, ndim)``."""
        require_memory(f"the centroids of {self.shape} cells", self.ndim * math.prod(self.shape))
        return np.stack(np.meshgrid(*self.centers, indexing="ij", copy=False), axis=-1)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grid):
            return NotImplemented
        if self.inside is None or other.inside is None:
            return self.inside is other.inside and self._key() == other._key()
        return self._key() == other._key() and np.array_equal(self.inside, other.inside)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._mask, np.ndarray):  # Copies of an array are writeable.
            self._mask.flags.writeable = False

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

    def _geometry(self) -> Geometry:
        return CartesianGeometry(self)

    def _share(self) -> Share:
        return Share(self, tuple(slice(0, n) for n in self._shape), self._mask)

    def _key(self) -> tuple[object, ...]:
        return self._shape, self._lower, self._upper, self._boundary
