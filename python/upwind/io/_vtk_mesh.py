"""A snapshot on a mesh as VTK's unstructured grid. A mesh on a sphere is put on that sphere."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .._grid import Mesh, on_a_sphere, topology_of
from .._grid.mesh.outline import outward_faces
from . import _vtk_xml as xml
from ._results import Results
from ._vtk_shapes import heights_of

_POLYHEDRON = 42


class Unstructured:
    suffix = "vtu"

    def __init__(self, mesh: Mesh, names: Sequence[str], down: bool) -> None:
        self._mesh, self._names, self._down = mesh, names, down

    def write(self, file: BinaryIO, results: Results, index: int, t: float) -> None:
        points, (count,) = self._points, self._mesh.shape
        declared = xml.Declarations()
        lines = [
            xml.opening("UnstructuredGrid"),
            "<UnstructuredGrid>",
            xml.time_value(t),
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">',
            f'<CellData Scalars="{self._names[0]}">',
            *(declared("Float64", f'Name="{name}"', count) for name in self._names),
            "</CellData>\n<Points>",
            declared("Float64", 'Name="Points" NumberOfComponents="3"', points.size),
            "</Points>\n<Cells>",
            *(
                declared("UInt8" if name == "types" else "Int64", f'Name="{name}"', array.size)
                for name, array in self._cells.items()
            ),
            "</Cells>\n</Piece>\n</UnstructuredGrid>",
            xml.BEFORE_THE_ARRAYS,
        ]
        file.write("\n".join(lines).encode())
        densities = np.hstack([block for block, _ in results.blocks(index)], dtype="<f8")
        xml.append(file, [*densities, points.T, *self._cells.values()])

    @functools.cached_property
    def _points(self) -> Array:
        mesh = self._mesh
        points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.ndim))).astype("<f8")
        if mesh.radius is not None:
            x, y, z = points.T
            heights = heights_of(z, z.min(), z.max(), np.ptp(y), self._down) if z.any() else z
            points[:] = np.transpose(on_a_sphere(x, y, mesh.radius * (1 + heights)))
        return points

    @functools.cached_property
    def _cells(self) -> dict[str, NDArray[Any]]:
        topology = topology_of(self._mesh)
        arrays: dict[str, NDArray[Any]] = {"connectivity": topology.cell_vertices}
        arrays["offsets"] = topology.cell_starts[1:]
        if (polyhedra := np.flatnonzero(topology.cell_types == _POLYHEDRON)).size:
            cell_starts, (starts, vertices) = outward_faces(self._mesh, polyhedra)
            # A cell is the number of its faces, and for each face its length and its vertices.
            faces = np.insert(vertices, starts[:-1], np.diff(starts))
            firsts = starts[cell_starts] + cell_starts
            arrays["faces"] = np.insert(faces, firsts[:-1], np.diff(cell_starts))
            arrays["faceoffsets"] = np.full(self._mesh.shape, -1)
            arrays["faceoffsets"][polyhedra] = firsts[1:] + np.arange(1, len(firsts))
        wide = {name: array.astype("<i8") for name, array in arrays.items()}
        return wide | {"types": topology.cell_types}
