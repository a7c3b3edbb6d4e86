"""The means of g(t) f(t, x, y, ...) over places and over one step after another.

A step's result depends on nothing but its two ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._base.checks import Array
from .. import rules
from .instants import Field, Instant
from .quadrature import Quadrature, Step
from .scouting import nodes_in


class StepMeans:
    """The function is not called before `since`."""

    def __init__(self, field: Field, factor: Callable[[float], float], since: float) -> None:
        self._field, self._factor, self._since = field, factor, since
        self._landmark: Instant | None = None

    def over(self, step: Step) -> Array:
        step = step._replace(latest=min(step.latest, step.high))
        return Quadrature(self._field, self._factor, step, self._pattern(step)).mean()

    def _pattern(self, step: Step) -> Instant | None:
        """An instant of which both ends of the step are multiples. If the function only grows and
        fades, the means of that one serve many steps."""
        first, *_, last = nodes_in([step.low, step.high], rules.lobatto())
        ends = [Instant(self._field, min(t, step.latest)) for t in (first, last)]
        # One of four times in each octave of the time elapsed, so a restart finds the same.
        fraction, exponent = math.frexp(step.low - step.origin)
        t = step.origin + 0.9817 * math.ldexp(math.floor(8 * fraction) / 8, exponent)
        if t <= max(self._since, step.origin):
            self._landmark = None
        elif self._landmark is None or self._landmark.t != t:
            self._landmark = Instant(self._field, t)
        for pattern in filter(None, [self._landmark, *ends]):
            if all(end.multiple_of(pattern) is not None for end in ends):
                return pattern if all(end.has_the_shape_of(pattern) for end in ends) else None
        return None
