"""LeVeque's deformation flow."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._base.checks import Array, positive
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem, traced
from ._swirl import half_cosine


def deformation_3d(period: float = 1.5) -> Problem:
    """A smooth ball in a walled cube, stretched by two swirls and restored at t = period."""
    duration = positive("period", period)
    return traced(
        name="3D deformation",
        grid=_walled_cube,
        rho0=_ball,
        velocity=Velocity.steady(_swirls).scaled(partial(half_cosine, duration)),
        t_end=duration,
        dt_over_h=0.25,
    )


def _walled_cube(n: int) -> Grid:
    return Grid((n, n, n), boundary="wall")


def _ball(x: Array, y: Array, z: Array) -> Array:
    return np.exp(-((x - 0.35) ** 2 + (y - 0.35) ** 2 + (z - 0.35) ** 2) / 0.03)


def _swirls(x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
    (a, da), (b, db), (c, dc) = ((np.sin(np.pi * s) ** 2, np.sin(2 * np.pi * s)) for s in (x, y, z))
    return 2 * a * db * dc, -da * b * dc, -da * db * c
