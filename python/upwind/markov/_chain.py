"""Transition probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Array, number, positive
from .._grid import Grid, along, require_grid, require_whole
from .._solver.clock import COURANT_LIMIT, CFLError
from .._solver.limit import usual_dt
from .._velocity.averager import face_averages
from .._velocity.velocity import VelocityLike, as_velocity

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def outward_rates(grid: Grid, faces: Sequence[Array]) -> Array:
    """[cell, axis, low or high]: the outward velocity on each face, over the cell width."""
    rates = np.empty((*grid.shape, grid.ndim, 2))
    for axis, (u, width) in enumerate(zip(faces, grid.spacing, strict=True)):
        rates[..., axis, 0] = u[along(axis, slice(-1))] / -width
        rates[..., axis, 1] = u[along(axis, slice(1, None))] / width
    return rates


def transition_matrix(
    grid: Grid, velocity: VelocityLike, *, dt: float | None = None, t: float = 0.0
) -> csr_array[np.float64]:
    """The probabilities p_KL of going from cell K to cell L in the step from `t` to `t + dt`.

    Cells are numbered in C order, and ``p.T @ rho.ravel()`` is the density after the step. A row
    sums to less than 1 where mass leaves through the boundary, and to more where an
    ``"extrapolate"`` boundary brings mass in. Cells that are not inside stay where they are.
    By default `dt` has a Courant number of 0.9, as in `solve`.

    Raises
    ------
    CFLError
        If a probability would be negative.
    """
    from scipy.sparse import csr_array

    require_grid(grid, arrays=24)
    require_whole(grid, "transition_matrix")
    velocity = as_velocity(velocity)
    step = usual_dt(grid, velocity, number("t", t)) if dt is None else positive("dt", dt)
    courant = step * outward_rates(grid, face_averages(grid, velocity, t, number("t", t) + step))
    jumps = np.maximum(courant, 0)
    leaving = jumps.sum(axis=(-2, -1))
    if leaving.max() > COURANT_LIMIT:
        raise CFLError(step, step / float(leaving.max()), t)
    staying = np.maximum(1 - leaving, 0)
    cells = np.arange(math.prod(grid.shape)).reshape(grid.shape)
    entries = [(staying, cells)]
    for axis, kinds in enumerate(grid.boundary):
        for side, kind in enumerate(kinds):
            edge = along(axis, -side)
            if kind != "periodic":
                jumps[..., axis, side][edge] = 0.0
            if kind == "extrapolate":
                staying[edge] += np.maximum(-courant[..., axis, side][edge], 0)
            entries.append((jumps[..., axis, side], np.roll(cells, 1 - 2 * side, axis)))
    values, columns = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
    rows, used = np.tile(cells.ravel(), len(entries)), values > 0
    return csr_array((values[used], (rows[used], columns[used])), (cells.size, cells.size))


def net_flow(grid: Grid, velocity: VelocityLike, t0: float = 0.0, t1: float | None = None) -> Array:
    """The velocity u_h at which a particle in each cell moves on average.

    It is the sum over the cell's faces of the outward normal times the outflow speed. The times
    are as in `face_averages`.

    Returns
    -------
    ndarray
        Of shape ``(*grid.shape, ndim)``.
    """
    outflow = np.maximum(outward_rates(grid, face_averages(grid, velocity, t0, t1)), 0)
    return (outflow[..., 1] - outflow[..., 0]) * grid.spacing
