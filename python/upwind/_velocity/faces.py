"""Normal velocities on the faces of a domain, and which of those faces are open."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array, Mask
from .._base.stored import Stored
from .._grid import (
    Domain,
    Structured,
    along,
    chart_of,
    low_and_high,
    share_of,
    with_neighbours,
)

LEAK_WARNING = "the velocity points through a wall"  # How it begins.

Blur: TypeAlias = Callable[[Array], Array]


class Normal(NamedTuple):
    """The normal velocity on the faces of one axis, before walls are closed.

    Along its own axis it has n + 1 entries, or n if that is periodic. It has 1 along any axis that
    it does not depend on.
    """

    values: Array
    speed: float = 0.0  # A typical speed of the field, which the values themselves may not show.
    # For planes at these coordinates, how far rounding them may move the values. At a cusp such
    # as cbrt(sin(2 pi x)) that is far more than a rounding error.
    blur: Blur | None = None
    largest: float | None = None  # Their size, if they are already known to be finite.


def blur_of(grid: Structured, axis: int, values_at: Callable[[list[Array]], Array]) -> Blur:
    """For a normal velocity that is known at any sparse coordinates."""
    chart = chart_of(grid)
    low, high = chart.lower[axis], chart.upper[axis]
    nudge = 1024 * np.spacing(max(abs(low), abs(high)))

    def blur(planes: Array) -> Array:
        values = []
        for moved in (planes - nudge, planes, planes + nudge):
            lines = [(line[:-1] + line[1:]) / 2 for line in chart.lines]
            lines[axis] = np.clip(moved, low, high)
            values.append(values_at(list(np.meshgrid(*lines, indexing="ij", sparse=True))))
        with np.errstate(invalid="ignore"):
            spread = np.ptp(np.broadcast_arrays(*values), axis=0)
        spread = np.where(np.isfinite(spread), spread, 0.0)
        across = tuple(a for a in range(spread.ndim) if a != axis)
        return np.broadcast_to(4 * spread.max(axis=across), planes.shape)

    return blur


def sides_of_faces(grid: Structured, data: NDArray[Any] | Stored, axis: int) -> tuple[Any, Any]:
    """For all n + 1 faces, the data of the cell below and of the cell above."""
    return low_and_high(with_neighbours(grid, data, axis), axis)


def open_faces(grid: Structured, axis: int) -> Mask | None:
    """Which of the n + 1 faces have no outside cell beside them; None for all."""
    if grid.inside is None or (mask := share_of(grid).mask) is None:
        return None
    below, above = sides_of_faces(grid, mask, axis)
    return below & above


def where_true(mask: Mask) -> tuple[Any, ...]:
    """As np.nonzero, in any order. For a few entries it is many times faster."""
    order: Any = "F" if mask.flags.f_contiguous else "C"
    return np.unravel_index(np.flatnonzero(mask.ravel(order)), mask.shape, order)


def close_walls(grid: Structured, axis: int, values: Array) -> Array:
    """A new array on all n + 1 faces from checked values, with 0 where no mass may pass."""
    faces = np.empty([n + (a == axis) for a, n in enumerate(grid.shape)])
    if grid.periodic[axis]:
        faces[along(axis, slice(-1))] = values
        faces[along(axis, -1)] = faces[along(axis, 0)]
    else:
        faces[...] = values
    for end, kind in zip((0, -1), grid.boundary[axis], strict=True):
        if kind == "wall":
            faces[along(axis, end)] = 0.0
    keep = open_faces(grid, axis)
    if keep is not None:
        faces[~keep] = 0.0
    return faces


@contextlib.contextmanager
def ignoring_leaks() -> Iterator[None]:
    """Silences every checker's warning of flow through a wall."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", LEAK_WARNING)
        yield


class Checker(Protocol):
    def checked(self, normals: Iterable[Normal]) -> Iterator[tuple[Array, Mask | None]]: ...


@functools.singledispatch
def face_sets(grid: Domain) -> int:
    """The number of arrays that hold the faces: one for each axis, or on a mesh one in all."""
    return grid.ndim


@functools.singledispatch
def free_faces(grid: Any, axis: int) -> Mask | None:
    """Those of one set on which the velocity must be finite; None for all."""
    return open_faces(grid, axis)


@functools.singledispatch
def checker_for(grid: Any, *, quiet: bool = False) -> Checker:
    """`grid_checker` and `mesh_checker` register theirs."""
    raise NotImplementedError(type(grid))


@functools.singledispatch
def all_faces(grid: Any, checked: Iterable[tuple[Array, Mask | None]]) -> list[Array]:
    """New arrays with a value for every face."""
    return [close_walls(grid, axis, values) for axis, (values, _) in enumerate(checked)]
