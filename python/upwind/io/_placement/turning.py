"""Turns components between east and north, and the axes of a grid."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._grid import east_and_north
from .._contents import Contents
from .._conventions.corners import coordinates_of, embedded
from .._conventions.projections import on_the_earth, scales, steps_on_the_earth, turning_to_axes
from .._findings import Findings
from .._lattice import Lattice
from .._units import metres_in

_NOTICEABLE = 0.05  # An error of scale that deserves a warning.


class Map:
    """A flat grid whose place on the Earth is known."""

    def __init__(self, contents: Contents, lon: Array, lat: Array) -> None:
        lines = [contents.lattice.lines[axis].values for axis in (0, 1)]
        self._contents, self._lon, self._lat = contents, lon, lat
        self._steps = steps_on_the_earth(lon, lat, lines)

    def turning(self) -> Array:
        """[axis, east or north, i, j]."""
        return turning_to_axes(self._steps)

    def report_scale(self, findings: Findings) -> None:
        mapping, unit = self._contents.mapping, self._contents.lattice.unit_along(0)
        if not (mapping or metres_in(unit)):
            return
        errors = scales(mapping, self._lon, self._lat, self._steps, unit) - 1
        name = mapping.attributes.get("grid_mapping_name", mapping.name) if mapping else "map"
        say = findings.warn if abs(errors).max() > _NOTICEABLE else findings.add
        say(
            "grid",
            f"the scale of the {name} projection is off by {errors.min():+.2%} to "
            f"{errors.max():+.2%}. The grid is flat, so distances and travel times are off as much",
        )


def map_of(contents: Contents) -> Map | None:
    """From the grid mapping, or else from 2D longitudes and latitudes."""
    lattice = contents.lattice
    x, y = lattice.lines.get(0), lattice.lines.get(1)
    if not (x and y) or x.kind or y.kind or y.is_vertical:
        return None
    if contents.mapping and (
        at := on_the_earth(contents.mapping, x.values, y.values, x.about.units)
    ):
        return Map(contents, *at)
    planes = [np.asarray(label.values) for label in contents.geographic()]
    if planes and planes[0].shape == lattice.shape[:2]:
        return Map(contents, *(plane[np.ix_(x.order, y.order)] for plane in planes))
    return None


def directions_of_axes(lattice: Lattice, corners: tuple[Array, Array]) -> Array:
    """[coordinate, axis, i, j]: unit vectors along a curvilinear grid, at its centres."""
    points = embedded(*corners, lattice.is_geographic)
    along_i, along_j = np.diff(points, axis=1), np.diff(points, axis=2)
    sums = along_i[..., :-1] + along_i[..., 1:], along_j[:, :-1] + along_j[:, 1:]
    steps = np.stack(sums, axis=1)
    if lattice.is_geographic and lattice.centres is not None:
        steps = np.stack(east_and_north(steps, *coordinates_of(lattice.centres, corners[0])))
    return steps / np.linalg.norm(steps, axis=0)


def largest_angle(turning: Array) -> float:
    """In degrees, by which it turns the first component."""
    return float(np.degrees(abs(np.arctan2(turning[1, 0], turning[0, 0])).max()))
