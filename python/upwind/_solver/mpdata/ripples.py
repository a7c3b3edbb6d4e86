"""Warns of steps that are too long for the direction of the flow.

Up to a Courant sum of 1 the limiter keeps every step within bounds. But in an oblique flow the
scheme beneath it amplifies waves well before that, and the result is then bounded noise. That does
no harm where the tracer is flat, as in the corners of a rotating box, so it is not refused.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array, Mask, warn
from ..._grid import Structured, along, share_of

ONSET_OF_RIPPLES = 0.528  # Up to this Courant sum, no wave grows in any flow.
CALM_COURANT = 0.5  # A chosen step may exceed its aim by 5.6 %.
_WORTH_A_WORD = 0.1  # Of the tracer's variation.
_NEGLIGIBLE = 1e-4  # So that a flow along an axis, but for rounding, may take full steps.


def amplifies(courants: Sequence[Array]) -> Mask:
    """Whether long waves along the diagonal grow, given the Courant numbers along the axes."""
    total = sum(courants)
    pairs = sum(a * b for a, b in itertools.combinations(courants, 2))
    return np.greater(2 * pairs - 3 * (total * (1 - total)) ** 2, _NEGLIGIBLE)


def warn_of_ripples(grid: Structured, courants: Sequence[Array], densities: Array) -> bool:
    """Returns whether it has warned. All ranks must call it."""
    at_risk, team = amplifies(courants), share_of(grid).team
    for rho in densities:
        variation = _variation(rho, grid.inside)
        total, exposed = team.sum(variation.sum()), team.sum(variation.sum(where=at_risk))
        if exposed > _WORTH_A_WORD * total:
            warn(
                "the step is too long for scheme='mpdata' in this oblique flow: "
                f"{exposed / total:.0%} of the tracer's variation lies in cells where ripples "
                "grow, so the result stays within its bounds but may be far off. Pass "
                f"courant={CALM_COURANT}, which is the default, or a dt of at most "
                f"{CALM_COURANT} * max_dt(...)"
            )
            return True
    return False


def _variation(rho: Array, inside: Mask | None) -> Array:
    """For each cell, the sum of the jumps to the next cell along each axis."""
    variation = np.zeros(rho.shape)
    for axis in range(rho.ndim):
        low, high = along(axis, slice(-1)), along(axis, slice(1, None))
        jumps = abs(rho[high] - rho[low])
        variation[low] += jumps if inside is None else jumps * (inside[low] & inside[high])
    return variation
