"""A standard mixer."""

from __future__ import annotations

import math

import numpy as np

from .._averaging.on_grid import cell_averages
from .._base.checks import Array, integer
from .._velocity.velocity import Velocity
from ._problem import Problem

_PHASE = 0.5  # The time for which each shear acts.


def alternating_shears(periods: int = 1) -> Problem:
    """sin(2 pi x) on the unit torus, under (sin 2 pi y, 0) and (0, sin 2 pi x) in turn.

    Each shear acts for half a unit of time, and the run lasts `periods` units.
    """

    def density(x: Array, y: Array, t: float = 0.0) -> Array:
        for turn in reversed(range(math.ceil(t / _PHASE))):
            duration = min(t - turn * _PHASE, _PHASE)
            if turn % 2:
                y = y - duration * np.sin(2 * np.pi * x)
            else:
                x = x - duration * np.sin(2 * np.pi * y)
        return np.sin(2 * np.pi * x)

    across = Velocity.steady(lambda x, y: (np.sin(2 * np.pi * y), 0))
    up = Velocity.steady(lambda x, y: (0, np.sin(2 * np.pi * x)))
    return Problem(
        name="alternating shears",
        rho0=density,
        velocity=Velocity.piecewise([across, up], [_PHASE], period=2 * _PHASE),
        t_end=2 * _PHASE * integer("periods", periods, 1),
        dt_over_h=0.5,
        exact=lambda grid, t: cell_averages(grid, lambda x, y: density(x, y, t)),
    )
