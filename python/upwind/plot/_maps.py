"""Grids on a sphere, whose longitudes may jump by 360 degrees or wind round a pole."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base.checks import Array
from .._grid import on_a_sphere
from ._ticks import in_degrees
from ._view import DEGREES, Image, Quadrilaterals, View

# A cap reaches the first latitude, stays beyond the second, and spans this many longitudes.
_CAP_TOP, _CAP_RIM, _CAP_SPAN = 75, 25, 180
_WIDEST_CELL = 90  # In longitude. A wider one lies at a pole, or on the cut that leads to one.
_PIXELS_ROUND_THE_GLOBE = (720, 1440)  # The fewest and the most.
_MERIDIANS = np.arange(-180.0, 180, 30)


def scale_between(south: float, north: float) -> float:
    """A degree of latitude over one of longitude, halfway."""
    return 1 / math.cos(math.radians((south + north) / 2))


def map_of(lon: Array, lat: Array) -> View:
    """For the corners of a curvilinear grid."""
    first = np.unwrap(lon[:, :1], period=360, axis=0)
    joined = np.unwrap(np.hstack([first, lon[:, 1:]]), period=360, axis=1)
    is_torn = any((abs(np.diff(joined, axis=axis)) > _WIDEST_CELL).any() for axis in (0, 1))
    if polar := polar_view(joined, lat, is_torn):
        return polar
    if is_torn:
        return _Resampled(lon, lat)
    return Quadrilaterals(DEGREES, joined, lat, scale_between(lat.min(), lat.max()))


def is_cap(lat: Array, span: float) -> bool:
    """For a domain that has these latitudes, and spans so many degrees of longitude."""
    is_high = abs(lat).max() >= _CAP_TOP and (lat.min() >= _CAP_RIM or lat.max() <= -_CAP_RIM)
    return bool(is_high and span >= _CAP_SPAN)


def polar_view(lon: Array, lat: Array, is_torn: bool = False) -> View | None:
    """None unless the grid is a cap."""
    return _Polar(lon, lat) if is_cap(lat, 360 if is_torn else np.ptp(lon)) else None


class FromAbovePole(View):
    """Azimuthal and equidistant: a point's distance from the pole is kept, in degrees."""

    _north: float  # 1, or -1 for the south pole.

    def on_page(self, x: Array, y: Array) -> tuple[Array, Array]:
        distance, angle = 90 - self._north * y, np.radians(x)
        return distance * np.sin(angle), -self._north * distance * np.cos(angle)

    def dress(self, ax: Axes) -> None:
        left, right, bottom, top = self.box
        reach = math.hypot(max(-left, right), max(-bottom, top))
        thin = {"color": "0.5", "linewidth": 0.4, "scalex": False, "scaley": False}
        ends = self.on_page(_MERIDIANS, np.array(self._north * (90 - reach)))
        ax.plot(*(np.outer([0, 1], end) for end in ends), **thin)  # type: ignore[arg-type]
        halo = [patheffects.withStroke(linewidth=2, foreground="white")]
        middle = math.atan2(left + right, -self._north * (bottom + top))
        is_off_centre = math.hypot(left + right, bottom + top) > 0.2 * reach
        labelled = np.array(math.degrees(middle) if is_off_centre else 45.0)
        for distance in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, reach)[1:]:
            lat = np.array(self._north * (90 - distance))
            ax.plot(*self.on_page(np.arange(361.0), lat), **thin)  # type: ignore[arg-type]
            x, y = map(float, self.on_page(labelled, lat))
            if left < x / 0.92 < right and bottom < y / 0.92 < top:
                text = in_degrees(float(lat), DEGREES[1])
                ax.text(x, y, text, size="small", ha="center", va="center", path_effects=halo)
        # Each meridian is named where it meets the frame.
        for axis, along, across, edge, (low, high) in (
            (ax.xaxis, *ends, bottom, (left, right)),
            (ax.yaxis, *ends[::-1], left, (bottom, top)),
        ):
            meets = (across * edge > 0) & (abs(across) > 1e-9 * reach) & (abs(edge) > 0.2 * reach)
            places = along[meets] * edge / across[meets]
            shown = (low <= places) & (places <= high)
            names = [in_degrees(float(lon), DEGREES[0]) for lon in _MERIDIANS[meets][shown]]
            axis.set_ticks(places[shown], names)


class _Polar(FromAbovePole, Quadrilaterals):
    def __init__(self, lon: Array, lat: Array) -> None:
        self._north = math.copysign(1, lat[0, 0])
        super().__init__(("", ""), *self.on_page(lon, lat), 1.0)


class _Resampled(Image):
    """Each pixel of a map of the world shows the nearest cell, so no cell is torn across it."""

    def __init__(self, lon: Array, lat: Array) -> None:
        from scipy.spatial import KDTree  # SciPy is slow to import.

        points = np.stack(on_a_sphere(lon, lat), -1)
        corners = points[:-1, :-1], points[1:, :-1], points[:-1, 1:], points[1:, 1:]
        centres = np.add(corners[0] + corners[1], corners[2] + corners[3])
        centres /= np.linalg.norm(centres, axis=-1, keepdims=True)
        reaches = np.max([np.linalg.norm(c - centres, axis=-1) for c in corners], axis=0).ravel()
        count = 2 * (int(np.clip(4 * max(lon.shape), *_PIXELS_ROUND_THE_GLOBE)) // 2)
        west, pixel = -180.0 if lon.min() < 0 else 0.0, 360 / count
        middles = (np.arange(count) + 0.5) * pixel
        pixels = np.stack(on_a_sphere(*np.meshgrid(west + middles, middles[: count // 2] - 90)), -1)
        tree = KDTree(centres.reshape(-1, 3), balanced_tree=False, compact_nodes=False)
        gaps, cells = map(np.asarray, tree.query(pixels, distance_upper_bound=reaches.max()))
        cells[gaps > np.append(reaches, 0)[cells]] = reaches.size
        rows = np.flatnonzero((cells < reaches.size).any(axis=1))
        self._cells = cells[rows[0] : rows[-1] + 1]
        south, north = rows[0] * pixel - 90, (rows[-1] + 1) * pixel - 90
        super().__init__(DEGREES, (west, west + 360, south, north), scale_between(south, north))

    def arranged(self, values: Array) -> Array:
        return np.append(values, np.nan)[self._cells]
