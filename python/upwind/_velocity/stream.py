"""The gradient of a stream function at points, without knowing its scale.

Central differences are taken over ever longer steps, and extrapolated. Short steps suffer from
rounding alone, whose size the first few show. The last step is the longest whose result still
agrees with the one before to within that rounding.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base.checks import Array

_EPSILON = 2.0**-52
_FIRST_STEP = 2.0**-43  # Of the largest coordinate.
_FIRST_STEP_AT_ORIGIN = 2e-16  # A shorter one would be lost in a term such as exp(x) - 1.
_GROWTH = 3.7  # With a power of two, rounding errors would repeat and pass for agreement.
_NOISY_STEPS = 6
_MARGIN = 16
_AIM = 1e-12


def gradient(psi: Callable[[Array], Array], points: Array, length: float) -> Array:
    """`psi` takes points as [axis, point]. `length` is that of the domain, or 0 if unknown."""
    reach = max(length, float(abs(points).max()))
    here, step = psi(points), _FIRST_STEP * reach if reach > 1e-15 else _FIRST_STEP_AT_ORIGIN
    slopes = [_Slope(psi, points, here, axis, reach) for axis in range(len(points))]
    with np.errstate(all="ignore"):
        while step < 1e9 * max(reach, 1.0) and any(slope.open.size for slope in slopes):
            size = np.max([abs(slope.best) for slope in slopes], axis=0)
            for slope in slopes:
                if slope.open.size:
                    slope.lengthen(step, size)
            step *= _GROWTH
    return np.array([slope.best for slope in slopes])


def rough_gradient(psi: Callable[[Array], Array], points: Array, length: float) -> Array:
    """As `gradient`, to a few digits at a fraction of the cost. It needs the length."""
    step = 1e-6 * length
    moves = step * np.eye(len(points))[:, :, None]
    with np.errstate(invalid="ignore"):
        return np.array([psi(points + move) - psi(points - move) for move in moves]) / (2 * step)


class _Slope:
    """The derivative along one axis."""

    def __init__(
        self, psi: Callable[[Array], Array], points: Array, here: Array, axis: int, reach: float
    ) -> None:
        self._psi, self._points, self._here = psi, points, here
        self._axis, self._reach = axis, reach
        self.open = np.arange(len(here))  # The points that a longer step may still serve.
        self.best = np.zeros(len(here))
        self._last = np.zeros(len(here))  # The plain difference over the step before.
        self._noise = np.zeros(len(here))  # In psi.
        self._changes = np.zeros(len(here), int)  # Steps since psi first changed.
        self._first = True

    def lengthen(self, step: float, size: Array) -> None:
        """`size` is that of the whole gradient so far."""
        at = self.open
        plain, change = self._difference(step)
        if self._first:
            self.best, self._last, self._first = plain.copy(), plain, False
            self._changes += change > 0
            self.open = at[np.isfinite(plain)]
            return
        noise = _EPSILON * (abs(self._here[at]) + change + self._reach * size[at])
        noise = np.maximum(noise, self._noise[at])
        # A late first change is a stair that rounding made, or else the end of a flat region.
        late = (self._changes[at] == 0) & (change > 0)
        flat = late & (self._difference(1.0001 * step)[1] != change) if late.any() else late
        noise = np.where(late, np.maximum(noise, change), noise)
        self._changes[at] += change > 0

        extrapolated = plain + (self._last[at] - plain) * (_GROWTH**2 / (_GROWTH**2 - 1))
        gap = abs(extrapolated - self.best[at]) * step / _GROWTH**2
        early = self._changes[at] <= _NOISY_STEPS
        agrees = np.isfinite(gap) & ~(flat & (change > _MARGIN * _EPSILON * abs(self._here[at])))
        agrees &= early | (gap <= _MARGIN * noise)
        self.best[at[agrees]] = extrapolated[agrees]
        self._last[at], self._noise[at] = plain, np.where(early, np.maximum(noise, gap), noise)
        finished = (noise < _AIM * step * size[at]) & ~(early & (change > 0))
        self.open = at[agrees & ~finished]

    def _difference(self, step: float) -> tuple[Array, Array]:
        """The slope, one-sided where psi ends, and by how much psi changes."""
        here, ends, rises = self._here[self.open], [], []
        for signed in (-step, step):
            moved = self._points[:, self.open]
            middle = moved[self._axis].copy()
            moved[self._axis] += signed
            rise = self._psi(moved) - here
            ends.append(np.where(np.isfinite(rise), moved[self._axis], middle))
            rises.append(np.where(np.isfinite(rise), rise, 0.0))
        return (rises[1] - rises[0]) / (ends[1] - ends[0]), np.maximum(*np.abs(rises))
