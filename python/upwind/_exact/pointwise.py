"""A velocity at arbitrary points, with its divergence. Points are arrays [axis, point]."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._averaging.sampler import Sampler
from .._base.checks import Array
from .._velocity.fields import ConstantField, FunctionField, StreamField, require_components
from .._velocity.unsteady import UnsteadyField
from .._velocity.unsteady_stream import UnsteadyStream
from . import globe
from .unit_box import EPSILON, UnitBox

_LONGEST_STEP, _SHORTEST_STEP = 2e-6, 2e-8  # Of central differences.
_STEP_PER_FEATURE = 1e-4
_ASIDE = 1e-8 * np.array([[1.0], [0.618], [0.382]])  # Along no axis and no diagonal.


class NotFiniteError(ValueError):
    """The velocity is NaN or infinite in a whole region."""


class PointwiseField:
    """One field of a velocity, in lengths of the box per unit of time."""

    def __init__(self, box: UnitBox, field: object) -> None:
        grid = box.grid
        self.box = box
        self.unsteady = isinstance(field, UnsteadyField)
        self.constant = isinstance(field, ConstantField)
        self._stream = isinstance(field, StreamField | UnsteadyStream)
        self._compressible_axes: list[int] = []
        if isinstance(field, StreamField):
            require_components(2, grid)
            self._sampler = Sampler("psi", field.psi, grid)
        elif isinstance(field, UnsteadyStream):
            self._sampler = field.sampler(grid)
        elif isinstance(field, ConstantField):
            require_components(len(field.vector), grid)
            self._constant = field.vector[:, None]
        elif isinstance(field, FunctionField | UnsteadyField):
            self._sampler = Sampler("the velocity", field.function, grid, grid.ndim)
            self._compressible_axes = [
                a for a in range(grid.ndim) if self.unsteady or self._sampler.probe()[a].varies[a]
            ]
        else:
            raise TypeError(
                "characteristics need a velocity that is defined at every point, not one from "
                "arrays: use Velocity.steady or .unsteady, or compare with a finer run"
            )
        self._step = math.inf
        self.expect_features(1.0)

    def expect_features(self, width: float) -> None:
        """Shortens the step of differences to suit features of this width."""
        step = min(max(_STEP_PER_FEATURE * width, _SHORTEST_STEP), _LONGEST_STEP)
        self._step = min(self._step, step * (self.box.rounding / EPSILON) ** (1 / 3))

    @property
    def noise(self) -> float:
        """The relative error of what comes from differences."""
        return self.box.rounding / self._step if self._stream or self._compressible_axes else 0.0

    def on_lattice(self, t: float, lines: Sequence[Array]) -> list[Array]:
        """The user's function on a lattice, with length 1 along axes that it does not depend on."""
        grid = self.box.grid
        lines = [a + (b - a) * x for a, b, x in zip(grid.lower, grid.upper, lines, strict=True)]
        sparse = np.meshgrid(*lines, indexing="ij", sparse=True)
        results = self._sampler.all_values(sparse, *[t] * self.unsteady)
        arrays = [x.reshape(x.shape or (1,) * grid.ndim) for x in results]
        return [x if np.isfinite(x.sum()) else np.where(np.isfinite(x), x, 0.0) for x in arrays]

    def velocity(self, t: float, points: Array) -> Array:
        if self.constant and not self.box.radius:
            return self._constant / self.box.lengths
        points, turned = self.box.over_the_poles(points)
        values = self._finite(t, points, divergence=False) / self.box.lengths
        values[1:2, turned] *= -1
        return values

    def divergence(self, t: float, points: Array) -> Array | float:
        if not self._compressible_axes and (self._stream or not self.box.radius):
            return 0.0
        return np.asarray(self._finite(t, self.box.over_the_poles(points)[0], divergence=True)[0])

    def _finite(self, t: float, points: Array, *, divergence: bool) -> Array:
        """The field is used beyond open sides where it is finite, which keeps the map smooth."""
        box, evaluate = self.box, self._divergence if divergence else self._velocity
        values = evaluate(t, box.from_unit(points, beyond_exits=True))
        if np.isfinite(values.sum()):
            return values
        broken = np.flatnonzero(~np.isfinite(values).all(axis=0))
        values[:, broken] = evaluate(t, box.from_unit(points[:, broken]))
        # A formula such as x / sqrt(r) fails at one point, and has a limit there.
        broken = np.flatnonzero(~np.isfinite(values).all(axis=0))
        if broken.size:
            inside = box.to_unit(box.from_unit(points[:, broken]))
            aside = _ASIDE[: len(points)] * max(1.0, 1e9 * box.rounding)
            sides = np.array([evaluate(t, box.from_unit(inside + s * aside)) for s in (-1, 1)])
            usable = np.isfinite(sides).all(axis=1, keepdims=True)
            if not usable.any(axis=0).all():
                place = box.from_unit(inside)[:, np.argmin(usable.any(axis=0))]
                raise NotFiniteError(
                    f"the velocity is NaN or infinite around {spelled(place)}: characteristics "
                    "need it to be finite in the whole box, except at isolated points"
                )
            values[:, broken] = np.where(usable, sides, 0.0).sum(axis=0) / usable.sum(axis=0)
        return values

    def _velocity(self, t: float, x: Array) -> Array:
        """The rates at which the coordinates change."""
        if not self.box.radius:
            return self._components(t, x)
        x = globe.off_the_poles(x)
        scales = self.box.scales(x)
        return self._components(t, x) / (scales[0] * scales[1] if self._stream else scales)

    def _components(self, t: float, x: Array) -> Array:
        values = np.empty(x.shape)
        if self.constant:
            values[:] = self._constant
        elif self._stream:
            values[0] = self._derivative(t, x, 0, 1, self._step)[0]
            values[1] = -self._derivative(t, x, 0, 0, self._step)[0]
        else:
            components = self._sampler.all_values(list(x), *[t] * self.unsteady)
            for row, component in zip(values, components, strict=True):
                row[:] = component
        return values

    def _divergence(self, t: float, x: Array) -> Array:
        total = np.zeros((1, x.shape[1]))
        x = globe.off_the_poles(x) if self.box.radius else x
        here, scales = self._components(t, x.copy()), self.box.scales(x)
        if self.box.radius:
            total -= here[1] * globe.convergence_of_meridians(self.box.radius, x)
        for axis in self._compressible_axes:
            slope, bend = self._derivative(t, x, axis, axis, self._step, here[axis])
            # Across a shear line or a kink, central differences see a divergence that is not there.
            floor = 100 * self.noise * abs(here[axis]) / self.box.lengths[axis]
            near = np.flatnonzero(abs(bend) > 0.01 * abs(slope) + floor)
            if near.size:
                step = self._step / 32
                closer, left = self._derivative(t, x[:, near], axis, axis, step, here[axis, near])
                gentler_side = np.sign(closer) * np.maximum(abs(closer) - abs(left), 0)
                slope[near] = np.where(abs(left) < abs(bend[near]) / 8, closer, gentler_side)
            total += slope / scales[axis]
        return total

    def _derivative(
        self, t: float, x: Array, component: int, axis: int, step: float, here: Array | None = None
    ) -> tuple[Array, Array]:
        """A central difference, and half the gap between the one-sided ones if `here` is known."""

        def sample(points: Array, along: Array) -> Array:
            moved = points.copy()
            moved[axis] = along
            return self._sampler.values(component, list(moved), *[t] * self.unsteady)

        low, high = self.box.grid.lower[axis], self.box.grid.upper[axis]
        step *= high - low
        middle = x[axis].copy()
        # The field may not exist beyond the box, so differences at its sides are moved in.
        edge = np.flatnonzero((middle < low + 2 * step) | (middle > high - 2 * step))
        if edge.size:
            edge = edge[(low <= middle[edge]) & (middle[edge] <= high)]
            middle[edge] = np.clip(middle[edge], low + 2 * step, high - 2 * step)
        ends = middle - step, middle + step
        below, above = sample(x, ends[0]), sample(x, ends[1])
        width = ends[1] - ends[0]
        slope = (above - below) / width
        bend = np.zeros(len(width)) if here is None else (above + below - 2 * here) / width
        if edge.size:
            centre = sample(x[:, edge], middle[edge])
            curvature = (np.broadcast_to(above + below, width.shape)[edge] - 2 * centre) / step**2
            slope[edge] += curvature * (x[axis, edge] - middle[edge])
            bend[edge] = 0.0
        return slope, bend


def spelled(place: Array) -> str:
    return "(" + ", ".join(f"{x:.10g}" for x in place) + ")"
