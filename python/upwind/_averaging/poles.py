"""The mass that bisection cannot reach beside a pole."""

from __future__ import annotations

import numpy as np

from .._base.checks import Array, Indices, Mask
from .boxes import Boxes
from .integrand import Integrand


class Extrapolation:
    """Aitken's method on each cell's mean over successive levels.

    Coordinates run out of digits long before x**-0.7 runs out of mass. At a pole on the edge of a
    box, each bisection recovers a fixed fraction of what is missing, so the limit can be summed.
    """

    def __init__(self, count: int) -> None:
        self._means = np.full((3, count), np.nan)
        self._limits = np.full((3, count), np.nan)
        self._best = np.full(count, np.nan)
        self._best_error = np.full(count, np.inf)

    def add(self, means: Array, reliable: Mask) -> None:
        self._means = np.stack([*self._means[1:], means])
        earlier, later = np.diff(self._means, axis=0)
        with np.errstate(all="ignore"):
            ratio = later / earlier
            geometric = reliable & (ratio > 0) & (ratio < 0.9999)
            limit = np.where(geometric, means + later * ratio / (1 - ratio), np.nan)
        self._limits = np.stack([*self._limits[1:], limit])
        # A pole that is cut off at some small scale looks like a true one above that scale.
        confirmed = abs(limit - self._best) <= 0.5 * abs(self._best - means) + self._best_error
        self._best_error[reliable & ~confirmed] = np.inf
        error = abs(np.diff(self._limits, axis=0)).sum(axis=0)
        better = error < self._best_error
        self._best[better], self._best_error[better] = limit[better], error[better]

    def improve(self, means: Array, errors: Array, unreached: Array) -> tuple[Array, Array]:
        better = self._best_error < 0.01 * errors
        errors = np.where(better, self._best_error, errors + unreached)
        return np.where(better, self._best, means), errors


def mass_beyond_reach(integrand: Integrand, boxes: Boxes, means: Array, axis: Indices) -> Array:
    """What the means of these boxes may lack, if they hold a pole that lies across `axis`.

    The samples' own estimate knows nothing of it: of the mass of x**-0.99, three quarters lie
    nearer to the pole than float64 can tell. So the exponent is read from further away.
    """
    box, centre = np.arange(len(means)), (boxes.low + boxes.high) / 2
    width = (boxes.high - boxes.low)[axis, box]
    cells = Boxes.of_cells(integrand, boxes.cell)
    rooms = np.array([centre - cells.low, cells.high - centre])[:, axis, box]
    ratio = np.minimum(np.sqrt(rooms.max(axis=0) / width), 256) * 0.999
    near, far = np.zeros((2, len(box)))
    for sign, room in zip((-1, 1), rooms, strict=True):
        fits = room >= width * ratio**2
        for total, distance in ((near, width * ratio), (far, width * ratio**2)):
            points = centre.copy()
            points[axis, box] += sign * distance * fits
            total += np.where(fits, abs(integrand.at(points)), 0.0)
    with np.errstate(all="ignore"):
        exponent = np.log(near / far) / np.log(ratio)
        # A pole that is steeper than 1/x has a mass only if it lies across several axes.
        across = np.minimum(np.floor(exponent) + 1, len(integrand.averaged))
        exponent = np.minimum(exponent, across - 1e-3)
        at_the_edge = near * (2 * ratio) ** exponent / 2
        mean = at_the_edge * across / (across - exponent)
        holds_it = (ratio > 2) & (far > 0) & (exponent > 0.3) & (abs(means) > at_the_edge)
        return np.where(holds_it, np.maximum(mean - abs(means), 0), 0.0)
