"""What the values at a point in each place tell of an interval of time.

They cost a small part of what means do, so they can be taken at many more times.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from .. import rules
from .instants import Field

# Into so many the time elapsed is cut, each with eight nodes: fewer if there are many places.
_MOST_PIECES, _FEWEST_PIECES, _PLACES_TIMES_PIECES = 128, 32, 1 << 21


class Survey(NamedTuple):
    """Of the five-point rule. Each figure is the largest at any point."""

    doubt: float  # The rule's own estimate of its error.
    error: float  # What it misses a far finer rule by.
    burst: float | None  # When something happens that its nodes do not show.


def weighed(samples: Sequence[Array]) -> tuple[Array, Array]:
    """The mean and its estimated error, from values at the nodes of the five-point rule."""
    a, b, c, d, e = samples
    weights, even, odd = rules.lobatto().table
    ends, inner = a + e, b + d
    doubt = abs(even[0] * ends + even[1] * inner + even[2] * c)
    doubt = doubt + abs(odd[0] * (a - e) + odd[1] * (b - d))
    return np.asarray(weights[0] * ends + weights[1] * inner + weights[2] * c), np.asarray(doubt)


def nodes_in(cuts: Sequence[float] | Array, rule: rules.Rule) -> list[float]:
    """Of each interval in turn. They keep off its ends, on which a jump may lie."""
    cuts = np.asarray(cuts)
    times = rule.points(cuts[:-1], cuts[1:], 4 * np.spacing(abs(cuts).max()))
    return list(times.T.ravel().tolist())


class Scout:
    def __init__(self, field: Field, glance: Callable[[float], Array], origin: float) -> None:
        self._field, self._glance, self._origin = field, glance, origin
        affordable = _PLACES_TIMES_PIECES // max(field.places.number, 1)
        self._pieces = min(max(affordable, _FEWEST_PIECES), _MOST_PIECES)

    def survey(self, low: float, high: float, samples: Sequence[Array], faint: float) -> Survey:
        """`samples` are those at the rule's nodes. An error below `faint` is no burst."""
        mean, doubt = weighed(samples)
        fine = np.zeros(())
        for t, weight in self._fine_rule(low, high):
            fine = fine + weight * self._glance(t)
        missed = abs(fine - mean) > 3 * doubt + faint + 1e-12 * abs(fine)
        largest_doubt, error, any_missed = self._field.largest(
            doubt, fine - mean, missed.astype(float)
        )
        if not any_missed:
            return Survey(largest_doubt, error, None)
        times = [t for t, _ in self._fine_rule(low, high)]
        heights = [self._field.largest((self._glance(t) - mean) * missed)[0] for t in times]
        least = max(heights) / 2
        tall = (t for t, height in zip(times, heights, strict=True) if height >= least)
        return Survey(largest_doubt, error, min(tall, key=lambda t: abs(t - (low + high) / 2)))

    def jump(self, times: Sequence[float], samples: Sequence[Array]) -> float | None:
        """The time of one between those nodes that differ most, unless the change is gradual."""
        (size,) = self._field.team.max(max(float(abs(s).max(initial=0.0)) for s in samples))
        if not size:
            return None
        changes = [self._field.total(b - a, size) for a, b in itertools.pairwise(samples)]
        n = int(np.argmax(changes))
        (low, high), (before, after) = times[n : n + 2], samples[n : n + 2]
        change, resolution = changes[n], max(2 * math.ulp(high), 2.0**-52 * (high - low))
        while change > changes[n] / 8:
            if high - low <= resolution:
                return high
            middle = (low + high) / 2
            between = self._glance(middle)
            first, second = (self._field.total(between - end, size) for end in (before, after))
            if first >= second:
                high, after, change = middle, between, first
            else:
                low, before, change = middle, between, second
        return None

    def _fine_rule(self, low: float, high: float) -> Iterator[tuple[float, float]]:
        """Times and weights, ever closer the longer the interval is against the time elapsed."""
        pieces = math.ceil(self._pieces * (1 - 1e-9) * (high - low) / (high - self._origin))
        rule = rules.gauss(8)
        weights = itertools.cycle((rule.table[0] / pieces).tolist())
        return zip(nodes_in(np.linspace(low, high, pieces + 1), rule), weights, strict=False)
