"""Lists of elements of all dimensions, as meshers write them: which are cells, and which faces."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import AXIS_NAMES, Array, Indices, Mask
from ..._grid import lon_and_lat
from .._gridded import Field, Gridded
from .description import CELL, COMPONENT, NODE, Description, padded

# The dimension, and the corners, which come first in an element of any order.
_SHAPES: dict[str, tuple[int, int | None]] = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "polygon": (2, None),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
    "polyhedron": (3, None),
}
_FLAT = 1e-6  # Of the extent. Coordinates may have been rounded to single precision.


class Block(NamedTuple):
    shape: str
    rows: Any  # Corners, or for polyhedra a list of faces.

    @property
    def dimension(self) -> int:
        return _SHAPES[self.shape][0]


def block_of(label: str, kind: str, rows: Any) -> Block:
    """`kind` is one of meshio's names, such as "triangle6"."""
    name = kind.lower().removeprefix("vtk_lagrange_").replace("curve", "line")
    if name in ("pixel", "voxel"):  # They number their corners row by row.
        order = [0, 1, 3, 2, 4, 5, 7, 6][: np.shape(rows)[1]]
        return Block("quad" if name == "pixel" else "hexahedron", np.asarray(rows)[:, order])
    shape = next((shape for shape in _SHAPES if name.startswith(shape)), None)
    if shape is None:
        raise ValueError(
            f"{label} has cells of the type {kind!r}, which cannot be read: split them into "
            "simplices, or save them as polygons or polyhedra"
        )
    if shape == "polyhedron":
        return Block(shape, list(rows))
    return Block(shape, np.asarray(rows).astype(np.int64)[:, : _SHAPES[shape][1]])


@dataclass(eq=False)
class Elements:
    """Sets and cell data number the elements through all blocks."""

    label: str
    format: str
    points: Array
    blocks: list[Block]
    cell_data: dict[str, NDArray[Any]] = field(default_factory=dict)
    point_data: dict[str, NDArray[Any]] = field(default_factory=dict)
    sets: dict[str, Indices] = field(default_factory=dict)
    numbers: dict[str, str] = field(default_factory=dict)
    periods: list[Array | None] = field(default_factory=list)
    time: float | None = None
    may_repeat: bool = False  # Gmsh 2 lists a cell once for each group that it is in.

    @property
    def dimensions(self) -> Indices:
        """Of each element."""
        sizes = [len(block.rows) for block in self.blocks]
        return np.repeat(np.array([block.dimension for block in self.blocks], np.intp), sizes)

    @property
    def ndim(self) -> int:
        return max((block.dimension for block in self.blocks if len(block.rows)), default=0)

    def description(self) -> Description:
        if self.ndim < 2:
            hint = "mesh its surfaces or volumes, or use a Grid for a line"
            if self.format == "Gmsh":
                hint += ". Once there are physical groups, Gmsh saves only what is in one"
            raise ValueError(f"{self.label} has no cells in two or three dimensions: {hint}")
        blocks = self._taken(self._is_cell)
        for rows in (block.rows for block in self.blocks if block.shape != "polyhedron"):
            if rows.size and (rows[:, :3].min() < 0 or rows.max() >= len(self.points)):
                raise ValueError(
                    f"{self.label} has elements on points that it lacks: save it again"
                )
        groups, notes = self._groups(blocks)
        cells: Any = [tuple(block) for block in blocks]
        points, radius = self.points, None
        axes: tuple[int, ...] = (0, 1, 2)
        if self.ndim == 2:
            cells = padded([block.rows for block in blocks])
            points, axes, radius = self._surface(cells)
        if axes in ((0, 2), (1, 2)):
            notes.append(f"the file's {AXIS_NAMES[axes[0]]} and z are the mesh's x and y")
        return Description(
            self.label,
            self.format,
            points,
            cells,
            int(self._is_cell.sum()),
            groups,
            {number: name for number, name in self.numbers.items() if name in groups},
            [None if shift is None else shift[list(axes)] for shift in self.periods],
            radius,
            axes,
            {CELL: "cells", NODE: "nodes"},
            notes=notes,
        )

    def data(self) -> Gridded:
        """A name that cells and nodes share stands for the values on the cells."""
        found = Gridded()
        on_cells = {name: values[self._is_cell] for name, values in self.cell_data.items()}
        for dim, arrays in ((NODE, self.point_data), (CELL, on_cells)):
            for name, given in arrays.items():
                values = given.reshape(len(given), -1)
                if values.dtype.kind in "fiub" and name not in (CELL, NODE):
                    width = values.shape[1]
                    dims = (dim,) if width == 1 else (dim, f"{COMPONENT}{width}")
                    found.fields[name] = Field(dims, values[:, 0] if width == 1 else values, {})
        if self.time is not None:
            found.coordinates["time"] = Field((), np.float64(self.time), {})
        return found

    @functools.cached_property
    def _is_cell(self) -> Mask:
        chosen: Mask = self.dimensions == self.ndim
        if self.may_repeat:
            rows = np.sort(padded([block.rows for block in self._taken(chosen)]), axis=1)
            first = np.flatnonzero(chosen)[np.unique(rows, axis=0, return_index=True)[1]]
            chosen = np.isin(np.arange(len(chosen)), first)
        return chosen

    def _groups(self, cells: list[Block]) -> tuple[dict[str, Indices], list[str]]:
        """Without the faces of cells that were not saved, and with a note on those."""
        is_used = np.zeros(len(self.points) + 1, bool)
        is_used[-1] = True  # For the padding.
        for shape, rows in cells if self.sets else ():
            is_used[
                np.concatenate([*itertools.chain(*rows)]) if shape == "polyhedron" else rows
            ] = True
        is_face, groups, notes = self.dimensions == self.ndim - 1, {}, []
        for name, members in self.sets.items():
            chosen = np.zeros(len(is_face), bool)
            chosen[members] = True
            if parts := self._taken(chosen & is_face):
                faces = padded([part.rows for part in parts])
                if (kept := is_used[faces].all(axis=1)).any():
                    groups[name] = faces[kept]
                if not kept.all():
                    notes.append(f"{(~kept).sum():,} faces of {name} are on no cell, and left out")
        return groups, notes

    def _taken(self, chosen: Mask) -> list[Block]:
        taken, start = [], 0
        for block in self.blocks:
            own = chosen[start : start + len(block.rows)]
            start += len(own)
            if own.any():
                taken.append(block if own.all() else Block(block.shape, block.rows[own]))
        return taken

    def _surface(self, cells: Indices) -> tuple[Array, tuple[int, ...], float | None]:
        """Two coordinates for each point: those of a plane, or longitude and latitude."""
        points = self.points
        if points.shape[1] == 2:
            return points, (0, 1), None
        used = points[np.isin(np.arange(len(points)), cells)]
        spans = np.ptp(used, axis=0)
        for axes, normal in (((0, 1), 2), ((0, 2), 1), ((1, 2), 0)):
            if not spans[normal] > _FLAT * spans.max():
                return points[:, axes], axes, None
        distances = np.linalg.norm(used, axis=1)
        if np.ptp(distances) <= _FLAT * distances.max():
            return np.transpose(lon_and_lat(points.T)), (0, 1, 2), float(distances.mean())
        raise ValueError(
            f"{self.label} holds a surface that is neither flat along two axes nor a sphere about "
            f"the origin: z runs from {used[:, 2].min():.6g} to {used[:, 2].max():.6g}. If it "
            "bounds a volume, mesh and save that too. If z is a depth or a height, read it with "
            "meshio, set points[:, 2] = 0 and pass that object"
        )
