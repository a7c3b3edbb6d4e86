"""How fast a scheme spreads what it should only carry."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .._grid import Domain, Mesh, along, metrics_of, require_grid, require_whole
from .._solver.solver import Solver, run_of
from .._velocity.averager import FaceAverager
from .._velocity.velocity import VelocityLike
from ..markov._mesh_walk import MeshWalk

# For the schemes of first order: forward Euler takes u² dt / 2 away, and backward Euler adds it.
_SIGN_OF_STEP = {"upwind": -1.0, "implicit": 1.0}


def numerical_diffusivity(
    grid: Domain,
    velocity: VelocityLike,
    *,
    scheme: str = "upwind",
    dt: float | None = None,
    courant: float | None = None,
    t: float = 0.0,
) -> Array:
    """The diffusivity that a scheme adds by itself, in each cell and along each axis.

    It is half the rate at which the variance of a smooth blob grows, in length² / time. A
    `diffusivity` well below it has no visible effect. For the speed u, the cell width h and the
    Courant number C = u dt / h along an axis, it is

    - u h (1 - C) / 2 for ``"upwind"``,
    - u h (1 + C) / 2 for ``"implicit"``,
    - 0 for ``"mpdata"``, which cancels this term. That holds where the grid resolves the density.
      At fronts and extrema its limiter brings back a part of the value for ``"upwind"``, which
      depends on the density.

    Parameters
    ----------
    grid : Grid, MappedGrid or Mesh
    velocity : Velocity or vector
    scheme, dt, courant
        As for `Solver`. Without `dt`, for the step that it chooses when nothing diffuses or decays.
    t : float
        The start of the step, over which the velocity is averaged.

    Returns
    -------
    ndarray
        Of shape ``(*grid.shape, ndim)``, and 0 in cells that are not inside. The axes of a
        `MappedGrid` are its grid lines. On a `Mesh` they are the coordinates, or east and north,
        and the value is an estimate, of which means over many cells are the most telling.

    Raises
    ------
    CFLError
        If `dt` is too large for the scheme.
    """
    require_grid(grid, arrays=4)
    require_whole(grid, "numerical_diffusivity")
    solver = Solver(grid, 0.0, velocity, scheme=scheme, t0=t, dt=dt, courant=courant)
    step = solver.dt
    run_of(solver).try_first_step(solver.t + step)
    if solver.scheme not in _SIGN_OF_STEP:
        return np.zeros((*grid.shape, grid.ndim))
    faces = FaceAverager(grid, solver.velocity, quiet=True).between(solver.t, solver.t + step)
    return _first_order(grid, faces, _SIGN_OF_STEP[solver.scheme] * step)


def _smearing(rate: Array, length: Array, signed_dt: float) -> Array:
    """Of a flow that passes through a cell of this length at this rate, which is u / h."""
    return rate * length * length * np.maximum(1 + rate * signed_dt, 0) / 2


@functools.singledispatch
def _first_order(grid: Any, faces: Sequence[Array], signed_dt: float) -> Array:
    result = np.empty((*grid.shape, grid.ndim))
    for axis, normal in enumerate(faces):
        speed = (abs(normal[along(axis, slice(-1))]) + abs(normal[along(axis, slice(1, None))])) / 2
        width = metrics_of(grid).widths(axis)
        result[..., axis] = _smearing(speed / width, width, signed_dt)
    return result


@_first_order.register(Mesh)
def _first_order_on_mesh(mesh: Mesh, faces: Sequence[Array], signed_dt: float) -> Array:
    """Mass crosses a cell from the mean place of its inflow to that of its outflow, in a random
    time, and then jumps to the next cell's place of inflow. Both spread it. Hops between centroids
    would also count the zigzag through a row of triangles, which spreads nothing.
    """
    walk = MeshWalk(mesh)
    cells, rates = walk.spokes.cells, walk.rates(faces)
    leaving = np.maximum(rates, 0)[:, None]

    def summed(values: Array) -> Array:
        return np.stack([np.bincount(cells, column) for column in values.T], axis=1).astype(float)

    def place(weights: Array) -> Array:
        total = summed(weights)
        return summed(weights * walk.spokes.steps) / np.where(total > 0, total, 1.0)

    inlets, outlets = place(np.maximum(-rates, 0)[:, None]), place(leaving)
    # Beyond the boundary lies the same cell, turned about the face.
    next_inlets = np.where(walk.targets[:, None] < 0, -outlets[cells], inlets[walk.targets])
    jumps = walk.in_components(cells, walk.hops + next_inlets - outlets[cells])
    crossings = walk.in_components(np.arange(len(inlets)), outlets - inlets)
    return _smearing(summed(leaving), crossings, signed_dt) + summed(leaving * jumps**2) / 2
