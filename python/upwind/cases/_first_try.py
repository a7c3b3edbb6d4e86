"""A blob and a length of time with which an unknown velocity shows what it does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import AXIS_NAMES, Array, Mask
from .._grid import (
    Mesh,
    Structured,
    along,
    chart_of,
    geometry_of,
    metrics_of,
    on_a_sphere,
    topology_of,
)

_BLOBS_ACROSS = 16  # The blob's radius is this share of the domain,
_LEAST_RADIUS = 1.2  # and at least so many cells.
_JOURNEY = 0.35  # Of the domain's length.
_MOST_SQUEEZING = 3.0  # Factors of e, in the strongest sinks.
_CANDIDATES = 400


class FirstTry(NamedTuple):
    blob: str  # A formula.
    duration: float  # Infinite if nothing moves.


def first_try(grid: Structured, faces: Sequence[Array]) -> FirstTry:
    """Starts in brisk flow, away from land and the sides, and ends before the blob gets to them."""
    from scipy import ndimage

    flat = range(min(grid.ndim, 2))
    radii = [max(n / _BLOBS_ACROSS, _LEAST_RADIUS) for n in grid.shape]
    radius = math.prod(radii[a] for a in flat) ** (1 / len(flat))
    # The smoothing keeps a stray vector from deciding.
    speeds = [
        ndimage.uniform_filter(u[along(a, slice(-1))] + u[along(a, slice(1, None))], 3) / 2
        for a, u in enumerate(faces)
    ]
    room = _room(grid)
    appeal = np.sqrt(sum(u * u for u in speeds)) * np.minimum(room / (2.5 * radius), 1) ** 2
    if grid.ndim == 3 and appeal[..., grid.shape[2] // 2].any():  # The level that pictures show.
        appeal *= np.arange(grid.shape[2]) == grid.shape[2] // 2
    if not appeal.any():
        cell = np.unravel_index(np.argmax(room), grid.shape)
        return FirstTry(_blob(grid, cell, radii), math.inf)
    good = np.flatnonzero(appeal >= 0.4 * appeal.max())
    good = good[np.linspace(0, len(good) - 1, min(len(good), _CANDIDATES)).astype(int)]
    starts = np.stack(np.unravel_index(good, grid.shape))
    rates = np.stack([u / metrics_of(grid).widths(a) for a, u in enumerate(speeds)])
    clear = room > min(1.5 * radius, room.max() / 2)
    lengths, durations = _journeys(grid, rates, starts, clear)
    best = np.argmax(lengths**2 * appeal.flat[good])
    # Given time, a flow with sinks squeezes any blob to a speck.
    squeeze = -np.quantile(ndimage.uniform_filter(geometry_of(grid).divergence(faces), 3), 0.02)
    duration = min(durations[best], _MOST_SQUEEZING / squeeze if squeeze > 0 else math.inf)
    return FirstTry(_blob(grid, tuple(starts[:, best]), radii), float(duration))


def first_try_on_a_mesh(mesh: Mesh, faces: Array) -> FirstTry:
    """Starts in brisk flow away from the boundary, and ends about when the blob could get there."""
    from scipy.spatial import KDTree

    topology, starts = topology_of(mesh), topology_of(mesh).cell_face_starts
    speeds = np.maximum.reduceat(abs(faces)[topology.cell_faces], starts[:-1])
    widths, length = mesh.volumes ** (1 / mesh.ndim), mesh.volumes.sum() ** (1 / mesh.ndim)
    radii = np.maximum(length / _BLOBS_ACROSS, _LEAST_RADIUS * widths)
    rim, room = mesh.face_centroids[mesh.face_cells[:, 1] < 0], np.full(mesh.shape, length)
    if len(rim):
        room[:] = KDTree(_in_space(mesh, rim)).query(_in_space(mesh, mesh.centroids))[0]
    appeal = speeds * np.minimum(room / (2.5 * radii), 1) ** 2 * np.sqrt(room)
    cell = np.argmax(appeal if appeal.any() else room)
    size = float(max(min(radii[cell], room[cell] / 2), widths[cell]))
    fine = size * (math.degrees(1 / mesh.radius) if mesh.radius else 1)
    x, y, *z = (_rounded(float(x), fine) for x in mesh.centroids[cell])
    terms = [f"distance({x}, {y})", *(f"(z - {level})".replace("- -", "+ ") for level in z)]
    blob = " - ".join(f"({term} / {_rounded(size, size)})^2" for term in terms)
    journey = max(min(_JOURNEY * length, room[cell]), size)
    return FirstTry(f"exp(-{blob})", float(journey / speeds[cell]) if speeds[cell] else math.inf)


def _in_space(mesh: Mesh, places: Array) -> Array:
    return places if mesh.radius is None else mesh.radius * np.stack(on_a_sphere(*places.T), 1)


def _room(grid: Structured) -> Array:
    """The distance in cells to land, or to a side along x or y."""
    from scipy import ndimage

    wet = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
    for axis, periodic in enumerate(grid.periodic):
        width = [(int(a == axis),) * 2 for a in range(grid.ndim)]
        wet = np.pad(wet, width, constant_values=periodic or axis == 2)
    wet[(0,) * grid.ndim] = False  # Something to measure from, if all axes are periodic.
    room = ndimage.distance_transform_edt(wet, sampling=(1, 1, 4)[: grid.ndim])
    return np.asarray(room[(slice(1, -1),) * grid.ndim])


def _journeys(grid: Structured, rates: Array, starts: Array, clear: Mask) -> tuple[Array, Array]:
    """How many cells a particle passes from each start while it is in the clear, and how long."""
    shape = np.array(grid.shape)[:, None]
    places, going = starts + 0.5, np.ones(starts.shape[1], bool)
    lengths, durations = np.zeros((2, len(going)))
    periodic = np.array(grid.periodic)[:, None]
    slowest = 0.2 * np.linalg.norm(rates[:, *starts], axis=0)
    for step in range(max(round(2 * _JOURNEY * max(grid.shape[:2])), 2)):
        places = np.where(periodic, places % shape, places)
        cells = np.clip(places.astype(int), 0, shape - 1)
        rate = rates[:, *cells]
        pace = np.linalg.norm(rate, axis=0)
        within = (periodic | ((places >= 0) & (places < shape))).all(axis=0)
        going &= (pace > slowest) & (within & clear[*cells] | (step < 2))
        dt = np.divide(0.5, pace, out=np.zeros(len(going)), where=going)
        places, lengths, durations = places + dt * rate, lengths + 0.5 * going, durations + dt
    return lengths, durations


def _blob(grid: Structured, cell: tuple[np.intp, ...], radii: list[float]) -> str:
    chart = chart_of(grid)
    centre = [float(np.broadcast_to(x, grid.shape)[cell]) for x in chart.centres()]
    widths = [
        float(np.broadcast_to(metrics_of(grid).widths(a), grid.shape)[cell])
        for a in range(grid.ndim)
    ]
    reach = [radius * width for radius, width in zip(radii, widths, strict=True)]
    terms = []
    if grid.ndim > 1 and (chart.radius or chart.is_curvilinear or 0.25 < reach[0] / reach[1] < 4):
        fine = min(widths[:2]) * (math.degrees(1 / chart.radius) if chart.radius else 1)
        size = max(math.sqrt(reach[0] * reach[1]), 0.8 * max(widths[:2]))
        point = ", ".join(_rounded(x, fine) for x in centre[:2])
        terms.append(f"distance({point}) / {_rounded(size, size)}")
    for a in range(2 * len(terms), grid.ndim):
        offset = f"{AXIS_NAMES[a]} - {_rounded(centre[a], widths[a])}".replace("- -", "+ ")
        terms.append(f"({offset}) / {_rounded(reach[a], reach[a])}")
    return f"exp(-{' - '.join(f'({term})^2' for term in terms)})"


def _rounded(value: float, scale: float) -> str:
    """To a tenth of the scale, or finer."""
    return f"{round(value, 1 - math.floor(math.log10(scale))) + 0.0:.15g}"
