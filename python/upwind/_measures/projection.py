"""Removes the divergence of a velocity."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array
from .._grid import Mesh, Structured, geometry_of, require_whole
from .._velocity.description import form_of
from .._velocity.faces import Normal, all_faces, checker_for, ignoring_leaks
from .._velocity.fields import SteadyField
from .._velocity.terms import SteadyTerm
from .._velocity.velocity import Velocity, VelocityLike, as_velocity, from_terms, terms_of

if TYPE_CHECKING:
    from .._grid.poisson import NeumannProblem


def divergence_free(velocity: VelocityLike) -> Velocity:
    """The velocity less a gradient, so that it has no divergence on the grid it is used with.

    Flow through walls is dropped first. If more flows in through open sides than out, the
    difference is spread evenly over them. Each steady part or frame is projected when it is
    first needed, at the cost of a Poisson problem on the whole grid. Of all fields without
    divergence, the result is the nearest in the L^2 norm, weighted by a grid's thickness.
    """
    velocity = as_velocity(velocity)
    terms = [term for term in terms_of(velocity) if isinstance(term, SteadyTerm)]
    if len(terms) < len(terms_of(velocity)):
        raise TypeError("Velocity.unsteady cannot be projected: use Velocity.from_frames")
    return from_terms(replace(term, parts=((1.0, _Projected(term)),)) for term in terms)


class _Projected(SteadyField):
    def __init__(self, term: SteadyTerm) -> None:
        self._term = term
        self._waiting: dict[tuple[Structured, int], Array] = {}  # All axes are solved for at once.

    @property
    def description(self) -> str:
        return f"divergence_free({form_of(self._term)})"

    @property
    def ndim(self) -> int | None:
        return next((field.ndim for _, field in self._term.parts if field.ndim), None)

    def on_mesh(self, mesh: Mesh) -> Normal:
        with ignoring_leaks():  # A mesh made from a grid has that check its walls.
            normal = self._term.normal(mesh, 0)
        checked = checker_for(mesh, quiet=True).checked([normal])
        return Normal(_projected(geometry_of(mesh).neumann_problem(), all_faces(mesh, checked))[0])

    def normal(self, grid: Structured, axis: int) -> Normal:
        if (grid, axis) not in self._waiting:
            require_whole(
                grid, "removing the divergence", "do it in a serial run, and save the faces"
            )
            normals = (self._term.normal(grid, a) for a in range(grid.ndim))
            faces = all_faces(grid, checker_for(grid, quiet=True).checked(normals))
            projected = _projected(geometry_of(grid).neumann_problem(), faces)
            self._waiting = {(grid, a): values for a, values in enumerate(projected)}
        return Normal(self._waiting.pop((grid, axis)))


def _projected(problem: NeumannProblem, faces: list[Array]) -> list[Array]:
    graph = problem.graph
    flux = graph.listed(faces) * graph.areas
    if (outwards := graph.outwards * graph.areas).any():
        excess, capacity = (problem.densities(problem.net_outflow(x)) for x in (flux, outwards))
        speed = excess / np.where(capacity > 0, capacity, np.inf)
        flux -= outwards * speed[np.maximum(graph.below, graph.above)]
    return graph.arranged(problem.without_divergence(flux) / graph.areas)
