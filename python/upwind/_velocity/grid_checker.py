"""What the boundaries of a grid ask of the velocity on its faces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .. import _core
from .._base.checks import AXIS_NAMES, Array, Mask, finite, warn
from .._grid import Structured, along, chart_of, edges_along, metrics_of, share_of
from .faces import LEAK_WARNING, Normal, checker_for, sides_of_faces, where_true

# Relative to the speed. Wide enough for float32 data, and for the square root of a rounding error.
_ROUNDING = 3e-7


class FaceChecker:
    """Checks velocities against a grid. Warns once only of flow through a wall."""

    def __init__(self, grid: Structured, *, quiet: bool = False) -> None:
        self._grid, self._share = grid, share_of(grid)
        self._metrics, self._warned = metrics_of(grid), quiet

    def checked(self, normals: Iterable[Normal]) -> Iterator[tuple[Array, Mask | None]]:
        """For each axis, the values and which faces are open, without the periodic duplicate.

        One axis is held at a time, so faults that are relative to the speed are raised last.
        """
        grid = self._grid
        speed, leak, mismatch = 0.0, (0.0, 0, False), (0.0, 0)
        pending = iter(normals)
        for axis, n in enumerate(grid.shape):
            values, typical, blur, largest = next(pending)
            keep = walls = None
            if grid.inside is not None and self._share.mask is not None:
                without_last = grid.periodic[axis] and values.shape[axis] <= n
                faces = along(axis, slice(n if without_last else None))
                below, above = (
                    side[faces] for side in sides_of_faces(grid, self._share.mask, axis)
                )
                keep, walls = below & above, below ^ above
            if largest is None:
                name = f"the velocity on the {AXIS_NAMES[axis]} faces"
                largest = finite(name, values, keep).largest
            speed = max(speed, typical, largest)
            full = values if keep is None else np.broadcast_to(values, keep.shape)
            ends = [_plane(full, keep, axis, end) for end in (0, -1)]
            if not self._warned and (walls is not None or "wall" in grid.boundary[axis]):
                through = self._through_walls(axis, full, ends, walls)
                if blur is not None and through.max() > _ROUNDING * speed:
                    planes = np.flatnonzero(through)
                    through[planes] -= blur(edges_along(grid, axis)[planes])
                sides = zip(through[[0, -1]], grid.boundary[axis], strict=True)
                at_side = any(kind == "wall" and end == through.max() for end, kind in sides)
                leak = max(leak, (float(through.max()), axis, at_side))
            gap = self._gap_at_the_seam(axis, ends, values.shape[axis] == n + 1)
            if blur is not None and gap > _ROUNDING * speed:
                gap -= blur(chart_of(grid).lines[axis][[0, -1]]).sum()
            mismatch = max(mismatch, (gap, axis))
            if grid.periodic[axis]:
                values = values[along(axis, slice(n))]
                keep = None if keep is None else keep[along(axis, slice(n))]
            yield values, keep
            del values, full, ends
        self._report(
            *map(max, zip(*self._share.team.everyones((speed, leak, mismatch)), strict=True))
        )

    def _through_walls(
        self, axis: int, full: Array, ends: list[Array], walls: Mask | None
    ) -> Array:
        """For each plane of faces, the largest speed through a wall in it."""
        through, areas = np.zeros(self._grid.shape[axis] + 1), self._metrics.areas(axis)
        if walls is not None:
            where = where_true(walls)
            speeds = abs(full[where])
            finite_speeds = np.where(np.isfinite(speeds), speeds, 0.0)
            np.maximum.at(through, where[axis], finite_speeds)
        for end, plane, kind in zip((0, -1), ends, self._grid.boundary[axis], strict=True):
            if kind == "wall" and areas[along(axis, end)].any():  # A pole is no obstacle.
                through[end] = max(through[end], _largest(plane))
        return through

    def _gap_at_the_seam(self, axis: int, ends: list[Array], both_given: bool) -> float:
        grid, share = self._grid, self._share
        if share.neighbours[axis]:
            share.team.max()
            following = share.pass_along(axis, ends[0], upwards=False)
            return 0.0 if following is None else _largest(following - ends[1])
        return _largest(ends[0] - ends[1]) if grid.periodic[axis] and both_given else 0.0

    def _report(
        self, speed: float, leak: tuple[float, int, bool], mismatch: tuple[float, int]
    ) -> None:
        if mismatch[0] > 3 * _ROUNDING * speed:
            raise ValueError(
                f"the velocity is not periodic: on the first and last {AXIS_NAMES[mismatch[1]]} "
                f"faces, which are the same faces, it differs by up to {mismatch[0]:.3g}. "
                "Make them agree, or give the Grid another boundary"
            )
        if leak[0] > _ROUNDING * speed and not self._warned:
            self._warned = True
            remedy = "use boundary='open'" if leak[2] else "pass it through divergence_free"
            warn(
                f"{LEAK_WARNING}, at up to {leak[0]:.3g} along "
                f"{AXIS_NAMES[leak[1]]}. No mass crosses walls, so it piles up there: make the "
                f"velocity tangential, or {remedy}"
            )


checker_for.register(Structured, FaceChecker)


def _plane(values: Array, keep: Mask | None, axis: int, end: int) -> Array:
    plane = values[along(axis, end)]
    return np.asarray(plane) if keep is None else np.where(keep[along(axis, end)], plane, 0.0)


def _largest(values: Array) -> float:
    survey = _core.survey(values, None, 1)
    if survey.finite:
        return survey.largest
    return float(np.max(abs(values), where=np.isfinite(values), initial=0.0))
