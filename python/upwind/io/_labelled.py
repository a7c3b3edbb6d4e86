"""NetCDF files and xarray objects, read by the names of dimensions and by coordinates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.checks import AXIS_NAMES, Array, choice, real_array, suggestion
from .._base.extras import require
from .._base.stored import Box
from ._dates import Moment
from ._units import seconds_in
from ._variable import Coordinate, Variable

_NAMES = {
    "x": r"(n|nav_)?(x|xi|lon|longitude|easting|west_east)",
    "y": r"(n|nav_)?(y|eta|lat|latitude|northing|south_north)",
    "z": r"n?(z|depth|height|altitude|lev|level|bottom_top)",
    "time": r"(.*_)?(t|time|date|frame)",
}
_SUFFIX = r"([cfgtuvw]|_.*|p?\d)?"  # Of staggered grids.
_STANDARD_NAMES = {
    "x": "x_coord|longitude",
    "y": "y_coord|latitude",
    "z": "depth|height",
    "time": "^time",
}
_SINCE = re.compile(r"\s+(?:since|after|from)\s+", re.IGNORECASE)
_UNWRITTEN = 1e30  # NetCDF's default fill value is 9.97e36, and needs no attribute.


def open_netcdf(path: Path) -> Any:
    require("netCDF4", "netcdf", "reading NetCDF")
    xarray = require("xarray", "netcdf", "reading NetCDF")
    try:
        dataset = xarray.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )
    except OSError as error:
        raise ValueError(f"{path} is damaged or not NetCDF: {error.strerror}") from None
    # The library reads zeros from beyond the end of a file in the classic format.
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    needed = sum(
        v.size * np.dtype(v.encoding["dtype"]).itemsize
        for v in dataset.variables.values()
        if "dtype" in v.encoding and v.dtype.kind in "fiu"
    )
    if classic and path.stat().st_size < needed:
        raise ValueError(f"{path} is truncated: its variables need {needed:,} bytes")
    return dataset


def data_names(dataset: Any) -> list[str]:
    """The variables that hold data, and not the bounds of cells or the dates of frames."""
    bounds = {str(v.attrs.get("bounds")) for v in dataset.variables.values()}

    def holds_dates(variable: Any) -> bool:
        units = str(variable.attrs.get("units", variable.encoding.get("units", "")))
        return variable.ndim == 1 and _SINCE.search(units) is not None

    names = [str(name) for name, variable in dataset.data_vars.items() if variable.ndim]
    return [
        name for name in names if name not in bounds and not holds_dates(dataset[name])
    ] or names


def select(dataset: Any, label: str, name: str) -> Any:
    if name not in dataset.variables:
        raise ValueError(
            f"{label} has no variable {name!r}: {suggestion(name, map(str, dataset.data_vars))}"
        )
    axes = [
        k for k, v in dataset.data_vars.items() if v.ndim == 1 and "axis" in v.attrs and k != name
    ]
    return dataset.set_coords(axes)[name]


def open_labelled(
    array: Any, label: str, ndim: int | None, dimensions: Mapping[str, str] | None
) -> Variable:
    if {"_FillValue", "missing_value", "scale_factor", "add_offset"} & set(array.attrs):
        xarray = require("xarray", "netcdf", "decoding")
        packed = array.to_dataset(name="packed")
        array = xarray.decode_cf(packed, decode_times=False, decode_timedelta=False)["packed"]
    array = _with_dimension_coordinates(array)
    lowest, highest = _valid_range(array)
    roles = _roles(array, label, ndim, dimensions or {})
    space = [roles[name] for name in AXIS_NAMES if name in roles]
    array = array.squeeze([d for d in array.dims if d not in roles.values()])
    coordinates = {}
    for axis, dim in enumerate(space):
        if dim in array.coords and array.sizes[dim] > 1:
            if array[dim].values[0] > array[dim].values[-1]:
                array = array.isel({dim: slice(None, None, -1)})
            coordinates[axis] = _coordinate(array[dim], label)
    time = roles.get("time")

    def read(frame: int, box: Box) -> Array:
        index: dict[str, Any] = dict(zip(space, box, strict=True)) | ({time: frame} if time else {})
        try:
            part = array.isel(index).compute()
        except RuntimeError as error:
            raise ValueError(f"{label} is damaged: {error}") from None
        values = real_array(label, part.transpose(*space).values)
        return np.where(
            ((values < lowest) | (values > highest)) & np.isfinite(values), np.nan, values
        )

    times, seconds, epoch = (
        _times(array[time], label) if time in array.coords else (None, None, None)
    )
    direction = re.search("upward|downward", str(array.attrs.get("standard_name", "")))
    points = _direction(array[roles["z"]]) if "z" in roles else ""
    return Variable(
        label,
        tuple(array.sizes[dim] for dim in space),
        read,
        array.sizes[time] if time else 1,
        coordinates,
        str(array.attrs.get("units", "")),
        times,
        seconds,
        epoch,
        against_axis=bool(direction and points and not direction[0].startswith(points)),
        first_frame=_first_frame(array[time], seconds) if time in array.coords else None,
        z_points=points if points in ("up", "down") else "",
    )


def _with_dimension_coordinates(array: Any) -> Any:
    """A dimension without a coordinate of its own name takes one that runs along it."""
    for dim in [dim for dim in array.dims if dim not in array.coords]:
        along = [c for c in array.coords.values() if c.dims == (dim,) and _role(c)]
        if along:
            array = array.swap_dims({dim: along[0].name})
    return array


def _valid_range(array: Any) -> tuple[float, float]:
    """Beyond these, a value stands for none. xarray knows only fill values that are declared."""
    attributes, encoding = array.attrs, array.encoding
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    packed = np.dtype(encoding.get("dtype", float))
    ranges = [(-_UNWRITTEN, _UNWRITTEN)]

    def unpacked(low: float, high: float) -> tuple[float, float]:
        ends = sorted([(low - 0.5) * float(scale) + offset, (high + 0.5) * float(scale) + offset])
        return ends[0], ends[1]

    if packed.kind in "iu" and packed.itemsize > 1 and encoding.get("_FillValue") is None:
        limits = np.iinfo(packed)
        signed = packed.kind == "i"
        ranges.append(unpacked(limits.min + 2 * signed, limits.max - (not signed)))
    given = attributes.get(
        "valid_range", [attributes.get("valid_min"), attributes.get("valid_max")]
    )
    if np.shape(given) == (2,) and not any(isinstance(end, str) for end in given):
        low, high = (
            s * np.inf if end is None else float(end) for s, end in zip((-1, 1), given, strict=True)
        )
        in_packed_units = packed.kind in "iu" and any(
            isinstance(end, int | np.integer) for end in given
        )
        ranges.append(unpacked(low, high) if in_packed_units else (low, high))
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def _described(coordinate: Any) -> str:
    return f"{coordinate.name} {coordinate.attrs.get('standard_name', '')}".lower()


def _direction(vertical: Any) -> str:
    text = _described(vertical)
    implied = "down" if "depth" in text else "up" if re.search("height|altitude", text) else ""
    return str(vertical.attrs.get("positive", implied)).lower()


def _roles(array: Any, label: str, ndim: int | None, given: Mapping[str, str]) -> dict[str, str]:
    """The dimension that plays each of x, y, z and time."""
    roles: dict[str, str] = {}
    for dim in array.dims:
        role = (
            choice("axis in dimensions", given[dim], _NAMES) if dim in given else _role(array[dim])
        )
        needed = role == "time" or (role is not None and AXIS_NAMES.index(role) < (ndim or 0))
        if array.sizes[dim] == 1 and not needed:
            continue
        if role is None and dim == "tracer":
            raise ValueError(
                f"{label} holds {array.sizes[dim]} tracers: pick one with xarray, as in "
                "data.rho.isel(tracer=0), and read that array or a file made of it"
            )
        if role is None or role in roles:
            raise ValueError(
                f"{label}: cannot tell which axis the dimension {dim!r} of {array.dims} is. Name "
                f'it x, y, z or time, or pass dimensions={{"{dim}": "x"}}'
            )
        roles[role] = dim
    found = [name for name in AXIS_NAMES if name in roles]
    wanted = list(AXIS_NAMES[: ndim or max(len(found), 1)])
    if found != wanted:
        raise ValueError(
            f"{label} has the axes {found} in its dimensions {array.dims}, but the grid needs "
            f"{wanted}: select a slice, or say which is which with dimensions="
        )
    return roles


def _role(coordinate: Any) -> str | None:
    marked = {"X": "x", "Y": "y", "Z": "z", "T": "time"}.get(
        str(coordinate.attrs.get("axis")).upper()
    )
    if marked or coordinate.dtype.kind in "mM":
        return marked or "time"
    for role, pattern in _NAMES.items():
        if re.fullmatch(pattern + _SUFFIX, str(coordinate.name).lower()):
            return role
    standard = str(coordinate.attrs.get("standard_name", ""))
    return next((role for role, p in _STANDARD_NAMES.items() if re.search(p, standard)), None)


def _coordinate(coordinate: Any, label: str) -> Coordinate:
    values = real_array(f"{label}: the coordinate {coordinate.name!r}", coordinate.values)
    even = np.linspace(values[0], values[-1], len(values))
    width = even[1] - even[0]
    # Files hold coordinates in float32, or with a few decimals.
    single = (values == values.astype(np.float32)).all()
    tolerance = min(max(2e-3 * width, 2e-7 * single * abs(values).max()), 0.2 * width)
    if not (width > 0 and abs(values - even).max() <= tolerance):
        steps = np.diff(values)
        raise ValueError(
            f"{label}: the coordinate {coordinate.name!r} has uneven spacing, from "
            f"{steps.min():.6g} to {steps.max():.6g}. Interpolate to an evenly spaced grid first"
        )
    angle = re.search(r"(\b|_)(lon|lat)", _described(coordinate))
    units = str(coordinate.attrs.get("units", "")) or ("degrees" if angle else "")
    return Coordinate(coordinate.name, even, tolerance, units)


def _first_frame(coordinate: Any, seconds: float | None) -> Moment | None:
    _, *since = _SINCE.split(str(coordinate.attrs.get("units", "")).strip())
    if not since or seconds is None or coordinate.dtype.kind not in "fiu":
        return None
    calendar = str(coordinate.attrs.get("calendar", "")).strip().lower() or "standard"
    return Moment(float(coordinate.values[0]) * seconds, since[0], calendar)


def _times(coordinate: Any, label: str) -> tuple[Array, float | None, object]:
    """The times, the seconds in their unit, and the date that they count from."""
    values = coordinate.values
    if values.dtype.kind in "mM":
        return (values - values[0]) / np.timedelta64(1, "s"), 1.0, values[0]
    if values.dtype.kind == "O" and hasattr(values[0], "year"):
        return (
            np.array([(date - values[0]).total_seconds() for date in values]),
            1.0,
            str(values[0]),
        )
    times = real_array(f"{label}: the coordinate {coordinate.name!r}", values)
    units = str(coordinate.attrs.get("units", "")).strip().lower()
    unit, *since = _SINCE.split(units)
    seconds = seconds_in(unit)
    if seconds is None and unit not in ("", "1", "-") and len(times) > 1:
        raise ValueError(f"{label}: times in {unit!r} have no known length: convert them to days")
    if not since:
        return times, seconds, None
    return times - times[0], seconds, (since[0], times[0] * (seconds or 1))
