"""A vortex that is only Hölder continuous at its rim."""

from __future__ import annotations

import numpy as np

from .._averaging.on_grid import cell_averages
from .._base.checks import Array, positive
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem, walled_square

_RADIUS = 0.45
_SPIN = 3.0


def rough_vortex(exponent: float = 0.5) -> Problem:
    """The two halves of a walled square, wound up at the angular speed 3 (1 - r/0.45)**exponent."""
    a = positive("exponent", exponent)

    def depth(x: Array, y: Array) -> Array:
        return np.maximum(1 - np.hypot(x - 0.5, y - 0.5) / _RADIUS, 0)

    def psi(x: Array, y: Array) -> Array:
        s = depth(x, y)
        return _SPIN * _RADIUS**2 * (s ** (a + 1) / (a + 1) - s ** (a + 2) / (a + 2))

    def density(x: Array, y: Array, t: float = 0.0) -> Array:
        angle = _SPIN * t * depth(x, y) ** a
        return np.sign((x - 0.5) * np.cos(angle) + (y - 0.5) * np.sin(angle))

    def exact(grid: Grid, t: float) -> Array:
        return cell_averages(grid, lambda x, y: density(x, y, t))

    return Problem(
        name="rough vortex",
        grid=walled_square,
        rho0=density,
        velocity=Velocity.from_stream_function(psi),
        t_end=1.0,
        dt_over_h=0.5,
        exact=exact,
    )
