"""What the layers above may know of any kind of domain."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._base.checks import Array, Mask, brief
from .._base.machine import require_memory

if TYPE_CHECKING:
    from .graph import CellGraph
    from .poisson import NeumannProblem
    from .share import Share
    from .space import Space


class Domain(abc.ABC):
    """Cells with volumes, and faces between them."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Of an array with one value per cell."""

    @property
    @abc.abstractmethod
    def ndim(self) -> int:
        """The number of coordinates."""

    @property
    @abc.abstractmethod
    def inside(self) -> Mask | None:
        """Which cells belong to the domain, or None for all."""

    @property
    @abc.abstractmethod
    def volumes(self) -> Array:
        """Of each cell."""

    @property
    @abc.abstractmethod
    def centroids(self) -> Array:
        """Of each cell, with the coordinates along a last axis."""

    @abc.abstractmethod
    def _geometry(self) -> Geometry: ...

    @abc.abstractmethod
    def _share(self) -> Share: ...


class Extent(NamedTuple):
    """Of the whole domain."""

    finest: float  # The shortest edge of any cell,
    coarsest: float  # and the longest.
    lengths: Array  # Along each coordinate.
    periodic: tuple[bool, ...]
    is_closed: bool  # No mass can cross its boundary.


class Potential(NamedTuple):
    """What the H^-1 norm needs of a field."""

    energy: float  # The integral of the squared gradient of its inverse Laplacian.
    mean: float  # The largest that was removed first, on any connected part.


class Geometry(abc.ABC):
    """Sums cover all ranks. Cells are numbered in C order."""

    @property
    @abc.abstractmethod
    def extent(self) -> Extent: ...

    def chord_error(self) -> float:
        """Roughly, the share of a mass that straight faces may cut off a curved boundary."""
        return 0.0

    @abc.abstractmethod
    def integral(self, values: Array) -> float:
        """Of values that are 0 outside the domain."""

    @abc.abstractmethod
    def mass(self, name: str, values: Array) -> float:
        """The integral over the domain of values that must be finite there, and may broadcast."""

    @abc.abstractmethod
    def weights(self) -> tuple[Array | float, float]:
        """The volumes, as factors near 1 and their unit, so that no product overflows."""

    @abc.abstractmethod
    def space(self) -> Space:
        """Of a whole domain."""

    @abc.abstractmethod
    def graph(self) -> CellGraph:
        """Of a whole domain."""

    @abc.abstractmethod
    def neumann_problem(self) -> NeumannProblem:
        """On that graph."""

    @abc.abstractmethod
    def potential(self, values: Array) -> Potential:
        """For a whole domain. It may write to the values."""

    @abc.abstractmethod
    def divergence(self, faces: Sequence[Array]) -> Array:
        """Of normal velocities as `face_averages` gives them."""

    @abc.abstractmethod
    def largest_rate(self, faces: Sequence[Array]) -> float:
        """The largest share of a cell that those carry through one face per unit of time."""

    @abc.abstractmethod
    def coarsening(self, coarse: Domain) -> Callable[[Array], Array]:
        """From values on these cells to their means over those of a coarser domain."""

    @abc.abstractmethod
    def sides(self) -> dict[str, str]:
        """The kind of each named part of the whole domain's boundary."""


def unit_near(volume: float) -> float:
    """The next power of two, as dividing by that changes no rounding."""
    return 2.0 ** math.frexp(volume)[1]


def geometry_of(domain: Domain) -> Geometry:
    return domain._geometry()


def require_grid(grid: object, arrays: float = 1) -> None:
    """Checks that this is a domain, and that so many arrays on it fit in memory."""
    if not isinstance(grid, Domain):
        raise TypeError(
            "grid must be a Grid, such as Grid((64, 64)), a MappedGrid or a Mesh, got "
            f"{brief(grid)}"
        )
    require_memory(f"a grid of shape {grid.shape}", arrays * math.prod(grid.shape))
