"""Lays an array from a file on the cells or the faces of a grid."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import AXIS_NAMES, Array, Indices, real_array
from ..._base.stored import Box, Stored
from ..._grid import Structured, along, low_and_high
from .._conventions.planes import settled
from .._variable import Variable
from .matching import MISSING, Window, match_line


@dataclass(frozen=True, eq=False)
class Placement:
    """One list of indices per axis turns it round, cuts it, closes it and fills its ends."""

    variable: Variable
    indices: tuple[Indices | range, ...]  # In the file, for each cell or for all n + 1 faces.
    places: tuple[str, ...]  # Such as "cells" or "high faces".
    lacking: tuple[tuple[int, int], ...] = ()  # The axes and sides whose faces are not in the file.
    averaged: tuple[int, ...] = ()  # The axes along which a cell gets the mean of its two faces.
    closed: tuple[tuple[int, int], ...] = ()  # The axes and indices of faces that are set to 0.
    scale: float = 1.0

    @property
    def on_faces(self) -> tuple[int, ...]:
        axes = range(len(self.places))
        return tuple(a for a in axes if self.places[a] != "cells" and a not in self.averaged)

    def on_cells(self, but: int | None = None) -> Placement:
        axes = tuple(a for a, place in enumerate(self.places) if place != "cells" and a != but)
        return replace(self, averaged=axes)

    def stored(self, frame: int) -> Stored:
        shape = tuple(len(found) - (a in self.averaged) for a, found in enumerate(self.indices))
        return Stored(shape, functools.partial(self._read, frame))

    def unscaled(self, frame: int) -> Stored:
        """Values in the file's precision and layout. They must not be changed."""
        shape = tuple(map(len, self.indices))
        return Stored(shape, functools.partial(self._read_unscaled, frame))

    def _read_unscaled(self, frame: int, box: Box) -> NDArray[Any]:
        wanted = [
            np.asarray(found[part.start : part.stop + (a in self.averaged)])
            for a, (found, part) in enumerate(zip(self.indices, box, strict=True))
        ]
        around = tuple(slice(int(found.min()), int(found.max()) + 1) for found in wanted)
        raw = self.variable.read(frame, around)
        if raw.dtype.kind not in "biuf":
            real_array(self.variable.label, raw)
        for axis, (found, part) in enumerate(zip(wanted, around, strict=True)):
            raw = _taken(raw, found - part.start, axis)
        return raw if raw.dtype in (np.float32, np.float64) else raw.astype(np.float64)

    def _read(self, frame: int, box: Box) -> Array:
        """A new array."""
        values: Array = np.array(self._read_unscaled(frame, box), np.float64)
        if self.scale != 1:
            values *= self.scale
        for axis, face in self.closed:
            if 0 <= face - box[axis].start < values.shape[axis]:
                values[along(axis, face - box[axis].start)] = 0.0
        return functools.reduce(_mean_of_neighbours, self.averaged, values)


def _taken(values: NDArray[Any], indices: Indices, axis: int) -> NDArray[Any]:
    """A view where that can be."""
    steps = np.diff(indices)
    if (steps == 1).all():
        return values
    return np.flip(values, axis) if (steps == -1).all() else values[along(axis, indices)]


def _mean_of_neighbours(values: Array, axis: int) -> Array:
    """Models leave out the values on a coast, where they are 0."""
    low, high = low_and_high(values, axis)
    means: Array = (low + high) / 2
    coast = np.isnan(means)
    means[coast] = np.fmax(low[coast], high[coast]) / 2
    return means


def place(
    variable: Variable,
    window: Window,
    *,
    own_axis: int | None = None,
    location: float | None = None,
    faces_allowed: bool = False,
) -> Placement:
    """A component may lie on faces. `location` is its offset along its own axis, if given."""
    grid = window.grid
    if len(variable.shape) != grid.ndim:
        raise ValueError(
            f"{variable.label} has shape {variable.shape}, but the grid has shape {grid.shape}"
        )
    indices, places, lacking = [], [], []
    for axis, n in enumerate(grid.shape):
        is_own = axis == own_axis
        allowed = faces_allowed or own_axis is not None
        found = _along(variable, window, axis, allowed, is_own, location if is_own else None)
        places.append("cells" if len(found) == n else _name_of_faces(found))
        if grid.periodic[axis] and len(found) > n:
            if axis == 0 and window.lattice.first_column:
                found[0] = found[-1]
            found[[0, -1]] = np.where(found[[0, -1]] == MISSING, found[[-1, 0]], found[[0, -1]])
        for side, (end, inner) in enumerate([(0, 1), (-1, -2)]):
            if found[end] == MISSING:
                lacking.append((axis, side))
                found[end] = max(found[inner], 0)
        is_a_run = (np.diff(found) == 1).all()  # Which pickles small.
        indices.append(range(found[0], found[-1] + 1) if is_a_run else found)
    return Placement(variable, tuple(indices), tuple(places), tuple(lacking))


def _name_of_faces(found: Indices) -> str:
    names = {(False, False): "faces", (True, False): "high faces", (False, True): "low faces"}
    return names.get((found[0] == MISSING, found[-1] == MISSING), "inner faces")


def _along(
    variable: Variable, window: Window, axis: int, faces: bool, is_own: bool, given: float | None
) -> Indices:
    grid, lattice, entries = window.grid, window.lattice, variable.shape[axis]
    n = grid.shape[axis]
    if axis in variable.lacks:
        return np.zeros(n, np.intp)
    if line := variable.lines.get(axis):
        found = match_line(line, grid, axis, variable.label, faces_allowed=faces)
        found = np.where(found == MISSING, MISSING, line.order[found])
        if len(found) > n or given in (None, 0.5):
            return found
        return _faces_of(found, float(given or 0), entries, line.is_reversed)
    cells = window.cells(axis)
    count = n if cells is None else lattice.shape[axis]
    stated = variable.offsets.get(axis) if given is None else given
    offset = settled(stated, entries, count)
    may_be_faces = faces and (is_own or stated not in (None, 0.5))
    if abs(entries - count) > 1 or (entries != count and not may_be_faces):
        raise ValueError(
            f"{variable.label} has shape {variable.shape}, but the grid has shape {grid.shape}: "
            "check the order of its axes, and that a text matrix has no numeric labels"
        )
    if offset != 0.5 and not may_be_faces and cells is not None:
        raise ValueError(
            f"{variable.label} lies on the {AXIS_NAMES[axis]} faces of the cells, but a field must "
            "lie on the cells: name another variable"
        )
    cells = np.arange(n) if cells is None else cells
    if offset == 0.5 or not may_be_faces:
        return cells
    is_reversed = axis in lattice.lines and lattice.lines[axis].is_reversed
    return _faces_of(cells, offset, entries, is_reversed)


def _faces_of(cells: Indices, offset: float, entries: int, is_reversed: bool) -> Indices:
    """An entry with offset 1 is the face between its cell and the next one in the file."""
    sides = np.append(cells + 1, cells[-1]) if is_reversed else np.append(cells, cells[-1] + 1)
    faces = sides - int(offset)
    faces[1:-1] %= max(entries, 1)  # Across the seam of a global grid.
    return np.where((faces >= 0) & (faces < entries), faces, MISSING)


def with_sides_filled(
    placement: Placement, grid: Structured, axis: int, goes_on: bool
) -> Placement:
    """A wall that the file lacks is closed. If it `goes_on`, an open side repeats the next face."""
    closed = []
    for side in (side for a, side in placement.lacking if a == axis):
        kind = grid.boundary[axis][side]
        if kind == "wall":
            closed.append((axis, side * grid.shape[axis]))
        elif kind == "periodic" or not goes_on:
            raise ValueError(
                f"{placement.variable.label} lies on the {placement.places[axis]} of the cells, so "
                f"it lacks the faces of the {('low', 'high')[side]} {AXIS_NAMES[axis]} side, which "
                f"is {kind!r}: add them, make that side a wall, or leave its cells out with region="
            )
    return replace(placement, closed=tuple(closed))
