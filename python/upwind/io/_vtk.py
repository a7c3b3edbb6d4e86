"""solution.pvd and vtk/*.vti: the snapshots of solution.nc as VTK image data.

VTK stores x fastest, and solution.nc stores it slowest. So that no whole field is ever in memory,
an image is written in pieces: each is a few planes of constant x, transposed on its own.
"""

from __future__ import annotations

import contextlib
import html
import math
import re
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._grid import Grid, share_of
from ._files import atomically
from ._results import Results, row_blocks

MOST_CELLS_PER_AXIS = 2**31 - 2  # VTK counts the points along an axis in 32 bits.
OWN_ARRAYS = ("inside", "vtkGhostType")  # With a mask. No tracer can have these names.
_HIDDEN_CELL = 32  # In the array vtkGhostType.
_BYTES = {"Float64": 8, "UInt8": 1}
_LENGTH = struct.Struct("<Q")  # Precedes each array.


class VtkSeries:
    def __init__(self, results: Results, grid: Grid, names: Sequence[str] = ("rho",)) -> None:
        self._names = [html.escape(name) for name in names]
        self.path = results.path.with_suffix(".pvd")
        self._images = results.path.with_name("vtk")
        self._results, self._grid = results, grid

    def remove(self) -> None:
        """Leaves any other file in the folder of the images."""
        self.path.unlink(missing_ok=True)
        for image in self._images.glob("*.vti"):
            if re.fullmatch(r"(\.draft-)?solution_\d+\.vti", image.name):
                image.unlink()
        with contextlib.suppress(OSError):
            self._images.rmdir()

    def has(self, index: int) -> bool:
        return self._image(index).exists()

    def write_image(self, index: int, t: float) -> None:
        self._images.mkdir(exist_ok=True)
        with atomically(self._image(index)) as draft, draft.open("wb") as file:
            file.write(self._header(t).encode())
            for densities, inside in self._results.blocks(index):
                arrays = [rho.astype("<f8", copy=False) for rho in densities]
                if inside is not None:
                    arrays += [inside.astype("u1"), np.where(inside, 0, _HIDDEN_CELL).astype("u1")]
                for array in arrays:
                    file.write(_LENGTH.pack(array.nbytes))
                    file.write(array.tobytes("F"))
            file.write(b"\n</AppendedData>\n</VTKFile>\n")

    def write_list(self, times: list[float]) -> None:
        entries = [
            f'<DataSet timestep="{float(t)!r}" file="{self._images.name}/{self._image(i).name}"/>'
            for i, t in enumerate(times)
        ]
        lines = [_opening("Collection"), "<Collection>", *entries, "</Collection>", "</VTKFile>\n"]
        with atomically(self.path) as draft:
            draft.write_text("\n".join(lines), encoding="utf-8")

    def _image(self, index: int) -> Path:
        return self._images / f"solution_{index:06}.vti"

    def _header(self, t: float) -> str:
        grid, missing = self._grid, 3 - self._grid.ndim
        origin = " ".join(map(repr, [*grid.lower, *[0.0] * missing]))
        spacing = " ".join(map(repr, [*grid.spacing, *[min(grid.spacing)] * missing]))
        across = " ".join(f"0 {n}" for n in [*grid.shape[1:], *[0] * missing])
        lines = [
            _opening("ImageData"),
            f'<ImageData WholeExtent="0 {grid.shape[0]} {across}" Origin="{origin}" '
            f'Spacing="{spacing}">',
            '<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" '
            f'format="ascii">{float(t)!r}</DataArray></FieldData>',
        ]
        kinds, offset = dict.fromkeys(self._names, "Float64"), 0
        if share_of(grid).mask is not None:
            kinds |= dict.fromkeys(OWN_ARRAYS, "UInt8")
        for rows in row_blocks(grid.shape):
            cells = (rows.stop - rows.start) * math.prod(grid.shape[1:])
            lines += [f'<Piece Extent="{rows.start} {rows.stop} {across}">']
            lines += [f'<CellData Scalars="{self._names[0]}">']
            for name, kind in kinds.items():
                lines += [
                    f'<DataArray type="{kind}" Name="{name}" format="appended" offset="{offset}"/>'
                ]
                offset += _LENGTH.size + cells * _BYTES[kind]
            lines += ["</CellData>", "</Piece>"]
        return "\n".join([*lines, "</ImageData>", '<AppendedData encoding="raw">', "_"])


def _opening(kind: str) -> str:
    return (
        '<?xml version="1.0"?>\n'
        f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
    )
