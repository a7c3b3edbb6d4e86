"""Zalesak's test."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._base.checks import Array
from .._grid import Grid
from .._velocity.velocity import Velocity
from ._problem import Problem, averaged


def slotted_disc() -> Problem:
    """A disc with a slot, turned once about the middle of the open unit square by t = 1."""
    return Problem(
        name="slotted disc",
        grid=_open_square,
        rho0=_density,
        velocity=Velocity.steady(_rotation),
        t_end=1.0,
        dt_over_h=0.125,
        exact=partial(averaged, _density),
    )


def _open_square(n: int) -> Grid:
    return Grid((n, n), boundary="open")


def _rotation(x: Array, y: Array) -> tuple[Array, Array]:
    return 2 * np.pi * (0.5 - y), 2 * np.pi * (x - 0.5)


def _density(x: Array, y: Array, t: float = 0.0) -> Array:
    cos, sin = np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)
    across = cos * (x - 0.5) + sin * (y - 0.5)
    up = cos * (y - 0.5) - sin * (x - 0.5) - 0.25
    return 1.0 * ((across**2 + up**2 < 0.15**2) & ((abs(across) > 0.025) | (up > 0.1)))
