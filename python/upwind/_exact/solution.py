"""Cell averages of the continuous solution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._averaging.compiled import vectorised
from .._averaging.on_grid import Method, averages_on_all_cells
from .._averaging.sampler import Sampler
from .._checks import Array, number, positive
from .._grid import Grid, require_grid
from .._velocity.velocity import Velocity
from .assumptions import check_assumptions
from .atlas import Atlas
from .flow import Flow
from .pointwise import into_box


def exact_solution(
    grid: Grid, rho0: Callable[..., Any], velocity: Velocity, t: float, *, tol: float = 1e-6
) -> Array:
    """Cell averages of the solution of the continuity equation at time `t`.

    Characteristics are traced back to t = 0 along with their Jacobian. Those that came in through
    an open boundary carry 0.

    Parameters
    ----------
    grid : Grid
    rho0 : callable
        The datum as a function of position.
    velocity : Velocity
        Any but one from arrays. If it is not Lipschitz, the error control is a guide only.
    t : float
    tol : float
        The error to allow where the solution is smooth, relative to its size. In cells that a
        jump cuts, the error is as in `cell_averages`.
    """
    require_grid(grid)
    accuracy = positive("tol", tol)
    datum = Sampler("rho0", vectorised("rho0", rho0), grid)
    flow = Flow(grid, velocity, number("t", t), 0.0, accuracy * 5e-3)
    if flow.is_identity:
        return averages_on_all_cells("rho0", grid, rho0, Method())
    negligible = 0.01 * accuracy * datum.probe()[0].typical
    backwards = Atlas(grid, flow, accuracy * 0.2)

    def density(*coordinates: Array) -> Array:
        points = np.array(np.broadcast_arrays(*coordinates))
        state = backwards(points.reshape(grid.ndim, -1))
        values = datum.values(0, list(into_box(grid, state[:-2]))) * np.exp(state[-2])
        unsure = np.isnan(state[-1]) & (abs(values) > negligible)
        if unsure.any():
            state[-1, unsure] = flow(points.reshape(grid.ndim, -1)[:, unsure])[-1]
        return np.where(state[-1] > 0.5, 0.0, values).reshape(points.shape[1:])

    result = averages_on_all_cells("the exact solution", grid, density, Method(noise=accuracy))
    check_assumptions(grid, rho0, velocity, t, flow, result, accuracy)
    return result
