"""The public readers, and the lazy forms that case files use."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import Array, Mask, choice, integer, real_array
from .._base.stored import Box, Stored, with_axis
from .._grid import BoundarySpec, Grid, along, cell_field, require_grid
from .._velocity.fields import StoredField
from .._velocity.velocity import Velocity, from_field
from ._placement import stored
from ._sources import Layout, Source, velocity_components
from ._units import is_angle, metres_in, speed_parts
from ._variable import Variable


def read_grid(
    source: Any,
    variables: str | Sequence[str] | None = None,
    *,
    boundary: BoundarySpec = "wall",
    land: bool = False,
    dimensions: Mapping[str, str] | None = None,
) -> Grid:
    """The grid on which data lie, from their coordinates.

    Parameters
    ----------
    source : path or xarray object
    variables : str or list of str, optional
        A field on the cells, or the components of a velocity. By default the velocity, if it has
        usual names, or else the only variable.
    boundary : str or sequence
        As for `Grid`.
    land : bool
        Leave out the cells where the data are NaN or fill values.
    dimensions : mapping, optional
        For dimensions with unusual names, which of "x", "y", "z" and "time" they are.
    """
    layout = Layout(dimensions=dimensions)
    found = grid_variables(source, variables, layout)
    shape, lower, upper = geometry(found)
    grid = Grid(shape, lower=lower, upper=upper, boundary=boundary)
    if not land:
        return grid
    return Grid(
        shape, lower=lower, upper=upper, boundary=boundary, inside=has_data(found, grid).whole()
    )


def read_field(
    source: Any,
    grid: Grid,
    variable: str | None = None,
    *,
    frame: int | None = None,
    rows: str = "x",
    decimal: str | None = None,
    dimensions: Mapping[str, str] | None = None,
) -> Array:
    """Values on the cells of a grid, with 0 outside the domain.

    Parameters
    ----------
    source : path or xarray object
        A .npy, .npz, NetCDF or text file, a Dataset or a DataArray.
    grid : Grid
    variable : str, optional
        Needed if the source holds several.
    frame : int, optional
        Needed if it has several times. -1 is the last.
    rows : "x", "y" or "y_descending"
        What changes from one row of a text matrix to the next. "x" is what ``np.savetxt`` writes;
        "y_descending" is a map, with the top row first.
    decimal : "." or ",", optional
        The decimal mark of a text matrix, where it cannot be told.
    dimensions : mapping, optional
        As for `read_grid`.
    """
    require_grid(grid)
    found = Source(source, Layout(rows, decimal, dimensions)).open(variable, grid.ndim)
    return cell_field(found.label, grid, one_frame(found, grid, frame).whole()).copy()


def read_velocity(
    source: Any,
    grid: Grid,
    variables: Sequence[str] | None = None,
    *,
    times: Sequence[float] | None = None,
    location: str | None = None,
    rows: str = "x",
    decimal: str | None = None,
    dimensions: Mapping[str, str] | None = None,
) -> Velocity:
    """A velocity on a grid. Frames are read as a run needs them, and are linear in between.

    Parameters
    ----------
    source : path, xarray object, or a list with one per component
    grid : Grid
    variables : list of str, optional
        One per axis. By default u, v, w or another usual set.
    times : list of float, optional
        Of the frames, if the source has no time coordinate. Dates become seconds since the first.
    location : "cells" or "faces", optional
        Needed only for face values without coordinates that have n entries along their own axis;
        they are then the low faces.
    rows, decimal, dimensions
        As for `read_field`.
    """
    require_grid(grid, arrays=0)
    components = velocity_components(
        source, variables, grid.ndim, Layout(rows, decimal, dimensions)
    )
    return velocity_from(components, grid, times, location)[0]


def grid_variables(
    source: Any, names: str | Sequence[str] | None, layout: Layout
) -> list[Variable]:
    if isinstance(source, list | tuple):
        return velocity_components(source, names, len(source), layout)
    opened = Source(source, layout)
    if names is None and (first := opened.velocity_names(1)):
        names = opened.velocity_names(len(opened.open(first[0], None).shape)) or first
    listed = [names] if names is None or isinstance(names, str) else names
    return [opened.open(name, None) for name in listed]


def geometry(
    variables: Sequence[Variable], *, box_given: bool = False
) -> tuple[list[int], list[float], list[float]]:
    """Along each axis, a variable that is not that axis's component lies at the cell centres."""
    shape, lower, upper = [], [], []
    for axis in range(len(variables[0].shape)):
        variable = variables[(axis + 1) % len(variables)]
        shape.append(variable.shape[axis])
        low, high = 0.0, 1.0
        if (coordinate := variable.coordinates.get(axis)) is not None:
            half = (coordinate.values[1] - coordinate.values[0]) / 2
            low, high = coordinate.values[0] - half, coordinate.values[-1] + half
        elif speed_parts(variable.units) and shape[-1] > 1 and not box_given:
            raise ValueError(
                f"{variable.label} is in {variable.units!r}, but has no one-dimensional coordinate "
                "to give its cells a size. Interpolate curvilinear data to a Cartesian grid, or "
                "give the grid's lower and upper in that unit of length"
            )
        lower.append(float(low))
        upper.append(float(high))
    return shape, lower, upper


def one_frame(variable: Variable, grid: Grid, frame: int | None) -> Stored:
    count = variable.frames
    if frame is None and count > 1:
        raise ValueError(
            f"{variable.label} has {count} frames: pick one with frame=, -1 for the last"
        )
    return stored(variable, grid, integer("frame", frame or 0, -count, count - 1) % count)


def has_data(variables: Sequence[Variable], grid: Grid, location: str | None = None) -> Stored:
    """The cells with a value in the first frame of every variable, or on any of their faces."""
    arrays = [
        stored(v, grid, 0, a if len(variables) == grid.ndim else None, location == "faces")
        for a, v in enumerate(variables)
    ]
    return Stored(grid.shape, functools.partial(_read_has_data, arrays, grid.shape))


def _read_has_data(arrays: Sequence[Stored], shape: tuple[int, ...], box: Box) -> Mask:
    on_cells, on_faces = [], []
    for axis, array in enumerate(arrays):
        if array.shape == shape:
            on_cells.append(~np.isnan(array[box]))
        else:
            known = ~np.isnan(array[with_axis(box, axis, box[axis].start, box[axis].stop + 1)])
            on_faces += [known[along(axis, slice(-1))], known[along(axis, slice(1, None))]]
    return np.all([*on_cells, *([np.any(on_faces, axis=0)] if on_faces else [])], axis=0)


def velocity_from(
    components: Sequence[Variable], grid: Grid, times: Sequence[float] | None, location: str | None
) -> tuple[Velocity, tuple[float, float]]:
    """The velocity, and the span of time that it covers."""
    faces = location is not None and choice("location", location, ["cells", "faces"]) == "faces"
    first = components[0]
    for other in components[1:]:
        if other.frames != first.frames or (times is None and _clock(other) != _clock(first)):
            raise ValueError(f"{first.label} and {other.label} must have frames at the same times")
    scales = [_scale(variable, axis) for axis, variable in enumerate(components)]

    def frame(index: int) -> Velocity:
        arrays = [stored(v, grid, index, axis, faces) for axis, v in enumerate(components)]
        return from_field(StoredField(grid, arrays, scales, [v.label for v in components]))

    if first.frames == 1 and times is None:
        return frame(0), (-math.inf, math.inf)
    if times is None and first.times is None:
        raise ValueError(f"{first.label} has {first.frames} frames but no times: pass times=")
    moments = real_array("times", first.times if times is None else times)
    if times is None:
        speed = speed_parts(first.units)
        moments = moments * (first.seconds or (speed[1] if speed else 1.0))
    if moments.shape != (first.frames,):
        raise ValueError(
            f"times has {moments.size} entries, but {first.label} has {first.frames} frames"
        )
    velocity = Velocity.from_frames([frame(i) for i in range(first.frames)], moments.tolist())
    return velocity, (moments[0], moments[-1]) if first.frames > 1 else (-math.inf, math.inf)


def _clock(variable: Variable) -> object:
    if variable.times is None or variable.frames == 1:
        return None
    return variable.epoch, (variable.times * (variable.seconds or 1)).tolist()


def _scale(variable: Variable, axis: int) -> float:
    """Converts a component to the units of its coordinate per second, if it has units."""
    sign = -1.0 if variable.against_axis and axis == 2 else 1.0
    coordinate, speed = variable.coordinates.get(axis), speed_parts(variable.units)
    length = coordinate.units if coordinate else ""
    if speed is None:
        if variable.units.strip() not in ("", "1", "-") and (length or variable.seconds):
            raise ValueError(
                f"{variable.label} has the unknown units {variable.units!r}: use 'm s-1'"
            )
        return sign
    unit, seconds = speed
    if not length or unit == length or (is_angle(unit) and is_angle(length)):
        return sign / seconds
    ours, theirs = metres_in(unit), metres_in(length)
    if ours is None or theirs is None:
        raise ValueError(
            f"{variable.label} is in {variable.units!r}, but its coordinate is in {length!r}: "
            "project the data onto a Cartesian grid in metres first"
        )
    return sign * ours / theirs / seconds
