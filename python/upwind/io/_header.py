"""The header of solution.nc: its variables, their order and their attributes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._grid import Domain, share_of
from .._solver.coordinates import Named, dimensions_of
from .._version import __version__
from . import _cf
from ._layout import layout_of
from ._metadata import Metadata

_OWN_NAMES = ("time", "date", "rho", "inside", "tracer", "tracer_units", "letter")
_LINES = ("time", "initial", "inflow", "outflow", "sources", "decay", "dilation", "final")
BUDGET = {f"budget_{line}": line for line in _LINES}  # By the names of the variables.
_MOST_BYTES_WITH_64BIT_OFFSET = 2**32 - 4  # In any variable but the last.


def variable_name(measure: str) -> str:
    return measure.replace("-", "_minus").replace(".", "_")


def _tracer_labels(metadata: Metadata) -> dict[str, Any]:
    """Texts as [tracer, byte] of UTF-8, since the classic format has no strings."""
    texts = {"tracer": list(metadata.tracers)} if metadata.tracers else {}
    if len(set(metadata.tracers.values())) > 1:
        texts["tracer_units"] = list(metadata.tracers.values())
    encoded = np.array([[text.encode() for text in row] for row in texts.values()], "S")
    return dict(zip(texts, encoded[..., None].view("S1"), strict=True))


def variables_of(
    grid: Domain, measures: Iterable[str], metadata: Metadata, with_budget: bool = False
) -> dict[str, Named]:
    """In the order of the file. Those that grow with time have no values."""
    measured = {variable_name(name): name for name in measures}
    budget = BUDGET if with_budget else {}
    layout = layout_of(grid, metadata, [*_OWN_NAMES, *measured, *budget])
    cells, lead = dimensions_of(grid), ("time", "tracer") if metadata.tracers else ("time",)
    variables = {"time": Named(("time",), None, _cf.time_attributes(metadata)), **layout.axes}
    if (mask := share_of(grid).mask) is not None:
        described = {"long_name": "1 in the cells of the domain", **layout.references}
        variables["inside"] = Named(cells, mask, described)
    for name, texts in _tracer_labels(metadata).items():
        described = {"long_name": name.replace("_", " "), "_Encoding": "utf-8"}
        variables[name] = Named(("tracer", "letter"), texts, described)
    variables |= {key: Named(lead, None, {"long_name": name}) for key, name in measured.items()}
    for name, line in budget.items():
        each = () if line == "time" else lead[1:]
        zeros = np.zeros([len(metadata.tracers)] * len(each))
        variables[name] = Named(each, zeros, {"long_name": f"mass budget of the run: {line}"})
    if dated := _cf.date_attributes(metadata):
        variables["date"] = Named(("time",), None, dated)
    # The last variable of a record is the only one that may exceed 4 GB.
    described = _cf.density_attributes(cells, metadata) | layout.references
    return variables | {"rho": Named((*lead, *cells), None, described)} | layout.others


def _kind(name: str, entry: Named) -> np.dtype[Any]:
    return np.dtype("i1" if name == "inside" else getattr(entry.values, "dtype", "f8"))


def container_for(variables: Mapping[str, Named]) -> str:
    """The format that most programs read, unless the mask or the geometry is too large for it."""
    largest = max(
        math.prod(entry.values.shape) * _kind(name, entry).itemsize
        for name, entry in variables.items()
        if entry.values is not None
    )
    fits = largest <= _MOST_BYTES_WITH_64BIT_OFFSET
    return "NETCDF3_64BIT_OFFSET" if fits else "NETCDF3_64BIT_DATA"


def define(
    file: Any, variables: Mapping[str, Named], order: Sequence[str], attributes: Mapping[str, Any]
) -> None:
    """`order` is that of the grid's dimensions in the file."""
    source = f"upwind {__version__}"
    # The history has no time stamp, so that the same run gives the same bytes.
    conventions = "CF-1.8 UGRID-1.0" if "cell" in order else "CF-1.8"
    file.setncatts(
        {"Conventions": conventions, "source": source, "history": f"Written by {source}"}
    )
    file.setncatts({"upwind_version": __version__, **attributes})
    sizes: dict[str, int | None] = {"time": None}
    for dimensions, values, _ in variables.values():
        sizes |= {} if values is None else dict(zip(dimensions, values.shape, strict=True))
    for name, size in sizes.items():
        file.createDimension(name, size)
    # Whenever the header outgrows its room, the library moves all variables, written or not. The
    # room is set with the first variable and never shrinks, so a stand-in reserves enough.
    headers = [(name, entry.dimensions, entry.attributes) for name, entry in variables.items()]
    file.room = " " * sum(128 + len(repr(header).encode()) * 2 for header in headers)
    for name, entry in variables.items():
        ordered = (dimension for dimension in order if dimension in entry.dimensions)
        dimensions = tuple(next(ordered) if d in order else d for d in entry.dimensions)
        described = dict(entry.attributes)
        gap = described.pop("_FillValue", None)
        variable = file.createVariable(name, _kind(name, entry), dimensions, fill_value=gap)
        if name == "time":
            del file.room
        variable.setncatts(described)
