"""Checks arrays that hold one value per cell."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Array, finite, real_array
from .._base.stored import Stored
from .domain import Domain, require_grid
from .share import share_of


def own_cells(name: str, grid: Domain, values: Any) -> Array:
    """This grid's part of a field on the whole grid. Only that part is read."""
    data = values if isinstance(values, Stored | np.ndarray) else real_array(name, values)
    if data.shape == grid.shape and not isinstance(data, Stored):
        return real_array(name, data)
    _require_shape(name, data.shape, share_of(grid).whole)
    return real_array(name, data[share_of(grid).box])


def cell_values(name: str, grid: Domain, values: Any) -> Array:
    """A checked view of a field on the cells. It may hold anything outside the domain."""
    require_grid(grid)
    array = real_array(name, values)
    _require_shape(name, array.shape, grid)
    finite(name, array, grid.inside)
    return array


def _require_shape(name: str, shape: tuple[int, ...], grid: Domain) -> None:
    if shape != grid.shape:
        turned = "transpose it, as arrays are indexed [x, y, z]"
        remedy = turned if shape == grid.shape[::-1] else "pass one value per cell"
        if shape[1:] == grid.shape:
            remedy = f"pass one tracer, such as {name}[0]"
        raise ValueError(f"{name} has shape {shape}, but the grid has shape {grid.shape}: {remedy}")


def cell_field(name: str, grid: Domain, values: Any) -> Array:
    """A checked field on the cells that is 0 outside the domain. It may be the caller's array."""
    array = cell_values(name, grid, values)
    return array if grid.inside is None else np.where(grid.inside, array, 0.0)
