"""A flow with sources and sinks of volume."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem

_SPEED = 0.1


def compression() -> Problem:
    """A uniform density on the unit torus, drawn to the middle by 0.1 (sin 2 pi x, sin 2 pi y)."""

    def exact(grid: Grid, t: float) -> Array:
        # Along a path, tan(pi x) grows exponentially. A cell holds the area that it came from.
        shrink = np.exp(-2 * np.pi * _SPEED * t)
        x, y = (
            np.arctan2(shrink * np.sin(np.pi * e), np.cos(np.pi * e)) / np.pi for e in grid.edges
        )
        return np.outer(np.diff(x), np.diff(y)) / grid.cell_volume

    return Problem(
        name="compression",
        rho0=lambda x, y: 1.0,
        velocity=Velocity.steady(lambda x, y: (np.sin(2 * np.pi * x), np.sin(2 * np.pi * y)))
        * _SPEED,
        t_end=1.0,
        dt_over_h=2.0,
        exact=exact,
    )
