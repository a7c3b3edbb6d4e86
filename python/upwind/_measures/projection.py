"""Removes the divergence of a velocity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.checks import Array
from .._grid import Grid, along, geometry_of, require_whole, with_neighbours
from .._velocity.description import form_of
from .._velocity.faces import FaceChecker, Normal, close_walls
from .._velocity.fields import SteadyField
from .._velocity.terms import SteadyTerm
from .._velocity.velocity import Velocity, VelocityLike, as_velocity, from_terms, terms_of


def divergence_free(velocity: VelocityLike) -> Velocity:
    """The velocity less a gradient, so that it has no divergence on the grid it is used with.

    Flow through walls is dropped first. If more flows in through open sides than out, the
    difference is spread evenly over them. Each steady part or frame is projected when it is
    first needed, at the cost of a Poisson problem on the whole grid.
    """
    velocity = as_velocity(velocity)
    terms = [term for term in terms_of(velocity) if isinstance(term, SteadyTerm)]
    if len(terms) < len(terms_of(velocity)):
        raise TypeError("Velocity.unsteady cannot be projected: use Velocity.from_frames")
    return from_terms(replace(term, parts=((1.0, _Projected(term)),)) for term in terms)


class _Projected(SteadyField):
    def __init__(self, term: SteadyTerm) -> None:
        self._term = term
        self._waiting: dict[tuple[Grid, int], Array] = {}  # All axes are solved for at once.

    @property
    def description(self) -> str:
        return f"divergence_free({form_of(self._term)})"

    @property
    def ndim(self) -> int | None:
        return next((field.ndim for _, field in self._term.parts if field.ndim), None)

    def normal(self, grid: Grid, axis: int) -> Normal:
        if (grid, axis) not in self._waiting:
            require_whole(
                grid, "removing the divergence", "do it in a serial run, and save the faces"
            )
            normals = (self._term.normal(grid, a) for a in range(grid.ndim))
            checked = FaceChecker(grid, quiet=True).checked(normals)
            faces = [close_walls(grid, a, values) for a, (values, _) in enumerate(checked)]
            _project(grid, faces)
            self._waiting = {(grid, a): values for a, values in enumerate(faces)}
        return Normal(self._waiting.pop((grid, axis)))


def _project(grid: Grid, faces: list[Array]) -> None:
    from .._grid.poisson import NeumannProblem  # SciPy is slow to import.

    problem = NeumannProblem(grid)

    def on_grid(vector: Array) -> Array:
        values = np.zeros(grid.shape)
        values[problem.inside] = vector
        return values

    outwards = [np.zeros_like(u) for u in faces]
    for axis, kinds in enumerate(grid.boundary):
        for end, kind in zip((0, -1), kinds, strict=True):
            if kind in ("open", "extrapolate"):
                outwards[axis][along(axis, end)] = problem.inside[along(axis, end)] * (
                    1 if end else -1
                )
    excess, capacity = (
        problem.part_means(geometry_of(grid).divergence(u)[problem.inside])
        for u in (faces, outwards)
    )
    correction = on_grid(excess / np.where(capacity > 0, capacity, np.inf))
    for axis, u in enumerate(faces):
        for end in (0, -1):
            u[along(axis, end)] -= (outwards[axis][along(axis, end)]) * correction[along(axis, end)]

    spread = geometry_of(grid).divergence(faces)[problem.inside]
    phi = on_grid(problem.solve(spread - problem.part_means(spread)))
    for axis, u in enumerate(faces):
        slope = np.diff(with_neighbours(grid, phi, axis), axis=axis) / grid.spacing[axis]
        u += close_walls(grid, axis, slope[along(axis, slice(-1 if grid.periodic[axis] else None))])
