"""The means of a velocity over faces and over spans of time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.checks import Array, time_span
from .._grid import Domain, Mesh, collective, require_grid
from .faces import Normal, all_faces, checker_for, face_sets
from .profile import Span
from .schedule import Schedule
from .terms import Term, UnsteadyTerm, running_sum
from .velocity import Velocity, VelocityLike, as_velocity, terms_of


@collective
def face_averages(
    grid: Domain, velocity: VelocityLike, t0: float = 0.0, t1: float | None = None
) -> Any:
    """The mean normal velocity over each face and over a span of time: the scheme's u_KL.

    Parameters
    ----------
    grid : Grid, MappedGrid or Mesh
    velocity : Velocity or vector
    t0, t1 : float
        The span. Without `t1`, the means over the faces at the instant `t0`.

    Returns
    -------
    tuple of ndarray
        One per axis, with n + 1 entries along that axis, positive towards higher coordinates.
        Walls, and the faces of cells that are not inside, hold 0. On a `Mesh` it is one flat array
        and no tuple, positive from the first of `face_cells` to the second.
    """
    require_grid(grid, arrays=grid.ndim)
    velocity = as_velocity(velocity)
    start, end = time_span(t0, t1)
    return as_shown(grid, FaceAverager(grid, velocity).between(start, end))


def as_shown(grid: Domain, faces: tuple[Array, ...]) -> Any:
    """Users get the one array of a mesh as it is."""
    return faces[0] if isinstance(grid, Mesh) else faces


class FaceAverager:
    """Face averages for one span of time after another."""

    def __init__(self, grid: Domain, velocity: Velocity, *, quiet: bool = False) -> None:
        self._grid = grid
        self._schedule = Schedule(terms_of(velocity))
        self._checker = checker_for(grid, quiet=quiet)
        self._steady: dict[Term, list[Normal]] = {}
        self._unsteady = {
            term: term.field.on(grid)
            for term in terms_of(velocity)
            if isinstance(term, UnsteadyTerm)
        }

    def between(self, t0: float, t1: float) -> tuple[Array, ...]:
        grid = self._grid
        checked = self._checker.checked(running_sum(grid, self._parts(t0, t1)))
        return tuple(all_faces(grid, checked))

    def _parts(self, t0: float, t1: float) -> Iterator[tuple[float, list[Normal]]]:
        grid, axes = self._grid, range(face_sets(self._grid))
        known, self._steady = self._steady, {}
        lasting = self._schedule.between(t1, t1)
        for term in self._schedule.between(t0, t1):
            profile = term.profile
            if isinstance(term, UnsteadyTerm):
                yield term.weight, [self._unsteady[term].normal(a, profile, t0, t1) for a in axes]
                continue
            normals = known.pop(term, None) or [term.normal(grid, axis) for axis in axes]
            if term in lasting:
                self._steady[term] = normals
            factor = (
                profile.at(t0) if t0 == t1 else float(profile.means(Span(np.array([t0, t1])))[0])
            )
            yield factor, normals
