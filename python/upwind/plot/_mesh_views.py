"""Where the cells of a mesh go on the page: flat, on a map, from above a pole, or in a cut."""

from __future__ import annotations

import abc
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from .._base.checks import AXIS_NAMES, Array, Indices, number
from .._grid import Mesh, locate, lon_and_lat, topology_of
from .._grid.mesh.outline import axis_periods, bounds_of, outward_faces
from ._cell_image import CellImage
from ._maps import FromAbovePole, is_cap, scale_between
from ._view import DEGREES, LAND, View

_LONGEST_STRAIGHT_ARC = 2  # In degrees. A longer edge is drawn in pieces.
_NUDGE = 1e-9  # Of the mesh's size. A cut along faces shows the cells above them.
_OF_EDGES = {"edgecolor": "color", "edgecolors": "color", "linewidths": "linewidth"}


class MeshView(View):
    """Values are indexed by cell. The style may ask for ``edges``."""

    def __init__(
        self, mesh: Mesh, names: Sequence[str], box: Sequence[float], scale: float | None
    ) -> None:
        View.__init__(self, names, box, scale)
        self._mesh = mesh

    @abc.abstractmethod
    def _cells_at(self, x: Array, y: Array) -> Indices: ...

    @abc.abstractmethod
    def _edges(self) -> Array:
        """[edge, point along it, axis of the page]"""

    def arranged(self, values: Array) -> Array:
        return values

    def draw(self, ax: Axes, values: Array, style: dict[str, Any]) -> ScalarMappable:
        options = dict(style)
        lines = {new: options.pop(key) for key, new in _OF_EDGES.items() if key in options}
        has_edges = options.pop("edges", False) or "color" in lines
        lines |= {"linewidth": options.pop("linewidth")} if "linewidth" in options else {}
        ax.set_aspect(options.pop("aspect", self._aspect))
        limits = options.pop("vmin", None), options.pop("vmax", None)
        left, right, bottom, top = self.box
        image = CellImage(ax, self._cells_at, (left, right, bottom, top), values, **options)
        image.set_clim(*limits)
        if "norm" in options and np.isfinite(values).any():
            image.norm.autoscale_None(np.ma.masked_invalid(values))
        image.set_clip_path(ax.patch)
        ax.add_image(image)
        ax.update_datalim([(left, bottom), (right, top)])
        ax.set(xlim=(left, right), ylim=(bottom, top), facecolor=LAND)
        if has_edges:
            self._draw_edges(ax, lines)
        return image

    def _draw_edges(self, ax: Axes, style: dict[str, Any]) -> None:
        edges, (low, high) = self._edges(), np.reshape(self.box, (2, 2)).T
        width = min(0.5, 25 / math.sqrt(len(edges) + 1))
        copies = []
        for shift in itertools.product(*({-period, 0.0, period} for period in self.periods)):
            moved = edges + shift
            copies.append(moved[((moved.max(1) >= low) & (moved.min(1) <= high)).all(axis=1)])
        edges = np.concatenate(copies)
        # Lines with gaps are far quicker than a collection, but there is a limit to their length.
        joined = np.pad(edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        for some in np.array_split(joined, 1 + len(joined) // 20_000):
            options: dict[str, Any] = {"color": "0.1", "linewidth": width, "snap": False} | style
            ax.plot(*some.reshape(-1, 2).T, scalex=False, scaley=False, **options)


class _Flat(MeshView):
    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh, "xy", np.transpose(bounds_of(mesh)).ravel().tolist(), 1.0)
        self.periods = axis_periods(mesh).tolist()

    def _cells_at(self, x: Array, y: Array) -> Indices:
        return locate(self._mesh, np.stack([x, y], -1))

    def _edges(self) -> Array:
        topology = topology_of(self._mesh)
        ends = np.append(topology.face_vertices, topology.twin_vertices)
        return np.asarray(self._mesh.points[ends.reshape(-1, 2)])


class _Map(MeshView):
    periods = (360.0, 0.0)

    def __init__(self, mesh: Mesh, lower: Array, upper: Array) -> None:
        box = lower[0], upper[0], lower[1], upper[1]
        super().__init__(mesh, DEGREES, box, scale_between(lower[1], upper[1]))

    def _cells_at(self, x: Array, y: Array) -> Indices:
        return locate(self._mesh, np.stack([x, y], -1))

    def _edges(self) -> Array:
        lon, lat = self.on_page(*_arcs(self._mesh))
        # A pole has no longitude of its own.
        lon = np.where(abs(lat) > 90 - 1e-6, lon[:, lon.shape[1] // 2, None], lon)
        return np.stack([np.unwrap(lon, period=360), lat], -1)


class _Cap(FromAbovePole, MeshView):
    def __init__(self, mesh: Mesh, north: float) -> None:
        self._north = north
        x, y = self.on_page(*_arcs(mesh))
        MeshView.__init__(self, mesh, ("", ""), (x.min(), x.max(), y.min(), y.max()), 1.0)

    def _cells_at(self, x: Array, y: Array) -> Indices:
        lon, lat = np.degrees(np.arctan2(x, -self._north * y)), self._north * (90 - np.hypot(x, y))
        return locate(self._mesh, np.stack([lon, lat], -1))

    def _edges(self) -> Array:
        return np.stack(self.on_page(*_arcs(self._mesh)), -1)


def _arcs(mesh: Mesh) -> tuple[Array, Array]:
    """[face, point along it]: longitudes and latitudes on great circles."""
    topology = topology_of(mesh)
    start, end = topology.positions[topology.face_vertices.reshape(-1, 2).T][:, :, None]
    longest = np.degrees(np.linalg.norm(end - start, axis=-1).max())
    shares = np.linspace(0, 1, 2 + math.ceil(longest / _LONGEST_STRAIGHT_ARC))[:, None]
    return lon_and_lat(np.moveaxis(start + shares * (end - start), -1, 0))


class Cut(MeshView):
    """A plane across an axis of a 3D mesh, by default through its middle."""

    def __init__(self, mesh: Mesh, axis: int, at: float | None) -> None:
        lower, upper = bounds_of(mesh)
        low, high = float(lower[axis]), float(upper[axis])
        self.at = (low + high) / 2 if at is None else number("at", at)
        names = AXIS_NAMES if mesh.radius is None else (*DEGREES, "z")
        if not low <= self.at <= high:
            raise ValueError(f"at must lie between {low} and {high} along {names[axis]}, got {at}")
        self.place = f"{names[axis]} = {self.at:.10g}"
        nudge = max(_NUDGE * (high - low), 4 * math.ulp(self.at))
        self._axis, self._level = axis, min(self.at + nudge, high - nudge)
        self._shown = [a for a in range(3) if a != axis]
        box = np.transpose([lower, upper])[self._shown].ravel().tolist()
        scale = 1.0 if mesh.radius is None else scale_between(*box[2:]) if axis == 2 else None
        super().__init__(mesh, [names[a] for a in self._shown], box, scale)
        self.periods = axis_periods(mesh)[self._shown].tolist()
        topology, period = topology_of(mesh), axis_periods(mesh)[axis]
        heights = mesh.points[topology.cell_vertices, axis]
        lowest, highest = (
            f.reduceat(heights, topology.cell_starts[:-1]) for f in (np.minimum, np.maximum)
        )
        # Cells that stick out of a periodic box meet the plane a period away.
        self._levels = np.full(mesh.shape, np.nan)
        for level in self._level + np.array([-period, period, 0]):
            self._levels[(lowest <= level) & (level < highest)] = level

    def visible(self, values: Array) -> Array:
        return np.where(np.isnan(self._levels), np.nan, values)

    def _cells_at(self, x: Array, y: Array) -> Indices:
        return locate(self._mesh, np.insert(np.stack([x, y], -1), self._axis, self._level, -1))

    def _edges(self) -> Array:
        cells = np.flatnonzero(~np.isnan(self._levels))
        cell_starts, (starts, vertices) = outward_faces(self._mesh, cells)
        following = np.arange(1, len(vertices) + 1)
        following[starts[1:] - 1] = starts[:-1]
        corners = self._mesh.points[vertices]
        heights = corners[:, self._axis] - np.repeat(
            self._levels[cells], np.diff(starts[cell_starts])
        )
        # The rim of each face crosses the plane an even number of times.
        a = np.flatnonzero((heights > 0) != (heights[following] > 0))
        shares = (heights[a] / (heights[a] - heights[following[a]]))[:, None]
        crossings = corners[a] + shares * (corners[following[a]] - corners[a])
        return np.asarray(crossings[:, self._shown].reshape(-1, 2, 2))


def view_from_above(mesh: Mesh) -> MeshView:
    if mesh.ndim == 3:
        return Cut(mesh, 2, None)
    if mesh.radius is None:
        return _Flat(mesh)
    lower, upper = bounds_of(mesh)
    if is_cap(np.array([lower[1], upper[1]]), upper[0] - lower[0]):
        return _Cap(mesh, math.copysign(1, lower[1]))
    return _Map(mesh, lower, upper)


def line_of(mesh: Mesh) -> tuple[Array, Indices]:
    """Of a 1D mesh: its faces in order, and the cell between each two, or -1."""
    faces = np.unique(mesh.points[topology_of(mesh).cell_vertices])
    return faces, locate(mesh, ((faces[:-1] + faces[1:]) / 2)[:, None])
