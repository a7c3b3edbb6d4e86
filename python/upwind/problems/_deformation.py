"""LeVeque's deformation flow."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Array, positive
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem, traced


def deformation_3d(period: float = 1.5) -> Problem:
    """A smooth ball in a walled cube, stretched by two swirls and restored at t = period."""
    duration = positive("period", period)

    def velocity(x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        (a, da), (b, db), (c, dc) = (
            (np.sin(np.pi * s) ** 2, np.sin(2 * np.pi * s)) for s in (x, y, z)
        )
        return 2 * a * db * dc, -da * b * dc, -da * db * c

    return traced(
        name="3D deformation",
        grid=lambda n: Grid((n, n, n), boundary="wall"),
        rho0=lambda x, y, z: np.exp(-((x - 0.35) ** 2 + (y - 0.35) ** 2 + (z - 0.35) ** 2) / 0.03),
        velocity=Velocity.steady(velocity).scaled(lambda t: math.cos(math.pi * t / duration)),
        t_end=duration,
        dt_over_h=0.25,
    )
