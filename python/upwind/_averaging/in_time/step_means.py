"""The means of g(t) f(t, x, y, ...) over places and over one step after another.

    |-----------------|-----------------|     Means over the places are taken at five times in an
    |--------|---|----|                       interval. One that they do not settle is cut: at a
                 ^ a jump                     jump or a burst, or else in the middle.

A step's result depends on nothing but its two ends.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from .. import rules
from .instants import Field, Instant
from .scouting import Scout, nodes_in, weighed

# Errors relative to the mean size of the function over the step.
_AIM = 1e-9
_ESTIMATE = 1e-6  # For the rule's own estimate. The true error is then 1e-12 if all is smooth.
_AT_AN_EDGE = 5e-2  # Likewise, where an edge moves through the places and the total is smooth.
_PROMISE = 1e-3
_MOST_INTERVALS = 2048


class Step(NamedTuple):
    low: float
    high: float
    origin: float  # When the run began.
    latest: float = math.inf  # When it ends, if rounding has put `high` beyond that.


class StepMeans:
    """The function is not called before `since`."""

    def __init__(self, field: Field, factor: Callable[[float], float], since: float) -> None:
        self._field, self._factor, self._since = field, factor, since
        self._landmark: Instant | None = None

    def over(self, step: Step) -> Array:
        step = step._replace(latest=min(step.latest, step.high))
        return _Quadrature(self._field, self._factor, step, self._pattern(step)).mean()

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


class _Verdict(NamedTuple):
    mean: Array
    size: float
    error: float = 0.0
    cuts: tuple[float, ...] = ()  # None are needed if it is settled.
    at_a_jump: bool = False


class _Quadrature:
    def __init__(
        self, field: Field, factor: Callable[[float], float], step: Step, pattern: Instant | None
    ) -> None:
        self._field, self._factor, self._step, self._pattern = field, factor, step, pattern
        self._scout = Scout(field, self._glance, step.origin)
        self._length = step.high - step.low
        self._noise = 8 * math.ulp(step.low) / self._length  # From rounding the times themselves.
        self._blur = 0.0  # How far the places are from resolving the function, as a share of it.
        self._size = 0.0

    def mean(self) -> Array:
        intervals, spent = [(self._step.low, self._step.high, True)], 0
        settled, settled_size = np.zeros(()), 0.0
        while True:
            parts, pending, pending_size, error = [], np.zeros(()), 0.0, 0.0
            for low, high, may_jump in intervals:
                share, verdict = (high - low) / self._length, self._examine(low, high, may_jump)
                if not verdict.cuts:
                    settled = settled + share * verdict.mean
                    settled_size += share * verdict.size
                    continue
                pending = pending + share * verdict.mean
                pending_size += share * verdict.size
                error += share * verdict.error
                # A moving edge jumps at every point, so the next cut is in the middle again.
                pairs = itertools.pairwise(sorted({low, *verdict.cuts, high}))
                parts += [(a, b, not verdict.at_a_jump) for a, b in pairs]
            spent, self._size = spent + len(intervals), settled_size + pending_size
            if not parts or spent + len(parts) > _MOST_INTERVALS:
                if error > _PROMISE * self._size:
                    self._field.warn_once(error / (self._size + error))
                return np.asarray(settled + pending)
            intervals = parts

    def _examine(self, low: float, high: float, may_jump: bool) -> _Verdict:
        field, share = self._field, (high - low) / self._length
        times = [min(t, self._step.latest) for t in nodes_in([low, high], rules.lobatto())]
        instants, factors = [Instant(field, t) for t in times], list(map(self._factor, times))
        means, averaged = self._means(instants, factors)
        glances = [k * instant.glance for k, instant in zip(factors, instants, strict=True)]
        mean, doubts = weighed(means)
        doubt, *sizes = field.largest(doubts, *means)
        own_size = float(rules.lobatto().table[0] @ sizes)
        if high - low < 512 * math.ulp(max(abs(low), abs(high))):
            return _Verdict(mean, own_size)
        size = self._size or own_size
        noise = max([self._noise, *(instant.probe.noise for instant in averaged)])
        room = size * max(1, 1 / (64 * share))  # A short interval may be less accurate.
        survey = self._scout.survey(low, high, glances, max(100 * _AIM, 30 * noise) * room)
        middle, error = (low + high) / 2, max(doubt, survey.error)
        if survey.burst is not None:
            return _Verdict(mean, own_size, error, (survey.burst, middle))
        confirmed = survey.error <= _AIM * room and doubt <= 4 * survey.doubt
        if confirmed or doubt <= max(_ESTIMATE, noise) * room:
            return _Verdict(mean, own_size)
        if averaged and self._is_blur(doubt / size, share, means, averaged[len(averaged) // 2]):
            return _Verdict(mean, own_size)
        jump = self._scout.jump(times, glances) if may_jump else None
        return _Verdict(
            mean, own_size, doubt, (middle if jump is None else jump,), jump is not None
        )

    def _is_blur(self, doubt: float, share: float, means: list[Array], instant: Instant) -> bool:
        """Whether the doubt is only about which of two neighbours gets what an edge passes over."""
        if self._blur < _AT_AN_EDGE and (largest := self._field.largest(instant.means)[0]):
            self._blur = max(self._blur, min(instant.blur() / largest, _AT_AN_EDGE))
        if doubt * math.sqrt(share) > self._blur:
            return False
        size = max(self._field.largest(*means))
        total, its_doubt = weighed([np.array(self._field.total(m, size)) for m in means])
        return bool(share * its_doubt <= _PROMISE * total)

    def _means(
        self, instants: list[Instant], factors: list[float]
    ) -> tuple[list[Array], list[Instant]]:
        """And the instants that had to be averaged for them."""
        means, averaged, pattern = [], [], self._pattern
        for instant, factor in zip(instants, factors, strict=True):
            if pattern is not None and (multiple := instant.multiple_of(pattern)) is not None:
                means.append(factor * multiple * pattern.means)
            else:
                means.append(factor * instant.means)
                averaged.append(instant)
        return means, averaged

    def _glance(self, t: float) -> Array:
        t = min(t, self._step.latest)
        return self._factor(t) * self._field.glance(t)
