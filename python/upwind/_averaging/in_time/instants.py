"""A function at one time: its values at a point in each place, which are cheap, and its means."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._grid import Domain, share_of
from ..compiled import vectorised
from ..on_grid import Method
from ..quadrature import warn_of_error
from ..sampler import Probe, Sampler
from .places import places_of

_ROUNDING = 1e-13
_SHARE_OF_PEAK = 1 / 16  # Errors count against this, so that far tails need no refinement.


class Field:
    """f(t, x, y, ...) on the cells or on a side. All ranks make the same calls, and every number
    that is taken over the ranks is the same however the grid is divided."""

    def __init__(self, name: str, function: Any, grid: Domain, side: str | None) -> None:
        self.name, self.places, self.team = name, places_of(grid, side), share_of(grid).team
        function = vectorised(name, function)
        self._at_points = Sampler(name, function, grid)
        self._for_means = Sampler(name, function, self.places.domain)
        self._point_count = math.prod(np.broadcast_shapes(*(x.shape for x in self.places.points)))
        self._warned = False

    def glance(self, t: float) -> Array:
        """The values at the points, or 0 where they are not finite or do not count."""
        values = self._at_points.values(0, [x.copy() for x in self.places.points], t)
        good = np.isfinite(values)
        kept = self.places.kept_points
        return np.where(good if kept is None else good & kept, values, 0.0)

    def probe(self, t: float) -> Probe:
        return self._for_means.probe(t)[0]

    def means(self, t: float, probe: Probe, method: Method) -> Array:
        means, error = self.places.average(self._for_means.at(t), probe, method)
        self.warn_once(error)
        return means if self.places.kept is None else np.where(self.places.kept, means, 0.0)

    def largest(self, *arrays: Array) -> list[float]:
        return self.team.max(*(float(abs(values).max(initial=0.0)) for values in arrays))

    def total(self, values: Array, size: float) -> float:
        """A measure of the sum of magnitudes, in whole parts of `size`, which add up exactly."""
        parts = np.floor(np.minimum(abs(values) / size, 4.0) * 2**20).sum()
        return self.team.sum(float(parts) * (self._point_count // max(values.size, 1)))

    def warn_once(self, error: float) -> None:
        if error and not self._warned:
            self._warned = True
            warn_of_error(self.name, error, None)


class Instant:
    """Each part is computed when it is first needed."""

    def __init__(self, field: Field, t: float) -> None:
        self._field, self.t = field, t
        self.glance = field.glance(t)
        (self.peak,) = field.largest(self.glance)

    @functools.cached_property
    def probe(self) -> Probe:
        probe = self._field.probe(self.t)
        return replace(probe, typical=max(probe.typical, _SHARE_OF_PEAK * self.peak))

    @functools.cached_property
    def means(self) -> Array:
        return self._field.means(self.t, self.probe, Method())

    @functools.cached_property
    def sketch(self) -> Array:
        """Means by a fixed rule, which see what lies between the points."""
        return self._field.means(self.t, self.probe, Method(points=3))

    def blur(self) -> float:
        """What a fine fixed rule misses the means by. It is large where a place holds an edge."""
        fixed = self._field.means(self.t, self.probe, Method(points=8))
        return self._field.largest(fixed - self.means)[0]

    def multiple_of(self, other: Instant) -> float | None:
        """The factor between the two, if they have one shape at the points."""
        if not other.peak or not math.isfinite(ratio := self.peak / other.peak):
            return None
        fitting = (k for k in (ratio, -ratio) if self._is_rounding(self.glance - k * other.glance))
        return next(fitting, None)

    def has_the_shape_of(self, other: Instant) -> bool:
        """Between the points too."""
        factor = self.multiple_of(other)
        return factor is not None and self._is_rounding(self.sketch - factor * other.sketch)

    def _is_rounding(self, misfit: Array) -> bool:
        return self._field.largest(misfit)[0] <= _ROUNDING * self.peak
