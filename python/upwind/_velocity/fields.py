"""Steady fields, as vectors and functions."""

from __future__ import annotations

import abc
import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._averaging.compiled import name_of
from .._averaging.exact import corner_values
from .._averaging.on_grid import Method, Sites
from .._averaging.quadrature import warn_of_error
from .._averaging.sampler import Sampler
from .._base.checks import Array, brief, real_array
from .._grid import Domain, Mesh, Structured, chart_of, metrics_of, origin_of
from . import grid_checker as grid_checker
from . import mesh_checker as mesh_checker
from . import mesh_functions
from .faces import Normal, blur_of, checker_for, open_faces


class SteadyField(abc.ABC):
    @property
    def description(self) -> str:
        """For a repr."""
        return "steady field"

    @property
    def ndim(self) -> int | None:
        """The number of components, if it is known without a grid."""
        return None

    @abc.abstractmethod
    def normal(self, grid: Structured, axis: int) -> Normal: ...

    def on_mesh(self, mesh: Mesh) -> Normal:
        """One value for each face. A mesh that was made from a grid takes that grid's."""
        if (origin := origin_of(mesh)) is None:
            raise ValueError(
                f"the velocity ({self.description}) is for a grid, not for {mesh}: give it one "
                "flat array per component, or read it for the mesh"
            )
        normals = (self.normal(origin.grid, axis) for axis in range(mesh.ndim))
        return Normal(mesh_functions.from_grid_faces(mesh, checker_for(origin.grid), normals))

    def varies(self, grid: Structured) -> tuple[bool, ...]:
        """Whether any component may depend on each axis."""
        return (True,) * grid.ndim


class ConstantField(SteadyField):
    def __init__(self, vector: Any) -> None:
        self.vector = np.array(real_array("vector", vector), ndmin=1)
        if self.vector.ndim != 1 or not 1 <= self.vector.size <= 3:
            raise ValueError(f"vector must have 1 to 3 components, got {brief(vector)}")
        if not np.isfinite(self.vector).all():
            raise ValueError(f"vector must be finite, without NaN or infinity, got {brief(vector)}")

    @property
    def description(self) -> str:
        return f"constant ({', '.join(f'{x:g}' for x in self.vector)})"

    @property
    def ndim(self) -> int:
        return len(self.vector)

    def normal(self, grid: Structured, axis: int) -> Normal:
        require_components(len(self.vector), grid)
        chart = chart_of(grid)
        if axis == 2 or not chart.is_curvilinear:
            return Normal(np.full((1,) * grid.ndim, self.vector[axis]))
        if chart.radius:  # East and north turn along a face.
            return FunctionField(lambda *_: tuple(self.vector), Method()).normal(grid, axis)
        x, y, *_ = metrics_of(grid).normals(axis)
        return Normal(self.vector[0] * x + self.vector[1] * y, abs(self.vector[:2]).max())

    def on_mesh(self, mesh: Mesh) -> Normal:
        require_components(len(self.vector), mesh)
        if mesh.radius or origin_of(mesh):
            return FunctionField(lambda *_: tuple(self.vector), Method()).on_mesh(mesh)
        normals = zip(self.vector, mesh.face_normals.T, strict=True)
        return Normal(np.asarray(sum(u * n for u, n in normals)), abs(self.vector).max())

    def varies(self, grid: Structured) -> tuple[bool, ...]:
        return (False,) * grid.ndim


class FunctionField(SteadyField):
    def __init__(self, function: Callable[..., Any], method: Method) -> None:
        self.function = function
        self._method = method

    @property
    def description(self) -> str:
        return f"steady {name_of(self.function)}"

    def normal(self, grid: Structured, axis: int) -> Normal:
        sampler = Sampler("the velocity", self.function, grid, grid.ndim)
        probes = sampler.probe()
        sites = Sites(grid, axis, open_faces(grid, axis))
        values = sites.average_or_warn(sampler, axis, probes[axis], self._method)
        blur = blur_of(grid, axis, lambda x: sampler.values(axis, x))
        return Normal(values, max(probe.typical for probe in probes), blur)

    def on_mesh(self, mesh: Mesh) -> Normal:
        if origin_of(mesh):
            return super().on_mesh(mesh)
        values, error, speed = mesh_functions.steady_means(mesh, self.function, self._method)
        if error:
            warn_of_error("the velocity", error, self._method.tol)
        return Normal(values, speed)

    def varies(self, grid: Structured) -> tuple[bool, ...]:
        probes = Sampler("the velocity", self.function, grid, grid.ndim).probe()
        return tuple(map(any, zip(*(probe.varies for probe in probes), strict=True)))


class StreamField(SteadyField):
    def __init__(self, psi: Callable[..., Any]) -> None:
        self.psi = psi

    @property
    def description(self) -> str:
        return f"stream function {name_of(self.psi)}"

    @property
    def ndim(self) -> int:
        return 2

    def normal(self, grid: Structured, axis: int) -> Normal:
        require_components(2, grid)
        corners = corner_values("psi", self.psi, grid)
        across = 1 - axis
        if corners.shape[across] == 1:
            return Normal(np.zeros((1, 1)))
        with np.errstate(invalid="ignore"):
            values = np.diff(corners, axis=across)
        chart, metrics = chart_of(grid), metrics_of(grid)
        areas = metrics.areas(axis)
        values = values / (np.where(areas > 0, areas, np.inf) * (chart.handedness * (1 - 2 * axis)))
        extent = max(metrics.areas(a).mean() * chart.shape[1 - a] for a in (0, 1))
        sampler = Sampler("psi", self.psi, grid)

        def difference(centres: list[Array]) -> Array:
            ends = [centres[axis], np.expand_dims(chart.lines[across], axis)][:: 1 - 2 * axis]
            psi = np.broadcast_to(sampler.values(0, ends), np.broadcast(*ends).shape)
            with np.errstate(invalid="ignore"):
                return np.diff(psi, axis=across) / areas.mean()

        return Normal(values, sampler.probe()[0].typical / extent, blur_of(grid, axis, difference))

    def on_mesh(self, mesh: Mesh) -> Normal:
        require_components(2, mesh)
        if origin_of(mesh):
            return super().on_mesh(mesh)
        return mesh_functions.from_stream_function(mesh, self.psi)

    def varies(self, grid: Structured) -> tuple[bool, ...]:
        require_components(2, grid)
        return Sampler("psi", self.psi, grid).probe()[0].varies


@functools.singledispatch
def normal_on(grid: Any, field: SteadyField, axis: int) -> Normal:
    """On one of the domain's sets of faces."""
    return field.normal(grid, axis)


@normal_on.register
def _(grid: Mesh, field: SteadyField, axis: int) -> Normal:
    return field.on_mesh(grid)


def require_components(count: int, grid: Domain) -> None:
    if count != grid.ndim:
        raise ValueError(
            f"the velocity has {count} components, but the grid has {grid.ndim} axes: "
            "give one component per axis"
        )


def __getattr__(name: str) -> Any:
    """Pickles look for the fields of arrays here."""
    if name in ("FaceField", "CellField"):
        return getattr(importlib.import_module(".arrays", __package__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
