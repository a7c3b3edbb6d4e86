"""Between longitude and latitude, in degrees, and vectors in space, as [xyz, ...].

These are the plain formulas. Cells get their corners from `Sphere.embed`, in which a pole, and a
meridian under any of its longitudes, are the same points to the last bit.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.checks import Array


def on_a_sphere(lon: Array, lat: Array, radius: Array | float = 1.0) -> tuple[Array, Array, Array]:
    lon, lat = np.radians(lon), np.radians(lat)
    ring = radius * np.cos(lat)
    return ring * np.cos(lon), ring * np.sin(lon), radius * np.sin(lat)


def lon_and_lat(points: Array | Sequence[Array]) -> tuple[Array, Array]:
    """Of points at any distance from the centre. Longitudes lie between -180 and 180."""
    x, y, z = points
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(vectors: Array | Sequence[Array], lon: Array, lat: Array) -> tuple[Array, Array]:
    """The components of vectors at these places."""
    (x, y, z), lon, lat = vectors, np.radians(lon), np.radians(lat)
    outwards = x * np.cos(lon) + y * np.sin(lon)
    return y * np.cos(lon) - x * np.sin(lon), z * np.cos(lat) - outwards * np.sin(lat)


def in_space(components: Array | Sequence[Array], lon: Array, lat: Array) -> list[Array]:
    """The vectors with these eastward and northward components at these places."""
    (east, north), lon, lat = components, np.radians(lon), np.radians(lat)
    inwards = north * np.sin(lat)
    cos, sin = np.cos(lon), np.sin(lon)
    return [-east * sin - inwards * cos, east * cos - inwards * sin, north * np.cos(lat)]
