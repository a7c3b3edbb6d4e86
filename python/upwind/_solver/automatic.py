"""Chooses the step when none is given. Every rule compares times with times, so units drop out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Mask
from .._velocity.profile import Span
from .clock import COURANT_LIMIT
from .pace import Pace

USUAL_COURANT = 0.9
_USUAL_DECAY = 0.01  # The share that may decay in a step: 0.5 % of error for each factor of e.
# Shares of the aim: a step is shortened above the first, and doubled below the second. Like the
# elapsed time's share, they are just off round numbers, where rounding would decide.
_LIMIT = 0.95 / 0.9 * (1 + 1e-7)
_SLACK = (1 - 1e-7) / 3
_SHARE_OF_ELAPSED = (1 + 1e-7) / 64
_OCTAVES = range(-50, 70)  # In which a first step is sought.


class Aim(NamedTuple):
    courant: float
    usual: float  # The scheme's default for it.

    def longest_step(self, mean_decay: float) -> float:
        """A stable step may take nearly all that there is, which is far from an exponential."""
        return _USUAL_DECAY * self.courant / self.usual / mean_decay if mean_decay else math.inf


class Automatic:
    def __init__(
        self, pace: Pace, aim: float, stable: float = COURANT_LIMIT, longest: float = math.inf
    ) -> None:
        self._pace, self._longest = pace, longest
        self.aim, self.limit = aim, min(aim * _LIMIT, stable)

    def first_step(self, t: float, rate: float, reach: float) -> float | None:
        """For a velocity with this `rate`, apart from factors g(t) and unsteady terms.

        The velocity is not called further ahead than `reach`, which only matters if that is less
        than a step. None if nothing ever moves.
        """
        to_switch = self._pace.next_switch(t) - t
        if not self._pace.is_gradual:
            step = min(self.aim / rate, 1024 * to_switch) if rate > 1e-300 else to_switch
        else:
            span = min(to_switch, reach) * (1 - 1e-9)
            step = min(self._from_now(t, span) or self._to_onset(t, span), to_switch)
        return next((dt for dt in (min(step, self._longest), reach) if math.isfinite(dt)), None)

    def excursions(self, span: Span, unsteady: Array | None) -> tuple[Array, Array]:
        if self._pace.is_constant:
            return np.full(len(span.edges) - 1, np.inf), np.zeros(len(span.edges) - 1)
        return self._pace.excursions(span, unsteady)

    def shorter(self, dt: float, tried: float, courant: float) -> float:
        """After a step of the length `tried`, which is dt unless the run ends sooner."""
        # The margin spares a field that speeds up from being tried twice at every step.
        share = self.aim / courant * (0.9 if self._pace.is_gradual else 1.0)
        # The speed over a long trial step says little about a short one.
        return dt / 2 if share < 0.5 - 1e-7 else tried * share

    def is_slack(self, dt: float, courant: Array) -> Mask:
        return (courant < _SLACK * self.aim) & (2 * dt <= self._longest * (1 - 1e-7))

    def may_double(self, dt: float, elapsed: Array) -> Mask:
        """A field at rest allows any step, but a long one could pass over what it does next."""
        return 2 * dt <= _SHARE_OF_ELAPSED * elapsed

    def _from_now(self, t: float, span: float) -> float | None:
        """The step that suits the present speed, unless that is about to grow."""
        rate = float(self._pace.rates(np.array([t]))[0])
        if rate < 1e-280:
            return None
        step = self.aim / rate
        for octave in range(max(math.ceil(math.log2(step)) - _OCTAVES[0], 0), -1, -1):
            if (delay := math.ldexp(step, -octave)) > span:
                break
            if self._pace.rates(np.array([t + delay]))[0] > 2.1 * rate:
                return None
        return step

    def _to_onset(self, t: float, span: float) -> float:
        """The shortest step at whose end the speed calls for a shorter one."""

        def too_long(delays: Array) -> Mask:
            return delays * self._pace.rates(t + delays) >= self.aim

        fine = 2.0 ** np.linspace(0, 1, 129 if self._pace.is_cheap else 17)
        for octave in _OCTAVES:
            delays = np.minimum(np.ldexp(fine, octave), span)
            if (beyond := too_long(delays)).any():
                first = int(np.argmax(beyond))
                low, high = delays[first - 1] if first else 0.0, delays[first]
                while high - low > 1e-14 * high:
                    middle = np.array([(low + high) / 2])
                    low, high = (low, middle[0]) if too_long(middle)[0] else (middle[0], high)
                return float(low or high)
            if delays[-1] == span:
                break
        return math.inf
