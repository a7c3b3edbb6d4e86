"""Steady fields, in each form that a user can give them."""

from __future__ import annotations

import abc
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._averaging.compiled import name_of
from .._averaging.exact import corner_values
from .._averaging.on_grid import Method, Sites
from .._averaging.sampler import Sampler
from .._base.checks import AXIS_NAMES, Array, brief, finite, is_sequence, real_array
from .._base.stored import Stored
from .._grid import Grid, along, faces_of, geometry_of, share_of, with_neighbours
from .faces import Normal, blur_of, open_faces, sides_of_faces

# Larger arrays are used where they lie: a copy would nearly double the memory of a run.
_LARGEST_COPY = 1 << 19
_NO_MATCH = -1  # Checksums have no sign.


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
    def normal(self, grid: Grid, axis: int) -> Normal: ...

    def varies(self, grid: Grid) -> tuple[bool, ...]:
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

    def normal(self, grid: Grid, axis: int) -> Normal:
        require_components(len(self.vector), grid)
        return Normal(np.full((1,) * grid.ndim, self.vector[axis]))

    def varies(self, grid: Grid) -> tuple[bool, ...]:
        return (False,) * grid.ndim


class FunctionField(SteadyField):
    def __init__(self, function: Callable[..., Any], method: Method) -> None:
        self.function = function
        self._method = method

    @property
    def description(self) -> str:
        return f"steady {name_of(self.function)}"

    def normal(self, grid: Grid, axis: int) -> Normal:
        sampler = Sampler("the velocity", self.function, grid, grid.ndim)
        probes = sampler.probe()
        sites = Sites(grid, axis, open_faces(grid, axis))
        values = sites.average_or_warn(sampler, axis, probes[axis], self._method)
        blur = blur_of(grid, axis, lambda x: sampler.values(axis, x))
        return Normal(values, max(probe.typical for probe in probes), blur)

    def varies(self, grid: Grid) -> tuple[bool, ...]:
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

    def normal(self, grid: Grid, axis: int) -> Normal:
        require_components(2, grid)
        corners = corner_values("psi", self.psi, grid)
        across = 1 - axis
        if corners.shape[across] == 1:
            return Normal(np.zeros((1, 1)))
        with np.errstate(invalid="ignore"):
            values = np.diff(corners, axis=across)
        values /= grid.spacing[across] * (1 if axis == 0 else -1)
        extent = geometry_of(grid).extent.lengths.max()
        sampler, width = Sampler("psi", self.psi, grid), grid.spacing[across]

        def difference(centres: list[Array]) -> Array:
            ends = [
                [x + (a == across) * step for a, x in enumerate(centres)]
                for step in (-width / 2, width / 2)
            ]
            with np.errstate(invalid="ignore"):
                return (sampler.values(0, ends[1]) - sampler.values(0, ends[0])) / width

        return Normal(values, sampler.probe()[0].typical / extent, blur_of(grid, axis, difference))

    def varies(self, grid: Grid) -> tuple[bool, ...]:
        require_components(2, grid)
        return Sampler("psi", self.psi, grid).probe()[0].varies


class ArrayField(SteadyField):
    def __init__(self, arrays: Any) -> None:
        if isinstance(arrays, np.ndarray) and arrays.ndim == 1 and arrays.dtype != object:
            arrays = [arrays]
        if not is_sequence(arrays) or not 1 <= len(arrays) <= 3:
            raise ValueError(f"arrays must hold one array per axis, got {brief(arrays)}")
        given = [real_array(f"arrays[{axis}]", array) for axis, array in enumerate(arrays)]
        # One block for all copies. The allocator keeps that for the next velocity of a loop, but
        # would hand several back to the system, and fresh pages cost more than the copying.
        block = np.empty(sum(array.size for array in given if array.size <= _LARGEST_COPY))
        self._arrays: list[Array] = []
        self._checksums: list[int | None] = []
        self._largest: dict[int, float] = {}  # By axis, for arrays that are known to be finite.
        for axis, array in enumerate(given):
            if array.ndim != len(arrays):
                raise ValueError(
                    f"arrays[{axis}] has shape {array.shape}, but with {len(arrays)} components "
                    f"it needs {len(arrays)} axes: pass one array per axis of the grid"
                )
            copied = array.size <= _LARGEST_COPY
            if copied:
                room, block = block[: array.size].reshape(array.shape), block[array.size :]
                if (survey := _core.copy_and_survey(array, room)).finite:
                    self._largest[axis] = survey.largest
            self._arrays.append(room if copied else array)
            self._checksums.append(None if copied else _core.checksum(array))

    @property
    def ndim(self) -> int:
        return len(self._arrays)

    def __getstate__(self) -> dict[str, Any]:
        """A checksum depends on the layout in memory, so a copy only learns if it still held."""
        pairs = zip(self._arrays, self._checksums, strict=True)
        changed = [known is not None and known != _core.checksum(array) for array, known in pairs]
        return {**vars(self), "changed": changed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._arrays = [real_array("arrays", array) for array in state["_arrays"]]
        self._largest = state.get("_largest", {})
        changed = state.get("changed", [False] * len(self._arrays))
        self._checksums = [
            None if known is None else _NO_MATCH if stale else _core.checksum(array)
            for array, known, stale in zip(self._arrays, state["_checksums"], changed, strict=True)
        ]

    def _array(self, grid: Grid, axis: int, shapes: Sequence[tuple[int, ...]], kind: str) -> Array:
        require_components(len(self._arrays), grid)
        array, checksum = self._arrays[axis], self._checksums[axis]
        if array.shape not in shapes:
            raise ValueError(
                f"the velocity's {AXIS_NAMES[axis]} component has shape {array.shape}, but the "
                f"{kind} of this grid need shape {' or '.join(map(str, shapes))}"
            )
        if checksum is not None and checksum != _core.checksum(array):
            raise ValueError(
                f"arrays[{axis}] has changed since the Velocity was made from it. Arrays of over "
                f"{_LARGEST_COPY:,} entries are not copied: pass a copy, or make a new Velocity"
            )
        return array


class FaceField(ArrayField):
    @property
    def description(self) -> str:
        return f"face arrays {', '.join(str(array.shape) for array in self._arrays)}"

    def normal(self, grid: Grid, axis: int) -> Normal:
        whole = share_of(grid).whole
        shapes = [tuple(n + (a == axis) for a, n in enumerate(whole.shape))]
        array = self._array(grid, axis, shapes + [whole.shape] * whole.periodic[axis], "faces")
        if array.shape == whole.shape and not grid.periodic[axis]:
            return Normal(sides_of_faces(grid, array, axis)[1])
        return Normal(array[faces_of(grid, axis)], largest=self._largest.get(axis))


class CellField(ArrayField):
    @property
    def description(self) -> str:
        return f"cell arrays {self._arrays[0].shape}"

    def normal(self, grid: Grid, axis: int) -> Normal:
        cells = self._array(grid, axis, [share_of(grid).whole.shape], "cells")
        name = f"the velocity's {AXIS_NAMES[axis]} component"
        return Normal(faces_from_cells(name, grid, axis, cells))


class StoredField(SteadyField):
    """Components in files, each on the cells or on all of its faces."""

    def __init__(
        self, grid: Grid, arrays: Sequence[Stored], scales: Sequence[float], labels: Sequence[str]
    ) -> None:
        self._shape = grid.shape
        self._components = list(zip(arrays, scales, labels, strict=True))

    @property
    def description(self) -> str:
        return f"stored arrays for {self._shape} cells"

    @property
    def ndim(self) -> int:
        return len(self._shape)

    def normal(self, grid: Grid, axis: int) -> Normal:
        if share_of(grid).whole.shape != self._shape:
            raise ValueError(
                f"the velocity was read for a grid of shape {self._shape}, not for {grid}"
            )
        array, scale, label = self._components[axis]
        if array.shape == self._shape:
            return Normal(scale * faces_from_cells(label, grid, axis, array))
        values = scale * array[faces_of(grid, axis)]
        if grid.inside is not None:  # Models leave the faces of land without values.
            values[np.isnan(values)] = 0.0
        finite(label, values, open_faces(grid, axis))
        return Normal(values)


def faces_from_cells(name: str, grid: Grid, axis: int, cells: Array | Stored) -> Array:
    """The mean of the two cells at each face, or the value of the only one that is inside."""
    padded = with_neighbours(grid, cells, axis)
    finite(name, padded[along(axis, slice(1, -1))], grid.inside)
    if (mask := share_of(grid).mask) is not None:
        padded[~with_neighbours(grid, mask, axis)] = np.nan
    low, high = padded[along(axis, slice(-1))], padded[along(axis, slice(1, None))]
    faces: Array = np.fmin(low, high)
    faces += np.fmax(low, high)
    faces /= 2
    walls = np.isnan(low) != np.isnan(high)
    for end, kind in zip((0, -1), grid.boundary[axis], strict=True):
        walls[along(axis, end)] |= kind == "wall"
    if walls.any():
        # Half a cell from a wall, even a tangential field has a small normal component.
        variation = np.fmax.reduce(abs(high - low), axis=None, initial=0.0)
        faces[walls & (abs(faces) <= 2 * variation)] = 0.0
    return faces


def require_components(count: int, grid: Grid) -> None:
    if count != grid.ndim:
        raise ValueError(
            f"the velocity has {count} components, but the grid has {grid.ndim} axes: "
            "give one component per axis"
        )
