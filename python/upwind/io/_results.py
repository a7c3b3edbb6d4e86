"""solution.nc: snapshots, written as they come.

The classic NetCDF format puts each record at a fixed place after the header. Unlike HDF5, it
therefore keeps its earlier records whenever writing is cut off.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import AXIS_NAMES, Array
from .._extras import require
from .._grid import Grid
from .._solver.solution import coordinates_of
from .._version import __version__
from ._files import atomically, flush_to_disk

FORMAT = 1
_MOST_PIXELS = 1024


def netcdf() -> Any:
    return require("netCDF4", "netcdf", "writing solution.nc")


def variable_name(measure: str) -> str:
    return measure.replace("-", "_minus").replace(".", "_")


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path

    def create(
        self,
        grid: Grid,
        measures: Iterable[str],
        attributes: Mapping[str, str],
        units: Mapping[str, str],
    ) -> None:
        axes = tuple(AXIS_NAMES[: grid.ndim])
        with atomically(self.path) as draft, _opened(draft, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "source": f"upwind {__version__}"})
            file.setncatts({"upwind_version": __version__, "upwind_format": FORMAT, **attributes})
            file.createDimension("time", None)
            file.createVariable("time", "f8", ["time"]).setncatts(
                {"axis": "T", "long_name": "time"}
            )
            coordinates = coordinates_of(grid)
            for name, (_, centres, labels) in coordinates.items():
                file.createDimension(name, len(centres))
                file.createVariable(name, "f8", [name]).setncatts(labels)
            if grid._mask is not None:
                file.createVariable("inside", "i1", axes).long_name = "1 in the cells of the domain"
            for name in measures:
                file.createVariable(variable_name(name), "f8", ["time"]).long_name = name
            # The last variable of a record is the only one that may exceed 4 GB.
            rho = file.createVariable("rho", "f8", ["time", *axes])
            rho.setncatts({"long_name": "density", "cell_methods": f"{': '.join(axes)}: mean"})
            for name, unit in units.items():
                file[name].units = unit
            for name, (_, centres, _) in coordinates.items():
                file[name][:] = centres
            if grid._mask is not None:
                planes = max(1, 2**22 // math.prod(grid.shape[1:]))
                for start in range(0, grid.shape[0], planes):
                    rows = slice(start, min(start + planes, grid.shape[0]))
                    file["inside"][rows] = grid._mask[
                        (rows, *(slice(0, n) for n in grid.shape[1:]))
                    ]

    def write(
        self,
        index: int,
        t: float,
        measures: Mapping[str, float],
        slabs: Iterable[tuple[slice, Array]],
    ) -> None:
        """Records are addressed by number, so writing one again after a restart doubles nothing."""
        with _opened(self.path, "r+") as file:
            for rows, slab in slabs:
                file["rho"][index, rows] = slab
            for name, value in measures.items():
                file[variable_name(name)][index] = value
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

    def picture(self, index: int) -> tuple[Grid, Array, str]:
        """A record, thinned to screen size and in 3D cut through the middle, and its title."""
        with _opened(self.path, "r") as file:
            axes = file["rho"].dimensions[1:]
            shown = [file[name] for name in axes[:2]]
            steps = [slice(None, None, -(-len(x) // _MOST_PIXELS)) for x in shown]
            title, cut = f"t = {file['time'][index]:g}", []
            if len(axes) == 3:
                cut = [len(file["z"]) // 2]
                title += f", z = {file['z'][cut[0]]:g}"

            def thinned(variable: Any, *lead: int) -> Array:
                if len(axes) == 1:
                    return variable[(*lead, slice(None))][steps[0]]
                rows = range(len(shown[0]))[steps[0]]
                return np.array([variable[(*lead, i)][(steps[1], *cut)] for i in rows])

            values = thinned(file["rho"], index)
            inside = thinned(file["inside"]) != 0 if "inside" in file.variables else None
            lower, upper = ([x.getncattr(end) for x in shown] for end in ("lower", "upper"))
        mask = inside if inside is not None and inside.any() else None
        return Grid(values.shape, lower=lower, upper=upper, inside=mask), values, title


@contextlib.contextmanager
def _opened(path: Path, mode: str) -> Iterator[Any]:
    try:
        file = netcdf().Dataset(path, mode, format="NETCDF3_64BIT_OFFSET")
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
