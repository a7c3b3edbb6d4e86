"""Quantities that the scheme derives from the velocity on the faces."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, number, positive, time_span
from .._grid import (
    Domain,
    Mesh,
    Structured,
    along,
    cell_field,
    collective,
    geometry_of,
    low_and_high,
    require_grid,
    require_whole,
    share_of,
    topology_of,
    with_neighbours,
)
from .._solver.clock import step_edges
from .._solver.limit import usual_dt
from .._velocity.averager import FaceAverager
from .._velocity.faces import ignoring_leaks
from .._velocity.profile import Span
from .._velocity.terms import SteadyTerm
from .._velocity.velocity import Velocity, VelocityLike, as_velocity, terms_of


@collective
def face_arrays(
    grid: Domain, velocity: VelocityLike, t0: float, t1: float | None
) -> tuple[Array, ...]:
    """As `face_averages`, but a tuple on every domain."""
    require_grid(grid, arrays=grid.ndim)
    return FaceAverager(grid, as_velocity(velocity)).between(*time_span(t0, t1))


@overload
def face_fluxes(
    grid: Structured,
    rho: ArrayLike,
    velocity: VelocityLike,
    t0: float = ...,
    t1: float | None = ...,
) -> tuple[Array, ...]: ...
@overload
def face_fluxes(
    grid: Mesh, rho: ArrayLike, velocity: VelocityLike, t0: float = ..., t1: float | None = ...
) -> Array: ...
def face_fluxes(
    grid: Domain, rho: ArrayLike, velocity: VelocityLike, t0: float = 0.0, t1: float | None = None
) -> tuple[Array, ...] | Array:
    """The upwind flux per unit area through each face: its mean velocity times the upwind density.

    The arguments and the shapes are those of `face_averages`. Open boundaries carry 0 inwards.
    """
    density = cell_field("rho", grid, rho)
    require_whole(grid, "face_fluxes")
    return _carried(grid, density, face_arrays(grid, velocity, t0, t1))


@functools.singledispatch
def _carried(grid: Any, density: Array, fluxes: tuple[Array, ...]) -> tuple[Array, ...] | Array:
    for axis, (flux, kinds) in enumerate(zip(fluxes, grid.boundary, strict=True)):
        cells = with_neighbours(grid, density, axis)
        for end, kind in zip((0, -1), kinds, strict=True):
            if kind == "open":
                cells[along(axis, end)] = 0.0
        flux *= np.where(flux > 0, *low_and_high(cells, axis))
    return fluxes


@_carried.register(Mesh)
def _carried_on_mesh(mesh: Mesh, density: Array, faces: tuple[Array, ...]) -> Array:
    first, second = mesh.face_cells.T
    beyond = density[first] * topology_of(mesh).faces_of_kind("extrapolate")
    upwind = np.where(faces[0] > 0, density[first], np.where(second < 0, beyond, density[second]))
    return np.asarray(faces[0] * upwind)


@dataclass(frozen=True)
class Compressibility:
    """How much a flow can concentrate mass.

    Attributes
    ----------
    exponent : float
        The integral over time of the largest value of minus the divergence.
    """

    exponent: float

    @property
    def constant(self) -> float:
        """The compressibility constant, exp(exponent)."""
        return self.lq_factor(math.inf)

    def lq_factor(self, q: float) -> float:
        """constant ** (1 - 1/q), the most that the L^q norm can grow by if nothing flows in."""
        if q != math.inf and number("q", q) < 1:
            raise ValueError(f"q must be at least 1, got {q}")
        power = self.exponent * (1 - 1 / q)
        return math.exp(power) if power < 709 else math.inf


def compressibility(
    grid: Domain, velocity: VelocityLike, *, t_end: float, dt: float | None = None
) -> Compressibility:
    """The compressibility of the velocity as the scheme sees it, until `t_end`.

    By default `dt` is 0.9 times `max_dt` over that time.
    """
    require_grid(grid)
    require_whole(grid, "compressibility")
    velocity = as_velocity(velocity)
    end = positive("t_end", t_end)
    edges = step_edges(
        end, usual_dt(grid, velocity, 0.0, end) if dt is None else positive("dt", dt)
    )
    exponent = 0.0
    for faces, factors in velocity_by_step(grid, velocity, edges):
        spread = geometry_of(grid).divergence(faces)
        worst = np.maximum(-factors * spread.min(), -factors * spread.max())
        exponent += float(np.maximum(worst, 0).sum())
    return Compressibility(exponent)


def divergence(
    grid: Domain, velocity: VelocityLike, t0: float = 0.0, t1: float | None = None
) -> Array:
    """The discrete divergence in each cell, from the `face_averages` with the same arguments."""
    with ignoring_leaks():  # Flow into a wall is part of what this shows.
        return geometry_of(grid).divergence(face_arrays(grid, velocity, t0, t1))


def divergence_report(grid: Domain, velocity: Velocity, t: float = 0.0) -> str:
    faces = FaceAverager(grid, velocity, quiet=True).between(t, t)
    rate = geometry_of(grid).largest_rate(faces)
    worst = share_of(grid).largest(abs(geometry_of(grid).divergence(faces)).max())
    share = worst / rate if rate else 0.0
    advice = "; project = true under [velocity] removes it" if share > 1e-8 else ""
    size = f"up to {worst:.3g}, or {share:.2g} of speed / cell width"
    return f"Divergence at t = {t:.15g}: {size}{advice}"


def velocity_by_step(
    grid: Domain, velocity: Velocity, edges: Array
) -> Iterator[tuple[tuple[Array, ...], Array]]:
    """Face velocities, each with the factors that make it the displacements of some steps."""
    terms, lengths = terms_of(velocity), np.diff(edges)
    averager = FaceAverager(grid, velocity)
    if not all(isinstance(term, SteadyTerm) for term in terms):
        changes = np.arange(len(lengths))
    else:
        means = np.stack([term.profile.means(Span(edges)) for term in terms], axis=1)
        if len(terms) == 1 and means.any():
            n = int(np.argmax(abs(means)))
            yield averager.between(*edges[n : n + 2].tolist()), lengths * means[:, 0] / means[n, 0]
            return
        changes = np.flatnonzero(np.r_[True, np.diff(means, axis=0).any(axis=1)])
    for first, last in zip(changes, [*changes[1:], len(lengths)], strict=True):
        yield averager.between(*edges[first : first + 2].tolist()), lengths[first:last]
