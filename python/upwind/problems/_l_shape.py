"""A domain that is a union of boxes."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem, traced


def l_shape() -> Problem:
    """A bump that circulates in the unit square less its upper right quarter. n must be even."""
    return traced(
        name="L-shaped domain",
        grid=_l_shaped_grid,
        rho0=_bump,
        velocity=Velocity.from_stream_function(_psi),
        t_end=1.0,
        dt_over_h=0.5,
    )


def _l_shaped_grid(n: int) -> Grid:
    if n % 2:
        raise ValueError(f"n must be even for the L's corner to lie on the grid, got {n}")
    low = np.arange(n) < n // 2
    return Grid((n, n), boundary="wall", inside=low[:, None] | low)


def _bump(x: Array, y: Array) -> Array:
    return np.exp(-((x - 0.2) ** 2 + (y - 0.7) ** 2) / 0.02)


def _psi(x: Array, y: Array) -> Array:
    off_the_corner = np.maximum(0.5 - x, 0) ** 3 + np.maximum(0.5 - y, 0) ** 3
    return 50 * x * (1 - x) * y * (1 - y) * off_the_corner
