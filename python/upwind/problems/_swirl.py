"""LeVeque's swirl."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._base.checks import Array, positive
from .._velocity.velocity import Velocity
from ._problem import Problem, traced, walled_square


def reversing_swirl(period: float = 1.5) -> Problem:
    """A smooth bump, wound up by a vortex that slows, turns, and brings it back at t = period."""
    duration = positive("period", period)
    return traced(
        name="reversing swirl",
        grid=walled_square,
        rho0=_bump,
        velocity=Velocity.from_stream_function(_psi).scaled(partial(half_cosine, duration)),
        t_end=duration,
        dt_over_h=0.5,
    )


def half_cosine(duration: float, t: float) -> float:
    return math.cos(math.pi * t / duration)


def _bump(x: Array, y: Array) -> Array:
    return np.exp(-((x - 0.5) ** 2 + (y - 0.7) ** 2) / 0.02)


def _psi(x: Array, y: Array) -> Array:
    return np.sin(np.pi * x) ** 2 * np.sin(np.pi * y) ** 2 / np.pi
