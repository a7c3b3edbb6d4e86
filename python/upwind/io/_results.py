"""solution.nc: snapshots, written as they come.

The classic NetCDF format puts each record at a fixed place after the header. Unlike HDF5, it
therefore keeps its earlier records whenever writing is cut off.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._base.checks import Array, Mask
from .._base.extras import require
from .._base.stored import Box
from .._grid import Domain
from .._solver.coordinates import Named, dimensions_of
from ._files import atomically, flush_to_disk
from ._header import BUDGET, container_for, define, variable_name, variables_of
from ._layout import is_map
from ._metadata import Metadata

# Parts of the density. Each comes with its place on the file's first axis, after any tracer.
Slabs: TypeAlias = Iterable[tuple[slice | tuple[int | slice, ...], Array]]

FORMAT = 5  # The newest, of this file and of the checkpoint.
MAPPED_FORMAT = 3  # The first that holds mapped grids.
PHYSICS_FORMAT = 5  # The first that holds the scheme, the form and the budget.
_CELLS_PER_BLOCK = 2**20


def netcdf() -> Any:
    return require("netCDF4", "netcdf", "writing solution.nc")


def row_blocks(shape: tuple[int, ...]) -> list[slice]:
    """Ranges along the first axis that split an array into parts of a few megabytes."""
    rows = max(1, _CELLS_PER_BLOCK // math.prod(shape[1:]))
    return [slice(start, min(start + rows, shape[0])) for start in range(0, shape[0], rows)]


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path

    def create(
        self,
        grid: Domain,
        measures: Iterable[str],
        attributes: Mapping[str, Any],
        metadata: Metadata,
        with_budget: bool = False,
    ) -> None:
        variables = variables_of(grid, measures, metadata, with_budget)
        order = dimensions_of(grid)[:: -1 if is_map(grid, metadata.labels) else 1]
        with atomically(self.path) as draft, _opened(draft, "w", container_for(variables)) as file:
            define(file, variables, order, {"upwind_format": FORMAT, **attributes})
            for name, entry in variables.items():
                if entry.values is not None:
                    _fill(file[name], entry)

    def write(
        self,
        index: int,
        t: float,
        measures: Mapping[str, float | Array],
        slabs: Slabs,
        backwards: bool = False,
    ) -> None:
        """Records are addressed by number, so writing one again after a restart doubles nothing."""
        with _opened(self.path, "r+") as file:
            for place, slab in slabs:
                file["rho"][(index, *np.index_exp[place])] = slab
            for name, value in measures.items():
                file[variable_name(name)][index] = value
            if "date" in file.variables:
                file["date"][index] = -t if backwards else t
            file["time"][index] = t

    def write_budget(self, lines: Mapping[str, Any]) -> None:
        """In place of the last one. A line that is not given is 0."""
        with _opened(self.path, "r+") as file:
            for name, line in BUDGET.items():
                file[name][...] = lines.get(line, 0.0)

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

    def boxes(self) -> list[Box]:
        """Parts of the grid, of a few megabytes, that each lie in one piece in the file."""
        with _opened(self.path, "r") as file:
            shape, step = _densities(file, 0)[0], _direction(file)
        return [(rows, *(slice(0, n) for n in shape[1:]))[::step] for rows in row_blocks(shape)]

    def blocks(self, index: int) -> Iterator[tuple[list[Array], Mask | None]]:
        """Each density of a record, and the mask, in the grid's order and in each of `boxes`."""
        with _opened(self.path, "r") as file:
            shape, leads = _densities(file, index)
            axes = range(len(shape))[:: _direction(file)]
            for rows in row_blocks(shape):
                densities = [file["rho"][(*lead, rows)].transpose(axes) for lead in leads]
                has_mask = "inside" in file.variables
                yield densities, file["inside"][rows].transpose(axes) != 0 if has_mask else None

    def fullest_level(self, index: int, levels: int) -> int:
        """That with the largest sum of absolute values, or else the middle one."""
        sums = np.zeros(levels)
        for box, (densities, _) in zip(self.boxes(), self.blocks(index), strict=True):
            sums[box[2]] += sum(abs(rho).sum(axis=(0, 1)) for rho in densities)
        return int(sums.argmax()) if sums.max() > sums[levels // 2] else levels // 2

    def picture(
        self, index: int, steps: Sequence[int], level: int
    ) -> tuple[list[Array], dict[str, float]]:
        """A record, thinned by these steps and in 3D cut at this level, and its time and z.

        There is one array for each tracer. The values are NaN outside the domain.
        """
        with _opened(self.path, "r") as file:
            (shape, leads), direction = _densities(file, index), _direction(file)
            place = {"time": float(file["time"][index])}
            taken: list[Any] = [slice(None, None, step) for step in steps]
            if len(shape) == 3:
                taken.append(level)
                place["z"] = float(file["z"][level])
            first, *rest = taken[::direction]

            def thinned(variable: Any, *lead: int) -> Array:
                if isinstance(first, int):
                    return variable[(*lead, first)][tuple(rest)]
                if len(shape) == 1 or math.prod(shape) <= _CELLS_PER_BLOCK:
                    return variable[(*lead, ...)][(first, *rest)]
                # Copies, as a view would keep its whole plane in memory.
                rows = range(shape[0])[first]
                return np.array([variable[(*lead, i)][tuple(rest)].copy() for i in rows])

            values = [thinned(file["rho"], *lead) for lead in leads]
            if "inside" in file.variables:
                inside = thinned(file["inside"])
                values = [np.where(inside, rho, np.nan) for rho in values]
        return [rho.T if direction < 0 else rho for rho in values], place


def _direction(file: Any) -> int:
    """-1 if the file has the grid's axes in reverse, and otherwise 1."""
    first = file["rho"].dimensions[1 + ("tracer" in file.dimensions)]
    return 1 if first in ("x", "i", "cell") else -1


def _densities(file: Any, index: int) -> tuple[tuple[int, ...], list[tuple[int, ...]]]:
    """The shape of a density in the file, and the leading indices of each in a record."""
    _, *shape = file["rho"].shape
    if "tracer" not in file.dimensions:
        return tuple(shape), [(index,)]
    return tuple(shape[1:]), [(index, tracer) for tracer in range(shape[0])]


def _fill(variable: Any, entry: Named) -> None:
    """A block at a time, as the values may be broadcast, or still in a file of their own."""
    if not entry.dimensions:
        variable[...] = entry.values
        return
    axes = [entry.dimensions.index(name) for name in variable.dimensions]
    for rows in row_blocks(variable.shape):
        box = tuple(rows if a == axes[0] else slice(0, n) for a, n in enumerate(entry.values.shape))
        variable[rows] = entry.values[box].transpose(axes)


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
