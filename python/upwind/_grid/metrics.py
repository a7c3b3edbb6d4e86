"""The sizes of one rank's cells and faces, as compact arrays."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .axes import along
from .chart import Chart, Factors
from .share import Share


class Thickness(NamedTuple):
    """Sizes are those of the cells under the key None, and those of its faces under an axis."""

    means: Mapping[int | None, Array]
    function: Callable[..., Any] | None = None  # If it is known to vary within cells.


class Metrics:
    def __init__(
        self,
        share: Share,
        chart: Chart,
        thickness: Thickness | None = None,
        given: Mapping[int | None, Array] | None = None,
    ) -> None:
        """Sizes that are `given` take the place of the chart's."""
        self._box, self._periodic = share.box, share.whole.periodic
        self._chart, self.thickness, self.given = chart, thickness, given
        self._areas: dict[int, Array] = {}
        self._normals: dict[int, list[list[Array]]] = {}
        self._shares: dict[int, Array | None] = {}

    @functools.cached_property
    def volumes(self) -> Array:
        return self._size(None)

    def areas(self, axis: int) -> Array:
        """On all n + 1 faces."""
        if axis not in self._areas:
            self._areas[axis] = self._size(axis)
        return self._areas[axis]

    def widths(self, axis: int) -> Array:
        return self._own(np.add(*self._chart.reaches(axis)))

    def distances(self, axis: int) -> Array:
        """Across each face: from centre to centre, or from the only centre to the boundary."""
        return self._own(np.add(*self._reaches_of_faces(axis)), axis)

    def reaches(self, axis: int) -> tuple[Array, Array]:
        """The parts of `distances` below and above each face."""
        below, above = self._reaches_of_faces(axis)
        return self._own(below, axis), self._own(above, axis)

    def upper_shares(self, axis: int) -> Array | None:
        """The weight of the upper cell in a linear interpolation to each face, or None for 1/2."""
        if axis not in self._shares:
            low, high = self._chart.reaches(axis)
            if low is high and low.shape[axis] == 1:
                return None
            below, above = self._reaches_of_faces(axis)
            shares = np.where((below > 0) & (above > 0), below / (below + above), 0.5)
            self._shares[axis] = None if abs(shares - 0.5).max() < 1e-9 else self._own(shares, axis)
        return self._shares[axis]

    def normals(self, axis: int) -> tuple[Array, ...]:
        return tuple(self._own(part, axis) for part in self._chart.normals(axis))

    def normals_beside(self, axis: int) -> list[list[Array]]:
        """[below or above][component]: each face's normal, as the cell there takes its bearing."""
        if axis not in self._normals:
            sides = self._chart.normals_beside(axis)
            self._normals[axis] = [[self._own(part, axis) for part in side] for side in sides]
        return self._normals[axis]

    def centres(self) -> list[Array]:
        return [self._own(x) for x in self._chart.centres()]

    def _reaches_of_faces(self, axis: int) -> tuple[Array, Array]:
        """For the whole grid's faces, the distance to the centre below and to the one above."""
        count = self._chart.shape[axis]
        low, high = (
            np.broadcast_to(x, [count if a == axis else n for a, n in enumerate(x.shape)])
            for x in self._chart.reaches(axis)
        )
        wraps = self._periodic[axis]
        before, after = high[along(axis, slice(-1, None))], low[along(axis, slice(1))]
        return np.concatenate([wraps * before, high], axis), np.concatenate(
            [low, wraps * after], axis
        )

    def _size(self, face_axis: int | None) -> Array:
        factors: Factors = (self.given[face_axis],) if self.given else self._chart.sizes(face_axis)
        if self.thickness is not None:
            factors += (self.thickness.means[face_axis],)
        own = [self._own(self._joined(factor, face_axis), face_axis) for factor in factors]
        size = math.prod(own, start=np.ones((1,) * len(self._box)))
        size.flags.writeable = False
        return size

    def _joined(self, values: Array, axis: int | None) -> Array:
        """The last face of a periodic axis is the first."""
        if axis is None or not self._periodic[axis] or values.shape[axis] == 1:
            return values
        return np.concatenate([values[along(axis, slice(-1))], values[along(axis, slice(1))]], axis)

    def _own(self, values: Array, face_axis: int | None = None) -> Array:
        index = [
            slice(None) if n == 1 else slice(cells.start, cells.stop + (a == face_axis))
            for a, (n, cells) in enumerate(zip(values.shape, self._box, strict=True))
        ]
        return values[tuple(index)]
