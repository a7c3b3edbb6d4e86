"""VTK's three kinds of grid with indices, and where each has the corners of its cells."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import AXIS_NAMES, Array
from .._base.stored import Box
from .._grid import Grid, Structured, chart_of, on_a_sphere

_SHELL = 0.1  # The share of a sphere's radius over which its levels are spread, to be seen.


class Shape:
    kind: str
    suffix: str
    attributes = ""  # Of the whole grid's element.
    element = ""  # That holds a piece's points.

    def declarations(self, cells: Sequence[int]) -> list[tuple[str, int]]:
        """For each of the arrays that `points` gives, its XML attributes and its size."""
        return []

    def points(self, box: Box) -> list[Array]:
        """Arrays whose first index is the fastest in the file."""
        return []


class _Image(Shape):
    kind, suffix = "ImageData", "vti"

    def __init__(self, grid: Grid) -> None:
        missing = 3 - grid.ndim
        origin = " ".join(map(repr, [*grid.lower, *[0.0] * missing]))
        spacing = " ".join(map(repr, [*grid.spacing, *[min(grid.spacing)] * missing]))
        self.attributes = f' Origin="{origin}" Spacing="{spacing}"'


class _Rectilinear(Shape):
    kind, suffix, element = "RectilinearGrid", "vtr", "Coordinates"

    def __init__(self, grid: Structured) -> None:
        self._chart = chart_of(grid)

    def declarations(self, cells: Sequence[int]) -> list[tuple[str, int]]:
        counts = zip(AXIS_NAMES, [*cells, 0, 0], strict=False)
        return [(f'Name="{name}"', count + 1) for name, count in counts]

    def points(self, box: Box) -> list[Array]:
        faces = [self._chart.faces(axis, cells) for axis, cells in enumerate(box)]
        return [line.astype("<f8") for line in (*faces, np.zeros(1), np.zeros(1))[:3]]


class _Curved(Shape):
    """A grid on a sphere is put on that sphere, which has no seam and no distortion."""

    kind, suffix, element = "StructuredGrid", "vts", "Points"

    def __init__(self, grid: Structured, down: bool) -> None:
        self._chart, self._down = chart_of(grid), down

    def declarations(self, cells: Sequence[int]) -> list[tuple[str, int]]:
        return [('Name="Points" NumberOfComponents="3"', 3 * math.prod(n + 1 for n in cells))]

    def points(self, box: Box) -> list[Array]:
        chart = self._chart
        corners = tuple(slice(cells.start, cells.stop + 1) for cells in box[:2])
        x, y = (values[corners][..., None] for values in chart.corners)
        z = chart.faces(2, box[2]) if len(box) == 3 else np.zeros(1)
        if chart.radius is not None:
            if len(chart.shape) == 3:
                span = np.ptp(chart.corners[1])
                z = heights_of(z, chart.lower[2], chart.upper[2], span, self._down)
            x, y, z = on_a_sphere(x, y, chart.radius * (1 + z))
        return [np.array(np.broadcast_arrays(x, y, z), "<f8")]


def heights_of(z: Array, low: float, high: float, latitudes: float, down: bool) -> Array:
    """In radii: below the surface for a depth, or else above it. The domain spans `latitudes`."""
    extent = _SHELL * min(1.0, math.radians(latitudes))
    return (z - low) / (high - low) * (-extent if down else extent)


def shape_for(grid: Structured, down: bool) -> Shape:
    if isinstance(grid, Grid):
        return _Image(grid)
    chart = chart_of(grid)
    is_straight = chart.radius is None and not chart.is_curvilinear
    return _Rectilinear(grid) if is_straight else _Curved(grid, down)
