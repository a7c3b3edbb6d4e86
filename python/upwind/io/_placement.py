"""Lays an array from a file on the cells or the faces of a grid."""

from __future__ import annotations

import functools

import numpy as np

from .._base.checks import AXIS_NAMES, Array, real_array
from .._base.stored import Box, Stored, with_axis
from .._grid import Grid, along
from ._variable import Variable

# Where the first entry along an axis lies, in cell widths from the box's edge, and how many
# entries there are beyond the number of cells.
_PLACES = {
    "cells": (0.5, 0),
    "faces": (0.0, 1),
    "low faces": (0.0, 0),
    "high faces": (1.0, 0),
    "inner faces": (1.0, -1),
}


def place_along(
    variable: Variable, grid: Grid, axis: int, faces_allowed: bool, faces: bool = False
) -> str:
    """One of the keys of _PLACES. `faces` decides for n entries without coordinates."""
    n, width, name = grid.shape[axis], grid.spacing[axis], AXIS_NAMES[axis]
    coordinate = variable.coordinates.get(axis)
    for place, (offset, extra) in _PLACES.items():
        if (place != "cells" and not faces_allowed) or variable.shape[axis] != n + extra:
            continue
        if coordinate is None:
            if place == "cells" and faces and faces_allowed:
                continue
            return place
        ends = grid.lower[axis] + width * (offset + np.array([0, n + extra - 1]))
        if abs(coordinate.values[[0, -1]] - ends).max() <= 2 * coordinate.tolerance:
            return place
    if coordinate is None:
        raise ValueError(
            f"{variable.label} has shape {variable.shape}, "
            f"but the grid has shape {grid.shape}: check the order of its axes, and that a text "
            "matrix has no numeric labels"
        )
    raise ValueError(
        f"{variable.label}: {coordinate.name!r} has {len(coordinate.values)} values from "
        f"{coordinate.values[0]:.8g} to {coordinate.values[-1]:.8g}, but the grid's {n} cells "
        f"along {name} have centres from {grid.lower[axis] + width / 2:.8g} to "
        f"{grid.upper[axis] - width / 2:.8g}: take the grid from the file"
    )


def stored(
    variable: Variable, grid: Grid, frame: int, own_axis: int | None = None, faces: bool = False
) -> Stored:
    """A frame on the cells, or on all n + 1 faces of `own_axis` if that is where it lies."""
    if len(variable.shape) != grid.ndim:
        raise ValueError(
            f"{variable.label} has shape {variable.shape}, but the grid has shape {grid.shape}"
        )
    places = [place_along(variable, grid, a, a == own_axis, faces) for a in range(grid.ndim)]
    as_in_file = Stored(variable.shape, functools.partial(_read_frame, variable, frame))
    if own_axis is None or places[own_axis] in ("cells", "faces"):
        return as_in_file
    axis, n = own_axis, grid.shape[own_axis]
    first = int(_PLACES[places[axis]][0])
    end = first + variable.shape[axis]
    for side, kind, lacking in zip(
        ("low", "high"), grid.boundary[axis], (first > 0, end <= n), strict=True
    ):
        if lacking and kind != "wall" and (kind != "periodic" or end - first < n):
            raise ValueError(
                f"{variable.label} lies on the {places[axis]} of the cells, so it lacks the faces "
                f"of the {side} {AXIS_NAMES[axis]} side, which is {kind!r}: add them, or make "
                "that side a wall"
            )
    read = functools.partial(_read_all_faces, as_in_file, axis, first, grid.periodic[axis], n)
    return Stored(tuple(m + (a == axis) for a, m in enumerate(grid.shape)), read)


def _read_frame(variable: Variable, frame: int, box: Box) -> Array:
    return real_array(variable.label, variable.read(frame, box))


def _read_all_faces(
    known: Stored, axis: int, first: int, periodic: bool, cells: int, box: Box
) -> Array:
    """`known` begins at face number `first`, and may lack the face at either end."""
    start, stop, end = box[axis].start, box[axis].stop, first + known.shape[axis]
    values = known[with_axis(box, axis, max(start, first) - first, min(stop, end) - first)]

    def missing(opposite: int) -> Array:
        if periodic:
            return known[with_axis(box, axis, opposite, opposite + 1)]
        return np.zeros_like(values[along(axis, slice(1))])

    below, above = [missing(cells - 1)] if start < first else [], [missing(0)] if stop > end else []
    return np.concatenate([*below, values, *above], axis)
