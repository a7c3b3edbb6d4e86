"""Legendre series on spans of time. Cutting one short keeps its mean over the span."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._averaging import rules
from ..._base.checks import Array


class Interval(NamedTuple):
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def basis(self, times: Array, count: int) -> Array:
        """[..., degree]: the first polynomials. Each time is treated on its own, to the bit."""
        return np.asarray(legvander((times - self.start) * (2 / self.length) - 1, count - 1), float)

    def nodes(self, count: int) -> Array:
        """Chebyshev's times, which avoid the ends."""
        return (
            self.start + self.length * np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2
        )

    def fit(self, times: Array) -> Array:
        """[degree, time]: the series through values at these times, as they were rounded."""
        return np.asarray(np.linalg.inv(self.basis(times, len(times))), float)

    def restriction(self, part: Interval, count: int) -> Array:
        """[degree on the part, degree on the whole]"""
        rule = rules.gauss(count)
        places = (part.start - self.start + part.length * rule.nodes) / self.length
        whole, own = (legvander(2 * x - 1, count - 1) for x in (places, rule.nodes))
        products = np.einsum("q,qk,qj->kj", rule.table[0], own, whole)
        return np.triu(products * (2 * np.arange(count) + 1)[:, None])

    def over_steps(self, edges: Array, count: int) -> tuple[Array, Array]:
        """[step, degree]: the exact means of the polynomials, and roughly of their distances from
        those means."""
        rule, moved = rules.gauss(max(count // 2 + 1, 3)), Interval(0.0, self.length)
        times = rule.points(edges[:-1] - self.start, edges[1:] - self.start, 0.0)
        weighted = list(zip(rule.table[0], moved.basis(times, count), strict=True))
        means = np.asarray(sum(weight * values for weight, values in weighted))
        return means, np.asarray(sum(weight * abs(values - means) for weight, values in weighted))


def terms_needed(restriction: Array, sizes: Array, allowed: float) -> int:
    """How many coefficients on the part leave out no more than is allowed, given a bound on each
    coefficient on the whole."""
    left_out = np.cumsum((abs(restriction) * sizes).sum(axis=1)[::-1])
    return max(int(np.count_nonzero(left_out > allowed)), 1)


def allowances(sizes: Array, aim: float) -> Array:
    """The error that each component may have, from its sizes as [node, component].

    The first nodes set the scale, as the run may end long before the window does. A weak component
    may matter as much as a strong one where cells are thin.
    """
    early = sizes[:3].max(axis=0)
    return np.maximum(aim * np.maximum(early, 1e-3 * early.max()), 1e-13 * sizes.max() + 1e-300)
