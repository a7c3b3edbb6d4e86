"""A standard mixer."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._base.checks import Array, integer
from .._velocity.velocity import Velocity
from ._problem import Problem, averaged

_PHASE = 0.5  # The time for which each shear acts.


def alternating_shears(periods: int = 1) -> Problem:
    """sin(2 pi x) on the unit torus, under (sin 2 pi y, 0) and (0, sin 2 pi x) in turn.

    Each shear acts for half a unit of time, and the run lasts `periods` units.
    """
    shears = [Velocity.steady(_across), Velocity.steady(_up)]
    return Problem(
        name="alternating shears",
        rho0=_density,
        velocity=Velocity.piecewise(shears, [_PHASE], period=2 * _PHASE),
        t_end=2 * _PHASE * integer("periods", periods, 1),
        dt_over_h=0.5,
        exact=partial(averaged, _density),
    )


def _across(x: Array, y: Array) -> tuple[Array, float]:
    return np.sin(2 * np.pi * y), 0


def _up(x: Array, y: Array) -> tuple[float, Array]:
    return 0, np.sin(2 * np.pi * x)


def _density(x: Array, y: Array, t: float = 0.0) -> Array:
    for turn in reversed(range(math.ceil(t / _PHASE))):
        duration = min(t - turn * _PHASE, _PHASE)
        if turn % 2:
            y = y - duration * np.sin(2 * np.pi * x)
        else:
            x = x - duration * np.sin(2 * np.pi * y)
    return np.sin(2 * np.pi * x)
