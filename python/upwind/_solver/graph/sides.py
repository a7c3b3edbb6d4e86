"""Finds the faces of a side, and the cells beside them."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from ..._base.checks import Indices
from ..._grid import Structured, side_faces, side_names


@functools.singledispatch
def faces_on(grid: Any, side: str) -> tuple[Indices, Indices]:
    """Their places among all the domain's, and their cells, in the shape of the side's data."""
    faces = side_faces(grid, side)
    return faces, grid.face_cells[faces, 0]


@faces_on.register
def _(grid: Structured, side: str) -> tuple[Indices, Indices]:
    axis, high = side_names(grid.ndim)[side]
    shapes = [[n + (a == b) for b, n in enumerate(grid.shape)] for a in range(axis + 1)]

    def edge(shape: list[int]) -> Indices:
        lines = [np.arange(n) for n in shape]
        lines[axis] = np.array([high * (shape[axis] - 1)])
        return np.ravel_multi_index(np.ix_(*lines), shape)

    return edge(shapes[-1]) + sum(map(math.prod, shapes[:-1])), edge(list(grid.shape))
