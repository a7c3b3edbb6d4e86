"""The sizes of cells and faces, in the form that the core takes them."""

from __future__ import annotations

import functools

from ..._base.checks import Array
from ..._grid import Grid, Structured, along, metrics_of, share_of, unit_near


class Sizes:
    """The core gets flows and volumes in a `unit` of volume, which keeps them near the rates."""

    def __init__(self, grid: Structured) -> None:
        self._grid, self._metrics = grid, metrics_of(grid)
        self.unit = unit_near(share_of(grid).largest(self._metrics.volumes.max()))

    def inverse_volumes(self) -> Array | None:
        return self.unit / self._metrics.volumes

    def varies_along(self, axis: int) -> bool:
        return self._metrics.volumes.shape[axis] > 1

    def weights(self, axis: int) -> tuple[float, Array | None]:
        """What turns speeds into flows: a number, and an array on the faces."""
        areas = self._metrics.areas(axis)
        if self._grid.periodic[axis]:
            areas = areas[along(axis, slice(self._grid.shape[axis]))]
        return (areas.item() / self.unit, None) if areas.size == 1 else (1 / self.unit, areas)


class _EqualSizes(Sizes):
    def __init__(self, grid: Grid) -> None:
        self._spacing, self.unit = grid.spacing, grid.cell_volume

    def inverse_volumes(self) -> Array | None:
        return None

    def varies_along(self, axis: int) -> bool:
        return False

    def weights(self, axis: int) -> tuple[float, Array | None]:
        return 1 / self._spacing[axis], None


@functools.singledispatch
def sizes_of(grid: Structured) -> Sizes:
    return Sizes(grid)


sizes_of.register(Grid, _EqualSizes)
