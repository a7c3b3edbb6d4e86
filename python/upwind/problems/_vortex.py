"""A vortex that is only Hölder continuous at its rim."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._base.checks import Array, positive
from .._velocity.velocity import Velocity
from ._problem import Problem, averaged, walled_square

_RADIUS = 0.45
_SPIN = 3.0


def rough_vortex(exponent: float = 0.5) -> Problem:
    """The two halves of a walled square, wound up at the angular speed 3 (1 - r/0.45)**exponent."""
    a = positive("exponent", exponent)
    density = partial(_density, a)
    return Problem(
        name="rough vortex",
        grid=walled_square,
        rho0=density,
        velocity=Velocity.from_stream_function(partial(_psi, a)),
        t_end=1.0,
        dt_over_h=0.5,
        exact=partial(averaged, density),
    )


def _depth(x: Array, y: Array) -> Array:
    return np.maximum(1 - np.hypot(x - 0.5, y - 0.5) / _RADIUS, 0)


def _psi(a: float, x: Array, y: Array) -> Array:
    s = _depth(x, y)
    return _SPIN * _RADIUS**2 * (s ** (a + 1) / (a + 1) - s ** (a + 2) / (a + 2))


def _density(a: float, x: Array, y: Array, t: float = 0.0) -> Array:
    angle = _SPIN * t * _depth(x, y) ** a
    return np.sign((x - 0.5) * np.cos(angle) + (y - 0.5) * np.sin(angle))
