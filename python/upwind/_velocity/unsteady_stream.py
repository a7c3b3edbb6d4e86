"""A stream function psi(t, x, y)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._averaging.compiled import name_of
from .._averaging.on_grid import Method
from .._averaging.sampler import Sampler
from .._base.checks import Array, finite
from .._grid import Domain, Mesh
from .faces import Blur, Normal, face_sets, free_faces
from .fields import StreamField, normal_on, require_components
from .profile import Profile
from .unsteady import UnsteadyField, UnsteadyOnGrid


class UnsteadyStream(UnsteadyField):
    """Its function is psi."""

    @property
    def description(self) -> str:
        return f"unsteady stream function {name_of(self.function)}"

    def sampler(self, grid: Domain) -> Sampler:
        require_components(2, grid)
        return Sampler("psi", self.function, grid)

    def on(self, grid: Domain, *, transient: bool = False) -> UnsteadyOnGrid:
        return _StreamOnGrid(self, grid)


class _AllFaces:
    """The means on the faces of all axes, in one row."""

    def __init__(self, field: UnsteadyStream, grid: Domain) -> None:
        self._grid, self._psi = grid, field.function
        self._sampler: Sampler | None = field.sampler(grid)
        self._masks = [free_faces(grid, axis) for axis in range(face_sets(grid))]
        if isinstance(grid, Mesh):
            self._shapes = [grid.face_areas.shape]
        else:
            nx, ny = grid.shape
            self._shapes = [(nx + 1, ny), (nx, ny + 1)]

    def at(
        self, axis: int, t: float, method: Method, room: Array | None
    ) -> tuple[Array, float, float]:
        if self._sampler is not None:
            self._sampler.probe(t)  # It tells of missing arguments.
            self._sampler = None
        row = np.empty((1,) * (len(self._shapes) - 1) + (sum(map(math.prod, self._shapes)),))
        speed = 0.0
        for a, (part, keep) in enumerate(zip(self.parts(row), self._masks, strict=True)):
            normal = self._normal(a, t)
            part[...], speed = normal.values, max(speed, normal.speed)
            finite(f"the velocity from psi at t = {t:.6g}", part, keep)
            if keep is not None:
                part[~np.isfinite(part)] = 0.0
        return row, 0.0, speed

    def parts(self, row: Array) -> list[Array]:
        if row.size == 1:
            return [row] * len(self._shapes)
        parts = np.split(row.ravel(), [math.prod(self._shapes[0])])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=False)]

    def blur(self, axis: int, t: float, planes: Array) -> Array:
        blur = self._normal(axis, t).blur
        return np.zeros_like(planes) if blur is None else blur(planes)

    def forget(self) -> None:
        pass

    def _normal(self, axis: int, t: float) -> Normal:
        return normal_on(self._grid, StreamField(frozen(self._psi, t)), axis)


class _StreamOnGrid(UnsteadyOnGrid):
    """Both axes get one rule in time, or their means would have a divergence."""

    def __init__(self, field: UnsteadyStream, grid: Domain) -> None:
        self._faces = _AllFaces(field, grid)
        super().__init__(self._faces, field.method, grid)
        self._all = Normal(np.zeros(1))

    def normal(self, axis: int, profile: Profile, t0: float, t1: float) -> Normal:
        if axis == 0:
            self._all = super().normal(0, profile, t0, t1)
        return self._part(axis, self._blur(axis, profile, t0, t1))

    def ahead(self, axis: int, profile: Profile, t: float, points: int | None) -> Normal:
        if axis == 0:
            self._all = super().ahead(0, profile, t, points)
        return self._part(axis, self._blur(axis, profile, t, t))

    def _part(self, axis: int, blur: Blur) -> Normal:
        """Axes are asked for in their order."""
        return Normal(self._faces.parts(self._all.values)[axis], self._all.speed, blur)


def frozen(psi: Callable[..., Any], t: float) -> Callable[..., Any]:
    """The function of x and y at one time."""
    return lambda x, y: psi(t, x, y)
