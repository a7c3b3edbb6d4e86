"""Characteristics know neither walls nor a divergence that is concentrated on a surface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._averaging.on_grid import Method, averages_on_all_cells
from .._checks import Array, warn
from .._grid import Grid
from .._velocity.velocity import FaceAverager, Velocity
from .flow import Flow

_PROBES = 256
_NUDGES = np.array([0.1, 0.17, 0.3])  # Of the box, in units of the tolerance's square root.
_NOTICEABLE = 3e-3


def check_assumptions(
    grid: Grid,
    rho0: Callable[..., Any],
    velocity: Velocity,
    t: float,
    flow: Flow,
    result: Array,
    tol: float,
) -> None:
    kinds = {kind for pair in grid.boundary for kind in pair}
    if "wall" in kinds or grid.inside is not None:
        averager = FaceAverager(grid, velocity)  # It warns of flow through a wall.
        for moment in (0.21 * t, 0.68 * t):
            averager.between(moment, moment)
    allowed = max(_NOTICEABLE, 10 * tol)
    if (change := _missed_compression(grid, flow, tol)) > allowed:
        fault = f"miss a compression of {change:.1%} of the volume"
    elif kinds <= {"wall", "periodic"} and (change := _mass_change(grid, rho0, result)) > allowed:
        fault = f"changed the mass by {change:.1%}"
    else:
        return
    warn(
        f"the characteristics {fault}, so this is not the solution: the velocity must be "
        "tangential at walls, and its component across any surface must not jump"
    )


def _mass_change(grid: Grid, rho0: Callable[..., Any], result: Array) -> float:
    start = averages_on_all_cells("rho0", grid, rho0, Method())
    return float(abs(result.sum() - start.sum()) / abs(start).sum()) if start.any() else 0.0


def _missed_compression(grid: Grid, flow: Flow, tol: float) -> float:
    """By how much the traced Jacobian and the flow map's own determinant differ, on average.

    The total mass would not show a jump that another one makes up for.
    """
    ndim, nudges = grid.ndim, _NUDGES * tol**0.5
    lower, upper = np.array(grid.lower)[:, None], np.array(grid.upper)[:, None]
    unit = 1e-3 + 0.998 * np.random.default_rng(0).random((ndim, _PROBES))
    moves = np.multiply.outer(np.outer(nudges, [-1, 1]), np.eye(ndim)).reshape(-1, ndim)
    points = lower + (upper - lower) * (unit + moves[:, :, None])
    state = flow(np.concatenate(points, axis=1))
    # [component, nudge, side, axis of the nudge, probe]
    state = state.reshape(ndim + 2, len(nudges), 2, ndim, _PROBES)
    ends = (np.moveaxis(state[:-2], 0, -1) - lower.T) / (upper - lower).T
    slopes = (ends[:, 1] - ends[:, 0]) / (2 * nudges[:, None, None, None])
    volumes = np.linalg.det(slopes.swapaxes(1, 2))
    traced = np.exp(np.median(state[-2], axis=(0, 1, 2)))
    gap = abs(volumes[0] - traced)
    # Differences say nothing at a cusp or after much stretching, and there they disagree.
    telling = gap > 100 * np.ptp(volumes, axis=0) + 1e-3 * traced
    telling &= (np.array(grid.periodic) | (abs(ends[0, 0, 0] - 0.5) < 0.5)).all(axis=1)
    telling &= ~state[-1].any(axis=(0, 1, 2))
    if grid.inside is not None:
        telling &= grid.inside[tuple((unit.T * grid.shape).astype(int).T)]
    return float((gap / np.maximum(abs(volumes[0]), traced))[telling].sum() / _PROBES)
