"""The sides of a rank's part, as the cores see them.

A wall that is held at a value is an open side without flow: only diffusion crosses it.
"""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._grid import Structured, along, side_names
from ..physics import Physics


def kinds_for_core(grid: Structured, physics: Physics) -> list[list[str]]:
    """[axis][low or high]"""
    kinds = [[kind.replace("cut", "wall") for kind in sides] for sides in grid.boundary]
    for axis, high in _held_walls(grid, physics):
        kinds[axis][high] = "open"
    return kinds


def sides_with_ledgers(grid: Structured, physics: Physics) -> dict[str, tuple[int, int]]:
    """Those of `side_names` through which mass enters or leaves the domain."""
    kinds = kinds_for_core(grid, physics)
    return {
        name: (axis, high)
        for name, (axis, high) in side_names(grid.ndim).items()
        if kinds[axis][high] in ("open", "extrapolate")
    }


def without_flow_through_held_walls(
    grid: Structured, physics: Physics, values: Array, axis: int
) -> Array:
    if ends := [-high for its_axis, high in _held_walls(grid, physics) if its_axis == axis]:
        values = np.array(values)
        values[along(axis, ends)] = 0.0
    return values


def _held_walls(grid: Structured, physics: Physics) -> list[tuple[int, int]]:
    sides = (side_names(grid.ndim)[side] for side in physics.held)
    return [(axis, high) for axis, high in sides if grid.boundary[axis][high] == "wall"]
