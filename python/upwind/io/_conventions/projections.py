"""Map projections: where their points lie on the Earth, where east is, and their scale."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ..._base.checks import Array
from ..._base.extras import require
from ..._grid import east_and_north
from .._labels import Label
from .._lattice import EARTH_RADIUS
from .._units import metres_in
from .corners import embedded


def mapping_of(array: Any, variables: dict[str, Any]) -> Label | None:
    """The CF grid mapping, unless it only says that the coordinates are geographic."""
    pointer = str((array.encoding | array.attrs).get("grid_mapping", ""))
    name = next(iter(pointer.replace(":", " ").split()), "")
    if name not in variables:
        stated = [k for k, v in variables.items() if "grid_mapping_name" in v.attrs]
        name = stated[0] if len(stated) == 1 else ""
    attributes = dict(variables[name].attrs) if name else {}
    is_projected = attributes and attributes.get("grid_mapping_name") != "latitude_longitude"
    return Label(name, "", attributes) if is_projected else None


def _crs(mapping: Label) -> Any:
    pyproj = require("pyproj", "netcdf", "reading a map projection")
    attributes = dict(mapping.attributes)
    texts = [attributes[k] for k in ("proj4", "proj4_string", "proj4text") if k in attributes]
    attempts = [(pyproj.CRS.from_cf, attributes), *((pyproj.CRS, text) for text in texts)]
    for make, definition in attempts:
        try:
            with warnings.catch_warnings(action="ignore"):
                return make(definition)
        except (pyproj.exceptions.CRSError, KeyError, ValueError):
            continue
    return None


def on_the_earth(mapping: Label, x: Array, y: Array, units: str) -> tuple[Array, Array] | None:
    """Longitudes and latitudes [i, j] from two lines, if pyproj knows the projection."""
    if (crs := _crs(mapping)) is None:
        return None
    pyproj = require("pyproj", "netcdf", "reading a map projection")
    factor = 1.0
    if crs.is_projected:
        factor = (metres_in(units) or 1.0) / crs.axis_info[0].unit_conversion_factor
    target = crs.geodetic_crs if crs.is_projected else crs.source_crs or crs
    transformer = pyproj.Transformer.from_crs(crs, target, always_xy=True)
    lon, lat = transformer.transform(*np.meshgrid(factor * x, factor * y, indexing="ij"))
    return (lon, lat) if np.isfinite(lon).all() and np.isfinite(lat).all() else None


def steps_on_the_earth(lon: Array, lat: Array, lines: Sequence[Array]) -> Array:
    """[east or north, axis, i, j]: the metres that a unit step along each axis covers."""
    points = EARTH_RADIUS * embedded(lon, lat, True)
    order: Literal[1, 2] = 2 if min(lon.shape) > 2 else 1
    steps = [np.gradient(points, x, axis=a + 1, edge_order=order) for a, x in enumerate(lines)]
    return np.stack(east_and_north(np.stack(steps, axis=1), lon, lat))


def turning_to_axes(steps: Array) -> Array:
    """[axis, east or north, i, j]: the directions of east and north on the map."""
    (a, b), (c, d) = steps
    inverse = np.array([[d, -b], [-c, a]]) * np.sign(a * d - b * c)
    return inverse / np.linalg.norm(inverse, axis=0)


def scales(mapping: Label | None, lon: Array, lat: Array, steps: Array, units: str) -> Array:
    """Lengths on the map over those on the Earth."""
    if mapping and (crs := _crs(mapping)) is not None and crs.is_projected:
        some = tuple(slice(None, None, max(1, (n - 1) // 32)) for n in lon.shape)
        pyproj = require("pyproj", "netcdf", "reading a map projection")
        factors = pyproj.Proj(crs).get_factors(lon[some], lat[some])
        return np.array([factors.meridional_scale, factors.parallel_scale])
    return (metres_in(units) or 1.0) / np.linalg.norm(steps, axis=0)
