"""The padded arrays of a run. The core reads these tuples by position.

Volumes, flows and masses are in the unit of `Sizes`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._grid import share_of, side_names
from ..physics import Physics
from ..structured.sizes import Sizes
from .padding import Padding


class Medium(NamedTuple):
    inverse_volumes: Array | None  # 0 on land and beyond a side. None if all are 1.
    conductances: tuple[Array, ...] | None
    decay: Array | None
    advective: bool

    @staticmethod
    def of(padding: Padding, physics: Physics, sizes: Sizes) -> Medium:
        conductances = decay = None
        if physics.conductances is not None:
            conductances = tuple(
                padding.padded(physics.conductances[axis], faces=axis, scale=1 / sizes.unit)
                for axis in padding.order
            )
        if physics.decay is not None:
            decay = padding.padded(physics.decay, padding.grid.inside)
        return Medium(_inverse_volumes(padding, sizes), conductances, decay, physics.advective)


class Side(NamedTuple):
    axis: int
    high: bool
    extrapolates: bool
    inflow: Array
    gained: Array
    lost: Array

    @staticmethod
    def empty(padding: Padding, name: str) -> Side:
        axis, high = side_names(padding.grid.ndim)[name]
        extrapolates = padding.grid.boundary[axis][high] == "extrapolate"
        layers = (padding.zeros([axis]) for _ in range(3))
        return Side(padding.place(axis), bool(high), extrapolates, *layers)


class Tracer(NamedTuple):
    even: Array  # The density after an even number of steps.
    odd: Array
    source: Array | None
    decayed: Array | None  # Ledgers for each cell, as sums would depend on threads and tiles.
    dilated: Array | None
    sides: tuple[Side, ...]

    @staticmethod
    def empty(padding: Padding, physics: Physics, names: Iterable[str]) -> Tracer:
        decayed = None if physics.decay is None else padding.zeros()
        dilated = padding.zeros() if physics.advective else None
        sides = tuple(Side.empty(padding, name) for name in names)
        return Tracer(padding.zeros(), padding.zeros(), None, decayed, dilated, sides)


def _inverse_volumes(padding: Padding, sizes: Sizes) -> Array | None:
    grid, share, inverse = padding.grid, share_of(padding.grid), sizes.inverse_volumes()
    if inverse is None and share.mask is None and all(share.whole.periodic):
        return None
    padded = padding.padded(np.ones((1,) * grid.ndim) if inverse is None else inverse, grid.inside)
    for axis in range(grid.ndim):
        if not grid.periodic[axis]:
            padded = padding.close(padded, axis)
    return padded
