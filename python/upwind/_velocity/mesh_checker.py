"""What the boundary of a mesh asks of the velocity on its faces, which form one flat array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .._base.checks import Array, Mask, warn
from .._grid import Mesh, geometry_of, side_faces, topology_of
from .faces import LEAK_WARNING, Checker, Normal, all_faces, checker_for, face_sets, free_faces

# Of the speed. Straight faces along a curved wall are tangential only to second order.
_LEAK = 1e-3


class _MeshChecker:
    """Warns once only of flow through a wall."""

    def __init__(self, mesh: Mesh, *, quiet: bool = False) -> None:
        self._mesh, self._warned = mesh, quiet
        self._walls = np.flatnonzero(topology_of(mesh).faces_of_kind("wall"))

    def checked(self, normals: Iterable[Normal]) -> Iterator[tuple[Array, Mask | None]]:
        (normal,) = normals
        values = np.broadcast_to(normal.values, self._mesh.face_areas.shape)
        through = values[self._walls]
        if through.any():
            values = values.copy()
            values[self._walls] = 0.0
        largest = max(float(values.max()), -float(values.min()))
        if not np.isfinite(largest + values.min()):
            face = int(np.argmin(np.isfinite(values)))
            raise ValueError(
                f"the velocity must be finite, but is {values[face]} on face {face}, at "
                f"{self._mesh.face_centroids[face].tolist()}: replace such values"
            )
        leaks = np.where(np.isfinite(through), abs(through), 0.0)
        if not self._warned and leaks.max(initial=0.0) > _LEAK * max(largest, normal.speed):
            self._warn_of(int(self._walls[np.argmax(leaks)]), float(leaks.max()))
        yield values, None

    def _warn_of(self, face: int, speed: float) -> None:
        self._warned, mesh = True, self._mesh
        side = next(name for name in geometry_of(mesh).sides() if face in side_faces(mesh, name))
        warn(
            f"{LEAK_WARNING}, at up to {speed:.3g} on the side {side!r}. No "
            "mass crosses walls, so it piles up there: make the velocity tangential, pass it "
            f"through divergence_free, or open that side with boundary={{{side!r}: 'open'}}"
        )


@face_sets.register
def _(grid: Mesh) -> int:
    return 1


@free_faces.register
def _(grid: Mesh, axis: int) -> Mask | None:
    return ~topology_of(grid).faces_of_kind("wall")


@checker_for.register
def _(grid: Mesh, *, quiet: bool = False) -> Checker:
    return _MeshChecker(grid, quiet=quiet)


@all_faces.register(Mesh)
def _(grid: Mesh, checked: Iterable[tuple[Array, Mask | None]]) -> list[Array]:
    return [values.copy() for values, _ in checked]
