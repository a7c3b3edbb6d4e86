"""The mass that bisection cannot reach beside a pole."""

from __future__ import annotations

import numpy as np

from .._checks import Array, Mask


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

    def improve(self, means: Array, errors: Array) -> tuple[Array, Array]:
        better = self._best_error < 0.01 * errors
        return np.where(better, self._best, means), np.where(better, self._best_error, errors)
