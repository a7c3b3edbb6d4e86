"""A velocity at arbitrary points, with its divergence."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._averaging.sampler import Sampler
from .._checks import Array
from .._grid import Grid
from .._velocity.fields import ConstantField, FunctionField, StreamField, require_components
from .._velocity.unsteady import UnsteadyField

_STEP = 2e-6  # Of central differences, relative to the box.


def into_box(grid: Grid, points: Array, margin: float = 0.0) -> Array:
    """Points as [axis, point], wrapped on periodic axes and clipped on the others.

    Open sides are moved out by `margin` times the box's length first.
    """
    result = np.empty_like(points)
    for axis, (low, high) in enumerate(zip(grid.lower, grid.upper, strict=True)):
        x, length = points[axis], high - low
        if grid.periodic[axis]:
            x = x - length * np.floor((x - low) / length)
        below, above = (margin * length * (kind == "open") for kind in grid.boundary[axis])
        np.clip(x, low - below, high + above, out=result[axis])
    return result


class PointwiseField:
    """Evaluates a field at points in the box, given as [axis, point]."""

    def __init__(self, grid: Grid, field: object) -> None:
        self._grid = grid
        self._stream = isinstance(field, StreamField)
        self._timed = isinstance(field, UnsteadyField)
        self._compressible_axes: list[int] = []
        if isinstance(field, StreamField):
            require_components(2, grid)
            self._sampler = Sampler("psi", field.psi, grid)
        elif isinstance(field, ConstantField):
            require_components(len(field.vector), grid)
            self._sampler = Sampler("the velocity", lambda *_: list(field.vector), grid, grid.ndim)
        elif isinstance(field, FunctionField | UnsteadyField):
            self._sampler = Sampler("the velocity", field.function, grid, grid.ndim)
            self._compressible_axes = [
                a for a in range(grid.ndim) if self._timed or self._sampler.probe()[a].varies[a]
            ]
        else:
            raise TypeError(
                "characteristics need a velocity that is defined at every point, not one from "
                "arrays: use Velocity.steady or .unsteady, or compare with a finer run"
            )

    def velocity(self, t: float, points: Array) -> list[Any]:
        if self._stream:
            return [self._derivative(t, points, 0, 1), -self._derivative(t, points, 0, 0)]
        return self._sampler.all_values(list(points.copy()), *[t] * self._timed)

    def divergence(self, t: float, points: Array) -> Any:
        return sum(self._derivative(t, points, a, a) for a in self._compressible_axes)

    def _derivative(self, t: float, points: Array, component: int, axis: int) -> Any:
        low, high = self._grid.lower[axis], self._grid.upper[axis]
        ends, values = [], []
        for step in (-_STEP, _STEP):
            moved = points.copy()
            x = points[axis]
            inside = (low <= x) & (x <= high)  # The field may not exist beyond the box.
            ends.append(x + step * (high - low))
            np.clip(ends[-1], low, high, out=ends[-1], where=inside)
            moved[axis] = ends[-1]
            values.append(self._sampler.values(component, list(moved), *[t] * self._timed))
        return (values[1] - values[0]) / (ends[1] - ends[0])
