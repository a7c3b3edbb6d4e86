"""solution.nc: snapshots, written as they come.

The classic NetCDF format puts each record at a fixed place after the header. Unlike HDF5, it
therefore keeps its earlier records whenever writing is cut off.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._base.checks import AXIS_NAMES, Array, Mask
from .._base.extras import require
from .._grid import Grid, share_of
from .._solver.solution import coordinates_of
from .._version import __version__
from . import _cf
from ._files import atomically, flush_to_disk
from ._metadata import Metadata

# Parts of the density. Each comes with its planes of constant x, after its tracer if there are any.
Slabs: TypeAlias = Iterable[tuple[slice | tuple[int | slice, ...], Array]]

FORMAT = 2  # The newest, of this file and of the checkpoint.
_MOST_PIXELS = 1024
_CELLS_PER_BLOCK = 2**20
_MOST_BYTES_WITH_64BIT_OFFSET = 2**32 - 4  # In any variable but the last.


def netcdf() -> Any:
    return require("netCDF4", "netcdf", "writing solution.nc")


def variable_name(measure: str) -> str:
    return measure.replace("-", "_minus").replace(".", "_")


def row_blocks(shape: tuple[int, ...]) -> list[slice]:
    """Ranges along the first axis that split an array into parts of a few megabytes."""
    rows = max(1, _CELLS_PER_BLOCK // math.prod(shape[1:]))
    return [slice(start, min(start + rows, shape[0])) for start in range(0, shape[0], rows)]


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path

    def create(
        self, grid: Grid, measures: Iterable[str], attributes: Mapping[str, Any], metadata: Metadata
    ) -> None:
        with atomically(self.path) as draft, _opened(draft, "w", _container(grid)) as file:
            _define(file, grid, measures, attributes, metadata)
            for name, centres, edges in zip(AXIS_NAMES, grid.centers, grid.edges, strict=False):
                for rows in row_blocks(centres.shape):
                    file[name][rows] = centres[rows]
                    file[f"{name}_bounds"][rows] = np.stack([edges[rows], edges[1:][rows]], 1)
            for name, texts in _tracer_labels(metadata).items():
                file[name][:] = texts
            if (mask := share_of(grid).mask) is not None:
                for rows in row_blocks(grid.shape):
                    box = (rows, *(slice(0, n) for n in grid.shape[1:]))
                    file["inside"][rows] = mask[box]

    def write(
        self,
        index: int,
        t: float,
        measures: Mapping[str, float | Array],
        slabs: Slabs,
    ) -> None:
        """Records are addressed by number, so writing one again after a restart doubles nothing."""
        with _opened(self.path, "r+") as file:
            for place, slab in slabs:
                file["rho"][(index, *np.index_exp[place])] = slab
            for name, value in measures.items():
                file[variable_name(name)][index] = value
            if "date" in file.variables:
                file["date"][index] = t
            file["time"][index] = t

    def flush(self) -> int:
        """Returns the size of the file."""
        flush_to_disk(self.path)
        return self.path.stat().st_size

    def state(self) -> tuple[dict[str, Any], list[float]]:
        """The file's attributes, and the times of its records."""
        with _opened(self.path, "r") as file:
            attributes = {name: file.getncattr(name) for name in file.ncattrs()}
            if "upwind_format" not in attributes or attributes["upwind_format"] > FORMAT:
                raise ValueError(f"{self.path} is from another program or from a newer upwind")
            return attributes, file["time"][:].tolist()

    def blocks(self, index: int) -> Iterator[tuple[list[Array], Mask | None]]:
        """Each density of a record, and the mask, in the parts that `row_blocks` gives."""
        with _opened(self.path, "r") as file:
            shape, leads = _densities(file, index)
            for rows in row_blocks(shape):
                inside = file["inside"][rows] != 0 if "inside" in file.variables else None
                yield [file["rho"][(*lead, rows)] for lead in leads], inside

    def picture(self, index: int) -> tuple[list[Array], dict[str, float]]:
        """A record, thinned to screen size and in 3D cut through the middle, and its time and z.

        There is one array for each tracer. The values are NaN outside the domain.
        """
        with _opened(self.path, "r") as file:
            shape, leads = _densities(file, index)
            steps = [slice(None, None, -(-n // _MOST_PIXELS)) for n in shape[:2]]
            place, cut = {"time": float(file["time"][index])}, []
            if len(shape) == 3:
                cut = [shape[2] // 2]
                place["z"] = float(file["z"][cut[0]])

            def thinned(variable: Any, *lead: int) -> Array:
                if len(shape) == 1 or math.prod(shape) <= _CELLS_PER_BLOCK:
                    return variable[(*lead, ...)][(*steps, *cut)]
                rows = range(shape[0])[steps[0]]
                # Copies, as a view would keep its whole plane in memory.
                return np.array([variable[(*lead, i)][(steps[1], *cut)].copy() for i in rows])

            values = [thinned(file["rho"], *lead) for lead in leads]
            if "inside" in file.variables:
                inside = thinned(file["inside"])
                values = [np.where(inside, rho, np.nan) for rho in values]
        return values, place


def _densities(file: Any, index: int) -> tuple[tuple[int, ...], list[tuple[int, ...]]]:
    """The grid's shape, and the leading indices of each density in a record."""
    _, *shape = file["rho"].shape
    if "tracer" not in file.dimensions:
        return tuple(shape), [(index,)]
    return tuple(shape[1:]), [(index, tracer) for tracer in range(shape[0])]


def _tracer_labels(metadata: Metadata) -> dict[str, Any]:
    """Texts as [tracer, byte] of UTF-8, since the classic format has no strings."""
    texts = {"tracer": list(metadata.tracers)} if metadata.tracers else {}
    if len(set(metadata.tracers.values())) > 1:
        texts["tracer_units"] = list(metadata.tracers.values())
    encoded = np.array([[text.encode() for text in row] for row in texts.values()], "S")
    return dict(zip(texts, encoded[..., None].view("S1"), strict=True))


def _container(grid: Grid) -> str:
    """The format that most programs read, unless the mask or some bounds are too large for it."""
    mask_bytes = 0 if share_of(grid).mask is None else math.prod(grid.shape)
    fits = max(mask_bytes, 16 * max(grid.shape)) <= _MOST_BYTES_WITH_64BIT_OFFSET
    return "NETCDF3_64BIT_OFFSET" if fits else "NETCDF3_64BIT_DATA"


def _define(
    file: Any,
    grid: Grid,
    measures: Iterable[str],
    attributes: Mapping[str, Any],
    metadata: Metadata,
) -> None:
    axes, source = AXIS_NAMES[: grid.ndim], f"upwind {__version__}"
    variables: dict[str, tuple[str, list[str], Mapping[str, Any]]] = {}
    variables["time"] = "f8", ["time"], _cf.time_attributes(metadata)
    for name, (_, _, labels) in coordinates_of(grid).items():
        variables[name] = "f8", [name], labels | _cf.axis_attributes(name, metadata)
    if share_of(grid).mask is not None:
        variables["inside"] = "i1", [*axes], {"long_name": "1 in the cells of the domain"}
    sizes = {"time": None, **dict(zip(axes, grid.shape, strict=True)), "side": 2}
    lead = ["time", "tracer"] if metadata.tracers else ["time"]
    for name, texts in _tracer_labels(metadata).items():
        sizes["tracer"], sizes["letter"] = texts.shape
        labelled = {"long_name": name.replace("_", " "), "_Encoding": "utf-8"}
        variables[name] = "S1", ["tracer", "letter"], labelled
    for name in measures:
        variables[variable_name(name)] = "f8", lead, {"long_name": name}
    if dated := _cf.date_attributes(metadata):
        variables["date"] = "f8", ["time"], dated
    # The last variable of a record is the only one that may exceed 4 GB.
    variables["rho"] = "f8", [*lead, *axes], _cf.density_attributes(axes, metadata)
    for name in axes:
        variables[f"{name}_bounds"] = "f8", [name, "side"], {}

    # The history has no time stamp, so that the same run gives the same bytes.
    file.setncatts({"Conventions": "CF-1.8", "source": source, "history": f"Written by {source}"})
    file.setncatts({"upwind_version": __version__, "upwind_format": FORMAT, **attributes})
    for name, size in sizes.items():
        file.createDimension(name, size)
    # Whenever the header outgrows its room, the library moves all variables, written or not. The
    # room is set with the first variable and never shrinks, so a stand-in reserves enough.
    file.room = " " * sum(128 + len(repr(entry).encode()) * 2 for entry in variables.items())
    for name, (kind, dimensions, described) in variables.items():
        variable = file.createVariable(name, kind, dimensions)
        if name == "time":
            del file.room
        variable.setncatts(described)


@contextlib.contextmanager
def _opened(path: Path, mode: str, container: str = "NETCDF3_64BIT_OFFSET") -> Iterator[Any]:
    try:
        # The library would take a relative path such as file:a/b for an address.
        file = netcdf().Dataset(path.absolute(), mode, format=container)
        try:
            file.set_auto_maskandscale(False)
            if mode != "r":
                file.set_fill_off()
            yield file
            file.sync()
        finally:
            # If close() fails, as on a full disk, netCDF4 closes again later and crashes. This
            # form ignores errors, which sync() has already raised.
            file._close(False)
    except RuntimeError as error:
        if getattr(error, "_upwind_shared", False):
            raise
        raise OSError(f"cannot {'read' if mode == 'r' else 'write'} {path}: {error}") from None
