"""The mean over one step.

|-----------------|-----------------|     Means over the places are taken at five times in an
|--------|---|----|                       interval. One that they do not settle is cut: at a
             ^ a jump                     jump or a burst, or else in the middle.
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
_AIM_IF_FAST = 1e-5  # For a smooth function that needs intervals below `_FAST` of the step.
_FAST = 1 / 24
_ESTIMATE = 1e-6  # For the rule's own estimate. The true error is then 1e-12 if all is smooth.
_AT_AN_EDGE = 5e-2  # Likewise, where an edge moves through the places and the total is smooth.
_PROMISE = 1e-3
_MOST_INTERVALS = 2048

_Nodes = list[tuple[float, Instant]]  # With the factor at each.


class Step(NamedTuple):
    low: float
    high: float
    origin: float  # When the run began.
    latest: float = math.inf  # When it ends, if rounding has put `high` beyond that.


class _Interval(NamedTuple):
    low: float
    high: float
    may_jump: bool = True  # A moving edge jumps at every point, so every other cut is a halving.


class _Verdict(NamedTuple):
    size: float
    mean: Array | None = None  # If it is settled.
    error: float = 0.0
    parts: tuple[_Interval, ...] = ()


class Quadrature:
    def __init__(
        self, field: Field, factor: Callable[[float], float], step: Step, pattern: Instant | None
    ) -> None:
        self._field, self._factor, self._step, self._pattern = field, factor, step, pattern
        self._scout = Scout(field, self._glance, step.origin)
        self._noise = 8 * math.ulp(step.low) / (step.high - step.low)  # From rounding the times.
        self._blur: float | None = None  # By what share the places fail to resolve the function.
        self._size = 0.0  # As the last round of intervals found it.

    def mean(self) -> Array:
        intervals, spent = [_Interval(self._step.low, self._step.high)], 0
        total, settled_size = np.zeros(()), 0.0
        while intervals:
            parts: list[_Interval] = []
            pending_size = error = 0.0
            for interval in intervals:
                share, verdict = self._share(interval), self._examine(interval)
                if verdict.mean is None:
                    pending_size += share * verdict.size
                else:
                    total = total + share * verdict.mean
                    settled_size += share * verdict.size
                error += share * verdict.error
                parts += verdict.parts
            spent, self._size = spent + len(intervals), settled_size + pending_size
            if parts and spent + len(parts) > _MOST_INTERVALS:
                if error > _PROMISE * self._size:
                    self._field.warn_once(error / (self._size + error))
                for part in parts:
                    total = total + self._share(part) * weighed(self._means(self._nodes(part)))[0]
                break
            intervals = parts
        return np.asarray(total)

    def _examine(self, interval: _Interval) -> _Verdict:
        (low, high, _), field, share = interval, self._field, self._share(interval)
        nodes = self._nodes(interval)
        glances = [factor * instant.glance for factor, instant in nodes]
        if high - low < 512 * math.ulp(max(abs(low), abs(high))):
            return _Verdict(self._size_of(means := self._means(nodes)), weighed(means)[0])
        size = self._size or self._size_of(glances)
        noise = max(self._noise, (self._pattern or nodes[2][1]).probe.noise)
        leeway = max(1, 1 / (64 * share))  # A short interval may be less accurate.
        survey = self._scout.survey(low, high, glances, max(100 * _AIM, 30 * noise) * size * leeway)
        # Unless an edge moves, what the points do not settle is not worth averaging.
        is_smooth = self._blur is not None and self._blur < _PROMISE
        if survey.burst is not None or (is_smooth and survey.error > _PROMISE * size * leeway):
            parts = self._parts(interval, nodes, glances, survey.burst)
            return _Verdict(self._size_of(glances), None, survey.error, parts)
        means = self._means(nodes)
        mean, doubts = weighed(means)
        (doubt,), own_size = field.largest(doubts), self._size_of(means)
        size = self._size or own_size
        aim = _AIM_IF_FAST if share < _FAST and survey.error < survey.doubt / 100 else _AIM * leeway
        if (
            (survey.error <= aim * size and doubt <= 4 * survey.doubt)
            or doubt <= max(_ESTIMATE, noise) * size * leeway
            or self._is_blur(doubt / (size or doubt), share, means, nodes[2][1])
        ):
            return _Verdict(own_size, mean)
        return _Verdict(own_size, None, doubt, self._parts(interval, nodes, glances, None))

    def _parts(
        self, interval: _Interval, nodes: _Nodes, glances: list[Array], burst: float | None
    ) -> tuple[_Interval, ...]:
        low, high, may_jump = interval
        jump, middle = None, (low + high) / 2
        if may_jump and burst is None:
            jump = self._scout.jump([instant.t for _, instant in nodes], glances)
        cuts = {low, middle if jump is None else jump, high}
        if burst is not None:
            cuts = ({low, high} if abs(burst - middle) < (high - low) / 4 else cuts) | {burst}
        return tuple(_Interval(a, b, jump is None) for a, b in itertools.pairwise(sorted(cuts)))

    def _is_blur(self, doubt: float, share: float, means: list[Array], instant: Instant) -> bool:
        """Whether the doubt is only about which of two neighbours gets what an edge passes over."""
        if self._multiple(instant) is not None:
            return False
        if self._blur != _AT_AN_EDGE and (largest := self._field.largest(instant.means)[0]):
            self._blur = max(self._blur or 0.0, min(instant.blur() / largest, _AT_AN_EDGE))
        if doubt * math.sqrt(share) > (self._blur or 0.0):
            return False
        size = max(self._field.largest(*means))
        total, its_doubt = weighed([np.array(self._field.total(m, size)) for m in means])
        return bool(share * its_doubt <= _PROMISE * total)

    def _nodes(self, interval: _Interval) -> _Nodes:
        times = (min(t, self._step.latest) for t in nodes_in(interval[:2], rules.lobatto()))
        return [(self._factor(t), Instant(self._field, t)) for t in times]

    def _means(self, nodes: _Nodes) -> list[Array]:
        means = []
        for factor, instant in nodes:
            if self._pattern is not None and (multiple := self._multiple(instant)) is not None:
                factor, instant = factor * multiple, self._pattern
            means.append(factor * instant.means)
        return means

    def _multiple(self, instant: Instant) -> float | None:
        return None if self._pattern is None else instant.multiple_of(self._pattern)

    def _size_of(self, samples: list[Array]) -> float:
        return float(rules.lobatto().table[0] @ self._field.largest(*samples))

    def _share(self, interval: _Interval) -> float:
        return (interval.high - interval.low) / (self._step.high - self._step.low)

    def _glance(self, t: float) -> Array:
        t = min(t, self._step.latest)
        return self._factor(t) * self._field.glance(t)
