"""Finds the arrays that are meant, in any kind of file or object."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.checks import AXIS_NAMES, brief
from ._arrays import npz_names, open_npy, open_npz, open_text
from ._labelled import data_names, open_labelled, open_netcdf, select
from ._reopening import reopenable
from ._variable import Variable

_VELOCITY_NAMES = [
    ("u", "v", "w"),
    ("uo", "vo", "wo"),
    ("ux", "uy", "uz"),
    ("vx", "vy", "vz"),
    ("u_x", "u_y", "u_z"),
]
_BY_SUFFIX = {".npy": "npy", ".npz": "npz", ".nc": "netcdf", ".nc4": "netcdf"}
_BY_CONTENT = {b"\x93NUM": "npy", b"PK\x03\x04": "npz", b"CDF": "netcdf", b"\x89HDF": "netcdf"}


@dataclass(frozen=True)
class Layout:
    """What a file does not say about itself."""

    rows: str = "x"
    decimal: str | None = None
    dimensions: Mapping[str, str] | None = None


class Source:
    """A file, an xarray Dataset or a DataArray."""

    def __init__(self, source: Any, layout: Layout) -> None:
        self._layout = layout
        self.names: list[str] = []
        self._data = self._origin = source
        if hasattr(source, "dims") and hasattr(source, "coords"):
            self.kind = "netcdf" if hasattr(source, "data_vars") else "array"
            self.label = f"the {type(source).__name__}"
        elif isinstance(source, str | os.PathLike):
            self._data = path = Path(source)
            self.label, self._origin = str(path), path.absolute()
            if not path.is_file():
                raise FileNotFoundError(f"there is no file {path}")
            with path.open("rb") as file:
                start = file.read(4)
            fallback = _BY_SUFFIX.get(path.suffix.lower(), "text")
            self.kind = next((k for m, k in _BY_CONTENT.items() if start.startswith(m)), fallback)
            if self.kind == "npz":
                self.names = npz_names(path)
            if self.kind == "netcdf":
                self._data = open_netcdf(path)
        else:
            raise TypeError(f"source must be a path or an xarray object, got {brief(source)}")
        if self.kind == "netcdf":
            self.names = data_names(self._data)
        if self.kind != "text" and (layout.rows != "x" or layout.decimal):
            raise ValueError(f"rows and decimal are for text matrices, which {self.label} is not")

    def open(self, name: str | None, ndim: int | None, component: int | None = None) -> Variable:
        reopen = functools.partial(_reopen, self._origin, self._layout, name, ndim, component)
        return reopenable(self._variable(name, ndim, component), reopen)

    def _variable(self, name: str | None, ndim: int | None, component: int | None) -> Variable:
        layout = self._layout
        if self.kind in ("npz", "netcdf"):
            if name is None and len(self.names) != 1:
                raise ValueError(f"{self.label} holds {self.names}: name the variable to read")
            name = name or self.names[0]
            if self.kind == "npz":
                return open_npz(self._data, name, ndim, component)
            array = select(self._data, self.label, name)
            return open_labelled(array, f"{self.label}[{name!r}]", ndim, layout.dimensions)
        if self.kind == "array":
            return open_labelled(self._data, self.label, ndim, layout.dimensions)
        if name is not None:
            raise ValueError(f"{self.label} holds a single array, so it has no variable {name!r}")
        if self.kind == "npy":
            return open_npy(self._data, ndim, component)
        return open_text(self._data, ndim, layout.rows, layout.decimal)

    def velocity_names(self, ndim: int) -> list[str] | None:
        by_lower_case = {name.lower(): name for name in self.names}
        for names in _VELOCITY_NAMES:
            if all(name in by_lower_case for name in names[:ndim]):
                return [by_lower_case[name] for name in names[:ndim]]
        return None


def _reopen(
    source: Any, layout: Layout, name: str | None, ndim: int | None, component: int | None
) -> Variable:
    return Source(source, layout).open(name, ndim, component)


def velocity_components(
    source: Any, names: Sequence[str] | None, ndim: int, layout: Layout
) -> list[Variable]:
    several = isinstance(source, list | tuple)
    names = [names] if isinstance(names, str) else names
    for what, given in (("sources", source if several else None), ("variables", names)):
        if given is not None and len(given) != ndim:
            axes = ", ".join(AXIS_NAMES[:ndim])
            raise ValueError(f"the velocity needs {ndim} {what}, for {axes}; got {brief(given)}")
    if several:
        return [
            Source(s, layout).open(names[a] if names else None, ndim) for a, s in enumerate(source)
        ]
    opened = Source(source, layout)
    if names := names or opened.velocity_names(ndim):
        return [opened.open(name, ndim) for name in names]
    if ndim == 1:
        return [opened.open(None, ndim)]
    if opened.kind == "npy" or (opened.kind == "npz" and len(opened.names) == 1):
        return [opened.open(None, ndim, axis) for axis in range(ndim)]
    raise ValueError(
        f"cannot tell the {ndim} components in {opened.label}, which holds "
        f"{opened.names or 'one array'}: name the variables, or give one source for each"
    )
